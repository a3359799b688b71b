"""The estimate of the error at a point, and what carries it."""

import copy
import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
import steklov as sk
from pytest import approx  # noqa: PT013
from question_cases import (
    BOTH_FORMS,
    ELL,
    HALF_PLANE,
    corner_problem,
    solved_wall,
    true_and_estimated,
)

pytestmark = pytest.mark.filterwarnings("error")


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


@pytest.mark.parametrize("name", ["wall.vtu", "wall.vtk"])
def test_vtk_files_carry_regions_and_errors(tmp_path, name):
    layered = solved_wall()
    layered.to_vtk(tmp_path / name)
    mesh = meshio.read(tmp_path / name)
    x, y, _ = mesh.points[mesh.cells[0].data].mean(axis=1).T
    fields = {key: blocks[0].ravel() for key, blocks in mesh.cell_data.items()}
    assert np.array_equal(fields["region"], x > 1)
    assert np.array_equal(fields["region:brick"], x < 1)
    assert np.array_equal(fields["region:soft%20foam"], x > 1)
    assert np.array_equal(fields["error"], layered.error(x, y))
