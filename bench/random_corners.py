"""Seeded random problems with singular corners, where `solve` gives leaves different orders."""

from typing import Any

import numpy as np
import steklov as sk
from scipy.special import iv, jv
from steklov.gallery import Example

from . import nist
from .jets import Manufactured, exp, sin
from .random_problems import Case, Rng, log_uniform


def _wedge(rng: Rng) -> tuple[str, Example, float]:
    """A re-entrant corner at the origin, or a change of condition, with a smooth part added."""
    left, right, down, up = np.exp(rng.uniform(-1, 1, 4))
    is_flat = rng.random() < 0.35
    parts = [((-left, right), (0, up))] + ([] if is_flat else [((-left, 0), (-down, 0))])
    opening = np.pi if is_flat else 1.5 * np.pi
    first, last = rng.permutation(2) if is_flat else rng.integers(2, size=2)  # 1 for Neumann
    power = np.pi / opening * (0.5 if first != last else 1)
    kind = str(rng.choice(["laplace", "helmholtz", "reaction"]))
    k = log_uniform(rng, 0.5, 8)
    radial = {
        "laplace": lambda r: r**power,
        "helmholtz": lambda r: jv(power, k * r),
        "reaction": lambda r: iv(power, k * r) / iv(power, k * np.hypot(left + right, up + down)),
    }[kind]

    def singular(x: Any, y: Any) -> Any:
        angle = np.mod(np.arctan2(y, x) + 0.1, 2 * np.pi) - 0.1
        return radial(np.hypot(x, y)) * (np.cos if first else np.sin)(power * angle)

    (kx, ky), phase = rng.uniform(-8, 8, 2), rng.uniform(0, 6)
    height, bump = log_uniform(rng, 0.01, 30) * rng.integers(2), rng.random() < 0.3
    # A peak right beside the corner lies among the leaves of low order.
    sigma = log_uniform(rng, 3e-3, 0.05)
    x0, y0, peak = -sigma * rng.uniform(0, 6), sigma * rng.uniform(0, 6), log_uniform(rng, 1e-5, 1)
    smooth = Manufactured(
        lambda x, y: (
            height * sin(kx * x + ky * y + phase)
            + bump * peak * exp(((x - x0) * (x - x0) + (y - y0) * (y - y0)) / (-2 * sigma**2))
        ),
        c={"laplace": 0, "helmholtz": -k * k, "reaction": k * k}[kind],
        divergence_form=bool(rng.random() < 0.4),
    )

    def exact(x: Any, y: Any) -> Any:
        return singular(x, y) + smooth.exact(x, y)

    walls = (
        lambda x, y, ny: (y == 0) & (x > 0) & (ny < 0),
        lambda x, y, nx, ny: ((y == 0) & (x < 0) & (ny < 0)) | ((x == 0) & (y < 0) & (nx > 0)),
    )
    free = [wall for wall, is_free in zip(walls, (first, last), strict=True) if is_free]
    boundary = [*(smooth.condition("neumann", where=wall) for wall in free), sk.Dirichlet(exact)]
    problem = smooth.example(sk.Rectangles(parts), boundary).problem
    label = f"{kind} power {power:.2f}{' smooth' * bool(height)}{' peak' * bump}"
    return label, Example(problem, exact), power


def random_corner(seed: int) -> Case:
    rng = np.random.default_rng([6, seed])
    order = int(rng.choice([8, 10, 12, 16, 16, 16, 16, 20, 24]))
    tol = log_uniform(rng, 1e-7 if order < 12 else 1e-9, 1e-3)
    if seed % 6:
        label, example, power = _wedge(rng)
    else:
        power = rng.uniform(0.3, 0.9)
        label, example = f"checkerboard power {power:.2f}", nist.kellogg(power)
    # No leaf is under 2**-60 of its cell, which sets the least error at a singularity.
    return Case(example, tol, order, label, floor=100 * 2 ** (-56 * power))
