"""A program written against version 0.1.0. It uses every public name, and checks what it gets."""

import tempfile
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import steklov as sk
from steklov import gallery
from steklov.__main__ import main

matplotlib.use("Agg")
square = sk.Rectangle(x=(0, 1), y=(0, 1))
limits = {"order": 12, "max_leaves": 2000, "max_memory": 2e9, "threads": 2}
CENTRE = 0.0736713532815138  # of -Δu = 1 on the square


def close(value, expected, tol=1e-6):
    assert np.abs(np.asarray(value) - expected).max() <= tol, (value, expected)


def plane(x, y):
    return 1 + x + 2 * y


def mode(x, y):
    return np.sin(np.pi * x) * np.sin(np.pi * y)


def domains():
    for domain, area, is_curved in (
        (sk.Rectangle((0, 2), (0, 1), x_breaks=[0.5], y_breaks=[0.3], periodic=None), 2, False),
        (sk.Rectangles(rectangles=[((0, 2), (0, 1)), ((0, 1), (1, 2))]), 3, False),
        (sk.Patches(maps=[lambda s, t: (s + t / 4, t)]), 1, True),
        (sk.Disk(radius=1, center=(0.5, 0)), np.pi, True),
        (sk.Annulus(inner=0.5, outer=1, center=(0, 0)), 0.75 * np.pi, True),
    ):
        assert isinstance(domain, sk.Domain)
        assert (domain.is_curved, domain.bounds.shape) == (is_curved, (2, 2))
        assert domain.contains([0.6, 9], [0.6, 9]).tolist() == [True, False]
        close(sk.solve(sk.Problem(domain, boundary=sk.Dirichlet(1))).integral(), area)
    torus = sk.Rectangle((0, 1), (0, 1), periodic="xy")
    close(sk.solve(sk.Problem(torus, sk.Operator(c=2), 1))(0.1, 0.2), 0.5)


def operators_and_conditions():
    def slope(x, y, nx, ny):
        return nx + 2 * ny

    conditions = [
        sk.Neumann(f=slope, where="left"),
        sk.Robin(a=2, b=1, f=lambda x, y: 2 * plane(x, y) + 1, where=("right",)),
        sk.Impedance(eta=3, f=lambda x, y: 2 + 3j * plane(x, y), where="top"),
        sk.Flux(f=lambda x, y: plane(x, y) - 2.1, transfer=1, where=lambda x, y: x < 0.5),
        sk.Dirichlet(f=0, where=None).with_value(plane),
    ]
    assert all(isinstance(condition, sk.Condition) for condition in conditions)
    assert (conditions[1].a, conditions[1].b, conditions[0].f) == (2, 1, slope)
    assert (conditions[0].where, conditions[2].eta, conditions[3].transfer) == ("left", 3, 1)
    image = sk.gridded(x=(0, 1), y=(0, 1), values=[[3, 3], [3, 3]], degree=1)
    for operator, source in (
        (sk.Operator(c11=2, c12=0.1, c22=1, c1=1, c2=1, c=0, divergence_form=False), image),
        (sk.diffusion(a=((2, 0.1), (0.1, 1)), velocity=(1, 1), reaction=0), 3),
    ):
        problem = sk.Problem(domain=square, operator=operator, source=source, boundary=conditions)
        close(sk.solve(problem)(0.3, 0.4), plane(0.3, 0.4))
        assert (problem.domain, problem.conditions[0]) == (square, conditions[0])
    close(sk.helmholtz(omega=2, c=3).c, -12)


