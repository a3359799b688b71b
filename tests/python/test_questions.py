"""Integrals, fluxes, extremes, local errors and sums, against exact values."""

import copy
import math
import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
import steklov as sk
from numpy.polynomial import Chebyshev
from pytest import approx  # noqa: PT013
from steklov.plane.cells import to_core
from steklov.plane.elements import Elements

LINE, SQUARE, CUBE = sk.Interval((0, 1)), sk.Rectangle((0, 1), (0, 1)), sk.Box(*[(0, 1)] * 3)
ELL = sk.Rectangles([((-1, 1), (0, 1)), ((-1, 0), (-1, 0))])
HALF_PLANE = sk.Rectangle((-1, 1), (0, 1), x_breaks=[0])
BOTH_FORMS = pytest.mark.parametrize(
    "laplacian", [sk.Operator(), sk.diffusion(1)], ids=["collocation", "weak"]
)
EACH_DIMENSION = pytest.mark.parametrize("domain", [LINE, SQUARE, CUBE], ids=["1D", "2D", "3D"])
pytestmark = pytest.mark.filterwarnings("error")


def wall():
    """`[0, 2] x [0, 1]`: brick in two triangles, then foam in a quadrilateral."""
    elements = Elements(
        vertices=np.array([0, 1, 2, 2 + 1j, 1 + 1j, 1j]),
        corners=np.array([[0, 1, 4, -1], [0, 4, 5, -1], [1, 2, 3, 4]]),
        named=np.array([[5, 0], [2, 3]]),
        side_tags=np.array([0, 1]),
        side_names=["warm", "cold"],
        region_tags=np.array([0, 0, 1]),
        region_names=["brick", "soft foam"],
    )
    return sk.Domain._of(to_core(elements), "<wall>")


@pytest.fixture(scope="module")
def layered():
    """It falls from 5 to 4 in the brick, and then to 0."""
    boundary = [sk.Dirichlet(5, "warm"), sk.Dirichlet(0, "cold"), sk.Flux(0)]
    return sk.solve(sk.Problem(wall(), sk.diffusion({"brick": 4, "soft foam": 1}), 0, boundary))


def random_tree(domain, seed, steps=4):
    rng, tree = np.random.default_rng(seed), sk.Tree.uniform(domain, 0)
    for _ in range(steps):
        axes = rng.choice(["x", "y", "z"][: domain.dimension])
        tree = tree.refine(rng.integers(len(tree), size=2), str(axes))
    return tree


def interpolant(tree, f, order=16):
    return sk.Solution(tree, f(*tree.grid(-np.cos(np.linspace(0, np.pi, order)))))


def growth(*at):
    return np.exp(sum(at))


def bump(*at):
    return np.exp(-100 * sum((x - 0.4) ** 2 for x in at))


def harmonic(x, y):
    return np.exp(x) * np.sin(y)


def power(alpha):
    return lambda x, y: (np.exp(0.75j * np.pi * alpha) * turned(x, y) ** alpha).imag


def turned(x, y):
    """So that the cut of a power lies outside the L."""
    return (x + 1j * y) * np.exp(-0.75j * np.pi)


def corner_problem(name, laplacian):
    """With its solution, whose flux through the positive x axis is -1."""
    if name == "corner":
        return sk.Problem(ELL, laplacian, 0, sk.Dirichlet(power(2 / 3))), power(2 / 3)
    boundary = [sk.Neumann(0, lambda x, y: (y == 0) & (x < 0)), sk.Dirichlet(power(1 / 2))]
    return sk.Problem(HALF_PLANE, laplacian, 0, boundary), power(1 / 2)


def true_and_estimated(u, exact):
    at = u.tree.grid(np.linspace(-0.999, 0.999, 7))
    return np.abs(u(*at) - exact(*at)) / np.abs(u.values).max(), u.error(*at)


# ---- Integrals ----


