"""NGSolve on meshes tuned by hand, with curved elements, `RefineHP` and static condensation.

Its settings are searched for against the true answer, and only the best single solve is timed.
"""

import itertools
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import shapes
from .measure import Record, seconds
from .peer_ngsolve import on_all_cores
from .peer_ngsolve_continua import condensed_inverse, cylinder, kirsch
from .peer_ngsolve_graded import corner, layer


def _polygon(corners: Any, graded: Iterable[int]) -> Any:
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    points = [geometry.AppendPoint(*p, hpref=int(k in graded)) for k, p in enumerate(corners)]
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        geometry.Append(["line", start, end])
    return geometry


def _inverse(space: Any) -> Any:
    """Of the Laplacian."""
    import ngsolve as ng

    u, v = space.TnT()
    form = ng.BilinearForm(
        ng.grad(u) * ng.grad(v) * ng.dx, condense=True, symmetric=True
    ).Assemble()
    return condensed_inverse(form, "sparsecholesky")


def _drum(maxh: float, factor: float, levels: int, order: int) -> Callable[[], tuple[float, int]]:
    import ngsolve as ng

    # The corners of 45° and 90° are smooth, and that of 135° needs no grading at these orders.
    mesh = ng.Mesh(_polygon(shapes.DRUM, (1, 3, 6, 7)).GenerateMesh(maxh=maxh))
    mesh.RefineHP(levels, factor)
    space = ng.H1(mesh, order=order, dirichlet=".*")
    u, v = space.TnT()
    mass, inverse = ng.BilinearForm(u * v * ng.dx, symmetric=True).Assemble().mat, _inverse(space)

    # Lanczos, with no more steps than eight digits take.
    basis, weighted = (ng.MultiVector(mass.CreateColVector(), 15) for _ in range(2))
    vector, projected = mass.CreateColVector(), np.zeros((15, 15))
    basis[0].SetRandom(0)
    vector.data = inverse * (mass * basis[0]).Evaluate()
    for k in range(15):
        weighted[k] = mass * vector
        scale = 1 / np.sqrt(ng.InnerProduct(weighted[k], vector))
        basis[k], weighted[k] = scale * vector, scale * weighted[k]
        vector.data = inverse * weighted[k]
        along = ng.InnerProduct(weighted[: k + 1], vector)
        projected[k, : k + 1] = along
        vector.data -= basis[: k + 1] * along
    values = 1 / np.linalg.eigvalsh(projected)[:-4:-1]
    return lambda: (float(np.abs(values / shapes.DRUM_EIGENVALUES - 1).max()), space.ndof)


def _plate(
    fineness: float, factor: float, levels: int, order: int
) -> Callable[[], tuple[float, int]]:
    import ngsolve as ng

    width, height = shapes.PLATE
    geometry = _polygon([(0, 0), (width, 0), (width, height), (0, height)], range(4))
    for radius, centre in shapes.holes():
        geometry.AddCircle(centre, radius, leftdomain=0, rightdomain=1)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=1, curvaturesafety=fineness))
    mesh.RefineHP(levels, factor)
    mesh.Curve(order)
    space = ng.H1(mesh, order=order, dirichlet=".*")
    solution = ng.GridFunction(space)
    solution.vec.data = _inverse(space) * ng.LinearForm(space.TestFunction() * ng.dx).Assemble().vec
    return lambda: (shapes.plate_error(lambda x, y: solution(mesh(x, y)).ravel()), space.ndof)


# The choices of the mesh's fineness, the grading's factor and levels, and the order. For Kirsch's
# plate and the cylinder: the sizes of elements far from the hole and at it, and any factorizations.
_SETTINGS = {
    "drum": (_drum, (2, 1, 0.7), (0.15, 0.25), (4, 5, 6, 7, 8, 10), range(5, 12)),
    "plate": (_plate, (1.5, 2, 2.5), (0.25,), (4, 6), range(8, 16)),
    "kirsch": (kirsch, (8, 3, 2), (2, 0.8, 0.55, 0.4), range(7, 21)),
    "cylinder": (cylinder, (0.5, 0.3, 0.2), (0.08, 0.04, 0.03), (2, 3), range(4, 11)),
    "boundary-layer": (
        layer,
        ((0.5,), (0.33, 0.66)),
        ((0.976, 0.986, 0.993, 0.9975), (0.976, 0.99, 0.997), (0.976, 0.994)),
        range(8, 17),
    ),
    "re-entrant-corner": (corner, (2, 1), (0.25, 0.3), (13, 14, 16, 18), range(8, 14)),
}


def best(name: str, tol: float) -> Record:
    import ngsolve as ng

    (run, *meshes, orders), found = _SETTINGS[name], []
    with on_all_cores():
        for mesh in itertools.product(*meshes):
            for order in orders:
                started = time.perf_counter()
                check = run(*mesh, order)
                spent = time.perf_counter() - started
                error, unknowns = check()
                if error <= tol:
                    found.append(
                        {
                            "seconds": seconds(lambda m=mesh, p=order: run(*m, p), 5),
                            "error": error,
                            "order": order,
                            "unknowns": unknowns,
                            "mesh": mesh,
                        }
                    )
                if error <= tol or any(spent > 2 * record["seconds"] for record in found):
                    break
    return min(found, key=lambda record: record["seconds"]) | {"version": ng.__version__}
