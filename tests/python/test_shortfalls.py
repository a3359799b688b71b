"""A missed tolerance gives its reason and its place as values."""

import pickle

import numpy as np
import pytest
import steklov as sk
from support import UNIT

from bench import nist

pytestmark = pytest.mark.filterwarnings("ignore::steklov.AccuracyWarning")

LID = sk.Problem(UNIT, boundary=[sk.Dirichlet(1, "left"), sk.Dirichlet(0)])


def test_there_is_none_without_a_miss():
    problem = sk.Problem(UNIT, source=1)
    assert sk.solve(problem).shortfall is None
    assert sk.Solver(problem, sk.Tree.uniform(UNIT, 0)).solve().shortfall is None


@pytest.mark.parametrize(
    ("reason", "problem", "options"),
    [
        ("max_leaves", LID, {"max_leaves": 10}),
        ("max_memory", LID, {"max_memory": 5e6}),
        ("depth_limit", LID, {}),
        ("rounding", sk.Problem(UNIT, boundary=sk.Dirichlet(lambda x, y: x * y)), {"tol": 1e-17}),
        ("jump", sk.Problem(UNIT, sk.diffusion(lambda x, y: 1.0 + (x + y > 0.7)), 1), {"order": 8}),
        ("unseen_source", sk.Problem(UNIT, source=lambda x, y: 0 * x), {}),
    ],
)
def test_the_reason(reason, problem, options):
    u = sk.solve(problem, **options)
    assert u.shortfall.reason == reason
    assert u.shortfall.explanation.split(".")[0] in u.warning


def test_the_places():
    places = sorted(sk.solve(LID).shortfall.places, key=sum)
    assert np.array(places) == pytest.approx(np.array([(0, 0), (0, 1)]), abs=1e-6)


def test_a_jump_says_where_to_put_a_break_and_is_kept_in_files(tmp_path):
    def problem(**breaks):
        wall = sk.Interval((0, 1), **breaks)
        return sk.Problem(wall, sk.diffusion(lambda x: np.where(x < 0.3, 1, 1e3)), 1)

    u = sk.solve(problem(), 1e-12)
    _, (place,), axis = u.shortfall.jump
    assert (place, axis) == (pytest.approx(0.3, abs=1e-8), 0)
    assert sk.solve(problem(x_breaks=[round(place, 6)]), 1e-12).converged
    u.save(tmp_path / "u.npz")
    assert sk.load(tmp_path / "u.npz").shortfall == u.shortfall
    assert pickle.loads(pickle.dumps(u)).shortfall == u.shortfall


def test_the_other_calls_give_theirs():
    _, (mode,) = sk.eigs(sk.Problem(nist.L_SHAPE), 1, max_leaves=12)
    (last,) = sk.evolve(LID, 0, 0.01, max_leaves=4, order=8)
    scatterer = sk.Scatterer(
        UNIT, 20, lambda x, y: 1 + (16 * x * (1 - x) * y * (1 - y)) ** 4, order=6, max_leaves=30
    )
    for result in (mode, last, scatterer.plane_wave()):
        assert result.shortfall.reason == "max_leaves"
        assert result.shortfall.places
