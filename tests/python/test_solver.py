"""The direct solver on given meshes."""

from dataclasses import replace

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import EXAMPLES, max_error, paper_error
from support import OPERATORS, UNIT, mixed_conditions, random_tree, smooth, variable

from bench.jets import Manufactured, exp, sin

PUBLISHED = {
    "boundary-layer": [2.63e-1, 4.21e-2, 2.19e-3, 2.79e-5],
    "oscillatory": [6.44e-1, 5.97e-1, 1.11e-1, 6.16e-4],
    "wave-front": [5.50e-3, 1.08e-4, 1.95e-6, 1.93e-9],
}


def error_on(example, tree, **options):
    return max_error(sk.Solver(example.problem, tree, **options).solve(), example.exact)


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("level", [2, 3, 4, 5])
def test_uniform_meshes_give_the_papers_errors(name, level):
    problem, exact = EXAMPLES[name]()
    u = sk.Solver(problem, sk.Tree.uniform(problem.domain, level)).solve()
    assert paper_error(u, exact) == pytest.approx(PUBLISHED[name][level - 2], rel=0.01)


@pytest.mark.parametrize("kind", OPERATORS)
@pytest.mark.parametrize("merge", ["dtn", "iti"])
def test_convergence_is_spectral(kind, merge):
    example = OPERATORS[kind].example(UNIT)
    errors = [
        error_on(example, sk.Tree.uniform(UNIT, 1), order=p, merge=merge)
        for p in (6, 8, 10, 12, 16)
    ]
    assert (np.diff(np.log10(errors[:4])) < -1.5).all()
    assert errors[-1] < 1e-12


@pytest.mark.parametrize("order", [7, 13, 25, 40])
def test_odd_and_high_orders(order):
    example = variable().example(UNIT)
    assert error_on(example, sk.Tree.uniform(UNIT, 1), order=order) < (
        1e-3 if order == 7 else 1e-10
    )


@pytest.mark.parametrize("kind", OPERATORS)
@pytest.mark.parametrize("seed", range(4))
def test_dtn_and_iti_agree_on_random_trees(kind, seed):
    made = OPERATORS[kind]
    problem, exact = made.example(UNIT, mixed_conditions(made))
    tree = random_tree(UNIT, seed)
    # At a low order, agreement to rounding shows that they are one discretization.
    dtn, iti = (sk.Solver(problem, tree, order=7, merge=merge).solve() for merge in ("dtn", "iti"))
    assert np.abs(dtn.values - iti.values).max() < 1e-10
    assert iti.values.dtype == float
    assert max_error(sk.Solver(problem, tree).solve(), exact) < 1e-10


@pytest.mark.parametrize("kind", OPERATORS)
def test_complex_coefficients(kind):
    made = replace(OPERATORS[kind], c=lambda x, y: -30 + 5j * x, c11=lambda x, y: 1.5 + 0.3j * y)
    assert error_on(made.example(UNIT, mixed_conditions(made)), random_tree(UNIT, 1)) < 1e-10


@pytest.mark.parametrize("kind", OPERATORS)
def test_an_oblique_condition_holds_on_the_short_sides_of_thin_leaves(kind):
    made = OPERATORS[kind]
    tree = sk.Tree.uniform(UNIT, 1)
    for _ in range(11):
        tree = tree.refine((tree.bounds[:, 1, 0] < 0.3) & (tree.bounds[:, 1, 1] > 0.3), axis="y")
    assert error_on(made.example(UNIT, mixed_conditions(made)), tree) < 1e-8


@pytest.mark.parametrize("operator", [sk.Operator(), sk.Operator(c=lambda x, y: 1 + x * y)])
@pytest.mark.parametrize("leaf", [0, 77, 255])
def test_refining_one_leaf_rebuilds_only_its_ancestors(operator, leaf):
    problem = sk.Problem(UNIT, operator, lambda x, y: np.sin(9 * x * y))
    solver = sk.Solver(problem, sk.Tree.uniform(UNIT, 4))
    before = solver.solve()
    kept = before.values.copy()
    finer = solver.tree.refine([leaf])
    report = solver.update(finer)
    assert report.leaves_built == 4
    assert report.merges_built <= 12
    assert solver.tree == finer
    assert np.abs(solver.solve().values - sk.Solver(problem, finer).solve().values).max() < 1e-15
    assert np.array_equal(before.values, kept)


def test_an_update_recovers_the_maps_that_were_dropped():
    example = variable(c=-300).example(UNIT)
    tree = sk.Tree.uniform(UNIT, 4)
    solver = sk.Solver(example.problem, tree, order=12)
    solver.update(tree.refine([100]))
    assert max_error(solver.solve(), example.exact) < 1e-9