@pytest.mark.parametrize(("domain", "factor"), [(LINE, 1j), (SQUARE, 2 - 1j), (CUBE, 1)])
def test_integrals_of_the_solution_and_its_gradient(domain, factor):
    d = domain.dimension
    u = interpolant(random_tree(domain, d), lambda *at: factor * growth(*at), 14)
    squares = abs(factor) ** 2 * ((math.e**2 - 1) / 2) ** d
    assert u.integral(lambda *at, u: u) == approx(factor * (math.e - 1) ** d, rel=1e-13)
    energy = u.integral(lambda *at, du: (abs(du) ** 2).sum(axis=0))
    assert type(energy) is float
    assert energy == approx(d * squares, rel=1e-12)
    face = factor * (math.e - 1) ** (d - 1)
    assert u.boundary_integral() == approx(d * (1 + math.e) * face, rel=1e-13)
    outward = u.boundary_integral(lambda *at, du, nx: du[0] * nx, ("xmin", "xmax"))
    assert outward == approx((math.e - 1) * face, rel=1e-11)


@pytest.mark.parametrize("seed", range(3))
def test_the_divergence_theorem_on_curved_cells(seed):
    u = interpolant(random_tree(sk.Annulus(0.5, 1.5), seed, 6), harmonic, 24)
    inside = u.integral(lambda x, y, u, du: u + y * du[1] + 2 * x * y)
    around = u.boundary_integral(lambda x, y, u, nx, ny: x * x * y * nx + y * u * ny)
    assert inside == approx(around, abs=1e-11)
    assert u.boundary_integral(1, "inner") == approx(np.pi, rel=1e-13)
    assert u.integral(lambda x, y: x * x) == approx(np.pi * (1.5**4 - 0.5**4) / 4, rel=1e-13)


@pytest.mark.parametrize(
    ("domain", "f", "exact"),
    [
        (LINE, lambda x: np.log(x), -1),
        (LINE, lambda x: x > 1 / 3, 2 / 3),
        (LINE, lambda x, du: du**2, 0),
        (LINE, lambda x: math.cos(x), math.sin(1)),
        (SQUARE, lambda x, y: np.exp(-1e5 * ((x - 0.37) ** 2 + (y - 0.6) ** 2)), np.pi / 1e5),
        (SQUARE, lambda x, y: 1 / np.hypot(x, y), 2 * math.asinh(1)),
        (SQUARE, lambda x, y: np.hypot(x - 0.5, y - 0.45) < 0.05, np.pi / 400),
        (CUBE, lambda x, y, z: abs(z - 0.3), 0.29),
    ],
)
def test_rough_integrands(domain, f, exact):
    u = interpolant(sk.Tree.uniform(domain, 0), lambda *at: 0 * at[0] + 1, 6)
    assert u.integral(f) == approx(exact, rel=1e-10, abs=1e-20)


def test_the_norm_of_an_error_near_rounding_gives_no_warning():
    u = interpolant(sk.Tree.uniform(SQUARE, 1), harmonic)
    assert u.integral(lambda x, y, u: (u - harmonic(x, y)) ** 2) < 1e-28


def test_what_vanishes_on_the_boundary_gives_no_warning():
    u = interpolant(sk.Tree.uniform(SQUARE, 2), lambda x, y: np.sin(np.pi * x) * np.cos(np.pi * y))
    assert u.boundary_integral(where="left") == approx(0, abs=1e-15)
    assert u.boundary_integral(lambda x, y, du: abs(du[1]), "top") == approx(0, abs=1e-11)


def test_an_integral_that_does_not_exist_warns():
    u = interpolant(sk.Tree.uniform(LINE, 0), growth)
    with pytest.warns(sk.AccuracyWarning, match="did not settle"):
        u.integral(lambda x: 1 / x)


def test_a_function_may_write_to_its_arguments():
    def doubled(x, y, u):
        x *= 0
        u *= 2
        return u

    u = interpolant(sk.Tree.uniform(SQUARE, 0), growth)
    assert u.integral(doubled) == approx(2 * (math.e - 1) ** 2)


def test_regions_and_named_sides(layered):
    assert layered.integral(region="brick") == approx(4.5)
    assert layered.integral(1, ("brick", "soft foam")) == approx(2)
    dissipation = {"brick": lambda x, y, du: 4 * du[0] ** 2, "soft foam": 16}
    assert layered.integral(dissipation) == approx(20)
    assert layered.boundary_integral(where="warm") == approx(5)
    assert [layered.flux(side) for side in ("warm", "cold", "outer")] == approx(
        [4, -4, 0], abs=1e-9
    )


