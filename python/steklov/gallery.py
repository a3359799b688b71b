"""The five problems of Geldermans and Gillman. The first three are from Mitchell (2013)."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf

from .base.checks import Array
from .equations.boundary import Dirichlet, Impedance
from .equations.operators import Operator, helmholtz
from .equations.problem import Problem
from .geometry.cuboids import Box, Rectangle
from .solving.solution import Solution

Exact = Callable[..., Any]

# `max_error` calls a function on about so many points at once, which keeps its work in the cache.
_POINTS_A_CALL = 16_000


class Example(NamedTuple):
    """A `problem`, and its `exact` solution as a function, if one is known."""

    problem: Problem
    exact: Exact | None = None


def boundary_layer(a: float = 1e-3, interval: tuple[float, float] = (0, 1)) -> Example:
    """Convection with outflow layers of width 1e-3 along two sides.

    `a` is the diffusivity, which sets that width, and `interval` each side of the square.
    """

    def exact(x: Array, y: Array) -> Any:
        return np.expm1((x - 1) / a) * np.expm1((y - 1) / a) * np.cos(np.pi * (x + y))

    def source(x: Array, y: Array) -> Any:
        # Clipped where they are zero for all purposes, since exp is slow as it underflows.
        ex, ey = np.exp(np.maximum((x - 1) / a, -100)), np.exp(np.maximum((y - 1) / a, -100))
        fx, fy = 1 - ex, 1 - ey
        even = 2 * a * np.pi**2 * fx * fy - ex * fy / a
        odd = -np.pi * (3 * fx * fy + 2 * (ex * fy + ey * fx))
        return even * np.cos(np.pi * (x + y)) + odd * np.sin(np.pi * (x + y))

    operator = Operator(c11=a, c22=a, c1=2, c2=1)
    return Example(
        Problem(Rectangle(interval, interval), operator, source, Dirichlet(exact)), exact
    )


def oscillatory(a: float = 1 / (10 * np.pi)) -> Example:
    """Oscillations that crowd toward a corner, where the source is infinite.

    The solution is `sin(1 / (a + r))`, so a smaller `a` gives more of them.
    """

    def exact(x: Array, y: Array) -> Any:
        return np.sin(1 / (a + np.sqrt(x * x + y * y)))

    def reaction(x: Array, y: Array) -> Any:
        return -1 / np.square(np.square(a + np.sqrt(x * x + y * y)))

    def source(x: Array, y: Array) -> Any:
        r = np.sqrt(x * x + y * y)
        phase = 1 / (a + r)
        return np.cos(phase) * phase * phase * (1 / r - 2 * phase)

    square = Rectangle((0, 1), (0, 1))
    return Example(Problem(square, Operator(c=reaction), source, Dirichlet(exact)), exact)


def wave_front(
    steepness: float = 50, center: Sequence[float] = (-0.05, -0.05), radius: float = 0.7
) -> Example:
    """Poisson's equation with a steep circular front, or about a `center` in 3D a spherical one.

    The solution is `arctan(steepness * (r - radius))`, on the unit square or cube.
    """

    def distance(point: Sequence[Array]) -> Any:
        first, *others = (np.square(x - x0) for x, x0 in zip(point, center, strict=True))
        return np.sqrt(sum(others, first))

    def exact(*point: Array) -> Any:
        return np.arctan(steepness * (distance(point) - radius))

    def source(*point: Array) -> Any:
        r = distance(point)
        s = steepness * (r - radius)
        slope = steepness / (1 + s * s)
        return slope * (2 * s * slope - (len(center) - 1) / r)

    unit = (0, 1)
    domain = Box(unit, unit, unit) if len(center) == 3 else Rectangle(unit, unit)
    return Example(Problem(domain, Operator(), source, Dirichlet(exact)), exact)


def _incident_wave(omega: float) -> Impedance:
    return Impedance(omega, lambda x, y, nx: 1j * omega * (nx + 1) * np.exp(1j * omega * x))


def gaussian_source() -> Example:
    """Helmholtz, 20 wavelengths across, with a narrow source."""
    omega, sigma = 20 * np.pi, 0.005

    def source(x: Array, y: Array) -> Any:
        exponent = -(x * x + np.square(y - 0.875)) / (2 * sigma**2)
        return np.exp(exponent) / np.sqrt(2 * np.pi * sigma)

    square = Rectangle((-1, 1), (-1, 1))
    return Example(Problem(square, helmholtz(omega), source, _incident_wave(omega)))


def lens_medium(x: Array, y: Array) -> Any:
    """The squared refractive index of `lens`."""
    return 1 - 4 * (y - 0.2) * (1 - erf(25 * (np.sqrt(x * x + y * y) - 0.3)))


def lens(omega: float = 150) -> Example:
    """Helmholtz, 24 wavelengths across, in a graded lens.

    `omega` is the wavenumber, which sets that count.
    """
    square = Rectangle((-0.5, 0.5), (-0.5, 0.5))
    return Example(Problem(square, helmholtz(omega, lens_medium), 0, _incident_wave(omega)))


EXAMPLES: dict[str, Callable[[], Example]] = {
    "boundary-layer": boundary_layer,
    "oscillatory": oscillatory,
    "wave-front": wave_front,
    "gaussian-source": gaussian_source,
    "lens": lens,
}
"""The five, by the names that `python -m steklov` takes."""


def max_error(u: Solution, exact: Exact) -> float:
    """`max|u - exact| / max|exact|`, at the nodes, corners included, and midway between them."""
    nodes = -np.cos(np.linspace(0, np.pi, 2 * u.order - 1))
    # Each leaf is read just inside its edges, so that no neighbour answers for it.
    nodes[[0, -1]] *= 1 - 1e-13
    found = u.on_grid(u.tree, nodes)
    if isinstance(exact, Solution) and exact.tree.domain == u.tree.domain:
        truth = exact.on_grid(u.tree, nodes)
        return float(np.abs(found - truth).max() / np.abs(truth).max())
    leaves, step, largest = u.tree.leaves, max(1, _POINTS_A_CALL // found[0].size), []
    for start in range(0, len(leaves), step):
        part = found[start : start + step]
        grid = u.tree.domain._core.grid(leaves[start : start + step], nodes.tolist())[0]
        truth = exact(*(x.reshape(part.shape) for x in grid))
        largest.append((np.abs(part - truth).max(), np.abs(truth).max()))
    error, size = np.max(largest, axis=0)
    return float(error / size)


def paper_error(u: Solution, exact: Exact) -> float:
    """The paper's measure of `u - exact`: the mean over leaves of its relative 2-norm.

    The corners of the leaves are left out.
    """
    kept = np.ones((u.order, u.order), bool)
    kept[:: u.order - 1, :: u.order - 1] = False
    truth = exact(u.points[0][:, kept], u.points[1][:, kept])
    errors = np.linalg.norm(u.values[:, kept] - truth, axis=1) / np.linalg.norm(truth, axis=1)
    return float(errors.mean())
