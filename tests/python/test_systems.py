"""Coupled fields, and what can be done with a solution that has components."""

import pickle

import matplotlib
import meshio
import numpy as np
import pytest
import steklov as sk
from matplotlib import pyplot
from scipy.linalg import expm
from support import UNIT, random_tree

from bench import trials

matplotlib.use("Agg")
LINE = sk.Interval((0, 1))


def gradient(x, y, du):
    return du


@pytest.mark.parametrize("seed", [1, 2, 7, 9, 12, 13, 17, 22, 23, 26, 37, 50, 54])
def test_random_problems_meet_their_tolerance(seed):
    trial = trials.system_trial(seed)
    assert trial.converged
    assert trial.error <= trial.tol


@pytest.mark.parametrize(("call", "seed"), [("eigs", 0), ("eigs", 2), ("eigs", 4), ("evolve", 6)])
def test_random_modes_and_evolutions_do_too(call, seed):
    trial = trials.TRIALS[f"{call}-systems"](seed)
    assert trial.converged
    assert trial.error <= trial.tol


def test_a_tiny_component_meets_tol_by_itself():
    def exact(x, y):
        return 1e9 * (x * x - y * y), 1e-9 * np.tanh(50 * (x - 0.4))

    def source(x, y):
        front = np.tanh(50 * (x - 0.4))
        return 1e9 * front, 5e-6 * front * (1 - front**2)

    equation = sk.Equation(gradient, lambda x, y, u: (1e18 * u[1], 0), 2)
    u = sk.solve(sk.Problem(UNIT, equation, source, sk.Dirichlet(exact)))
    assert u.converged
    for k in range(2):
        assert sk.gallery.max_error(u[k], lambda x, y, k=k: exact(x, y)[k]) < 1e-8


def test_a_plate_as_two_fields():
    u = sk.solve(sk.Problem(UNIT, sk.Equation(gradient, lambda x, y, u: (-u[1], 0), 2), (0, 1)))
    assert u(0.5, 0.5)[0] == pytest.approx(0.00406235266, abs=1e-11)  # Navier's series


def test_laws_by_region_and_a_flux_that_is_there_without_u():
    bar = sk.Regions({"cold": UNIT, "hot": sk.Rectangle((1, 2), (0, 1))})
    flux = {"cold": gradient, "hot": lambda x, y, du: [2 * du[0] - 3, du[1]]}
    u = sk.solve(
        sk.Problem(bar, sk.Equation(flux), 0, [sk.Dirichlet(0, ("left", "right")), sk.Flux(0)])
    )
    assert [u(1, 0.4), u.flux("right")] == pytest.approx([-1, -1])


def test_the_transposed_solve_is_the_transpose():
    problem = sk.Problem(UNIT, sk.stokes(lambda x, y: 1 + x), 0, sk.Slip())
    operator = sk.Solver(problem, random_tree(UNIT, 0, 2), order=6).as_linear_operator()
    rng = np.random.default_rng(0)
    weights, source = (rng.normal(size=n) for n in operator.shape)
    assert weights @ (operator @ source) == pytest.approx(source @ operator.rmatvec(weights))


def test_fields_exchange_in_time():
    rates = np.array([[3.0, -1e6], [-2e-6, 1]])
    equation = sk.Equation(lambda x, du: du, lambda x, u: np.tensordot(rates, u, 1), 2)
    problem = sk.Problem(sk.Interval((0, np.pi)), equation)
    first, last = sk.evolve(problem, (np.sin, 0), [0, 0.5], 1e-7)
    assert first(1) == pytest.approx([np.sin(1), 0], abs=1e-7)
    assert last.converged
    assert last(np.pi / 2) == pytest.approx(expm(-0.5 * (rates + np.eye(2)))[:, 0], rel=1e-6, abs=0)


@pytest.fixture(scope="module")
def stretched():
    """`(x, -y/4)`, under a stress of 2 along x."""
    boundary = [sk.Slip(("left", "bottom")), sk.Flux((2, 0), where="right"), sk.Flux(0)]
    return sk.solve(
        sk.Problem(UNIT, sk.elasticity(lambda x, y: 2 + 0 * x, 0.25, "stress"), 0, boundary)
    )


@pytest.fixture(scope="module")
def sheared():
    boundary = [sk.Outflow("right"), sk.Dirichlet(lambda x, y: (y * (1 - y), 0))]
    return sk.solve(sk.Problem(UNIT, sk.stokes(), 0, boundary))


