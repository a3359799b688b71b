"""Benchmarks on shapes, with the time to mesh them: a drum, a plate with holes, Gmsh's meshes."""

import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import steklov as sk
from steklov import gallery

from .measure import Record, in_process, peak_bytes, seconds

DRUM = [(1, -3), (3, -1), (3, 1), (-1, 1), (-1, 3), (-3, 1), (-1, -1), (1, -1)]
DRUM_EIGENVALUES = np.array([2.53794399980, 3.65550971352, 5.17555935622])  # Driscoll, 1997
PLATE = (10, 5)


@cache
def holes() -> list[tuple[float, tuple[float, float]]]:
    """The radius and the centre of each. No two are alike."""
    rng = np.random.default_rng(0)
    centres = np.indices(PLATE).reshape(2, -1).T + rng.uniform(0.4, 0.6, (50, 2))
    return list(zip(rng.uniform(0.15, 0.3, 50).tolist(), map(tuple, centres.tolist()), strict=True))


def plate_problem() -> sk.Problem:
    """`-Δu = 1`, with `u = 0` on every edge."""
    plate = sk.Rectangle((0, PLATE[0]), (0, PLATE[1]))
    for hole in holes():
        plate -= sk.Disk(*hole)
    return sk.Problem(plate, source=1)


@cache
def plate_reference() -> tuple[Any, Any, Any]:
    """Points all over the plate, more of them toward its corners, and the solution there."""
    rng, problem = np.random.default_rng(1), plate_problem()
    corners = PLATE * rng.integers(2, size=(1000, 2))
    offsets = rng.random((1000, 2)) * 10 ** rng.uniform(-4, 0, (1000, 1))
    x, y = np.vstack([PLATE * rng.random((20_000, 2)), np.abs(corners - offsets)]).T
    inside = problem.domain.contains(x, y)
    return x[inside], y[inside], sk.solve(problem, 1e-10, progress=False)(x[inside], y[inside])


def plate_error(solution: Callable[..., Any]) -> float:
    x, y, truth = plate_reference()
    return float(np.abs(solution(x, y) - truth).max() / truth.max())


def drum(tol: float, repeats: int) -> Record:
    def work() -> Any:
        return sk.eigs(sk.Problem(sk.Polygon(DRUM)), 3, tol=tol, progress=False)

    values, (mode, *_) = work()
    error = float(np.abs(values / DRUM_EIGENVALUES - 1).max())
    return {"seconds": seconds(work, repeats), "error": error, "leaves": len(mode.tree)}


def plate(tol: float, repeats: int) -> Record:
    def work() -> sk.Solution:
        return sk.solve(plate_problem(), tol, progress=False)

    u, spent = work(), seconds(work, repeats)
    return {
        "seconds": spent,
        "error": plate_error(u),
        "leaves": len(u.tree),
    }


def write_gmsh_mesh(path: str, triangles: int) -> int:
    """About so many straight triangles in a rectangle with a hole; and how many there are."""
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    shapes.cut(
        [(2, shapes.addRectangle(0, 0, 0, 2, 1))], [(2, shapes.addDisk(0.6, 0.5, 0, 0.2, 0.2))]
    )
    shapes.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", np.sqrt(4.35 / triangles))
    gmsh.model.mesh.generate(2)
    gmsh.write(path)
    count = len(gmsh.model.mesh.getElementsByType(2)[0])
    gmsh.finalize()
    return count


def from_gmsh(triangles: int, tol: float, is_smooth: bool) -> Record:
    """The time includes reading the file. `-Δu = 1` is singular at each vertex of the hole."""

    def exact(x: Any, y: Any) -> Any:
        return np.sin(3 * x) * np.exp(y)

    with tempfile.TemporaryDirectory() as folder:
        count = in_process("shapes.write_gmsh_mesh", path := str(Path(folder, "a.msh")), triangles)
        started = time.perf_counter()
        domain = sk.read_mesh(path)
    smooth = {"source": lambda x, y: 8 * exact(x, y), "boundary": sk.Dirichlet(exact)}
    u = sk.solve(sk.Problem(domain, **smooth if is_smooth else {"source": 1}), tol, progress=False)
    record = {"seconds": time.perf_counter() - started, "bytes": peak_bytes(), "triangles": count}
    error = gallery.max_error(u, exact) if is_smooth else u.error_estimate
    return record | {"leaves": len(u.tree), "error": error}
