"""NGSolve, with static condensation and its task manager.

In the plane it adapts. It marks and stops by the exact solution, and that work is not timed. The
best of several orders and markings counts. In 3D it is given a mesh that will do, and iterates.
"""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from .measure import Record, cores, timed
from .ours import DISK_FRONT
from .solids import FRONT_CENTER, FRONT_RADIUS, FRONT_STEEPNESS

ORDERS = (10, 8, 12, 14)
# Mark the elements whose error in this measure is above this fraction of the largest.
MARKINGS = (("energy", 0.1), ("energy", 0.01), ("value", 0.1), ("value", 0.003))
# Conjugate gradients stop at this share of the first residual, well under an error of 1e-6.
RESIDUAL = 1e-8


@contextmanager
def on_all_cores() -> Iterator[None]:
    """BLAS's own threads would spin against NGSolve's, and make it up to ten times slower."""
    import ngsolve as ng

    ng.SetNumThreads(cores())
    ng.SetHeapSize(10**8)
    with threadpool_limits(1), ng.TaskManager():
        yield


def geometry_of(name: str, graded: bool = False) -> Any:
    """If it is `graded`, `RefineHP` acts on the re-entrant corner."""
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    if name == "disk":
        geometry.AddCircle((0, 0), 1)
    elif name == "re-entrant-corner":
        corners = [
            geometry.AppendPoint(*p, hpref=int(graded and p == (0, 0)))
            for p in [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
        ]
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            geometry.Append(["line", start, end])
    else:
        geometry.AddRectangle((0, 0), (1, 1))
    return geometry


def _equation(name: str) -> tuple[Any, Any, Any, Any]:
    """The exact solution, the diffusion, the velocity and the reaction."""
    from ngsolve import CF, atan, atan2, cos, exp, sin, sqrt, x, y, z

    if name in ("front", "variable"):
        offset = CF((x, y, z)) - CF(FRONT_CENTER)
        exact = atan(FRONT_STEEPNESS * (sqrt(offset * offset) - FRONT_RADIUS))
        return exact, 2 + sin(4 * x + 3 * y * z) if name == "variable" else 1, None, None
    r = sqrt(x * x + y * y)
    if name == "boundary-layer":
        return (
            (1 - exp((x - 1) / 1e-3)) * (1 - exp((y - 1) / 1e-3)) * cos(np.pi * (x + y)),
            1e-3,
            CF((2, 1)),
            None,
        )
    if name == "oscillatory":
        phase = 1 / (1 / (10 * np.pi) + r)
        return sin(phase), 1, None, -phase * phase * phase * phase
    if name == "re-entrant-corner":
        return r ** (2 / 3) * sin(2 / 3 * (atan2(-x - y, y - x) + 0.75 * np.pi)), 1, None, None
    steepness, (x0, y0), radius = DISK_FRONT if name == "disk" else (50, (-0.05, -0.05), 0.7)
    return (
        atan(steepness * (sqrt((x - x0) * (x - x0) + (y - y0) * (y - y0)) - radius)),
        1,
        None,
        None,
    )


def _slope_and_source(exact: Any, a: Any, dimension: int) -> tuple[Any, Any]:
    """`∇u` and `-∇·(a∇u)`."""
    import ngsolve as ng

    axes = (ng.x, ng.y, ng.z)[:dimension]
    slope = [exact.Diff(axis) for axis in axes]
    return ng.CF(tuple(slope)), -sum(
        (a * s).Diff(axis) for s, axis in zip(slope, axes, strict=True)
    )


def _solve_condensed(matrix: Any, inverse: Any, load: Any, solution: Any) -> None:
    """`solution` comes with its boundary values."""
    load.vec.data += matrix.harmonic_extension_trans * load.vec
    solution.vec.data += inverse * (load.vec - matrix.mat * solution.vec)
    solution.vec.data += matrix.harmonic_extension * solution.vec
    solution.vec.data += matrix.inner_solve * load.vec


def _errors(solution: Any, exact: Any, rule: Any) -> Any:
    """The largest in each element, over the largest value anywhere."""
    import ngsolve as ng

    mesh = solution.space.mesh
    points = mesh.MapToAllElements(rule, ng.VOL)
    truth = exact(points).reshape(mesh.ne, -1)
    return np.abs(solution(points).reshape(mesh.ne, -1) - truth).max(axis=1) / np.abs(truth).max()


class Forms(NamedTuple):
    exact: Any
    slope: Any
    matrix: Any
    load: Any
    solution: Any
    is_symmetric: bool


def forms_of(name: str, mesh: Any, order: int) -> Forms:
    import ngsolve as ng

    exact, a, velocity, reaction = _equation(name)
    slope, source = _slope_and_source(exact, a, 2)
    space = ng.H1(mesh, order=order, dirichlet=".*")
    u, v = space.TnT()
    form = a * ng.grad(u) * ng.grad(v)
    if velocity is not None:
        form, source = form + velocity * ng.grad(u) * v, source + velocity * slope
    if reaction is not None:
        form, source = form + reaction.Compile() * u * v, source + reaction * exact
    matrix = ng.BilinearForm(form * ng.dx, condense=True, symmetric=velocity is None)
    load = ng.LinearForm(space)
    if name != "re-entrant-corner":
        load += source.Compile() * v * ng.dx(bonus_intorder=2)
    return Forms(exact, slope, matrix, load, ng.GridFunction(space), velocity is None)


def solve_on(forms: Forms) -> None:
    import ngsolve as ng

    forms.solution.Set(forms.exact, ng.BND)
    forms.matrix.Assemble()
    forms.load.Assemble()
    inverse = forms.matrix.mat.Inverse(
        forms.solution.space.FreeDofs(True), "sparsecholesky" if forms.is_symmetric else "umfpack"
    )
    _solve_condensed(forms.matrix, inverse, forms.load, forms.solution)


def _run(
    name: str, tol: float, order: int, marking: tuple[str, float], limit: float
) -> Record | None:
    import ngsolve as ng

    maxh = 0.5 if name in ("disk", "re-entrant-corner") else 0.25
    mesh = ng.Mesh(geometry_of(name).GenerateMesh(maxh=maxh))
    forms, rule = forms_of(name, mesh, order), ng.IntegrationRule(ng.TRIG, 2 * order)
    solution, space = forms.solution, forms.solution.space

    spent, curve = 0.0, []
    while spent < limit:
        started = time.perf_counter()
        if curve:
            mesh.Refine()
        if name == "disk":
            mesh.Curve(order)
        space.Update()
        solution.Update()
        solve_on(forms)
        spent += time.perf_counter() - started

        errors = _errors(solution, forms.exact, rule)
        curve.append((spent, float(errors.max())))
        if errors.max() <= tol:
            return {
                "seconds": spent,
                "error": curve[-1][1],
                "order": order,
                "unknowns": space.ndof,
                "curve": curve,
            }
        measure, fraction = marking
        if measure == "energy":
            misfit = ng.grad(solution) - forms.slope
            errors = np.sqrt(
                ng.Integrate(misfit * misfit, mesh, order=2 * order, element_wise=True).NumPy()
            )
        mesh.ngmesh.Elements2D().NumPy()["refine"] = errors > fraction * errors.max()
    return None


def adaptive(name: str, tol: float) -> Record:
    import ngsolve as ng

    best: Record = {"seconds": 120.0, "gave_up": True}
    with on_all_cores():
        _run(name, 0.1, 8, MARKINGS[0], 0.1)  # warms its tables
        for marking, order in itertools.product(MARKINGS, ORDERS):
            record = _run(name, tol, order, marking, best["seconds"])
            if record and record["seconds"] < best["seconds"]:
                best = record
    return best | {"version": ng.__version__}


def structured(name: str, hexahedra: bool, side: int, order: int) -> Record:
    """BDDC and conjugate gradients on `side**3` cubes, whole or in six tetrahedra each.

    Making the mesh is not timed.
    """
    import ngsolve as ng
    from ngsolve.meshes import MakeStructured3DMesh

    exact, a, *_ = _equation(name)
    source = _slope_and_source(exact, a, 3)[1].Compile()
    mesh = MakeStructured3DMesh(hexes=hexahedra, nx=side, ny=side, nz=side)

    def work() -> tuple[Any, int]:
        space = ng.H1(mesh, order=order, dirichlet=".*")
        (u, v), solution = space.TnT(), ng.GridFunction(space)
        matrix = ng.BilinearForm(a * ng.grad(u) * ng.grad(v) * ng.dx, condense=True, symmetric=True)
        bddc = ng.Preconditioner(matrix, "bddc")
        matrix.Assemble()
        load = ng.LinearForm(source * v * ng.dx(bonus_intorder=2)).Assemble()
        solution.Set(exact, ng.BND)
        inverse = ng.solvers.CGSolver(matrix.mat, bddc.mat, tol=RESIDUAL, maxiter=1000)
        _solve_condensed(matrix, inverse, load, solution)
        return solution, inverse.iterations

    # The error is read on a lattice that includes each element's faces and corners, as ours is.
    steps = order + 3
    places = [p for p in np.ndindex((steps + 1,) * 3) if hexahedra or sum(p) <= steps]
    rule = ng.IntegrationRule([tuple(i / steps for i in p) for p in places], [0] * len(places))
    with on_all_cores():
        (solution, iterations), record = timed(work)
        error = float(_errors(solution, exact, rule).max())
    record |= {"error": error, "unknowns": solution.space.ndof, "iterations": iterations}
    return record | {"order": order, "version": ng.__version__}