def test_the_shapes_of_its_answers(stretched):
    u, x = stretched, np.full((3, 4), 0.5)
    assert u.values.shape == (2, *u.points[0].shape)
    assert u(x, 0.2).shape == (2, 3, 4)
    assert u.gradient(0.5, 0.5) == pytest.approx(np.diag([1, -0.25]), abs=1e-12)
    assert u.stress(x, 0.2).shape == (2, 2, 3, 4)
    assert np.isnan(u.stress([0.5, 2], 0.5, outside="nan")[0, 0]).tolist() == [False, True]
    along, across = u
    assert (along.max(), across.min()) == pytest.approx((1, -0.25))
    assert u.error(0.5, 0.5) < 1e-10
    assert not hasattr(u, "pressure")


def test_its_integrals(stretched):
    u = stretched
    assert u.integral() == pytest.approx([0.5, -0.125])
    assert u.integral(lambda x, y, u, du: u[0] * du[1][1]) == pytest.approx(-0.125)
    assert u.boundary_integral(where="right") == pytest.approx([1, -0.125])
    assert u.flux("left") == pytest.approx([-2, 0], abs=1e-11)
    assert u.norm() == pytest.approx(np.sqrt(17 / 48))


def test_its_arithmetic(stretched, sheared):
    finer = sk.Solver(sheared.solver.problem, random_tree(UNIT, 1, 2), order=7).solve()
    total = 3 * sheared - finer + (0, 1)
    assert total(0.3, 0.5) == pytest.approx([0.5, 1])
    assert total.pressure(0.5, 0.5) == pytest.approx(2)
    assert total.stress(0.5, 0) == pytest.approx(np.array([[-2, 2], [2, -2]]))
    assert total.flux("bottom") == pytest.approx([-2, 2])
    with pytest.raises(sk.InvalidProblemError, match="no stress"):
        (stretched + sheared).stress(0.5, 0.5)
    with pytest.raises(sk.InvalidProblemError, match="components"):
        stretched + stretched[0]


def test_new_loads_with_the_same_factors(stretched, sheared):
    solver = stretched.solver
    samples = np.array([np.ones_like(solver.points[0]), solver.points[0]])
    by_samples, by_function = solver.solve_many([samples, lambda x, y: (1, x)], check=False)
    assert by_samples.values == pytest.approx(by_function.values, abs=1e-13)
    assert sheared.solver.solve(boundary=(2, 0))(0.9, 0.5) == pytest.approx([2, 0], abs=1e-12)


