"""What the frameworks are built on: sampled data, exact derivatives, and the life of factors."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import steklov as sk
from derivative_cases import CASES, SQUARE, hanging, material, rough
from steklov.derivatives import readings
from steklov.derivatives.problem_map import ProblemMap
from steklov.derivatives.scattering_map import ScatteringMap
from steklov.solving.samples import names_in


def result(function, **data):
    arrays = {name: np.asarray(own) for name, own in data.items()}
    return function.result(function.solve([arrays])[0])


def check_derivatives(function, data, step=1e-5):
    """Against differences, for a change that is as rough as the samples allow."""
    rng = np.random.default_rng(1)
    solved = function.solve([data])
    weights = rng.normal(size=function.shape) + 1j * rng.normal(size=function.shape)
    (gradients,) = function.vjp(solved, [weights], [*data])
    for name, own in data.items():
        change = rng.normal(size=own.shape)
        ahead, behind = (result(function, **data | {name: own + s * change}) for s in (step, -step))
        (tangent,) = function.jvp(solved, [{name: change}])
        size = np.abs(tangent).max()
        assert np.abs(tangent - (ahead - behind) / (2 * step)).max() < 2e-6 * size, name
        assert np.sum(gradients[name] * change) == pytest.approx(
            np.sum(weights * tangent), rel=1e-9
        )


@pytest.mark.parametrize("case", CASES)
def test_derivatives_are_those_of_the_discrete_problem(case):
    problem, tree, options = CASES[case]
    function = ProblemMap(problem, tree, None, dict(options))
    shape = function.points[0].shape
    names = names_in(tree.domain.dimension)
    check_derivatives(function, {name: rough(name, shape, k) for k, name in enumerate(names)})
    # With no anisotropy as yet, a change brings in slopes along the sides that were not there.
    isotropic = {"a": np.full(shape, 2.0)} | {n: np.zeros(shape) for n in names if n == "c12"}
    check_derivatives(function, isotropic)


def test_derivatives_with_complex_coefficients_and_after_a_change_to_the_weak_form():
    problem, tree, options = CASES["collocation"]
    function = ProblemMap(problem, tree, ([0.2, 0.5, 1], 0.3), dict(options))
    shape = function.points[0].shape
    check_derivatives(function, {"a": rough("a", shape) + 0.3j, "c1": 1j * rough("c1", shape)})
    check_derivatives(function, {"c12": 0.5 + rough("c12", shape), "source": rough("c", shape)})


@pytest.mark.parametrize("case", CASES)
def test_what_is_left_out_is_the_problems_own(case):
    problem, tree, options = CASES[case]
    function = ProblemMap(problem, tree, None, dict(options))
    solver = sk.Solver(problem, tree, **options)
    assert np.array_equal(function.points, solver.points)
    assert np.array_equal(function.areas, solver.areas)
    expected = solver.solve().values
    assert np.array_equal(result(function), expected)
    assert function.is_complex_without([]) == np.iscomplexobj(expected)


@pytest.mark.parametrize("mixing", [0.1, 0.8])
def test_samples_solve_the_equation_that_they_describe(mixing):
    def exact(x, y):
        return np.exp(x) * np.sin(y)

    at = np.random.default_rng(0).uniform(0, 1, (2, 3, 4))
    problem = sk.Problem(SQUARE, boundary=sk.Dirichlet(exact))
    function = ProblemMap(problem, hanging(SQUARE), at, {})
    x, y = function.points
    source = (1 - material(x, y) + x) * exact(x, y) - 2 * mixing * np.exp(x) * np.cos(y)
    found = result(function, c11=material(x, y), c12=mixing, c=x, source=source)
    assert found == pytest.approx(exact(*at), abs=1e-11)


def test_a_scalar_a_replaces_a_whole_tensor():
    problem, tree, options = CASES["divergence"]
    function = ProblemMap(problem, tree, None, dict(options))
    isotropic = replace(problem, operator=sk.diffusion(material, (1, 0.5), 2))
    expected = sk.Solver(isotropic, tree, **options).solve().values
    assert result(function, a=material(*function.points)) == pytest.approx(expected, abs=1e-13)


def test_a_problem_that_is_solvable_only_with_the_samples():
    insulated = sk.Problem(SQUARE, source=1, boundary=sk.Neumann(0))
    function = ProblemMap(insulated, hanging(SQUARE), None, {"order": 6})
    assert result(function, c=4) == pytest.approx(0.25)
    solved = function.solve([{"c": np.zeros(()), "source": np.zeros(())}])
    with pytest.raises(sk.InvalidProblemError, match="no derivative by c"):
        function.vjp(solved, [np.ones(function.shape)], ["c"])


def test_derivatives_where_the_level_is_free():
    insulated = sk.Problem(SQUARE, sk.diffusion(1), lambda x, y: x - 0.5, sk.Flux(0))
    function = ProblemMap(insulated, hanging(SQUARE), None, {"order": 6})
    check_derivatives(function, {"a": rough("a", function.points[0].shape)})


def test_many_points_are_read_in_parts(monkeypatch):
    monkeypatch.setattr(readings, "_ENTRIES_A_BLOCK", 100)
    problem, tree, options = CASES["curved"]
    at = 0.7 * np.cos(np.arange(7)), 0.7 * np.sin(np.arange(7))
    function = ProblemMap(problem, tree, at, dict(options))
    assert result(function) == pytest.approx(sk.Solver(problem, tree, **options).solve()(*at))
    check_derivatives(function, {"c": rough("c", function.points[0].shape)})


def test_the_solvers_jvp():
    solver = sk.Solver(sk.Problem(SQUARE, sk.diffusion(2), 1), hanging(SQUARE))
    u = solver.solve()  # it goes as the source over a
    assert solver.jvp(u, a=1, source=3).values == pytest.approx(2.5 * u.values, abs=1e-12)
    with pytest.raises(sk.InvalidProblemError, match=r"c has shape \(3,\)"):
        solver.jvp(u, c=[1, 2, 3])


def test_the_waves_of_a_medium_given_by_samples():
    rod, angles = sk.Disk(0.5), np.array([0, np.pi / 2])
    empty = sk.Scatterer(rod, 4, 1, 1e-7)
    at = [2, 0, 0.1], [0, 2, 0.2]
    found = result(ScatteringMap(empty, angles, at, None, 0), c=2.25)
    mie = -1.0109498101 + 0.6784772993j
    assert [found[0, 0], found[1, 1]] == pytest.approx([mie, mie], abs=1e-7)
    wave = sk.Scatterer(rod, 4, 2.25, 1e-7).plane_wave()
    assert found[0] == pytest.approx(wave(*at), abs=2e-7)
    far = result(ScatteringMap(empty, 0, None, [0, 1, 3], 0), c=2.25)
    assert far == pytest.approx(wave.far_field([0, 1, 3]), abs=2e-7)


def test_a_medium_may_move_to_where_the_scatterers_own_was_not():
    def bump(x0):
        return lambda x, y: 1 + np.exp(-90 * ((x - x0) ** 2 + y * y))

    box, at = sk.Rectangle((-1, 1), (-0.5, 0.5)), ([0.9, 3], [0.1, -1])
    function = ScatteringMap(sk.Scatterer(box, 5, bump(-0.5), 1e-6), 1, at, None, 1)
    expected = sk.Scatterer(box, 5, bump(0.5), 1e-6).plane_wave(1)(*at)
    assert result(function, c=bump(0.5)(*function.points)) == pytest.approx(expected, abs=2e-6)


def test_derivatives_of_waves_beside_an_obstacle():
    scatterer = sk.Scatterer(sk.Disk(0.5), 3, 1.5, 1e-3, sk.Disk(0.2), sk.Neumann(0), order=8)
    at = [0.3, 4], 0
    function = ScatteringMap(scatterer, [0, 2], at, None, 0)
    assert result(function)[1] == pytest.approx(scatterer.plane_wave(2)(*at), abs=2e-3)
    check_derivatives(function, {"c": rough("c", function.points[0].shape) + 0.1j})
    with pytest.raises(sk.InvalidProblemError, match="in the obstacle"):
        ScatteringMap(scatterer, 0, (0, 0), None, 0)


def test_the_frameworks_are_not_imported_with_the_package():
    code = "import sys, steklov; print({'jax', 'torch'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
