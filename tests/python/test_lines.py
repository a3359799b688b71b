"""One dimension, in every call."""

import pickle

import meshio
import numpy as np
import pytest
import steklov as sk
from matplotlib.figure import Figure
from scipy.special import airy
from steklov.gallery import max_error

from bench.trials import TRIALS

LINE = sk.Interval((0, 1))


@pytest.fixture(scope="module")
def u():
    return sk.solve(sk.Problem(LINE, source=lambda x: 400 * np.sin(20 * x)), 1e-10)


def exact(x):
    return np.sin(20 * x) - np.sin(20) * x


def test_a_solution_answers_with_one_coordinate(u):
    x = np.linspace(0, 1, 101)
    assert u(x) == pytest.approx(exact(x), abs=2e-10)
    assert u.gradient(0.3) == (pytest.approx(20 * np.cos(6) - np.sin(20)),)
    assert u.integral() == pytest.approx((1 - np.cos(20)) / 20 - np.sin(20) / 2)
    assert np.isnan([u(2, "nan"), u(2, outside="nan")]).all()
    assert u.values.shape == u.points[0].shape == (len(u.tree), 16)
    assert (len(u.points), u.tree.bounds.shape[1:]) == (1, (1, 2))


def test_airys_equation():
    operator = sk.Operator(c=lambda x: x)
    problem = sk.Problem(sk.Interval((-60, 5)), operator, 0, sk.Dirichlet(lambda x: airy(x)[0]))
    assert max_error(sk.solve(problem, 1e-9), lambda x: airy(x)[0]) < 1e-9


@pytest.mark.parametrize("merge", ["auto", "dtn", "iti"])
def test_a_wave_between_impedance_ends(merge):
    incoming = sk.Impedance(50, lambda x, nx: 50j * (nx + 1) * np.exp(50j * x))
    u = sk.solve(sk.Problem(LINE, sk.helmholtz(50), 0, incoming), 1e-10, merge=merge)
    assert max_error(u, lambda x: np.exp(50j * x)) < 1e-10


def test_two_materials_and_both_names_of_the_ends():
    wall = sk.Interval((0, 2), x_breaks=[0.7])
    ends = [sk.Dirichlet(0, "xmin"), sk.Flux(3, where="right")]
    u = sk.solve(sk.Problem(wall, sk.diffusion(lambda x: np.where(x < 0.7, 1, 10)), 0, ends))
    assert u(2) == pytest.approx(3 * 0.7 + 0.3 * 1.3)
    assert wall.sides == ("left", "right")


def test_a_ring_has_mean_zero_and_must_balance():
    ring = sk.Interval((0, 2 * np.pi), periodic="x")
    assert max_error(sk.solve(sk.Problem(ring, source=np.sin)), np.sin) < 1e-8
    with pytest.raises(sk.SingularProblemError):
        sk.solve(sk.Problem(ring, source=1))


def test_the_boundary_map_is_that_of_two_points():
    dtn = sk.Solver(sk.Problem(LINE, sk.Operator(c=1)), sk.Tree.uniform(LINE, 2)).dtn()
    assert dtn.matrix == pytest.approx(np.array([[np.cosh(1), -1], [-1, np.cosh(1)]]) / np.sinh(1))
    assert sorted(zip(*dtn.points, *dtn.normals, strict=True)) == [(0, -1), (1, 1)]


def test_a_string():
    values, modes = sk.eigs(sk.Problem(LINE), 5, tol=1e-10)
    assert values == pytest.approx((np.pi * np.arange(1, 6)) ** 2, rel=1e-10)
    assert modes[0](0.5) == pytest.approx(np.sqrt(2))


def test_a_rod_whose_end_is_heated():
    def heat(x, t):
        return np.exp(-x) * np.cos(2 * t - x)

    problem = sk.Problem(LINE, boundary=sk.Dirichlet(heat))
    start, end = sk.evolve(problem, lambda x: heat(x, 0), [0, 2], 1e-8)
    assert max_error(start, lambda x: heat(x, 0)) < 1e-8
    assert max_error(end, lambda x: heat(x, 2)) < 1e-7


def test_a_point_and_measured_data_to_refine_near():
    x = np.linspace(0, 1, 200)
    problem = sk.Problem(LINE, source=sk.gridded(x, np.pi**2 * np.sin(np.pi * x)))
    for near in (0.3, [0.3, 0.6], [(0.3,)]):
        u = sk.solve(problem, refine_near=near)
        assert np.ptp(u.tree.bounds, axis=2).min() < 2e-6
        assert u(0.5) == pytest.approx(1, abs=1e-8)


def test_files_and_pictures(u, tmp_path):
    u.save(tmp_path / "u.npz")
    for again in (sk.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert again.tree == u.tree
        assert again(0.37) == u(0.37)
    u.to_vtk(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    assert mesh.cells[0].type == "line"
    assert mesh.point_data["u"] == pytest.approx(exact(mesh.points[:, 0]), abs=1e-9)
    ax = u.plot(Figure().subplots(), mesh=True, color="red")
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(exact(x), abs=1e-9)
    assert len(ax.collections[0].get_segments()) == len(u.tree) + 1


@pytest.mark.parametrize(
    ("call", "seed"),
    [
        (call, seed)
        for call, count in (("solve", 40), ("eigs", 8), ("evolve", 4))
        for seed in range(count)
    ],
)
def test_random_problems(call, seed):
    trial = TRIALS[f"{call}-1d"](seed)
    assert trial.converged
    assert trial.error <= trial.tol


@pytest.mark.parametrize(
    ("words", "call"),
    [
        (r"function of \(x\)", lambda u: sk.Problem(LINE, source=lambda x, y: x)),
        (r"function of \(x\)", lambda u: sk.Problem(LINE, sk.helmholtz(1, lambda x, y: x))),
        ("c2.*no y", lambda u: sk.solve(sk.Problem(LINE, sk.Operator(c2=1)))),
        ("2D", lambda u: sk.Problem(LINE, sk.diffusion(1, (1, 0)))),
        ("top", lambda u: sk.solve(sk.Problem(LINE, boundary=sk.Dirichlet(0, "top")))),
        ("periodic", lambda u: sk.Interval((0, 1), periodic="y")),
        ("axis", lambda u: u.tree.refine([0], "y")),
        (r"takes \(x\)", lambda u: u(0.5, 0.5)),
        (r"\(x, t\)", lambda u: sk.evolve(sk.Problem(LINE, source=lambda t: t), 0, 1)),
        ("plane", lambda u: sk.Scatterer(LINE, 5, 1)),
    ],
)
def test_a_mistake_is_named(u, words, call):
    with pytest.raises(sk.InvalidProblemError, match=words):
        call(u)
