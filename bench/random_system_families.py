"""Random systems whose modes are known, for `eigs` and `evolve`."""

from typing import Any

import numpy as np
import steklov as sk
from scipy.linalg import expm

from .random_evolutions import Evolution
from .random_problems import Rng, log_uniform
from .random_spectra import Spectrum

_MODES = 14  # along each axis, which is beyond any that is asked for


def _rectangle(rng: Rng, may_turn: bool) -> tuple[sk.Domain, Any]:
    sides = log_uniform(rng, 0.1, 10) * np.array([1, rng.uniform(0.4, 1)])
    if not may_turn or rng.integers(2):
        return sk.Rectangle((0, sides[0]), (0, sides[1])), sides
    corners = np.exp(2j * np.pi * rng.random()) * (sides @ [[0, 1, 1, 0], [0, 0, 1j, 1j]])
    return sk.Polygon(np.c_[corners.real, corners.imag]), sides


def _squared_wavenumbers(sides: Any, first: int) -> Any:
    m, n = np.indices((_MODES, _MODES)).reshape(2, -1) + first
    return np.pi**2 * ((m / sides[0]) ** 2 + (n / sides[1]) ** 2)


def _sliding_body(rng: Rng) -> Spectrum:
    """Between walls that it slides on, pressure waves and shear waves do not mix."""
    domain, sides = _rectangle(rng, may_turn=True)
    young, density = 10 ** rng.uniform(0, 11), 10 ** rng.uniform(0, 4)
    ratio = float(rng.choice([rng.uniform(-0.3, 0.45), 0.5 - log_uniform(rng, 1e-6, 0.04), 0.5]))
    shear = young / (2 + 2 * ratio)
    values = shear * _squared_wavenumbers(sides, 1)
    operator = sk.stokes(shear) if ratio == 0.5 else sk.elasticity(young, ratio, "strain")
    if ratio < 0.5:
        values = np.append(
            values, shear * (2 - 2 * ratio) / (1 - 2 * ratio) * _squared_wavenumbers(sides, 0)[1:]
        )
    problem = sk.Problem(domain, operator, boundary=sk.Slip())
    return Spectrum(
        f"sliding, poisson {ratio:.7g}",
        problem,
        values / density,
        shear / density / sides[0] ** 2,
        density,
    )


def _matrices(rng: Rng, size: float) -> tuple[Any, Any, sk.Equation, Any]:
    """Of diffusion and of reaction, their equation in some units, and those."""
    n = int(rng.integers(2, 4))
    diffusion = np.diag(rng.uniform(0.7, 2, n)) + rng.uniform(-0.2, 0.2, (n, n))
    reaction = (rng.uniform(-8, 8, (n, n)) + 8 * np.eye(n)) / size**2
    units = 10 ** (rng.uniform(-6, 6, n) * rng.integers(2))
    a, c = (units[:, None] * matrix / units for matrix in (diffusion, reaction))
    equation = sk.Equation(
        lambda x, y, du: np.einsum("ij,jk...->ik...", a, du),
        lambda x, y, u: np.einsum("ij,j...->i...", c, u),
        n,
    )
    return diffusion, reaction, equation, units


def _reacting_fields(rng: Rng) -> Spectrum:
    domain, sides = _rectangle(rng, may_turn=True)
    diffusion, reaction, equation, units = _matrices(rng, sides[0])
    values = np.linalg.eigvals(
        _squared_wavenumbers(sides, 1)[:, None, None] * diffusion + reaction
    ).ravel()
    return Spectrum(
        "reacting fields",
        sk.Problem(domain, equation),
        values,
        sides[0] ** -2,
        condition=100 * units.max() / units.min(),
    )


def random_system_spectrum(seed: int) -> tuple[Spectrum, dict[str, Any]]:
    rng = np.random.default_rng([18, seed])
    case = _reacting_fields(rng) if seed % 3 == 0 else _sliding_body(rng)
    options = {
        "k": int(rng.integers(1, 9)),
        "sigma": 0,
        "tol": log_uniform(rng, 1e-9, 1e-3),
        "order": None,
    }
    return case, options | {"weight": case.weight}


def random_system_evolution(seed: int) -> tuple[Evolution, Any, float]:
    """A few modes of reacting fields, with a source in one of them that is switched on."""
    rng = np.random.default_rng([19, seed])
    domain, sides = _rectangle(rng, may_turn=False)
    diffusion, reaction, equation, units = _matrices(rng, sides[0])
    is_insulated, capacity = bool(rng.integers(2)), rng.uniform(0.5, 2, len(units))
    wave = np.cos if is_insulated else np.sin
    numbers = np.pi * rng.integers(1, 5, (3, 2)) / sides
    starts, push = (
        rng.uniform(-1, 1, (3, len(units))),
        rng.uniform(-30, 30, len(units)) / sides[0] ** 2,
    )
    end = log_uniform(rng, 0.003, 0.2) * sides[0] ** 2
    switch = end * rng.uniform(0.1, 1.5)

    def amplitudes(k: int, t: float) -> Any:
        operator = numbers[k] @ numbers[k] * diffusion + reaction
        rates = operator / capacity[:, None]
        steady = np.linalg.solve(operator, push) * (k == 0)
        return expm(-t * rates) @ starts[k] + steady - expm(-max(t - switch, 0) * rates) @ steady

    def mode(k: int, heights: Any, x: Any, y: Any) -> Any:
        return np.multiply.outer(units * heights, wave(numbers[k, 0] * x) * wave(numbers[k, 1] * y))

    def exact(x: Any, y: Any, t: float) -> Any:
        return sum(mode(k, amplitudes(k, t), x, y) for k in range(len(numbers)))

    boundary = sk.Flux(0) if is_insulated else sk.Dirichlet(0)
    problem = sk.Problem(
        domain, equation, lambda x, y, t: mode(0, push * (t > switch), x, y), boundary
    )
    case = Evolution(
        "reacting fields",
        problem,
        lambda x, y: exact(x, y, 0),
        exact,
        end,
        {"capacity": tuple(capacity)},
    )
    return (
        case,
        end * np.sort(np.append(rng.uniform(0.02, 1, rng.integers(3)), 1)),
        log_uniform(rng, 1e-7, 1e-3),
    )