def test_a_predicate_selects_a_part_of_the_boundary():
    u = sk.solve(sk.Problem(SQUARE, boundary=sk.Dirichlet(harmonic)), 1e-11)
    assert u.flux(lambda x, y: (x == 1) & (y < 0.3)) == approx(math.e * (1 - math.cos(0.3)), 1e-10)
    assert u.boundary_integral(1, lambda x, y, ny: ny > 0.5) == approx(1, rel=1e-13)
    assert u.boundary_integral(1, lambda x, y: np.isclose(x, 1)) == approx(1, rel=1e-13)
    assert u.boundary_integral(1, lambda x, y: x > 0.999) == approx(1.002, rel=1e-11)
    root = u.boundary_integral(lambda x, y: np.sqrt(x - 0.3), lambda x, y: (x > 0.3) & (y == 0))
    assert root == approx(0.7**1.5 / 1.5, rel=1e-10)
    with pytest.warns(sk.AccuracyWarning, match="where is false"):
        assert u.flux(lambda x, y: x > 2) == 0


def test_a_predicate_cuts_a_disk_out_of_a_face():
    u = interpolant(sk.Tree.uniform(CUBE, 0), growth, 6)
    area = u.boundary_integral(1, lambda x, y, z: (z == 1) & (np.hypot(x, y) < 0.2))
    assert area == approx(np.pi / 100, rel=1e-9)


def test_a_periodic_side_is_no_boundary():
    ring = sk.Rectangle((0, 3), (0, 1), periodic="x")
    assert interpolant(sk.Tree.uniform(ring, 1), growth).boundary_integral(1) == approx(6)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda u: u.integral(region="brik"), "'brik' is no region.*'brick', 'soft foam'"),
        (lambda u: u.integral(region=3), "region must be"),
        (lambda u: u.flux("hot"), "hot.*warm.*cold"),
        (lambda u: u.boundary_integral(where=()), "where must be"),
        (lambda u: u.integral({"brick": 1}), "no entry for the region 'soft foam'"),
        (lambda u: u.integral(u.values), "not an array"),
        (lambda u: u.integral(lambda x, u: u), r"function of \(x, y\)"),
        (lambda u: u.integral(lambda x, y, nx: nx), "perhaps of u or du"),
        (lambda u: u.integral(lambda x, y: np.log(x - 1)), r"f is nan at \("),
        (lambda u: u.error(3, 0), "outside the domain"),
        (lambda u: (1j * u).max(), "complex solution has no max"),
        (lambda u: u * np.nan, "finite number"),
        (lambda u: u * 1e308, "not finite"),
        (lambda u: pickle.loads(pickle.dumps(u)).flux(), "needs the operator.*unpickled"),
    ],
)
def test_what_is_refused_is_named(layered, ask, message):
    with pytest.raises(sk.InvalidProblemError, match=message):
        ask(layered)


# ---- Fluxes ----


@pytest.mark.parametrize("domain", [LINE, SQUARE, sk.Disk(2)], ids=["line", "square", "disk"])
@pytest.mark.parametrize(
    "operator",
    [sk.Operator(c11=2), sk.Operator(c12=0.2), sk.diffusion(lambda *at: 1 + at[0] ** 2)],
    ids=["plain", "mixed", "varying"],
)
def test_the_flux_balances_the_source_at_a_loose_tolerance(domain, operator):
    if domain.dimension == 1 and operator.c12:
        operator = sk.Operator()
    u = sk.solve(sk.Problem(domain, operator, bump), 1e-5)
    along_axis = 1 if domain.is_curved else (math.erf(4) + math.erf(6)) / 2
    assert u.flux() == approx(-((along_axis * np.sqrt(np.pi) / 10) ** domain.dimension), rel=1e-11)


@EACH_DIMENSION
@BOTH_FORMS
@pytest.mark.parametrize("seed", range(2))
def test_the_flux_balances_on_any_mesh_with_any_orders(domain, laplacian, seed):
    tree = random_tree(domain, seed)
    orders = np.random.default_rng(seed).integers(5, 9, len(tree))
    solver = sk.Solver(sk.Problem(domain, laplacian, lambda *at: at[0] ** 2), tree, order=orders)
    assert solver.solve().flux() == approx(-1 / 3, rel=1e-12)
    assert solver.solve(2j).flux() == approx(-2j, rel=1e-12)


