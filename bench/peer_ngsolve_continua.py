"""NGSolve on Kirsch's plate and the flow past a cylinder, with curved elements and condensation.

Each returns a check of its result, for the search in `peer_ngsolve_shapes`.
"""

from collections.abc import Callable
from typing import Any

from . import continua

Check = Callable[[], tuple[float, int]]


def condensed_inverse(form: Any, kind: str) -> Any:
    import ngsolve as ng

    outer, one = form.mat.Inverse(form.space.FreeDofs(True), kind), ng.IdentityMatrix()
    extended = (one + form.harmonic_extension) @ outer @ (one + form.harmonic_extension_trans)
    return extended + form.inner_solve


def kirsch(maxh: float, at_hole: float, order: int) -> Check:
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    side, nu, geometry = continua.PLATE, continua.POISSON, SplineGeometry()
    a, b, c, d, e, bend = (
        geometry.AppendPoint(*p)
        for p in [(1, 0), (side, 0), (side, side), (0, side), (0, 1), (1, 1)]
    )
    for start, end, name in [(a, b, "bottom"), (b, c, "pulled"), (c, d, "pulled"), (d, e, "left")]:
        geometry.Append(["line", start, end], bc=name)
    geometry.Append(["spline3", e, bend, a], bc="hole", maxh=at_hole)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=maxh, curvaturesafety=1, grading=0.9))
    mesh.Curve(order)
    space = ng.VectorH1(mesh, order=order, dirichletx="left", dirichlety="bottom")
    u, v = space.TnT()
    energy = ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v))) / (1 + nu) + nu / (
        1 - nu**2
    ) * ng.div(u) * ng.div(v)
    form = ng.BilinearForm(energy.Compile() * ng.dx, condense=True, symmetric=True).Assemble()
    normal = ng.specialcf.normal(2)
    traction = ng.CF(continua.kirsch_traction(ng.x, ng.y, normal[0], normal[1]))
    load = ng.LinearForm((traction * v).Compile() * ng.ds("pulled", bonus_intorder=4)).Assemble()
    solution = ng.GridFunction(space)
    solution.vec.data = condensed_inverse(form, "sparsecholesky") * load.vec
    return lambda: (continua.kirsch_error(lambda x, y: solution(mesh(x, y)).T), space.ndof)


def cylinder(maxh: float, at_cylinder: float, factorizations: int, order: int) -> Check:
    """Taylor and Hood's elements. Newton keeps its last factors, and the drag is a residual."""
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    geometry, (radius, centre) = SplineGeometry(), continua.CYLINDER
    geometry.AddRectangle((0, 0), continua.CHANNEL, bcs=("wall", "out", "wall", "in"))
    geometry.AddCircle(centre, radius, leftdomain=0, rightdomain=1, bc="cylinder", maxh=at_cylinder)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=maxh, curvaturesafety=1, grading=0.5))
    mesh.Curve(order)
    space = ng.VectorH1(mesh, order=order, dirichlet="wall|in|cylinder") * ng.H1(
        mesh, order=order - 1
    )
    (u, p), (v, q) = space.TnT()
    state, test = ng.GridFunction(space), ng.GridFunction(space)
    w = state.components[0]
    w.Set(ng.CF(continua.inflow(ng.x, ng.y)), definedon=mesh.Boundaries("in"))
    viscous = (
        continua.VISCOSITY * ng.InnerProduct(ng.Grad(u), ng.Grad(v)) - ng.div(u) * q - ng.div(v) * p
    )
    whole = ng.BilinearForm((viscous + ng.Grad(u) * u * v).Compile() * ng.dx, nonassemble=True)
    stokes = ng.BilinearForm(viscous.Compile() * ng.dx, condense=True)
    linearized = ng.BilinearForm(
        (viscous + (ng.Grad(u) * w + ng.Grad(w) * u) * v).Compile() * ng.dx, condense=True
    )
    residual, step = state.vec.CreateVector(), state.vec.CreateVector()
    for count in range(40):
        whole.Apply(state.vec, residual)
        if count < factorizations:
            inverse = condensed_inverse((linearized if count else stokes).Assemble(), "umfpack")
        step.data = inverse * residual
        state.vec.data -= step
        if ng.Norm(step) < 1e-6 * ng.Norm(state.vec):
            break
    whole.Apply(state.vec, residual)
    test.components[0].Set(ng.CF((1, 0)), definedon=mesh.Boundaries("cylinder"))
    drag = -500 * ng.InnerProduct(residual, test.vec)
    return lambda: (abs(drag / continua.DRAG - 1), space.ndof)
