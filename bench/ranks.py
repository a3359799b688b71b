"""Work on several ranks. As a module under `mpiexec`, it prints the record of one piece of work."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import steklov as sk

from . import ours, ranks_model, solids
from .measure import Record, peak_bytes
from .report import table

LAUNCHER = ("mpiexec", "--oversubscribe")
# Containers run as root, which Open MPI refuses unless it is told twice.
LAUNCH_SETTINGS = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def variable_leaves(comm: Any, level: int = 7) -> sk.Solution:
    problem = ours.example("oscillatory").problem
    return sk.Solver(problem, sk.Tree.uniform(problem.domain, level), threads=1, comm=comm).solve()


def small_cube(comm: Any) -> sk.Solution:
    problem, tree = sk.Problem(solids.CUBE, source=1), sk.Tree.uniform(solids.CUBE, 4)
    return sk.Solver(problem, tree, order=8, threads=1, comm=comm).solve()


def waves(comm: Any) -> sk.Solution:
    u = sk.solve(solids.waves().problem, 1e-5, threads=1, progress=False, comm=comm)
    assert u.converged
    return u


WORK: dict[str, Callable[[Any], sk.Solution]] = {
    "16,384 variable leaves": variable_leaves,
    "waves in 3D at `ω = 60`, to 1e-5": waves,
}
# For the model: the dimension, the unknowns of a face that are factored, its others, and the work.
COUNTED: dict[str, tuple[int, int, int, Callable[[Any], sk.Solution]]] = {
    "plane": (2, 14, 0, lambda comm: variable_leaves(comm, 6)),
    "volume": (3, 1, 36, small_cube),
}


def _measure(name: str) -> None:
    from mpi4py.MPI import COMM_WORLD as comm

    comm.barrier()
    at_rest, started = peak_bytes(), time.perf_counter()
    u = (WORK.get(name) or COUNTED[name][-1])(comm)
    record: Record = {"seconds": time.perf_counter() - started, "at_rest": at_rest}
    record["peak_bytes"] = max(comm.allgather(peak_bytes()))
    sent = u.solver._ranks.core.bytes_sent
    before = sent()
    u.solver.solve(1)
    record["solve_traffic"] = max(comm.allgather(sent() - before))
    record |= {"flops": u.solver.flops, "norm": u.norm(), "leaves": len(u.tree)}
    if comm.rank == 0:
        print(json.dumps(record))


def _on_ranks(count: int, name: str) -> Record:
    print(f"running {name} on {count}", file=sys.stderr, flush=True)
    time.sleep(4 if name in WORK else 0)  # as in `against_release`
    command = [*LAUNCHER, "-n", str(count), sys.executable, "-m", __name__, name]
    return json.loads(subprocess.check_output(command, env=os.environ | LAUNCH_SETTINGS))


def speed_table() -> str:
    rows = []
    for name in WORK:
        one, two = _on_ranks(1, name), _on_ranks(2, name)
        assert np.isclose(one["norm"], two["norm"], rtol=1e-5)
        times, peaks = [(one[key], two[key]) for key in ("seconds", "peak_bytes")]
        rows.append((name, *times, times[0] / times[1], peaks[0] / 1e9, peaks[1] / peaks[0]))
    header = (
        "Work",
        "One rank, s",
        "Two, s",
        "Ratio",
        "One rank's GB peak",
        "Each of two, as a share",
    )
    return table("Two ranks against one", header, rows)


def model_tables() -> str:
    rows = []
    for name, (dimension, width, nodes, _) in COUNTED.items():
        one, steps = _on_ranks(1, name), 1.0
        for ranks in (2, 4, 8, 16):
            record, leaves = _on_ranks(ranks, name), one["leaves"]
            found = ranks_model.counts(dimension, leaves, width, ranks)
            each = ranks_model.traffic(found, nodes)
            if nodes and ranks == 2:
                steps = record["solve_traffic"] / each
            shared = one["peak_bytes"] - one["at_rest"] + ranks_model.joint_bytes(found)
            # A solution's error estimate brings each rank a number for every leaf.
            sent = (record["solve_traffic"], steps * each + 8 * leaves * (1 - 1 / ranks))
            peaks = (record["peak_bytes"], one["at_rest"] + shared / ranks)
            rows.append(
                (
                    name,
                    ranks,
                    record["flops"] / one["flops"],
                    *(size / 1e6 for size in (*peaks, *sent)),
                )
            )
    header = (
        "Mesh",
        "Ranks",
        "Operations, over one rank's",
        "MB peak",
        "Model",
        "MB sent",
        "Model",
    )
    columns = ("Unknowns", "Ranks", "Joint unknowns", "Seconds", "GB a rank", "MB sent by a rank")
    forecasts = [
        ranks_model.forecast(*case) for case in ((3e7, 16), (1e8, 64), (1e9, 256), (1e9, 1024))
    ]
    return table("Counts", header, rows) + table("The model alone", columns, forecasts)


if __name__ == "__main__":
    _measure(sys.argv[1])
