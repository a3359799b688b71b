"""Runs clang-tidy on all the C++, a folder at a time so that headers are parsed once for each."""

import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import files
from pathlib import Path

import pybind11

ROOT = Path(__file__).resolve().parents[1]
EIGEN = next(file.locate() for file in files("cmeel-eigen") if file.match("eigen3/Eigen/Core"))
FLAGS = [
    "-Wno-deprecated-declarations",  # libstdc++ 12 trips over its own std::stable_sort
    *("-std=c++20", "-fopenmp-simd", "-DSTEKLOV_LAPACK_PREFIX=", "-DSTEKLOV_HAS_WIDE_KERNELS"),
    *('-DMOCK_BLAS=""', '-DMOCK_WRAPPER=""'),
    *(f"-I{ROOT / folder}" for folder in ("cpp/include", "cpp/src")),
    *(
        f"-isystem{path}"
        for path in (EIGEN.parents[1], pybind11.get_include(), sysconfig.get_path("include"))
    ),
]


MPI_FLAGS = [
    *("-DSTEKLOV_MPI", "-DOMPI_SKIP_MPICXX"),
    *(f"-isystem{path}" for path in subprocess.getoutput("mpicxx --showme:incdirs").split()),
]


def tidy(place: Path) -> int:
    """`place` is a folder, or a program of one file."""
    sources = sorted(place.glob("*.cpp")) if place.is_dir() else [place]
    unit = ROOT / "build/tidy" / ("-".join(place.relative_to(ROOT).parts) + ".cpp")
    unit.parent.mkdir(parents=True, exist_ok=True)
    unit.write_text("".join(f'#include "{path}" // NOLINT\n' for path in sources))
    needs_mpi = place.name == "mpi"
    if needs_mpi and not shutil.which("mpicxx"):
        print(f"skipped {place.relative_to(ROOT)}, which needs Open MPI")
        return 0
    result = subprocess.run(
        ["clang-tidy", "--quiet", unit, "--", *FLAGS, *(MPI_FLAGS if needs_mpi else ())],
        capture_output=True,
        text=True,
    )
    print(f"clang-tidy {place.relative_to(ROOT)}\n{result.stdout}", end="", flush=True)
    return result.returncode


if __name__ == "__main__":
    sources = (
        path
        for top in ("cpp", "python", "tests", "examples")
        for path in (ROOT / top).rglob("*.cpp")
    )
    places = {path if ROOT / "examples" in path.parents else path.parent for path in sources}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit(any(list(pool.map(tidy, sorted(places)))))
