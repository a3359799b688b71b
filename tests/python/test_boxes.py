"""Three dimensions, on a mesh that is given."""

import pickle
from dataclasses import replace

import meshio
import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error

from bench.jets import Manufactured, cos, exp, sin

BOX = sk.Box((0, 1), (0, 0.8), (-0.3, 0.6))
VARIABLE = Manufactured(
    lambda x, y, z: exp(0.7 * x) * sin(2 * y + x - z) + cos(z * x),
    c11=lambda x, y, z: 1.5 + 0.4 * sin(x + y),
    c22=lambda x, y, z: 1.3 + 0.3 * cos(2 * x + z),
    c33=lambda x, y, z: 1.4 + 0.3 * y * z,
    c12=lambda x, y, z: 0.2 * cos(x * y),
    c13=lambda x, y, z: 0.15 * sin(z + x),
    c23=lambda x, y, z: 0.1 * (y - x),
    c1=lambda x, y, z: 1 + y,
    c2=lambda x, y, z: sin(2 * z),
    c3=lambda x, y, z: x - z,
    c=lambda x, y, z: 2 + x * y * z,
)


def crossing_tree(domain=BOX):
    """One half is cut along y and the other along z, so their faces cross. One part hangs."""
    tree = sk.Tree.uniform(domain, 0).refine([0], "x").refine([0], "y")
    return tree.refine(tree.bounds[:, 0, 0] > 0.4, "z").refine([0])


def every_condition(made):
    return [
        made.condition("neumann", where="xmin"),
        made.condition("flux", lambda x, y, z: 1 + x, "zmax"),
        made.condition("impedance", 2, "ymin"),
        made.condition("robin", 2, lambda x, y, z: x > 0.63),
        made.condition("dirichlet"),
    ]


def error_of(made, tree, boundary=None, **options):
    problem, exact = made.example(tree.domain, boundary)
    return max_error(sk.Solver(problem, tree, **options).solve(), exact)


@pytest.mark.parametrize("divergence_form", [False, True])
@pytest.mark.parametrize("merge", ["dtn", "iti"])
def test_spectral_convergence_across_hanging_and_crossing_faces(merge, divergence_form):
    made = replace(VARIABLE, divergence_form=divergence_form)
    errors = [
        error_of(made, crossing_tree(), every_condition(made), order=order, merge=merge)
        for order in (4, 6, 8, 10)
    ]
    assert (np.diff(np.log10(errors)) < -1.5).all()
    assert errors[-1] < 2e-7