def solutions(folder):
    problem, rounds = sk.Problem(square, source=1), []
    start = sk.Tree.uniform(domain=square, level=1)
    options = {"strategy": "auto", "merge": "iti", "refine_near": [(0.2, 0.2)], **limits}
    u = sk.solve(problem=problem, tol=1e-7, tree=start, progress=rounds.append, **options)
    assert isinstance(u, sk.Solution)
    assert (u.converged, u.warning, u.order, u.history) == (True, "", 12, tuple(rounds))
    number, leaves, estimate, seconds = last = rounds[-1]
    assert last == sk.Round(round=number, leaves=leaves, error_estimate=estimate, seconds=seconds)
    assert (leaves, estimate) == (len(u.tree), u.error_estimate)
    close(u(x=0.5, y=0.5, outside="raise"), CENTRE)
    close(u.gradient(0.5, 0.5, outside="nan"), 0)
    close(u(*u.points), u.values)
    close(u.on_grid(tree=start, nodes=[0]), u(*start.grid(nodes=[0])))
    close(sk.Solution(tree=u.tree, values=mode(*u.points)).norm(), 0.5)
    u.save(path=folder / "u.npz")
    close(sk.load(path=folder / "u.npz")(0.5, 0.5), CENTRE)
    u.to_vtk(path=folder / "u.vtu")
    assert (folder / "u.vtu").read_bytes().startswith(b"<?xml")
    ax = u.plot(ax=None, mesh=True, part="abs", colorbar=False, cmap="gray")
    assert u.tree.plot(ax=ax, color="red") is ax
    close(sk.solve(problem, 1e-6, strategy="geldermans-gillman", merge="dtn")(0.5, 0.5), CENTRE)


def trees():
    tree = sk.Tree.uniform(square, 1).refine(indices=[0], axis="x")
    assert (len(tree), tree.bounds.shape, tree.domain) == (5, (5, 2, 2), square)
    assert sk.Tree(domain=square, leaves=tree.leaves) == tree.balanced() == tree.overlay(other=tree)


def solvers():
    problem, tree = sk.Problem(square, source=1), sk.Tree.uniform(square, 1)
    solver = sk.Solver(
        problem=problem, tree=tree, order=12, merge="auto", max_memory=1e9, threads=1, tol=1e-3
    )
    assert (solver.problem, solver.tree, solver.order, solver.tol) == (problem, tree, 12, 1e-3)
    assert solver.nbytes > 0 < solver.flops
    close(solver.solve(source=0, boundary=plane, check=True, warn=False)(0.5, 0.5), 2.5)
    (u,) = solver.solve_many(sources=[1], boundaries=[sk.Dirichlet(0)], check=False, warn=True)
    assert u.solver is solver
    close(solver.points, tree.grid(solver.nodes))
    close(solver.areas.sum(), 1)
    close(solver.as_linear_operator() @ np.ones(solver.areas.size), u.values.ravel())
    gradient = solver.vjp(u=u, weights=1)
    assert isinstance(gradient, sk.Sensitivities)
    assert gradient._fields == ("source", "c11", "c12", "c22", "c1", "c2", "c")
    close([gradient.source.sum(), -gradient.a.sum()], u.values.sum())
    matrix, points, (nx, ny) = dtn = solver.dtn()
    assert dtn._fields == sk.BoundaryMap._fields == ("matrix", "points", "normals")
    close(matrix @ plane(*points), nx + 2 * ny)
    close(solver.iti(eta=2).matrix @ np.ones(len(nx)), -1)
    report = solver.update(tree=tree.refine([0]))
    assert report == solver.last_build == sk.UpdateReport(*report)
    assert report.leaves_built == 4 <= report.merges_built + report.factorizations


def refiners():
    problem = sk.Problem(square, source=1)
    refiner = sk.Refiner(problem=problem, tol=1e-8, strategy="auto", merge="auto", **limits)
    solver = refiner.start(tree=refiner.resolve_data(tree=None))
    u = first = refiner.solve(solver=solver)
    assert len(refiner.split(tree=u.tree, marks=refiner.mark(u=u))) > len(u.tree)
    while refiner.advance(solver=solver, u=u):
        u = refiner.solve(solver)
    assert 0 < refiner.compare(coarse=first, fine=u) < 1e-3
    close(refiner.conclude(u=u, warn=True)(0.5, 0.5), CENTRE)


