"""The benchmarks in three dimensions, as rows that each run in a process of their own."""

import importlib.util
import sys
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import steklov as sk

from .measure import Record, announced

Rows = dict[str, tuple[Any, ...]]
"""By name, a function of this package and its arguments."""

ORDER = 12  # of the uniform meshes
# Leaves along an axis, for 0.97, 3.6, 10.5 and 32 million unknowns.
SIDES = (9, 14, 20, 29)
# For an error of about 1e-6: whether the cubes stay whole, how many along an axis, and the order.
NGSOLVE_MESHES = {"tetrahedra": (False, 18, 7), "hexahedra": (True, 15, 6)}


def _adaptive(name: str, tol: float, repeats: int = 0) -> Rows:
    call = ("ours.ball",) if name == "ball" else ("ours.adaptive", name)
    return {f"3d/adaptive/{name}/{tol:.0e}": (*call, tol, repeats)}


def _once_each(problems: dict[float, tuple[str, ...]]) -> Rows:
    cases = [_adaptive(name, tol) for tol, names in problems.items() for name in names]
    return {name: row for case in cases for name, row in case.items()}


_NGSOLVE = {
    f"3d/ngsolve/{name}/{cells}": ("peer_ngsolve.structured", name, *mesh)
    for name in ("front", "variable")
    for cells, mesh in NGSOLVE_MESHES.items()
}
ROWS: Rows = {
    # Those that are set against a peer are repeated. The others are timed once.
    **_adaptive("front", 1e-6, repeats=5),
    **_adaptive("variable", 1e-6, repeats=3),
    **_once_each(
        {
            1e-8: ("front", "variable", "ball"),
            1e-6: ("steep-front", "unit-source"),
            1e-5: ("long-waves", "waves", "poisson-boltzmann"),
            1e-4: ("fichera-vertex", "fichera-edges"),
        }
    ),
    **_NGSOLVE,
    "3d/uniform/front/64": ("ours.on_lattice", "front", 4, ORDER, 7),
    "3d/jaxhps/front/64": ("peer_jaxhps.uniform", "front", 2, 1, ORDER),
    **{f"3d/scaling/front/{n**3}": ("ours.on_lattice", "front", n, ORDER, 1) for n in SIDES},
    **{f"3d/new-source/{n}": ("ours.new_source", n, 1e-6, 3) for n in ("front", "variable")},
    **{f"3d/kernel/order-{p}": ("ours.leaf_kernel", "front", 4, p) for p in (ORDER, 16)},
}
QUICK = _once_each(
    {
        1e-4: ("front", "unit-source", "ball"),
        1e-3: ("variable", "long-waves"),
        1e-2: ("fichera-vertex",),
    }
)
# Our row that each of a peer's is set against.
RIVALS = {name: f"3d/adaptive/{row[1]}/1e-06" for name, row in _NGSOLVE.items()}
RIVALS["3d/jaxhps/front/64"] = "3d/uniform/front/64"
# What no noise can move, besides each tolerance: by row, a quantity and the most it may be.
LIMITS = {"3d/adaptive/front/1e-06": ("peak_bytes", 1e9), "3d/uniform/front/64": ("error", 2e-4)}


def matching(rows: Rows, part: str) -> Rows:
    """Those whose names have `part` between slashes."""
    return {name: row for name, row in rows.items() if f"/{part.strip('/')}/" in f"/{name}/"}


def run(rows: Rows, peers: bool) -> dict[str, Record]:
    """A row that is refused, or whose process dies, is a failure that does not cost the others."""
    results = {}
    for name, row in rows.items():
        if name in RIVALS and not (peers and importlib.util.find_spec(name.split("/")[1])):
            print(f"skipping {name}: its peer is not wanted or not installed", file=sys.stderr)
            continue
        try:
            results[name] = announced(*row)
        except (sk.SteklovError, BrokenProcessPool) as error:
            results[name] = {"failed": f"{type(error).__name__}: {error}"}
    return results


def _failure(name: str, record: Record) -> str | None:
    if "failed" in record:
        return record["failed"]
    limits = [LIMITS[name]] if name in LIMITS else []
    if "tol" in record:
        if not record["converged"]:
            return "it did not converge"
        limits.append(("error", record["tol"]))
    if "reference_estimate" in record:  # a reference that is little better shows nothing
        limits.append(("reference_estimate", record["tol"] / 4))
    for quantity, limit in limits:
        if not record[quantity] <= limit:
            return f"{quantity} is {record[quantity]:g}, above {limit:g}"
    return None


def failures(results: dict[str, Record]) -> list[str]:
    found = {name: _failure(name, r) for name, r in results.items() if name.startswith("3d/")}
    return [f"{name}: {why}" for name, why in found.items() if why]
