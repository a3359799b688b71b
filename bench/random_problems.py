"""Seeded random problems with known solutions, to test the tolerance against."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import steklov as sk
from steklov.equations.operators import first_order_name, second_order_name
from steklov.gallery import Example

from .jets import Formula, Jet, Manufactured, atan, cos, distance, dot, exp, ramp, sin

Rng = np.random.Generator


@dataclass
class Case:
    example: Example
    tol: float
    order: int | None
    label: str
    floor: float = 0
    """A tolerance below which the solve need not converge, though it must not be wrong."""
    max_leaves: int | None = None


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wavy_channel(amplitude: float = 0.1, shear: float = 0.3, length: float = 2) -> sk.Patches:
    """Two patches, the second turned half round so that they meet in opposite directions."""

    def point(s: Any, t: Any) -> tuple[Any, Any]:
        return length * s + shear * t, t + amplitude * np.sin(2 * np.pi * s * length)

    return sk.Patches([lambda s, t: point(s / 2, t), lambda s, t: point(1 - s / 2, 1 - t)])


def random_domain(rng: Rng, shapes: bool) -> tuple[str, sk.Domain]:
    kind = (
        str(rng.choice(["rectangle", "union", "disk", "annulus", "channel"]))
        if shapes
        else "rectangle"
    )
    if kind == "rectangle":
        size, corner = log_uniform(rng, 0.1, 10), rng.uniform(-1, 1, 2) * rng.integers(2)
        aspect = log_uniform(rng, 0.1, 10) if rng.random() < 0.5 else 1
        x, y = ((size * c, size * (c + side)) for c, side in zip(corner, (1, aspect), strict=True))
        return kind, sk.Rectangle(x, y)
    if kind == "union":
        a, b = rng.uniform(0.2, 0.45), rng.uniform(0.55, 0.8)
        parts = [((0, 1), (0, a)), ((0, a), (a, 1)), ((b, 1), (a, b)), ((a, 1), (b, 1.1))]
        return kind, sk.Rectangles(parts[: rng.integers(2, 5)])
    if kind == "disk":
        return kind, sk.Disk(rng.uniform(0.5, 2), rng.uniform(-1, 1, 2))
    if kind == "annulus":
        return kind, sk.Annulus(rng.uniform(0.1, 0.7), 1)
    return kind, wavy_channel(rng.uniform(0, 0.15), rng.uniform(-0.5, 0.5))


def random_feature(rng: Rng, kind: str, bounds: Any, sharpness: float) -> Formula:
    """One part of a solution. `sharpness`, from 0 to 1, is what the order can afford."""
    width = bounds[0, 1] - bounds[0, 0]
    size = np.ptp(bounds, axis=1).max()
    x0, y0 = rng.uniform(*bounds.T)
    turn = rng.uniform(0, 2 * np.pi)
    dx, dy = np.cos(turn), np.sin(turn)
    if kind == "peak":
        sigma = max(width, size / 3) * log_uniform(rng, 1e-3, 0.2)
        return lambda x, y: exp(((x - x0) * (x - x0) + (y - y0) * (y - y0)) / (-2 * sigma**2))
    if kind == "front":
        steepness = log_uniform(rng, 5, 10 * 15**sharpness) / size
        bend = rng.uniform(-1, 1) / size
        return lambda x, y: atan(
            steepness * (dx * (x - x0) + dy * (y - y0) + bend * (x - x0) * (x - x0))
        )
    if kind == "layer":
        axis, end = rng.integers(2, size=2)
        rate = (2 * end - 1) / (size * log_uniform(rng, 1e-4, 0.1))
        return lambda x, y: exp(rate * ((x, y)[axis] - bounds[axis, end])) * cos((x + y) / size)
    if kind == "cusp":
        power = rng.uniform(0.6, 3.5)
        if rng.random() < 0.4:
            x0, y0 = bounds[0, rng.integers(2)], bounds[1, rng.integers(2)]
        return lambda x, y: distance((x - x0) / size, (y - y0) / size, power)
    if kind == "crease":
        axis, power = rng.integers(2), rng.uniform(2.2, 4.5)
        return lambda x, y: ramp(((x - x0, y - y0)[axis]) / size, power) * cos((x - y) / size)
    k = log_uniform(rng, 2, 10 * 8**sharpness) / size
    if kind == "wave":
        return lambda x, y: sin(k * (dx * x + dy * y) + turn)
    return lambda x, y: exp(1j * k * (dx * x + dy * y))


def smooth_coefficient(
    rng: Rng, size: float, mean: complex, swing: float, dimension: int = 2
) -> Formula | complex:
    """A coefficient within `swing` of `mean`. Some are constant: more in 3D, which has ten."""
    if rng.random() < (2 / 3 if dimension == 3 else 1 / 3):
        return mean + swing * rng.uniform(-1, 1)
    *k, phase = rng.uniform(-6, 6, dimension + 1)
    return lambda *point: mean + swing * sin(dot(k, point) / size + phase)


def random_coefficients(
    rng: Rng, kind: str, size: float, sharpness: float, dimension: int = 2
) -> dict[str, Any]:
    def smooth(mean: float, swing: float) -> Any:
        return smooth_coefficient(rng, size, mean, swing, dimension)

    axes = range(dimension)
    drifts = [first_order_name(axis) for axis in axes]
    if kind == "poisson":
        return {}
    if kind == "helmholtz":
        k = log_uniform(rng, 2, 8 * 6**sharpness) / size
        return {"c": smooth(-k * k, 0.3 * k * k)}
    if kind == "convection":
        speed = log_uniform(rng, 1, 30 * 10**sharpness) / size
        return {name: smooth(speed * rng.uniform(-1, 1), 0.2 * speed) for name in drifts}
    if kind == "reaction":
        rate = log_uniform(rng, 1, 1e6) / size**2
        return {"c": smooth(rate, 0.5 * rate)}
    return {
        **{second_order_name(i, i): smooth(1.5, 0.5) for i in axes},
        # The diagonal dominates each row, which keeps the operator elliptic.
        **{
            second_order_name(*pair): smooth(0, rng.choice([0.25, 0.9]) / (dimension - 1))
            for pair in combinations(axes, 2)
        },
        **{name: smooth(0, 3 / size) for name in drifts},
        "c": smooth(2 / size**2, 2 / size**2),
        "divergence_form": kind == "diffusion",
    }


def random_boundary(
    rng: Rng, made: Manufactured, operator: str, bounds: Any, parts: list[Any] | None = None
) -> tuple[str, list[sk.Condition]]:
    """A condition for each of `parts`, by default two half-spaces, and one for the rest."""
    size = np.ptp(bounds, axis=1).max()
    if operator == "helmholtz" and rng.random() < 0.6:
        return "impedance", [made.condition("impedance", rng.uniform(2, 30) / size)]
    # A flux condition on an inflow makes the problem exponentially ill-conditioned.
    if operator == "convection" or rng.random() < 0.35:
        return "dirichlet", [made.condition("dirichlet")]
    choices = ["dirichlet", "neumann", "robin", "flux", "impedance"]
    kinds = [str(kind) for kind in rng.choice(choices, 2 if parts is None else len(parts))]
    kinds.append(str(rng.choice(["dirichlet", "robin"])))
    if parts is None:
        x0, y0 = bounds[:2, 0] + np.ptp(bounds[:2], axis=1) * rng.uniform(0.001, 0.6, 2)
        parts = [lambda *point: point[0] < x0, lambda *point: point[1] < y0]
    weights = [smooth_coefficient(rng, size, 3 / size, 2 / size, len(bounds)) for _ in kinds]
    return "+".join(kinds), [
        made.condition(*each) for each in zip(kinds, weights, [*parts, None], strict=True)
    ]


def random_case(seed: int) -> Case:
    """Two seeds in three are on a rectangle. The rest may have any domain and operator."""
    rng = np.random.default_rng(seed)
    order = int(rng.choice([6, 7, 8, 10, 12, 13, 16, 16, 16, 16, 20, 24, 32]))
    tol = log_uniform(rng, {6: 1e-5, 7: 1e-6, 8: 1e-7, 10: 1e-9}.get(order, 1e-10), 1e-3)
    sharpness = min(1, (order - 5) / 10)
    shape, domain = random_domain(rng, shapes=seed % 3 == 2)
    bounds = domain.bounds
    size = np.ptp(bounds, axis=1).max()

    # Layers and creases follow the axes, which only a rectangle's leaves do.
    kinds = ["peak", "front", "cusp", "wave", "complex"]
    kinds += ["layer", "crease"] if shape in ("rectangle", "union") else []
    chosen = [str(kind) for kind in rng.choice(kinds, rng.integers(1, 4))]
    terms = [
        (log_uniform(rng, 1e-3, 1), random_feature(rng, kind, bounds, sharpness)) for kind in chosen
    ]
    background = rng.uniform(0, 1) if shape != "rectangle" or rng.random() < 0.7 else 0

    def solution(x: Jet, y: Jet) -> Any:
        return sum(
            (weight * term(x, y) for weight, term in terms), background * cos((x + 2 * y) / size)
        )

    operators = ["poisson", "helmholtz", "convection", "reaction", "general", "diffusion"]
    operator = str(rng.choice(operators))
    made = Manufactured(solution, **random_coefficients(rng, operator, size, sharpness))
    edges, boundary = random_boundary(rng, made, operator, bounds)
    return Case(
        made.example(domain, boundary), tol, order, f"{shape} {operator} {edges} {'+'.join(chosen)}"
    )