def applications():
    steps, problem = [], sk.Problem(square)
    more = {"refine_near": (), "progress": steps.append, **limits}
    _, late = sk.evolve(
        problem=problem, initial=mode, times=[0, 0.1], tol=1e-7, max_step=0.01, **more
    )
    close(late(0.5, 0.5), np.exp(-0.2 * np.pi**2))
    assert isinstance(steps[-1], sk.TimeStep)
    assert steps[-1]._fields == (
        "step",
        "t",
        "dt",
        "leaves",
        "error_estimate",
        "factorizations",
        "seconds",
    )
    values, modes = sk.eigs(problem=problem, k=2, sigma=0, tol=1e-8, **more)
    close(values / np.pi**2, [2, 5])
    close(modes[0](0.5, 0.5), 2, 1e-4)

    def bump(x, y):
        return 1 + np.exp(-150 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))

    scatterer = sk.Scatterer(domain=square, omega=5, c=bump, tol=1e-4, progress=False, **limits)
    wave = scatterer.plane_wave(angle=0)
    assert isinstance(wave, sk.Wave)
    assert (scatterer.domain, scatterer.omega, wave.omega, wave.angle) == (square, 5, 5, 0)
    assert wave.converged
    assert wave.error_estimate <= scatterer.tol
    assert wave.solution.solver is scatterer.solver
    close(wave(x=2, y=0), wave.incident(2, 0) + wave.scattered(2, 0))
    close(wave.far_field(angles=0), wave.scattered(1e7, 0) * np.exp(-5e7j) * 1e7**0.5)


def errors(folder):
    (folder / "bad").write_text("bad")
    floating = sk.Problem(square, source=1, boundary=sk.Neumann(0))
    for error, base, call in (
        (sk.InvalidProblemError, ValueError, lambda: sk.Disk(-1)),
        (sk.SingularProblemError, np.linalg.LinAlgError, lambda: sk.solve(floating)),
        (sk.ResourceLimitError, MemoryError, lambda: sk.Tree.uniform(square, 20)),
        (sk.FileFormatError, ValueError, lambda: sk.load(folder / "bad")),
        (
            sk.AccuracyWarning,
            UserWarning,
            lambda: sk.solve(sk.Problem(square, source=1), max_leaves=4),
        ),
    ):
        assert issubclass(error, sk.SteklovError)
        assert issubclass(error, base)
        try:
            call()
        except error:
            continue
        raise AssertionError(f"no {error}")


def examples(folder):
    assert set(gallery.EXAMPLES) == {
        "boundary-layer",
        "oscillatory",
        "wave-front",
        "gaussian-source",
        "lens",
    }
    made = [gallery.oscillatory(a=0.1), gallery.wave_front(), gallery.gaussian_source()]
    assert all(isinstance(example, gallery.Example) for example in [*made, gallery.lens(omega=9)])
    assert gallery.lens_medium(0.1, 0.1) > 0
    problem, exact = gallery.boundary_layer(a=0.1, interval=(0, 1))
    u = sk.solve(problem)
    close([gallery.max_error(u=u, exact=exact), gallery.paper_error(u=u, exact=exact)], 0)
    assert main(["--list"]) == 0
    flags = ["--tol", "1e-4", "--order", "12", "--strategy", "auto", "--max-leaves", "999"]
    assert main(["wave-front", *flags, "--plot", str(folder / "u.png")]) == 0
    assert sk.__version__


if __name__ == "__main__":
    warnings.simplefilter("error", sk.AccuracyWarning)
    for part in (domains, operators_and_conditions, trees, solvers, refiners, applications):
        part()
    with tempfile.TemporaryDirectory() as name:
        for part in (solutions, errors, examples):
            part(Path(name))
    print("all is as it was")
