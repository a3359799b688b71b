"""Runs every benchmark, each in a process of its own, and gathers the results."""

import importlib.util
from pathlib import Path

import numpy as np
import steklov as sk

from . import solid_suite
from .measure import Record, against_release, announced, cores, in_processes, machine
from .workloads import WORKLOADS

TOL = 1e-8
ADAPTIVE = ("wave-front", "oscillatory", "boundary-layer", "re-entrant-corner", "disk")
GRADED = {"boundary-layer": TOL, "re-entrant-corner": 1e-7}
SHAPES = ("drum", "plate")
CONTINUA = {"kirsch": TOL, "cylinder": 1e-6}
UNIFORM = ("wave-front", "oscillatory", "lens")
KNOWN = ("boundary-layer", "oscillatory", "wave-front")
WAVES = ("gaussian-source", "lens")


def _threads(level: int, repeats: int) -> Record:
    """One thread against two, beside what two independent processes gain on this machine."""
    one, two = (announced("ours.uniform", "oscillatory", level, repeats, count) for count in (1, 2))
    pair = in_processes(2, "ours.uniform", "oscillatory", level, repeats, 1)
    return {
        "thread_gain": one["build_seconds"] / two["build_seconds"],
        "process_gain": 2 * one["build_seconds"] / np.mean([r["build_seconds"] for r in pair]),
    }


def shapes(quick: bool, with_peer: bool) -> dict[str, Record]:
    results = {}
    for name in SHAPES:
        if with_peer:
            results[f"ngsolve/{name}"] = announced("peer_ngsolve_shapes.best", name, TOL)
        results[f"shape/{name}"] = announced(f"shapes.{name}", TOL, 1 if quick else 7)
    for name, tol in CONTINUA.items():
        if with_peer:
            results[f"ngsolve/{name}"] = announced("peer_ngsolve_shapes.best", name, tol)
        results[f"continua/{name}"] = announced(f"continua.{name}", tol, 1 if quick else 7)
    for kind in ("smooth",) if quick else ("smooth", "corners"):
        for size in (5000, 50_000):
            results[f"gmsh/{kind}/{size}"] = announced(
                "shapes.from_gmsh", size, 1e-6, kind == "smooth"
            )
    return results


def run(quick: bool, peers: bool, release: Path | None = None, solids: bool = True) -> Record:
    """`{"machine": ..., "results": {name: record}}`. `release` is a folder with version 0.1."""
    repeats = 1 if quick else 7
    has = {
        name: peers and not quick and importlib.util.find_spec(name)
        for name in ("ngsolve", "jaxhps")
    }
    results: dict[str, Record] = {}
    for name in ADAPTIVE:
        if has["ngsolve"]:
            results[f"ngsolve/{name}"] = announced("peer_ngsolve.adaptive", name, TOL)
        results[f"adaptive/{name}"] = announced("ours.adaptive", name, TOL, 3 * repeats)
    for name, tol in GRADED.items() if has["ngsolve"] else ():
        results[f"ngsolve/graded/{name}"] = announced("peer_ngsolve_shapes.best", name, tol)
        results[f"graded/{name}"] = announced("ours.adaptive", name, tol, 3 * repeats)
    results |= shapes(quick, bool(has["ngsolve"]))
    for name in UNIFORM:
        if has["jaxhps"]:
            results[f"jaxhps/{name}"] = announced("peer_jaxhps.uniform", name, 5, 3)
        results[f"uniform/{name}/5"] = announced("ours.uniform", name, 5, repeats)
    results["reuse"] = announced("ours.reuse", 5, repeats)
    results["checked"] = announced("ours.new_source", "oscillatory", TOL, 3 * repeats)
    for name in WORKLOADS if release else ():
        results[f"release/{name}"] = against_release(name, release, 3)
    if not quick:
        if cores() > 1:
            results["threads"] = _threads(5, repeats)
        for kind in ("Rectangle", "Rectangles", "Patches"):
            results[f"cells/{kind}"] = announced("ours.cells", kind, (32, 100, 317))
        results["torus"] = announced("ours.torus", 8, 18)
        for name in KNOWN:
            results[f"sweep/{name}"] = announced("ours.sweep", name)
            for level in range(2, 10 if name == "wave-front" else 8):
                if (key := f"uniform/{name}/{level}") not in results:
                    results[key] = announced("ours.uniform", name, level, 3 if level < 7 else 1)
    for name in KNOWN + (() if quick else WAVES):
        for order in (16,) if quick else (8, 16, 32):
            results[f"paper/{name}/{order}"] = announced("ours.paper_strategy", name, order)
    if solids:
        results |= solid_suite.run(solid_suite.QUICK if quick else solid_suite.ROWS, peers)
    return {"version": sk.__version__, "machine": machine(), "results": results}


FULL_RUN_ONLY = ("torus",)

# What no noise can move: (result, quantity, the most it may be).
LIMITS = (
    *((f"adaptive/{name}", "error", TOL) for name in ADAPTIVE),
    *((f"shape/{name}", "error", TOL) for name in SHAPES),
    *((f"continua/{name}", "error", tol) for name, tol in CONTINUA.items()),
    ("shape/drum", "leaves", 600),
    ("gmsh/smooth/50000", "error", 1e-6),
    ("gmsh/smooth/50000", "bytes", 2e9),
    ("adaptive/wave-front", "leaves", 300),
    ("adaptive/oscillatory", "leaves", 200),
    ("adaptive/boundary-layer", "leaves", 400),
    ("adaptive/re-entrant-corner", "unknowns", 21_756),
    ("uniform/wave-front/5", "factorizations", 70),
    ("uniform/wave-front/5", "paper_error", 1.95e-9),
    ("uniform/oscillatory/5", "paper_error", 6.2e-4),
    ("torus", "error", 1e-10),
    ("reuse", "bytes", 0.16e9),
    ("reuse", "update_factorizations", 17),
    *((f"paper/{name}/16", "paper_error", 1e-5) for name in KNOWN),
    ("paper/boundary-layer/16", "leaves", 2194),
    ("paper/oscillatory/16", "leaves", 487),
    ("paper/wave-front/16", "leaves", 1405),
)


def failures(results: dict[str, Record]) -> list[str]:
    return solid_suite.failures(results) + [
        f"{name}: {quantity} is {results[name][quantity]:g}, above {limit:g}"
        for name, quantity, limit in LIMITS
        if (name in results or name not in FULL_RUN_ONLY) and not results[name][quantity] <= limit
    ]