def test_a_small_solver_drops_maps_if_memory_is_tight():
    problem, tree = variable(c=-300).example(UNIT).problem, sk.Tree.uniform(UNIT, 3)
    roomy = sk.Solver(problem, tree, order=10).nbytes
    assert sk.Solver(problem, tree, order=10, max_memory=roomy).nbytes < 0.9 * roomy


def test_an_update_may_coarsen():
    example = variable().example(UNIT)
    solver = sk.Solver(example.problem, random_tree(UNIT, 0))
    solver.update(random_tree(UNIT, 1))
    assert max_error(solver.solve(), example.exact) < 1e-11


def test_new_data_singly_and_in_batches():
    first = variable()
    others = [
        replace(first, u=lambda x, y, k=k: sin(k * x + y) * (1j if k == 2 else 1))
        for k in range(1, 36)
    ]
    solver = sk.Solver(
        first.example(UNIT, mixed_conditions(first)).problem, sk.Tree.uniform(UNIT, 3)
    )
    batch = solver.solve_many([m.source for m in others], [mixed_conditions(m) for m in others])
    for made, u in zip(others, batch, strict=True):
        assert max_error(u, made.exact) < 1e-7
    assert [u.values.dtype for u in batch[:3]] == [float, complex, float]
    single = solver.solve(others[0].source(*solver.points), mixed_conditions(others[0]))
    assert np.abs(single.values - batch[0].values).max() < 1e-12


@pytest.mark.parametrize("merge", ["auto", "iti"])
@pytest.mark.parametrize("divergence_form", [False, True])
@pytest.mark.parametrize("modes", [2, 5, 8, 20, 32, 80])  # boxes of several shapes resonate
def test_resonant_boxes_lose_no_digits(merge, divergence_form, modes):
    omega = np.pi * np.sqrt(modes)
    made = Manufactured(
        lambda x, y: exp(1j * omega * (0.6 * x + 0.8 * y)),
        c=-(omega**2),
        divergence_form=divergence_form,
    )
    example = made.example(UNIT, made.condition("impedance", omega))
    assert error_on(example, sk.Tree.uniform(UNIT, 2), merge=merge, order=20) < 1e-11


def test_plain_dtn_refuses_a_resonant_leaf():
    problem = sk.Problem(UNIT, sk.helmholtz(np.pi * np.sqrt(32)), 1, sk.Impedance(1))
    with pytest.raises(sk.SingularProblemError, match="resonance"):
        sk.Solver(problem, sk.Tree.uniform(UNIT, 2), merge="dtn")


def test_tiny_boxes_lose_no_digits():
    made = Manufactured(lambda x, y: exp(10j * x), c=-100)
    tree = sk.Tree.uniform(UNIT, 1)
    for _ in range(40):
        tree = tree.refine([0])
    assert error_on(made.example(UNIT, made.condition("impedance", 10)), tree) < 1e-8


@pytest.mark.parametrize("merge", ["auto", "iti"])
@pytest.mark.parametrize("kind", OPERATORS)
def test_the_whole_domains_maps(merge, kind):
    made = Manufactured(
        lambda x, y: exp(x + 2 * y),
        c12=0.5 * (kind != "collocation"),
        divergence_form=kind == "divergence",
    )
    made.c = 5 + 4 * made.c12
    solver = sk.Solver(
        made.example(UNIT, mixed_conditions(made)).problem, random_tree(UNIT, 2), merge=merge
    )
    dtn, iti = solver.dtn(), solver.iti(3)
    u = made.exact(*dtn.points)
    flux = (made.flux if made.divergence_form else made.normal_derivative)(
        *dtn.points, *dtn.normals
    )
    assert dtn.matrix.dtype == float
    assert np.abs(dtn.matrix @ u - flux).max() < 1e-7
    assert np.abs(iti.matrix @ (flux + 3j * u) - (flux - 3j * u)).max() < 1e-7


def test_a_resonant_domain_has_an_iti_map_but_no_dtn_map():
    omega = np.pi * np.sqrt(2)
    solver = sk.Solver(
        sk.Problem(UNIT, sk.helmholtz(omega), 0, sk.Impedance(1)), sk.Tree.uniform(UNIT, 1)
    )
    matrix, (x, _), (nx, _) = solver.iti(omega)
    wave = 1j * omega * np.exp(1j * omega * x)
    assert np.abs(matrix @ (wave * (nx + 1)) - wave * (nx - 1)).max() < 1e-9
    with pytest.raises(sk.SingularProblemError, match="resonance"):
        solver.dtn()


