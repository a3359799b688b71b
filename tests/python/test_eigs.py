"""Eigenvalues."""

import numpy as np
import pytest
import steklov as sk
from scipy.special import jn_zeros
from support import UNIT

from bench import nist
from bench.trials import eigs_trial

OF_SQUARE = np.pi**2 * np.array([2, 5, 5, 8, 10, 10])


def test_the_eigenvalues_of_the_l_shape():
    published = [
        9.63972384402194,
        15.1972519264543,
        2 * np.pi**2,
        29.5214811141448,
        31.9126359571378,
        41.4745098902149,
    ]
    values, modes = sk.eigs(sk.Problem(nist.L_SHAPE), tol=1e-10)
    assert values == pytest.approx(published, rel=1e-10)
    assert abs(modes[2](-0.5, 0.5)) == pytest.approx(2 / np.sqrt(3), rel=1e-7)


def test_the_disks_eigenvalues_are_bessel_zeros_and_its_modes_independent():
    zeros = np.sort([jn_zeros(abs(n), 4) for n in range(-5, 6)], axis=None)[:10]
    values, modes = sk.eigs(sk.Problem(sk.Disk()), k=10, tol=1e-10)
    assert values == pytest.approx(zeros**2, rel=1e-10)
    assert values.dtype == modes[1].values.dtype == float
    product = sk.Solution(modes[1].tree, modes[1].values * modes[2].values)
    assert product.integral() == pytest.approx(0, abs=1e-7)


def test_a_zero_eigenvalue_and_an_eightfold_one_at_sigma():
    values, _ = sk.eigs(sk.Problem(UNIT, boundary=sk.Neumann(0)), k=4)
    assert values / np.pi**2 == pytest.approx([0, 1, 1, 2], abs=1e-8)
    torus = sk.Problem(sk.Rectangle((0, 1), (0, 1), periodic="xy"))
    values, _ = sk.eigs(torus, k=12, sigma=20 * np.pi**2)
    assert values / (4 * np.pi**2) == pytest.approx([4] * 4 + [5] * 8, rel=1e-8)


def test_eigenvalues_of_operators_that_are_not_symmetric():
    values, _ = sk.eigs(sk.Problem(UNIT, sk.Operator(c1=4, c=2j)), k=3)
    assert values == pytest.approx(np.pi**2 * np.array([2, 5, 5]) + 4 + 2j, rel=1e-8)


@pytest.mark.parametrize("drift", [30, 60, 100])
def test_a_strong_drift(drift):
    values, _ = sk.eigs(sk.Problem(UNIT, sk.Operator(c1=drift)))
    assert values == pytest.approx(drift**2 / 4 + OF_SQUARE, rel=1e-8)


def test_the_estimate_holds_the_condition():
    with pytest.warns(sk.AccuracyWarning, match="condition"):
        values, modes = sk.eigs(sk.Problem(UNIT, sk.Operator(c1=60)), max_leaves=16)
    assert np.abs(values / (900 + OF_SQUARE) - 1).max() <= modes[0].error_estimate


def test_a_tolerance_below_double_precision():
    with pytest.warns(sk.AccuracyWarning, match="double precision"):
        values, modes = sk.eigs(sk.Problem(UNIT), 1, tol=1e-15)
    assert values == pytest.approx(OF_SQUARE[0], rel=1e-12)
    assert len(modes[0].tree) < 100


def test_a_coulomb_potential():
    atom = sk.Operator(c=lambda x, y: -2 / np.hypot(x, y))
    values, modes = sk.eigs(sk.Problem(sk.Rectangle((-9, 9), (-9, 9)), atom), 1, -5)
    assert values == pytest.approx(-4, rel=1e-8)
    assert len(modes[0].tree) < 700


def test_a_jump_that_cannot_be_fitted_ends_the_search():
    well = sk.Operator(c=lambda x, y: 30.0 * (np.hypot(x - 0.5, y - 0.5) < 0.3))
    with pytest.warns(sk.AccuracyWarning, match="discontinuity"):
        _, modes = sk.eigs(sk.Problem(UNIT, well), 1, order=8)
    assert len(modes[0].history) <= 3
    assert len(modes[0].tree) < 3000


def test_a_weight():
    assert sk.eigs(sk.Problem(UNIT), weight=4)[0] == pytest.approx(OF_SQUARE / 4, rel=1e-8)
    # The map exp(x + iy) takes this strip to all but a speck of the unit disk.
    strip = sk.Rectangle((-14, 0), (0, 2 * np.pi), periodic="y")
    problem = sk.Problem(strip, boundary=[sk.Dirichlet(0, "right"), sk.Neumann(0)])
    values, _ = sk.eigs(problem, 3, weight=lambda x, y: np.exp(2 * x))
    assert values == pytest.approx([jn_zeros(n, 1)[0] ** 2 for n in (0, 1, 1)], rel=1e-8)


@pytest.mark.filterwarnings("ignore::steklov.AccuracyWarning")
def test_rounding_in_the_thin_leaves_at_a_jump_of_the_weight_is_counted():
    def eigs(**breaks):
        return sk.eigs(
            sk.Problem(sk.Rectangle((0, 1), (0, 1), **breaks)), 2, weight=lambda x, y: x < 0.37
        )

    (fitted, _), (values, modes) = eigs(x_breaks=[0.37]), eigs()
    assert np.abs(values / fitted - 1).max() <= modes[0].error_estimate < 1e-5


@pytest.mark.parametrize(
    ("weight", "message"),
    [(0, "weight is zero"), (lambda x, y: 0 * x, "weight is zero"), (np.ones(3), "weight must be")],
)
def test_a_bad_weight_is_named(weight, message):
    with pytest.raises(sk.InvalidProblemError, match=message):
        sk.eigs(sk.Problem(UNIT), weight=weight)


@pytest.mark.parametrize("seed", [*range(17), 18, 28, 38, 59, 10282])
def test_random_problems(seed):
    trial = eigs_trial(seed)
    assert trial.converged
    assert trial.error <= trial.tol
