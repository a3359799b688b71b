"""Solids: closed forms, published values, free bodies and vibrations."""

import meshio
import numpy as np
import pytest
import steklov as sk
from scipy.optimize import brentq
from scipy.special import j0, j1
from support import UNIT, vector_error

from bench import continua

PLATE = sk.elasticity(1, 0.3, "stress")


def pressed_ring(poisson):
    pressed = sk.Flux(lambda x, y, nx, ny: (-nx, -ny), where="inner")
    problem = sk.Problem(
        sk.Annulus(1, 2), sk.elasticity(1, poisson, "strain"), 0, [pressed, sk.Flux(0)]
    )
    u = sk.solve(problem, 1e-8)

    def exact(x, y):
        return (1 + poisson) / 3 * (1 - 2 * poisson + 4 / (x * x + y * y)) * np.array([x, y])

    assert u.converged
    assert vector_error(u, exact) < 1e-8
    assert u.stress(1, 0) == pytest.approx(np.diag([-1, 5 / 3]), abs=1e-7)
    return u


def test_lames_ring_does_not_lock():
    leaves = [len(pressed_ring(poisson).tree) for poisson in (0.3, 0.49999, 0.5 - 1e-12)]
    assert max(leaves) == leaves[0]


def test_kirschs_plate_triples_the_stress():
    u = sk.solve(continua.kirsch_problem(), 1e-8)
    assert u.converged
    assert continua.kirsch_error(u) < 1e-8
    assert u.stress(0, 1)[0, 0] == pytest.approx(3, abs=1e-7)


def test_cooks_membrane():
    membrane = sk.Polygon([(0, 0), (48, 44), (48, 60), (0, 44)], ["under", "end", "over", "root"])
    boundary = [sk.Dirichlet(0, "root"), sk.Flux((0, 1 / 16), where="end"), sk.Flux(0)]
    u = sk.solve(sk.Problem(membrane, sk.elasticity(1, 1 / 3, "stress"), 0, boundary), 1e-6)
    assert u.converged
    assert round(u(48, 52)[1], 2) == 23.97
    assert u.flux("root") == pytest.approx([0, -1], abs=1e-10)


def test_regions_in_series_with_single_components():
    bar = sk.Regions({"soft": UNIT, "stiff": sk.Rectangle((1, 2), (0, 1))})
    operator = sk.elasticity({"soft": 1, "stiff": 1e6}, {"soft": 0.49999, "stiff": 0}, "strain")
    boundary = [
        sk.Dirichlet(0, "left", component=0),
        sk.Dirichlet(0, ("bottom", "top"), component=1),
        sk.Flux(2, where="right", component=0),
        sk.Flux(0),
    ]
    u = sk.solve(sk.Problem(bar, operator, 0, boundary))
    compliance = 1.49999 * (1 - 2 * 0.49999) / (1 - 0.49999)
    assert u(2, 0.3) == pytest.approx([2 * compliance + 2e-6, 0], rel=1e-8, abs=1e-13)
    assert u.stress([0.5, 1.5], 0.5)[0, 0] == pytest.approx(2, rel=1e-8)


def test_a_free_body_has_no_rigid_motion():
    box = sk.Box((0, 1), (0, 2), (0, 1))
    pulled = sk.Flux(lambda x, y, z, nx: (nx, 0, 0))
    u = sk.solve(sk.Problem(box, sk.elasticity(2, 0.3), 0, pulled), order=6)
    assert (
        vector_error(u, lambda x, y, z: ((x - 0.5) / 2, 0.15 * (1 - y), 0.15 * (0.5 - z))) < 1e-10
    )


@pytest.mark.parametrize(
    ("loads", "words"),
    [
        ({"right": (0, 2)}, r"net force \(0, 2\) and the net moment 2 "),
        ({"right": (0, 2), "left": (0, -2)}, r"net force \(0, 0\) and the net moment 2 "),
    ],
)
def test_unbalanced_loads_are_named(loads, words):
    boundary = [*(sk.Flux(load, where=side) for side, load in loads.items()), sk.Flux(0)]
    with pytest.raises(sk.SingularProblemError, match=words):
        sk.solve(sk.Problem(UNIT, PLATE, 0, boundary))


def test_slip_follows_a_curved_wall_and_leaves_it_free_to_turn():
    problem = sk.Problem(sk.Disk(), PLATE, lambda x, y: (x, y), sk.Slip())
    u = sk.solve(problem)
    assert vector_error(u, lambda x, y: 0.91 / 8 * (1 - x * x - y * y) * np.array([x, y])) < 1e-8
    with pytest.raises(sk.SingularProblemError, match=r"net moment 1\.5708"):
        u.solver.solve(lambda x, y: (-y, x))


def test_slip_on_a_slanted_solid():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    block = sk.Blocks([lambda r, s, t: np.tensordot(turn, np.array([r, s, t]), 1)])

    def exact(*at):
        return np.multiply.outer(
            turn[:, 0], np.sin(np.pi * np.tensordot(turn[:, 0], np.array(at), 1))
        )

    problem = sk.Problem(
        block, sk.elasticity(1, 0), lambda x, y, z: np.pi**2 * exact(x, y, z), sk.Slip()
    )
    assert vector_error(sk.solve(problem, 1e-4), exact) < 1e-4


