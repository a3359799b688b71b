"""Measurements of steklov. Each time is that of the whole call, the user's functions included."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import steklov as sk
from steklov import gallery
from threadpoolctl import threadpool_limits

from . import nist
from .measure import Record, peak_bytes, seconds, streaming_seconds

DISK_FRONT = (20, (-1.1, -1.1), 1.5)


def example(name: str) -> gallery.Example:
    if name == "disk":
        problem, exact = gallery.wave_front(*DISK_FRONT)
        return gallery.Example(replace(problem, domain=sk.Disk()), exact)
    return nist.reentrant_corner() if name == "re-entrant-corner" else gallery.EXAMPLES[name]()


def _sizes(u: sk.Solution, exact: gallery.Exact | None) -> Record:
    record = {"leaves": len(u.tree), "unknowns": u.unknowns, "bytes": u.solver.nbytes}
    return record | ({"error": gallery.max_error(u, exact)} if exact else {})


def adaptive(name: str, tol: float, repeats: int) -> Record:
    problem, exact = example(name)
    u = sk.solve(problem, tol, progress=False)
    record = _sizes(u, exact) | {"rounds": len(u.history), "converged": u.converged}
    del u
    return record | {
        "seconds": seconds(lambda: sk.solve(example(name).problem, tol, progress=False), repeats)
    }


def uniform(name: str, level: int, repeats: int, threads: int | None = None) -> Record:
    """Building and solving on `4**level` leaves, and then solving again."""
    problem, exact = example(name)
    builds, totals = [], []
    for _ in range(repeats):
        solver = u = None
        started = time.perf_counter()
        solver = sk.Solver(problem, sk.Tree.uniform(problem.domain, level), threads=threads)
        builds.append(time.perf_counter() - started)
        u = solver.solve()
        totals.append(time.perf_counter() - started)
    record = {"peak_bytes": peak_bytes(), "leaves": len(u.tree), "bytes": solver.nbytes}
    if exact and level <= 7:
        record["paper_error"] = gallery.paper_error(u, exact)
    return record | {
        "seconds": np.median(totals),
        "build_seconds": np.median(builds),
        "solve_seconds": seconds(lambda: solver.solve(1), 3),
        "factorizations": solver.last_build.factorizations,
        "gflops": solver.flops / np.median(builds) / 1e9,
    }


def cells(kind: str, sides: tuple[int, ...]) -> Record:
    """The time to build a domain of `side**2` cells, for each of `sides`."""

    def patch(i: int, j: int) -> Callable[..., Any]:
        return lambda s, t: (i + s + 0.001 * (j + t) ** 2, j + t)

    def build(side: int) -> sk.Domain:
        places = [(i, j) for i in range(side) for j in range(side)]
        if kind == "Rectangles":
            return sk.Rectangles([((i, i + 1), (j, j + 1)) for i, j in places])
        if kind == "Patches":
            return sk.Patches([patch(*place) for place in places])
        return sk.Rectangle((0, side), (0, side), x_breaks=range(side), y_breaks=range(side))

    return {"curve": [(side**2, seconds(partial(build, side), 1)) for side in sides]}


def torus(level: int, order: int) -> Record:
    """A mesh so large that products with a single column are shared among threads."""
    domain = sk.Rectangle((0, 1), (0, 1), periodic="xy")

    def source(x, y):
        return np.sin(2 * np.pi * x + 0.3) * np.cos(2 * np.pi * y + 0.7)

    problem = sk.Problem(domain, sk.Operator(c=1), source)
    u = sk.Solver(problem, sk.Tree.uniform(domain, level), order=order).solve()
    return {"error": np.abs(u.values * (1 + 8 * np.pi**2) - source(*u.points)).max()}


@threadpool_limits.wrap(1)
def reuse(level: int, repeats: int) -> Record:
    """What a factored oscillatory solver costs to use."""
    problem = gallery.oscillatory().problem
    tree = sk.Tree.uniform(problem.domain, level)
    solver = sk.Solver(problem, tree)
    nbytes = solver.nbytes
    boundary = sk.Dirichlet(lambda x, y: x * y)
    sources = [lambda x, y, k=k: x + k * y * y for k in range(32)]
    memory = np.ones(nbytes // 8)

    # These take turns, so that a noisy spell does not fall on one side of a ratio.
    rounds = []
    for leaf in np.linspace(0, len(tree) - 1, 2 * repeats + 1).astype(int):
        finer = tree.refine([leaf])
        rounds.append(
            (
                seconds(lambda: sk.Solver(problem, tree), 1),
                seconds(lambda: solver.solve(sources[1], boundary), 5),
                streaming_seconds(memory, 5),
                seconds(lambda: solver.solve_many(sources, [boundary] * 32), 1) / 32,
                seconds(lambda finer=finer: solver.update(finer), 1),
            )
        )
        report = solver.last_build
        solver.update(tree)
    build, single, stream, batch, update = np.median(rounds, axis=0)
    u = solver.solve()
    x, y = np.random.default_rng(0).random((2, 10**6))
    return {
        "bytes": nbytes,
        "build_seconds": build,
        "solve_seconds": single,
        "solve_gb_per_s": nbytes / single / 1e9,
        "stream_seconds": stream,
        "batched_seconds": batch,
        "update_seconds": update,
        "update_factorizations": report.factorizations,
        "evaluate_seconds": seconds(lambda: u(x, y), repeats),
    }


def paper_strategy(name: str, order: int, tol: float = 1e-5) -> Record:
    """A row of the paper's adaptive tables. Helmholtz is checked against a finer solve."""
    problem, exact = example(name)
    options = {"order": order, "strategy": "geldermans-gillman", "max_leaves": 200_000}
    started = time.perf_counter()
    first = len(sk.Refiner(problem, tol, **options).resolve_data())
    resolved = time.perf_counter()
    u = sk.solve(problem, tol, progress=False, **options)
    record = {"first_leaves": first, "leaves": len(u.tree), "bytes": u.solver.nbytes}
    record |= {"data_seconds": resolved - started, "seconds": time.perf_counter() - resolved}
    record |= {"solve_seconds": seconds(u.solver.solve, 1), "converged": u.converged}
    u = sk.Solution(u.tree, u.values)
    return record | {"paper_error": gallery.paper_error(u, exact or reference(name))}


def reference(name: str) -> sk.Solution:
    """A solution on a uniform mesh, good to about 1e-11, for the problems with no exact one."""
    problem = example(name).problem
    level, order = {"lens": (4, 32), "gaussian-source": (6, 24)}[name]
    u = sk.Solver(problem, sk.Tree.uniform(problem.domain, level), order=order).solve()
    return sk.Solution(u.tree, u.values)


def sweep(name: str) -> Record:
    """Time and error over a range of tolerances."""
    runs = [adaptive(name, 10.0**-digits, 3) for digits in range(2, 12)]
    return {"curve": [(run["seconds"], run["error"]) for run in runs]}
