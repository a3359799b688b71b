"""Small problems that take each path of the derivatives: by leaf, flux, condition and dimension."""

import numpy as np
import steklov as sk

LINE, SQUARE = sk.Interval((0, 1)), sk.Rectangle((0, 1), (0, 1))
CUBE = sk.Box((0, 1), (0, 1), (0, 1))
MIXED = [sk.Neumann(0.5, "xmin"), sk.Flux(1, 2, "xmax"), sk.Dirichlet(0.2)]


def hanging(domain):
    return sk.Tree.uniform(domain, 1).refine([0])


def material(x, y):
    return 1.5 + np.sin(x + 2 * y) / 2


def cases():
    """Each is a problem, a tree and options."""
    skew = sk.diffusion(((material, 0.4), (0.4, 1)), (1, 0.5), 2)
    strong = sk.Operator(c11=material, c12=0.6, c1=1, c=1)
    ring = sk.Annulus(0.5, 1)
    on_ring = [sk.Neumann(1, "inner"), sk.Flux(0.3, 2)]
    waves = sk.Problem(SQUARE, sk.helmholtz(5, material), 1, sk.Impedance(5, 1))
    halves = sk.Tree.uniform(CUBE, 0).refine([0], "x").refine([0], "z")
    solid = sk.diffusion(lambda x, y, z: 2 + x * z, (0, 1, 0), 1)
    plane, volume = {"order": 6}, {"order": 5}
    return {
        "line": (sk.Problem(LINE, sk.Operator(c=1), 1, MIXED[:2]), hanging(LINE), plane),
        "weak-line": (sk.Problem(LINE, sk.diffusion(2), 1, MIXED[:2]), hanging(LINE), plane),
        "collocation": (
            sk.Problem(SQUARE, source=material, boundary=MIXED),
            hanging(SQUARE),
            plane,
        ),
        "divergence": (sk.Problem(SQUARE, skew, 1, MIXED), hanging(SQUARE), plane),
        "strong-mixing": (sk.Problem(SQUARE, strong, 1, MIXED), hanging(SQUARE), plane),
        "orders": (
            sk.Problem(SQUARE, strong, 1, MIXED),
            hanging(SQUARE),
            {"order": [4, 5, 6, 7, 7, 6, 5]},
        ),
        "curved": (sk.Problem(ring, sk.Operator(c=1), 1, on_ring), sk.Tree.uniform(ring, 0), plane),
        "waves": (waves, hanging(SQUARE), plane),
        "iti": (waves, hanging(SQUARE), {**plane, "merge": "iti"}),
        "point": (
            sk.Problem(SQUARE, source=sk.PointSource((0.3, 0.6), 1j)),
            hanging(SQUARE),
            plane,
        ),
        "volume": (sk.Problem(CUBE, source=1, boundary=MIXED), halves, volume),
        "divergence-volume": (sk.Problem(CUBE, solid, 1, MIXED), halves, volume),
        "direct-volume": (sk.Problem(CUBE, solid, 1, MIXED), halves, {**volume, "merge": "dtn"}),
        "waves-volume": (sk.Problem(CUBE, sk.helmholtz(3), 1, sk.Impedance(3)), halves, volume),
    }


CASES = cases()


def rough(name, shape, seed=0):
    """Samples with no smoothness at all, for which the operator is still elliptic."""
    level = 1.5 if name in ("a", "c11", "c22", "c33") else 0.1 if len(name) == 3 else 1
    return level + 0.02 * np.random.default_rng(seed).uniform(-1, 1, shape)