def test_a_free_disk_has_three_rigid_modes_and_breathes():
    values, modes = sk.eigs(sk.Problem(sk.Disk(), PLATE, 0, sk.Flux(0)), 12, tol=1e-7, weight=2)
    root = brentq(lambda k: k * j0(k) - 0.7 * j1(k), 1, 3)
    breathing = root**2 / 0.91 / 2
    k = np.abs(values - breathing).argmin()
    assert values[[0, 1, 2, k]] == pytest.approx([0, 0, 0, breathing], rel=1e-7, abs=1e-9)
    assert modes[k].norm() == pytest.approx(1)
    assert modes[k].stress(1, 0)[0] == pytest.approx([0, 0], abs=1e-4)


def test_a_clamped_plate_has_singular_modes_and_still_meets_tol():
    problem = sk.Problem(
        sk.Rectangle((0, 2), (0, 1)), PLATE, 0, [sk.Dirichlet(0, "left"), sk.Flux(0)]
    )
    # A weight that is a function takes the other estimate, which is of first order.
    rough, fine = (sk.eigs(problem, 2, tol=1e-5, weight=w)[0] for w in (1, lambda x, y: 1 + 0 * x))
    assert rough == pytest.approx(fine, rel=1e-5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sk.elasticity(0, 0.3), "young must be positive"),
        (lambda: sk.elasticity(1, 0.5, "strain"), "poisson must be above -1 and below 0.5"),
        (lambda: sk.elasticity(1, 0.3, "strian"), "plane must be one of"),
        (lambda: sk.Problem(UNIT, sk.elasticity(1, 0.3)), "needs plane="),
        (lambda: sk.Problem(sk.Ball(), PLATE), "plane is for 2D"),
        (lambda: sk.Problem(UNIT, PLATE, (0, 0, 1)), "source has 3 entries"),
        (lambda: sk.Problem(UNIT, PLATE, sk.PointSource((0.5, 0.5))), "no PointSource"),
        (lambda: sk.Problem(UNIT, PLATE, 0, sk.Dirichlet(0, component=2)), "for component 2"),
        (lambda: sk.Problem(UNIT, PLATE, lambda x, y: x), "an entry for each of the 2"),
        (lambda: sk.Problem(UNIT, PLATE, 0, sk.Neumann(0)), "Use Flux"),
        (lambda: sk.Problem(UNIT, PLATE, 0, sk.Outflow()), "Outflow is for stokes"),
        (lambda: sk.Problem(UNIT, PLATE, 0, sk.Dirichlet(0, component=0)), "for component 1"),
        (lambda: sk.Problem(UNIT, boundary=sk.Slip()), "Slip is for"),
        (lambda: sk.Problem(UNIT, sk.elasticity(1, lambda x, y: x, "strain")), r"poisson .* at \("),
        (
            lambda: sk.Problem(sk.Disk(), PLATE, 0, [sk.Dirichlet(0, component=0), sk.Slip()]),
            "only some",
        ),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(sk.InvalidProblemError, match=words):
        sk.solve(make())


def test_the_stress_on_a_jump_of_the_material_is_that_of_one_side(tmp_path):
    bar = sk.Rectangle((0, 1), (0, 1), x_breaks=[0.5])
    material = sk.elasticity(lambda x, y: np.where(x < 0.5, 1, 100), 0, "stress")
    pulled = [sk.Slip(("left", "bottom")), sk.Flux((1, 0), where="right"), sk.Flux(0)]
    u = sk.solve(sk.Problem(bar, material, 0, pulled), 1e-6)
    u.save(tmp_path / "u.npz")
    for v in (u, sk.load(tmp_path / "u.npz")):
        assert v.stress([0.5 - 1e-9, 0.5, 0.5 + 1e-9], 0.3)[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(("ratio", "plane"), [(0.3, "stress"), (0.3, "strain"), (0.499, "strain")])
def test_vtk_has_the_stress_across_the_plane(tmp_path, ratio, plane):
    pulled = [sk.Slip(("left", "bottom")), sk.Flux((1, 0), where="right"), sk.Flux(0)]
    sk.solve(sk.Problem(UNIT, sk.elasticity(3, ratio, plane), 0, pulled)).save(tmp_path / "u.npz")
    sk.load(tmp_path / "u.npz").to_vtk(tmp_path / "u.vtu")
    stress = meshio.read(tmp_path / "u.vtu").point_data["stress"].reshape(-1, 3, 3)
    assert np.abs(stress - np.diag([1, 0, ratio * (plane == "strain")])).max() < 1e-8


def test_many_digits_in_a_solid_take_few_leaves_of_a_higher_order():
    def cavity(x, y, z):
        """Lamé's hollow sphere, of which the box is a part."""
        return tuple(own * (0.1 + (x * x + y * y + z * z) ** -1.5) for own in (x, y, z))

    box = sk.Box((1.5, 2), (0, 0.5), (0, 0.5))
    u = sk.solve(sk.Problem(box, sk.elasticity(1, 0.3), 0, sk.Dirichlet(cavity)), 1e-7)
    assert (u.converged, u.order) == (True, 12)
    assert len(u.tree) <= 2
    assert vector_error(u, cavity) < 1e-7