def test_the_flux_balances_a_reaction_and_a_drift():
    operator = sk.diffusion([[2, 0.9], [0.9, 1]], velocity=(3, 0), reaction=5 + 1j)
    u = sk.solve(sk.Problem(SQUARE, operator, 1), 1e-3)
    assert u.flux() == approx((5 + 1j) * u.integral() - 1, abs=1e-12)


@BOTH_FORMS
@pytest.mark.parametrize("name", ["corner", "crack"])
def test_the_flux_is_accurate_beside_a_singular_point(name, laplacian):
    u = sk.solve(corner_problem(name, laplacian)[0], 1e-5)
    assert u.flux(lambda x, y: (y == 0) & (x > 0)) == approx(-1, abs=1e-7)


@pytest.mark.parametrize("mixing", [0.1, 0.8])
def test_the_flux_is_along_the_conormal(mixing):
    def c11(x, y):
        return 1 + x

    def source(x, y):
        return -(2 + x + 2 * mixing) * growth(x, y)

    problem = sk.Problem(SQUARE, sk.Operator(c11=c11, c12=mixing), source, sk.Dirichlet(growth))
    exact = (2 + mixing) * math.e * (math.e - 1)
    assert sk.solve(problem, 1e-10).flux("right") == approx(exact, rel=1e-9)


def test_a_flux_that_is_given_everywhere_is_returned():
    problem = sk.Problem(SQUARE, source=lambda x, y: np.exp(x), boundary=sk.Flux((1 - math.e) / 4))
    assert sk.solve(problem, 1e-4, order=6).flux("top") == approx((1 - math.e) / 4, rel=1e-9)


def test_modes_and_steps_keep_their_operator():
    problem = sk.Problem(SQUARE, sk.diffusion(3))
    mode = sk.eigs(problem, 1)[1][0]
    assert mode.flux("left") == approx(-12, rel=1e-7)
    assert mode.max() == approx(2, rel=1e-8)
    true, estimated = true_and_estimated(
        mode, lambda x, y: 2 * np.sin(np.pi * x) * np.sin(np.pi * y)
    )
    assert (true <= estimated).all()
    assert estimated.max() < 1e-7

    times = [0, 0.02, 0.2]
    steps = sk.evolve(sk.Problem(LINE, sk.Operator(c11=3)), lambda x: np.sin(np.pi * x), times)
    for t, u in zip(times, steps, strict=True):
        height = math.exp(-3 * np.pi**2 * t)
        assert u.flux() == approx(-6 * np.pi * height, abs=1e-5)
        true, estimated = true_and_estimated(u, lambda x, a=height: a * np.sin(np.pi * x))
        assert (true <= estimated).all()
        assert estimated.max() * height < 2e-6


# ---- Extremes ----


@pytest.mark.parametrize("seed", range(20))
def test_the_extremes_of_a_random_polynomial(seed):
    rng = np.random.default_rng(seed)
    domain = (LINE, SQUARE, CUBE)[seed % 3]
    factors = [Chebyshev(rng.standard_normal(9), domain=[0, 1]) for _ in range(domain.dimension)]
    candidates = 1
    for p in factors:
        turns = np.append(p.deriv().roots().real.clip(0, 1), [0, 1])
        candidates = np.multiply.outer(candidates, p(turns))

    def product(*at):
        return math.prod(p(x) for p, x in zip(factors, at, strict=True))

    u = interpolant(random_tree(domain, seed, seed % 4), product, 9)
    assert (u.min(), u.max()) == approx((candidates.min(), candidates.max()), rel=1e-12)


def test_the_extremes_on_a_curved_edge_on_a_ridge_and_of_a_constant():
    tree = sk.Tree.uniform(sk.Disk(), 1)
    assert interpolant(tree, lambda x, y: 3 * x + 4 * y).min() == approx(-5, rel=1e-13)
    assert interpolant(tree, lambda x, y: 1 - (x - 0.3 * y - 0.1) ** 2).max() == approx(1, 1e-13)
    assert interpolant(tree, lambda x, y: 0 * x + 2).min() == 2


# ---- The error at a point ----


@BOTH_FORMS
@pytest.mark.parametrize("name", ["corner", "crack"])
def test_the_error_is_large_at_the_trouble_and_honest_far_away(name, laplacian):
    problem, exact = corner_problem(name, laplacian)
    with pytest.warns(sk.AccuracyWarning):
        u = sk.solve(problem, 1e-12, max_leaves=80)
    true, estimated = true_and_estimated(u, exact)
    assert (true <= estimated).all()
    assert u.error(1e-12, 1e-12) == approx(u.error_estimate, rel=0.1)
    assert u.error(0.7, 0.7) < u.error_estimate / 100


