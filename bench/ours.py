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

from . import nist, solids
from .measure import Record, dgemm_rate, peak_bytes, seconds, streaming_seconds, timed

DISK_FRONT = (20, (-1.1, -1.1), 1.5)
# A problem with no exact solution is set against a solve whose tolerance is so many times less.
FINER = 5


def example(name: str) -> gallery.Example:
    if name == "disk":
        problem, exact = gallery.wave_front(*DISK_FRONT)
        return gallery.Example(replace(problem, domain=sk.Disk()), exact)
    return {"re-entrant-corner": nist.reentrant_corner, **gallery.EXAMPLES, **solids.EXAMPLES}[
        name
    ]()


def _outcome(u: sk.Solution) -> Record:
    record = {"leaves": len(u.tree), "unknowns": u.unknowns, "rounds": len(u.history)}
    return record | {"converged": u.converged, "estimate": u.error_estimate}


def _bare(u: sk.Solution) -> sk.Solution:
    """Without the factors, and their memory."""
    return sk.Solution(u.tree, u.values)


def adaptive(name: str, tol: float, repeats: int) -> Record:
    """With no `repeats`, the time is that of the first call."""

    def work(tol: float = tol) -> sk.Solution:
        return sk.solve(example(name).problem, tol, progress=False)

    u, record = timed(work)
    record |= _outcome(u) | {"tol": tol, "bytes": u.solver.nbytes}
    u, orders = _bare(u), u.orders
    if repeats:
        record["seconds"] = seconds(work, repeats)
    if (exact := example(name).exact) is None:
        # At the edges, a loop to a tighter tolerance takes over half an hour.
        by_hand = name == "fichera-edges"
        exact = solids.finer_at_edges(u.tree, orders, tol) if by_hand else work(tol / FINER)
        record["reference_estimate"] = exact.error_estimate
    return record | {"error": gallery.max_error(u, exact)}


def ball(tol: float, repeats: int) -> Record:
    """The lowest four eigenvalues of the unit ball."""

    def work() -> Any:
        return sk.eigs(sk.Problem(sk.Ball()), 4, tol=tol, progress=False)

    (values, modes), record = timed(work)
    record |= _outcome(modes[0]) | {"tol": tol}
    del modes
    if repeats:
        record["seconds"] = seconds(work, repeats)
    return record | {"error": float(np.abs(values / solids.BALL_EIGENVALUES - 1).max())}


def _build_and_solve(
    problem: sk.Problem, tree: Callable[[], sk.Tree], repeats: int, **options: Any
) -> tuple[sk.Solution, Record]:
    builds, totals = [], []
    for _ in range(repeats):
        solver = u = None
        started = time.perf_counter()
        solver = sk.Solver(problem, tree(), **options)
        builds.append(time.perf_counter() - started)
        u = solver.solve()
        totals.append(time.perf_counter() - started)
    record = {"peak_bytes": peak_bytes(), "leaves": len(u.tree), "bytes": solver.nbytes}
    return u, record | {"seconds": np.median(totals), "build_seconds": np.median(builds)}


def uniform(name: str, level: int, repeats: int, threads: int | None = None) -> Record:
    """Building and solving on `4**level` leaves, and then solving again."""
    problem, exact = example(name)
    tree = partial(sk.Tree.uniform, problem.domain, level)
    u, record = _build_and_solve(problem, tree, repeats, threads=threads)
    if exact and level <= 7:
        record["paper_error"] = gallery.paper_error(u, exact)
    return record | {
        "solve_seconds": seconds(lambda: u.solver.solve(1), 3),
        "factorizations": u.solver.last_build.factorizations,
        "gflops": u.solver.flops / record["build_seconds"] / 1e9,
    }


def lattice(side: int) -> sk.Tree:
    """`side**3` equal leaves, on cells made by breaks where halving alone cannot give so many.

    They fill the largest part of the unit cube in which their width is a power of two. Otherwise
    rounding would decide which of them are equal and share their factors.
    """
    level = (side & -side).bit_length() - 1
    planes = np.arange(0, side + 1, 2**level) / 2 ** (side - 1).bit_length()
    breaks = {f"{axis}_breaks": planes[1:-1] for axis in "xyz"}
    return sk.Tree.uniform(sk.Box(*[(0, planes[-1])] * 3, **breaks), level)


def on_lattice(name: str, side: int, order: int, repeats: int) -> Record:
    """Building and solving on `side**3` leaves. The unknowns include each face, once."""
    problem, exact = example(name)
    problem = replace(problem, domain=lattice(side).domain)
    u, record = _build_and_solve(problem, partial(lattice, side), repeats, order=order)
    record["unknowns"] = u.unknowns + 3 * (side + 1) * (side * (order - 2)) ** 2
    u = _bare(u)
    return record | {"error": gallery.max_error(u, exact)}


def new_source(name: str, tol: float, repeats: int) -> Record:
    """Another solve with the solver that `solve` leaves, with and without its estimate."""
    u, record = timed(lambda: sk.solve(example(name).problem, tol, progress=False))
    again = partial(u.solver.solve, lambda x, *others: x + np.prod(others, axis=0), warn=False)
    return record | {
        "leaves": len(u.tree),
        "solve_seconds": seconds(partial(again, check=False), repeats),
        "checked_seconds": seconds(again, repeats),
    }


@threadpool_limits.wrap(1)
def leaf_kernel(name: str, side: int, order: int) -> Record:
    """The rate at which one thread applies leaves, and that of `dgemm` on one thread."""
    tree = lattice(side)
    problem = replace(example(name).problem, domain=tree.domain)
    solver = sk.Solver(problem, tree, order=order, threads=1)
    exercise = solver._core.exercise_leaves
    return {"gflops": exercise() / seconds(exercise, 101) / 1e9, "dgemm_gflops": dgemm_rate() / 1e9}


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
    u = _bare(u)
    return record | {"paper_error": gallery.paper_error(u, exact or reference(name))}


def reference(name: str) -> sk.Solution:
    """A solution on a uniform mesh, good to about 1e-11, for the problems with no exact one."""
    problem = example(name).problem
    level, order = {"lens": (4, 32), "gaussian-source": (6, 24)}[name]
    return _bare(sk.Solver(problem, sk.Tree.uniform(problem.domain, level), order=order).solve())


def sweep(name: str) -> Record:
    """Time and error over a range of tolerances."""
    runs = [adaptive(name, 10.0**-digits, 3) for digits in range(2, 12)]
    return {"curve": [(run["seconds"], run["error"]) for run in runs]}
