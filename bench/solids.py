"""The reference problems in three dimensions. Their data are plain NumPy, written to be quick."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import steklov as sk
from scipy.special import erfc
from steklov import gallery
from steklov.gallery import Example

CUBE = sk.Box((0, 1), (0, 1), (0, 1))
FRONT_CENTER, FRONT_RADIUS, FRONT_STEEPNESS = (-0.05, -0.05, -0.05), 0.7, 10
# π², and three times the square of the first root of `tan k = k`.
BALL_EIGENVALUES = np.array([np.pi**2, *[20.1907285564266] * 3])


def front(steepness: float = FRONT_STEEPNESS) -> Example:
    return gallery.wave_front(steepness, FRONT_CENTER, FRONT_RADIUS)


def variable() -> Example:
    """The front, in a material that varies along every axis."""

    def a(x: Any, y: Any, z: Any) -> Any:
        return 2 + np.sin(4 * x + 3 * y * z)

    def source(x: Any, y: Any, z: Any) -> Any:
        dx, dy, dz = x - FRONT_CENTER[0], y - FRONT_CENTER[1], z - FRONT_CENTER[2]
        r = np.sqrt(dx * dx + dy * dy + dz * dz)
        s = FRONT_STEEPNESS * (r - FRONT_RADIUS)
        slope, phase = FRONT_STEEPNESS / (1 + s * s), 4 * x + 3 * y * z
        outward = np.cos(phase) * (4 * dx + 3 * (z * dy + y * dz))  # r times ∂a/∂r
        return slope * ((2 + np.sin(phase)) * 2 * (s * slope - 1 / r) - outward / r)

    exact = front().exact
    return Example(sk.Problem(CUBE, sk.diffusion(a), source, sk.Dirichlet(exact)), exact)


def _cooled_rod(x: Any, t: float) -> Any:
    """The temperature of a unit rod that starts at 1, with its ends at 0."""
    if t > 0.01:
        k = np.pi * np.arange(1, 21, 2)
        return np.sin(x[:, None] * k) @ (4 / k * np.exp(-k * k * t))
    # Before then the series is slow, and its sum is that of the nearest images.
    spread = 2 * np.sqrt(t)
    ends = erfc(x / spread) + erfc((1 - x) / spread)
    return 1 - ends + erfc((1 + x) / spread) + erfc((2 - x) / spread)


def unit_source() -> Example:
    """`-Δu = 1` on the cube, which is weakly singular along each edge."""
    step = 0.3  # of the trapezoidal rule in `log t`, whose error is about `exp(-π² / step)`
    times = np.exp(np.arange(-34, 0.5, step))

    def exact(*point: Any) -> Any:
        # The triple Fourier series is slow near the boundary. With each `1 / λ` written as the
        # integral of `exp(-λt)`, it becomes the integral of a product of three single series.
        point = np.broadcast_arrays(*point)
        places, back = np.unique(point, return_inverse=True)
        i, j, k = back.reshape(3, -1)
        rods = (_cooled_rod(places, t) for t in times)
        total = sum(
            (step * t * rod)[i] * rod[j] * rod[k] for t, rod in zip(times, rods, strict=True)
        )
        return total.reshape(point[0].shape)

    return Example(sk.Problem(CUBE, source=1), exact)


def fichera_corner() -> sk.Domain:
    """`(-1, 1)³` less `(0, 1)³`."""
    return sk.Boxes(list(product([(-1, 0), (0, 1)], repeat=3))[:-1])


def fichera_vertex() -> Example:
    """`u = √r`."""

    def exact(x: Any, y: Any, z: Any) -> Any:
        return np.sqrt(np.sqrt(x * x + y * y + z * z))

    def source(x: Any, y: Any, z: Any) -> Any:
        square = x * x + y * y + z * z
        return -0.75 * np.sqrt(np.sqrt(square)) / square

    return Example(sk.Problem(fichera_corner(), source=source, boundary=sk.Dirichlet(exact)), exact)


def fichera_edges() -> Example:
    """`-Δu = 1`, which is singular along three edges and where they meet."""
    return Example(sk.Problem(fichera_corner(), source=1))


def finer_at_edges(tree: sk.Tree, orders: Any, tol: float) -> sk.Solution:
    """`fichera_edges` with two more orders, and three more levels toward every edge and corner."""
    highest, beside_an_edge = int(orders.max()), 11
    known = dict(zip(map(tuple, tree.leaves.tolist()), orders + 2, strict=True))

    def at_edges(tree: sk.Tree) -> Any:
        """For each leaf on an edge, the axes that run across it."""
        bounds = tree.bounds
        across = np.isin(bounds, (-1, 0, 1)).any(axis=2) & (np.ptp(bounds, axis=2) < 0.2)
        return across & (across.sum(axis=1) > 1)[:, None]

    splitter = sk.Refiner(fichera_edges().problem, tol)
    for _ in range(3):
        tree = splitter.split(tree, at_edges(tree))
    wanted = [
        highest if is_on_edge else min(known.get(tuple(leaf), beside_an_edge), highest)
        for leaf, is_on_edge in zip(tree.leaves.tolist(), at_edges(tree).any(axis=1), strict=True)
    ]
    return sk.Solver(fichera_edges().problem, tree, order=wanted, tol=tol).solve(warn=False)


def waves(omega: float = 60) -> Example:
    """A spherical wave from a point outside the cube, with impedance data."""
    x0, y0, z0 = -0.2, 0.4, 0.3

    def distance(x: Any, y: Any, z: Any) -> Any:
        return np.sqrt(np.square(x - x0) + np.square(y - y0) + np.square(z - z0))

    def exact(x: Any, y: Any, z: Any) -> Any:
        r = distance(x, y, z)
        return np.exp(1j * omega * r) / r

    def incoming(x: Any, y: Any, z: Any, nx: Any, ny: Any, nz: Any) -> Any:
        r = distance(x, y, z)
        cosine = ((x - x0) * nx + (y - y0) * ny + (z - z0) * nz) / r
        return np.exp(1j * omega * r) / r * (1j * omega * (cosine + 1) - cosine / r)

    return Example(sk.Problem(CUBE, sk.helmholtz(omega), 0, sk.Impedance(omega, incoming)), exact)


def atoms() -> Any:
    """The centres of the Gaussians of `poisson_boltzmann`."""
    return np.random.default_rng(0).uniform(-0.5, 0.5, (50, 3))


def poisson_boltzmann() -> Example:
    """The linearized equation for a molecule of 50 atoms, as in jaxhps's example."""
    centres, decay = atoms(), 45
    reach = np.sqrt(-np.log(1e-14) / decay)

    def density(x: Any, y: Any, z: Any) -> Any:
        # The points of one call lie close together, so most atoms are out of their reach.
        nearest = np.clip(centres, [x.min(), y.min(), z.min()], [x.max(), y.max(), z.max()])
        total, shared = np.zeros(x.shape), -decay * (x * x + y * y + z * z)
        for centre in centres[np.linalg.norm(nearest - centres, axis=1) < reach]:
            kx, ky, kz = 2 * decay * centre
            total += np.exp(shared + kx * x + ky * y + kz * z) * np.exp(-decay * centre @ centre)
        return total

    def permittivity(x: Any, y: Any, z: Any) -> Any:
        return 16 + 84 * np.exp(-10 * density(x, y, z))

    domain = sk.Box((-1, 1), (-1, 1), (-1, 1))
    return Example(sk.Problem(domain, sk.diffusion(permittivity), density))


EXAMPLES: dict[str, Callable[[], Example]] = {
    "front": front,
    "steep-front": lambda: front(50),
    "variable": variable,
    "unit-source": unit_source,
    "fichera-vertex": fichera_vertex,
    "fichera-edges": fichera_edges,
    "long-waves": lambda: waves(20),
    "waves": waves,
    "poisson-boltzmann": poisson_boltzmann,
}