@pytest.mark.parametrize("seed", range(12))
def test_a_cubic_is_exact_on_any_tree_with_any_orders(seed):
    rng = np.random.default_rng(seed)
    tree = sk.Tree.uniform(sk.Box(BOX.x, BOX.y, BOX.z, y_breaks=[0.3], z_breaks=[0.1]), 0)
    for _ in range(8):
        axes = rng.choice(["x", "y", "z", "xy", "xz", "yz", "xyz"])
        tree = tree.refine(rng.choice(len(tree), 2), str(axes))
    made = Manufactured(
        lambda x, y, z: x * y * z + x**3 - y * z * z + 1,
        c13=0.2 + 0.5 * (seed % 3 == 0),
        c3=1,
        c=-20 * (seed % 2),
        divergence_form=seed % 4 == 1,
    )
    boundary = [made.condition("flux", 2, "ymax"), *every_condition(made)[::4]]
    orders = rng.integers(6, 9, len(tree))
    assert error_of(made, tree, boundary, order=orders, merge=["auto", "iti"][seed // 6]) < 1e-10


@pytest.mark.parametrize("periodic", ["z", "zx", "xyz"])
def test_periodic_along_any_axes(periodic):
    cube = sk.Box((0, 1), (0, 1), (0, 1), periodic=periodic)
    made = Manufactured(lambda x, y, z: sin(2 * np.pi * (x + z) + 1) * cos(2 * np.pi * y))
    assert error_of(made, sk.Tree.uniform(cube, 1).refine([3], "y"), order=12) < 1e-5


def test_a_tensor_a_velocity_and_layers():
    a = ((2, 0.3, 0.1), (0.3, 1, -0.2), (0.1, -0.2, 3))
    plane = sk.Dirichlet(lambda x, y, z: x * z + y)
    problem = sk.Problem(BOX, sk.diffusion(a, (0, 1, 2)), lambda x, y, z: 0.8 + 2 * x, plane)
    assert max_error(sk.Solver(problem, crossing_tree(), order=5).solve(), plane.f) < 1e-12
    slab = sk.Box((0, 1), (0, 1), (0, 1), z_breaks=[0.25])
    ends = [sk.Dirichlet(0, "zmin"), sk.Flux(lambda x, y, z, nz: 2 * nz)]
    problem = sk.Problem(slab, sk.diffusion(lambda x, y, z: np.where(z < 0.25, 1, 6)), 0, ends)
    u = sk.Solver(problem, sk.Tree.uniform(slab, 0), order=4).solve()
    assert u(0.2, 0.9, 1) == pytest.approx(0.75)


@pytest.fixture(scope="module")
def u():
    return sk.Solver(VARIABLE.example(BOX).problem, crossing_tree(), order=8).solve()


def test_a_solution_answers_with_three_coordinates(u):
    assert u.values.shape == u.points[2].shape == (11, 8, 8, 8)
    assert u.tree.bounds.shape == (11, 3, 2)
    point = (0.3, 0.4, 0.5)
    slopes = [VARIABLE.normal_derivative(*point, *axis) for axis in np.eye(3)]
    assert u.gradient(*point) == pytest.approx(slopes, abs=1e-3)
    ones = sk.Solution(u.tree, np.ones_like(u.values))
    assert ones.integral() == pytest.approx(0.72) == u.solver.areas.sum()


def test_an_update_and_the_derivative_by_a_coefficient_of_z(u):
    solver = sk.Solver(u.solver.problem, sk.Tree.uniform(BOX, 1), order=8)
    solver.update(u.tree)
    assert solver.solve().values == pytest.approx(u.values, abs=1e-11)
    found, problem = u.solver.vjp(u, 1), solver.problem
    for name in ("c13", "c23", "c33", "c3"):
        old = getattr(problem.operator, name)
        operator = replace(problem.operator, **{name: lambda x, y, z, f=old: f(x, y, z) + 1e-6 * y})
        moved = sk.Solver(replace(problem, operator=operator), u.tree, order=8).solve()
        expected = (getattr(found, name) * solver.points[1]).sum()
        assert (moved.values - u.values).sum() / 1e-6 == pytest.approx(expected, rel=1e-3)


def test_the_boundary_map_of_a_harmonic_function():
    dtn = sk.Solver(sk.Problem(BOX), crossing_tree(), order=6).dtn()
    (x, y, z), (nx, ny, nz) = dtn.points, dtn.normals
    assert dtn.matrix @ (x * y * z) == pytest.approx(nx * y * z + ny * x * z + nz * x * y, abs=1e-9)


def test_files(u, tmp_path):
    u.save(tmp_path / "u.npz")
    for again in (sk.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert again.tree == u.tree
        assert again.tree.domain.sides == ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")
        assert again(0.3, 0.2, 0.1) == u(0.3, 0.2, 0.1)
    u.to_vtk(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    assert np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]).sum() == pytest.approx(0.72)


def test_gridded_data():
    x, y, z = np.linspace(0, 1, 7), np.linspace(2, 0, 4), np.linspace(0, 1, 9) ** 2
    cubic = sk.gridded(x, y, z, np.multiply.outer(np.outer(x**3, y), z * z))
    assert cubic(0.3, [0.5, 1], 0.7) == pytest.approx(0.027 * 0.49 * np.array([0.5, 1]))


@pytest.mark.parametrize(
    ("words", "call"),
    [
        (r"function of \(x, y, z\)", lambda u: sk.Problem(BOX, source=lambda x, y: x)),
        (r"function of \(x, y, z\)", lambda u: sk.Problem(BOX, source=lambda x, y, t: x)),
        (r"function of \(x, y, z\)", lambda u: sk.Problem(BOX, source=lambda x, y, k=2: x)),
        (r"function of \(x, y, z\)", lambda u: sk.Problem(BOX, source=np.hypot)),
        ("left", lambda u: sk.Solver(sk.Problem(BOX, boundary=sk.Dirichlet(0, "left")), u.tree)),
        ("2D", lambda u: sk.Problem(BOX, sk.diffusion(((1, 0), (0, 1))))),
        (
            "not elliptic",
            lambda u: sk.Solver(sk.Problem(BOX, sk.Operator(c13=0.8, c23=0.8)), u.tree),
        ),
        ("c3.*no z", lambda u: sk.solve(sk.Problem(sk.Disk(), sk.Operator(c3=1)))),
        ("plane.*3D", lambda u: sk.Scatterer(BOX, 5, 1)),
        (r"takes \(x, y, z\)", lambda u: u(0.5, 0.5)),
    ],
)
def test_a_mistake_is_named(u, words, call):
    with pytest.raises(sk.InvalidProblemError, match=words):
        call(u)