@pytest.mark.parametrize("periodic", ["x", "y", "xy"])
@pytest.mark.parametrize("merge", ["auto", "iti"])
@pytest.mark.parametrize("reaction", [0, 3])
def test_periodic_domains(periodic, merge, reaction):
    domain = sk.Rectangle((0, 2), (1, 4), periodic=periodic)
    made = Manufactured(
        lambda x, y: sin(np.pi * x + 0.3) * sin(2 * np.pi / 3 * y), c1=0.5, c=reaction
    )
    for tree in (sk.Tree.uniform(domain, 0), random_tree(domain, 3)):
        assert error_on(made.example(domain), tree, order=24, merge=merge) < 1e-10


def test_what_a_solution_offers():
    made = Manufactured(smooth)
    domain = sk.Rectangle((0, 2), (-1, 0))
    u = sk.Solver(made.example(domain).problem, random_tree(domain, 0)).solve()
    x, y = np.linspace(0, 2, 7)[:, None], np.linspace(-1, 0, 5)
    assert np.abs(u(x, y) - made.exact(x, y)).max() < 1e-11
    assert isinstance(u(0.3, -0.2), float)
    assert np.abs(u.gradient(x, y)[0] - made.normal_derivative(x, y, 1, 0)).max() < 1e-8
    assert np.abs(u.gradient(x, y)[1] - made.normal_derivative(x, y, 0, 1)).max() < 1e-8
    nodes, weights = np.polynomial.legendre.leggauss(30)
    exact = made.exact(1 + nodes[:, None], (nodes - 1) / 2)
    assert u.integral() == pytest.approx(weights @ exact @ weights / 2, abs=1e-11)
    assert u.norm() ** 2 == pytest.approx(weights @ exact**2 @ weights / 2, rel=1e-11)
    assert u.values.shape == u.points[0].shape == (len(u.tree), 16, 16)
    assert (np.diff(u.points[0], axis=1) > 0).all()
    with pytest.raises(ValueError, match="read-only"):
        u.values[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        u.tree = None


def test_balancing_leaves_no_neighbours_more_than_twice_the_size():
    tree = sk.Tree.uniform(UNIT, 1)
    for _ in range(6):
        tree = tree.refine((tree.bounds[:, :, 1] == 0.5).all(axis=1))
    low, high = np.moveaxis(tree.balanced().bounds, -1, 0)
    overlap = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    i, j = np.nonzero((overlap.min(axis=-1) == 0) & (overlap.max(axis=-1) > 0))
    assert ((high - low)[i] / (high - low)[j]).max() == 2


@pytest.mark.parametrize("threads", [1, 2])
def test_a_source_that_turns_complex_only_in_the_last_leaves(threads):
    def source(x, y):
        return np.emath.sqrt(1.9 - x - y)

    problem = sk.Problem(UNIT, boundary=sk.Dirichlet(0))
    solver = sk.Solver(problem, sk.Tree.uniform(UNIT, 4), threads=threads)
    samples = source(*solver.points)
    real, imaginary = solver.solve(samples.real).values, solver.solve(samples.imag).values
    assert np.abs(imaginary).max() > 1e-7
    u, v = solver.solve_many([source, lambda x, y: source(x, y).real])
    np.testing.assert_allclose(u.values, real + 1j * imaginary, atol=1e-14)
    np.testing.assert_allclose(v.values, real, atol=1e-14)
    assert v.values.dtype == float


@pytest.mark.parametrize("reaction", [0, -400, 300j])
def test_large_merges_of_low_rank_lose_no_digits(reaction):
    def exact(x, y):
        return np.exp(np.sqrt(complex(reaction)) * (0.6 * x - 0.8 * y)) + (reaction == 0) * x * y

    problem = sk.Problem(UNIT, sk.Operator(c=reaction), 0, sk.Dirichlet(exact))
    solver = sk.Solver(problem, sk.Tree.uniform(UNIT, 6))
    assert solver.nbytes < 1.1e8 * (1 + np.iscomplex(reaction))  # it is 1.27e8 without low ranks
    for tree in (solver.tree, solver.tree.refine([1000])):
        solver.update(tree)
        u = solver.solve()
        assert np.abs(u.values - exact(*u.points)).max() < 1e-11 * np.abs(u.values).max()
    matrix, rng = solver.as_linear_operator(), np.random.default_rng(0)
    source, weights = rng.random(matrix.shape[1]), rng.random(matrix.shape[0])
    assert weights @ (matrix @ source) == pytest.approx((matrix.T @ weights) @ source, rel=1e-10)


def test_a_definite_leaf_holds_about_half_of_what_lu_would():
    def solver(**terms):
        operator = sk.diffusion(lambda x, y: 2 + x * y + x, **terms)
        return sk.Solver(sk.Problem(UNIT, operator, 1), sk.Tree.uniform(UNIT, 4))

    symmetric, drifting = solver(), solver(velocity=(1e-14, 0))
    assert symmetric.nbytes < 0.7 * drifting.nbytes
    assert np.abs(symmetric.solve().values - drifting.solve().values).max() < 1e-13
