"""Clocks, fresh processes, and what the machine can do."""

import multiprocessing
import os
import platform
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import blas
from threadpoolctl import threadpool_info, threadpool_limits

Record = dict[str, Any]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median time of a call. Each result is dropped before the next call, off the clock."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
        del result
    return statistics.median(times)


def timed(work: Callable[[], Any]) -> tuple[Any, Record]:
    """The result of a call; and its time, with the most memory that the process has yet held."""
    started = time.perf_counter()
    result = work()
    return result, {"seconds": time.perf_counter() - started, "peak_bytes": peak_bytes()}


def streaming_seconds(memory: np.ndarray, repeats: int) -> float:
    """The time to read an array once, by a dot product on each core. BLAS must be at one thread."""
    parts = np.array_split(memory, cores())
    with ThreadPoolExecutor(cores()) as pool:
        return seconds(lambda: list(pool.map(np.dot, parts, parts)), repeats)


def dgemm_rate() -> float:
    """In operations a second, on as many threads as BLAS now has."""
    square = np.asfortranarray(np.ones((2000, 2000)))
    return 2 * 2000**3 / seconds(lambda: blas.dgemm(1, square, square), 5)


def peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would report the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _call(name: str, arguments: tuple[Any, ...]) -> Any:
    module, function = name.split(".")
    return getattr(import_module(f"bench.{module}"), function)(*arguments)


def in_processes(count: int, name: str, *arguments: Any) -> list[Any]:
    """Runs `bench.<name>(*arguments)` in each of `count` new processes at once."""
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_call, [name] * count, [arguments] * count))


def in_process(name: str, *arguments: Any) -> Any:
    return in_processes(1, name, *arguments)[0]


def announced(name: str, *arguments: Any) -> Record:
    print(f"running {name}{arguments}", file=sys.stderr, flush=True)
    return in_process(name, *arguments)


def against_release(workload: str, folder: Path, repeats: int) -> Record:
    """One of `workloads` by this version and by that in `folder`, in turns, in new processes."""
    print(f"running {workload}", file=sys.stderr, flush=True)

    def run(**changes: str) -> float:
        # A virtual machine keeps freed pages for a moment, which favours the quicker import.
        time.sleep(4)
        command = [sys.executable, str(Path(__file__).with_name("workloads.py")), workload]
        return float(subprocess.check_output(command, env=os.environ | changes))

    times = [(run(), run(PYTHONPATH=str(folder))) for _ in range(repeats)]
    return dict(zip(("seconds", "release_seconds"), np.median(times, axis=0), strict=True))


def machine() -> Record:
    """The hardware, SciPy's BLAS, and the rates of `dgemm` and of reading memory on all cores."""
    info = Path("/proc/cpuinfo")
    names = (
        [line for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    library = max(
        threadpool_info(), key=lambda entry: "scipy.libs" in entry["filepath"], default={}
    )
    dgemm = dgemm_rate()
    memory = np.ones(cores() * 2**25)
    with threadpool_limits(1):
        time.sleep(0.3)  # until BLAS's threads stop spinning
        stream = memory.nbytes / streaming_seconds(memory, 9)
    return {
        "cpu": names[0].split(": ")[1] if names else platform.processor(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "blas": " ".join(
            str(library.get(key)) for key in ("internal_api", "version", "architecture")
        ),
        "dgemm_gflops": dgemm / 1e9,
        "stream_gb_per_s": stream / 1e9,
    }