def test_the_error_far_from_a_jump_in_the_boundary_values_is_small():
    def angle(x, y):
        return np.arctan2(y, x)

    with pytest.warns(sk.AccuracyWarning):
        u = sk.solve(sk.Problem(HALF_PLANE, boundary=sk.Dirichlet(angle)), 1e-8)
    assert abs(u(0.5, 0.5) - np.pi / 4) / np.pi < u.error(0.5, 0.5) < 1e-7
    assert u.error(0, 0) > 0.1


def test_the_error_of_an_unchecked_solve_includes_pollution():
    problem, exact = corner_problem("corner", sk.Operator())
    u = sk.Solver(problem, sk.Tree.uniform(ELL, 2), order=10).solve()
    true, estimated = true_and_estimated(u, exact)
    assert (true <= estimated).all()
    assert np.isnan(u.error([0.5, 0.5], [0.5, -0.5], outside="nan")).tolist() == [False, True]


def test_the_error_survives_files_and_pickles(tmp_path):
    u = sk.solve(corner_problem("corner", sk.Operator())[0], 1e-3)
    u.save(tmp_path / "u.npz")
    at = u.tree.grid([0.0])
    for again in (sk.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert np.array_equal(again.error(*at), u.error(*at))
        assert (again.max(), again.boundary_integral()) == (u.max(), u.boundary_integral())
    assert copy.deepcopy(u).flux() == u.flux()

    record = dict(np.load(tmp_path / "u.npz"))
    np.savez(tmp_path / "bad.npz", **record | {"leaf_errors": -record.pop("leaf_errors")})
    with pytest.raises(sk.FileFormatError, match="leaf_errors"):
        sk.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("released/**/*.npz")))
def test_an_old_file_has_its_estimate_everywhere(path):
    u = sk.load(path)
    assert u.error(*u.tree.grid([0.0])).min() >= u.error_estimate / 2


# ---- Arithmetic ----


@EACH_DIMENSION
@pytest.mark.parametrize("seed", range(3))
def test_sums_are_exact_on_different_meshes_and_orders(domain, seed):
    rng = np.random.default_rng(seed)
    u, v = (
        sk.Solution(tree, rng.standard_normal(tree._grid_shape(order)))
        for tree, order in ((random_tree(domain, seed), 5), (random_tree(domain, seed + 9), 8))
    )
    at = rng.random((domain.dimension, 200))
    w = 1 - np.float64(2) * u + v / 4 - (-u) * np.complex128(1j) + np.int64(3) - v
    assert w(*at) == approx(4 + (1j - 2) * u(*at) - 0.75 * v(*at), abs=1e-12)
    assert sum([u, v, u])(*at) == approx(2 * u(*at) + v(*at), abs=1e-12)


def test_a_sum_claims_no_more_than_is_known():
    problem, exact = corner_problem("corner", sk.Operator())
    u, v = sk.solve(problem, 1e-2), sk.solve(problem, 1e-5)
    assert ((-3 * u).converged, (-3 * u).error_estimate) == (True, u.error_estimate)
    assert (u - v).error_estimate > 1
    assert (u - u).error_estimate > 1
    for w, truth in (
        (u + v, lambda x, y: 2 * exact(x, y)),
        (u - 0.6, lambda *at: exact(*at) - 0.6),
    ):
        true, estimated = true_and_estimated(w, truth)
        assert not w.converged
        assert true.max() <= w.error_estimate < 0.05
        assert (true <= estimated).all()
    with pytest.warns(sk.AccuracyWarning):
        missed = sk.solve(problem, 1e-9, max_leaves=20)
    assert (v + missed).shortfall == missed.shortfall