@pytest.mark.parametrize("name", ["stretched", "sheared"])
def test_files_and_pickles_keep_the_stress(name, request, tmp_path):
    u = request.getfixturevalue(name)
    u.save(tmp_path / "u.npz")
    for copy in (sk.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert np.array_equal(copy.values, u.values)
        assert copy.stress(0.3, 0.8) == pytest.approx(u.stress(0.3, 0.8), abs=1e-12)
        assert (copy.converged, copy.error(0.3, 0.8)) == (True, u.error(0.3, 0.8))
        assert hasattr(copy, "pressure") == (name == "sheared")


@pytest.mark.parametrize("suffix", ["vtu", "vtk"])
def test_vtk_has_vectors_and_stresses(sheared, suffix, tmp_path):
    sheared.to_vtk(path := tmp_path / f"u.{suffix}")
    mesh = meshio.read(path)
    (x, y, _), fields = mesh.points.T, mesh.point_data
    assert fields["u"] == pytest.approx(np.c_[y * (1 - y), 0 * x, 0 * x], abs=1e-12)
    assert fields["pressure"].ravel() == pytest.approx(2 - 2 * x, abs=1e-9)
    assert fields["stress"][:, [0, 1, 3]] == pytest.approx(
        np.c_[2 * x - 2, 1 - 2 * y, 1 - 2 * y], abs=1e-9
    )


def test_pictures_suit_the_field(stretched, sheared):
    bent = stretched.plot(deform=0.5)
    assert bent.get_xlim()[1] > 1.5
    assert stretched.plot().get_title().startswith("deformed")
    assert sheared.plot().patches  # the heads of streamlines
    assert any(
        isinstance(own, matplotlib.quiver.Quiver) for own in sheared.plot(arrows=True).collections
    )
    fields = sk.Solution(sheared.tree, sheared.values).plot()
    assert [ax.get_title() for ax in fields.figure.axes if ax.get_title()] == ["u[0]", "u[1]"]
    pyplot.close("all")


K = np.array([[2.0, 1.0], [1.0, 3.0]])


@pytest.mark.parametrize(
    "flux",
    [
        lambda x, y, du: du + du.T + np.trace(du) * np.eye(2),
        lambda x, y, du: du + du.swapaxes(0, 1) + (du[0][0] + du[1][1]) * np.eye(2),
        lambda x, y, du: [
            [3 * du[0, 0] + du[1, 1], du[0, 1] + du[1, 0]],
            np.array([du[0, 1] + du[1, 0], 3 * du[1, 1] + du[0, 0]]) * np.where(x < 2, 1, 0),
        ],
    ],
)
def test_a_law_may_be_written_for_one_point_and_is_still_seen_to_be_linear(flux):
    solid = sk.Problem(UNIT, sk.elasticity(2.5, 0.25, "strain"))
    values = sk.eigs(sk.Problem(UNIT, sk.Equation(flux, components=2)), 2, tol=1e-5)[0]
    assert values == pytest.approx(sk.eigs(solid, 2, tol=1e-5)[0], rel=2e-5)


@pytest.mark.parametrize(
    "reaction",
    [
        lambda x, u: u * np.dot(u, u) * np.array([1, 0]),
        lambda x, u: np.array([u[0] * np.linalg.norm(u) ** 2, 0]),
        lambda x, u: (u[0] * np.linalg.det([[u[0], -u[1]], [u[1], u[0]]]), 0),
    ],
)
def test_so_may_a_nonlinear_one(reaction):
    equation = sk.Equation(lambda x, du: du, reaction, 2)
    exact = sk.Dirichlet(lambda x: (x, 2))
    u = sk.solve(sk.Problem(LINE, equation, lambda x: (x**3 + 4 * x, 0), exact))
    assert u(0.3) == pytest.approx([0.3, 2], abs=1e-8)


def test_a_matrix_product_is_taken_unless_it_could_mean_two_things():
    material = sk.Problem(UNIT, sk.diffusion(K.tolist()))
    general = sk.Problem(UNIT, sk.Equation(lambda x, y, du: K @ du))
    assert sk.eigs(general, 1, tol=1e-5)[0] == pytest.approx(sk.eigs(material, 1)[0], rel=2e-5)
    with pytest.raises(sk.InvalidProblemError, match="einsum"):
        sk.Problem(UNIT, sk.Equation(lambda x, y, du: K @ du, components=2))


def test_a_row_of_a_law_may_be_plain_numbers():
    flux = (lambda x, y, du: du[0], lambda x, y, du: du[1])
    reaction = lambda x, y, u: [u[0] ** 2, 0]  # noqa: E731
    u = sk.solve(sk.Problem(UNIT, sk.Equation(flux, reaction, 2), (1, 0), sk.Dirichlet(1)))
    assert u(0.2, 0.3) == pytest.approx([1, 1])


def test_a_mode_may_have_a_component_that_is_zero():
    equation = sk.Equation(lambda x, du: (du[0], 2 * du[1]), components=2)
    values, modes = sk.eigs(sk.Problem(LINE, equation), 3, weight=lambda x: (1 + 0 * x, 4))
    assert values == pytest.approx(np.pi**2 * np.array([0.5, 1, 2]), rel=1e-8)
    assert modes[0].converged


def test_a_component_may_stay_zero_by_cancellation():
    equation = sk.Equation(lambda x, y, du: du, lambda x, y, du: (0, du[0][1]), 2)
    problem = sk.Problem(UNIT, equation, 0, sk.Flux(0))
    start, u = sk.evolve(problem, lambda x, y: (np.cos(np.pi * x), 0), [0, 0.1], 1e-4)
    assert start(0, 0.5) == pytest.approx([1, 0], abs=1e-4)
    assert u.converged
    assert u(0, 0.5) == pytest.approx([np.exp(-0.1 * np.pi**2), 0], abs=1e-4)


def test_one_component_needs_no_tuples():
    problem = sk.Problem(LINE, sk.Equation(lambda x, du: du, components=1))
    (u,) = sk.evolve(problem, lambda x: np.sin(np.pi * x), [0.1])
    assert u(0.5) == pytest.approx([np.exp(-0.1 * np.pi**2)], abs=1e-6)


def test_a_function_may_return_a_number_where_it_is_scaled():
    u = sk.solve(sk.Problem(LINE, sk.helmholtz(1, lambda x: 4), 0, sk.Dirichlet(lambda x: x)))
    assert u(0.5) == pytest.approx(np.sin(1) / np.sin(2))


def test_weakly_coupled_fields_in_unlike_units_lose_no_digits_on_small_leaves():
    def exact(x, y):
        return np.exp(x), 1e12 * np.exp(y)

    equation = sk.Equation(gradient, lambda x, y, u: (1e-12 * u[1], -1e12 * u[0]), 2)

    def source(x, y):
        return np.exp(y) - np.exp(x), -1e12 * (np.exp(x) + np.exp(y))

    tree = sk.Tree.uniform(UNIT, 1)
    for _ in range(12):
        tree = tree.refine([0])
    u = sk.Solver(sk.Problem(UNIT, equation, source, sk.Dirichlet(exact)), tree).solve()
    assert np.abs(u.values / exact(*u.points) - 1).max() < 1e-11
