"""The adaptive refinement benchmarks of Mitchell (2013), with some harder variants."""

from collections.abc import Callable
from typing import Any

import numpy as np
import steklov as sk
from steklov import gallery
from steklov.gallery import Example

from .jets import Jet, Manufactured, atan, cos, distance, exp, ramp

UNIT = sk.Rectangle((0, 1), (0, 1))
SQUARE = sk.Rectangle((-1, 1), (-1, 1))
L_SHAPE = sk.Rectangles([((-1, 0), (-1, 0)), ((-1, 0), (0, 1)), ((0, 1), (0, 1))])


def peak(a: float, x0: float, y0: float) -> Example:
    return Manufactured(lambda x, y: exp(-a * ((x - x0) * (x - x0) + (y - y0) * (y - y0)))).example(
        UNIT
    )


def angle(x: Any, y: Any) -> Any:
    """From 0 to 2π."""
    return np.mod(np.arctan2(y, x), 2 * np.pi)


def corner_singularity(x: Any, y: Any) -> Any:
    return np.hypot(x, y) ** (2 / 3) * np.sin(2 * angle(x, y) / 3)


def reentrant_corner() -> Example:
    problem = sk.Problem(L_SHAPE, boundary=sk.Dirichlet(corner_singularity))
    return Example(problem, corner_singularity)


def multiple_difficulties() -> Example:
    def smooth(x: Jet, y: Jet) -> Jet:
        front = atan(200 * (distance(x, y + 0.75) - 0.75))
        dx, dy = x + np.sqrt(5) / 4, y + 0.25
        return front + exp(-1000 * (dx * dx + dy * dy)) + exp(-100 * (1 + y))

    rest = Manufactured(smooth)

    def exact(x: Any, y: Any) -> Any:
        return corner_singularity(x, y) + rest.exact(x, y)

    return Example(sk.Problem(L_SHAPE, source=rest.source, boundary=sk.Dirichlet(exact)), exact)


def kellogg(tau: float) -> Example:
    """A checkerboard of two materials, whose solution goes as `r**tau`."""
    rho, sigma, quarter = np.pi / 4, np.pi / 4 - np.pi / (2 * tau), np.pi / 2
    contrast = 1 / np.tan(rho * tau) ** 2
    heights = np.cos(tau * np.array([quarter - sigma, rho, sigma, quarter - rho]))
    phases = np.array([quarter - rho, np.pi - sigma, np.pi + rho, 3 * quarter + sigma])

    def exact(x: Any, y: Any) -> Any:
        theta = angle(x, y)
        quadrant = np.minimum(theta // quarter, 3).astype(int)
        return np.hypot(x, y) ** tau * heights[quadrant] * np.cos(tau * (theta - phases[quadrant]))

    domain = sk.Rectangle((-1, 1), (-1, 1), x_breaks=[0], y_breaks=[0])
    operator = sk.diffusion(lambda x, y: np.where(x * y > 0, contrast, 1))
    return Example(sk.Problem(domain, operator, 0, sk.Dirichlet(exact)), exact)


BATTERY_TRANSFER = {"left": (0, 0), "top": (1, 3), "right": (2, 2), "bottom": (3, 1)}


def battery() -> sk.Problem:
    """Heat in five materials. It has no exact solution."""
    x_breaks, y_breaks = [6.1, 6.5, 8], [0.8, 1.6, 3.6, 18.8, 21.2, 23.2]
    rows = ["1111", "5451", "2451", "3451", "2451", "5551", "1111"]
    material = np.array([[int(digit) - 1 for digit in row] for row in rows])

    def by_material(*values: float) -> Callable[[Any, Any], Any]:
        table = np.array(values)[material]
        return lambda x, y: table[np.searchsorted(y_breaks, y), np.searchsorted(x_breaks, x)]

    across, up = by_material(25, 7, 5, 0.2, 0.05), by_material(25, 0.8, 1e-4, 0.2, 0.05)
    return sk.Problem(
        sk.Rectangle((0, 8.4), (0, 24), x_breaks=x_breaks, y_breaks=y_breaks),
        sk.diffusion(((across, 0), (0, up))),
        by_material(0, 1, 1, 0, 0),
        [sk.Flux(f, transfer, where=side) for side, (transfer, f) in BATTERY_TRANSFER.items()],
    )


def _analytic(x: Jet, y: Jet) -> Jet:
    return (16 * x * (1 - x) * y * (1 - y)) ** 10


# Those on a plain rectangle of one material.
ON_RECTANGLES: dict[str, Callable[[], Example]] = {
    "analytic": lambda: Manufactured(_analytic).example(UNIT),
    "peak-mild": lambda: peak(1e3, 0.5, 0.5),
    "peak-sharp": lambda: peak(1e5, 0.51, 0.117),
    "boundary-layer-mild": lambda: gallery.boundary_layer(0.1, (-1, 1)),
    "boundary-layer-sharp": lambda: gallery.boundary_layer(1e-3, (-1, 1)),
    "boundary-singularity": lambda: Manufactured(lambda x, y: x**0.6).example(UNIT),
    "oscillatory-slow": gallery.oscillatory,
    "oscillatory-fast": lambda: gallery.oscillatory(1 / (50 * np.pi)),
    "front-mild": lambda: gallery.wave_front(20),
    "front-steep": lambda: gallery.wave_front(1000),
    "front-asymmetric": lambda: gallery.wave_front(1000, (1.5, 0.25), 0.92),
    "front-well": lambda: gallery.wave_front(50, (0.5, 0.5), 0.25),
    "interior-line": lambda: Manufactured(lambda x, y: cos(np.pi / 2 * y) + ramp(x, 2.01)).example(
        SQUARE
    ),
}