def test_the_flux_of_a_sum_is_the_sum_of_the_fluxes():
    u = sk.solve(sk.Problem(SQUARE, source=bump), 1e-4)
    v = sk.solve(sk.Problem(SQUARE, sk.diffusion(1), 1), 1e-4)
    expected = 3 * u.flux("top") - v.flux("top") / 2
    assert (2 * u - v / 2 + 7 + u).flux("top") == approx(expected, rel=1e-12)
    other = sk.solve(sk.Problem(SQUARE, sk.diffusion(2), 1), 1e-4)
    with pytest.raises(sk.InvalidProblemError, match="different second-order terms"):
        (v - other).flux()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (sk.Interval((0, 1), x_breaks=[0.3]), sk.Interval((0, 1), x_breaks=[0.45])),
        (
            sk.Rectangle((0, 1), (0, 1), x_breaks=[0.3], periodic="y"),
            sk.Rectangle((0, 1), (0, 1), x_breaks=[0.45], y_breaks=[0.7]),
        ),
        (sk.Box(*[(0, 1)] * 3, x_breaks=[0.3]), sk.Box(*[(0, 1)] * 3, x_breaks=[0.45])),
        (
            sk.Rectangles([((0, 0.3), (0, 1)), ((0.3, 1), (0, 0.5))]),
            sk.Rectangles([((0, 0.45), (0, 0.5)), ((0.45, 1), (0, 0.5)), ((0, 0.3), (0.5, 1))]),
        ),
    ],
    ids=["line", "rectangle", "box", "rectangles"],
)
def test_a_sum_keeps_the_kinks_at_the_breaks_of_both(first, second):
    u = interpolant(random_tree(first, 0, 2), lambda *at: abs(at[0] - 0.3) * at[-1], 6)
    v = interpolant(random_tree(second, 1, 2), lambda *at: abs(at[0] - 0.45), 5)
    w, at = u - v, (u - v).tree.grid([-0.99, 0.2, 0.99])
    assert w(*at) == approx(abs(at[0] - 0.3) * at[-1] - abs(at[0] - 0.45), abs=1e-13)
    assert w.error_estimate < 1e-11
    assert w.boundary_integral(1, "xmin") == approx(1)
    assert set(w.tree.domain.sides) == set(second.sides)


def test_a_sum_follows_a_graded_mesh_into_other_cells():
    def solved(breaks):
        domain = sk.Rectangle((0, 1), (0, 1), x_breaks=breaks)
        return sk.solve(sk.Problem(domain, boundary=sk.Dirichlet(power(1 / 2))), 1e-4)

    u, v = solved([0.3]), solved([0.7])
    w, at = u - v, u.tree.grid([-0.7, 0.4])
    assert w(*at) == approx(u(*at) - v(*at), abs=1e-4)
    assert w.flux("right") == approx(0, abs=1e-6)


def test_a_sum_of_straight_and_mapped_cells(layered):
    plain = interpolant(sk.Tree.uniform(sk.Rectangle((0, 2), (0, 1)), 1), harmonic)
    w = plain + layered
    assert w.integral(region="brick") == approx(4.5 + (math.e - 1) * (1 - math.cos(1)), rel=1e-11)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (LINE, "in 2D and the other in 1D"),
        (sk.Rectangle((0, 1), (0, 2)), "different bounds"),
        (sk.Rectangle((-1, 1), (-1, 1)), "differ in size"),
        (sk.Rectangles([((-1, 1), (0, 1)), ((0, 1), (-1, 0))]), "is in one, but not in"),
    ],
)
def test_solutions_on_different_shapes_do_not_combine(other, message):
    u, v = (interpolant(sk.Tree.uniform(domain, 0), growth) for domain in (ELL, other))
    with pytest.raises(sk.InvalidProblemError, match=message):
        u - v


def test_other_operands_are_refused(layered):
    with pytest.raises(TypeError, match="product or quotient"):
        layered * layered
    with pytest.raises(TypeError, match="a number or another Solution"):
        np.ones(3) * layered
    with pytest.raises(ZeroDivisionError):
        layered / 0


# ---- Files for viewers ----


@pytest.mark.parametrize("name", ["wall.vtu", "wall.vtk"])
def test_vtk_files_carry_regions_and_errors(layered, tmp_path, name):
    layered.to_vtk(tmp_path / name)
    mesh = meshio.read(tmp_path / name)
    x, y, _ = mesh.points[mesh.cells[0].data].mean(axis=1).T
    fields = {key: blocks[0].ravel() for key, blocks in mesh.cell_data.items()}
    assert np.array_equal(fields["region"], x > 1)
    assert np.array_equal(fields["region:brick"], x < 1)
    assert np.array_equal(fields["region:soft%20foam"], x > 1)
    assert np.array_equal(fields["error"], layered.error(x, y))
