"""Seeded random problems on an interval, with exact answers, for `solve`, `evolve` and `eigs`."""

from typing import Any

import numpy as np
import steklov as sk
from scipy.special import ai_zeros, airy, erf, jv
from steklov.gallery import Example

from .jets import Formula, Jet, Manufactured, atan, cos, exp, ramp, sin
from .random_evolutions import Evolution, random_signal, with_request
from .random_problems import Case, Rng, log_uniform, smooth_coefficient
from .random_spectra import Spectrum, roots, with_arguments


def _feature(rng: Rng, kind: str, ends: tuple[float, float]) -> Formula:
    size, x0 = ends[1] - ends[0], rng.uniform(*ends)
    end = int(rng.integers(2))
    inward = (1 - 2 * end) / size
    if kind == "peak":
        sigma = size * log_uniform(rng, 1e-3, 0.2)
        return lambda x: exp((x - x0) * (x - x0) / (-2 * sigma**2))
    if kind == "front":
        steepness = log_uniform(rng, 5, 1e3) / size
        return lambda x: atan(steepness * (x - x0))
    if kind == "layer":
        rate = inward * log_uniform(rng, 10, 1e5)
        return lambda x: exp(-rate * (x - ends[end]))
    if kind == "root":
        power = rng.uniform(1.6, 3.5)
        return lambda x: ramp(inward * (x - ends[end]), power)
    if kind == "crease":
        power = rng.uniform(2, 4.5)
        return lambda x: ramp((x - x0) / size, power)
    k = log_uniform(rng, 2, 500) / size
    return (lambda x: sin(k * (x - x0))) if kind == "wave" else lambda x: exp(1j * k * (x - x0))


def _coefficients(rng: Rng, kind: str, size: float) -> dict[str, Any]:
    if kind == "helmholtz":
        k = log_uniform(rng, 2, 300) / size
        return {"c": smooth_coefficient(rng, size, -k * k, 0.3 * k * k)}
    if kind == "convection":
        speed = log_uniform(rng, 1, 1e4) / size * rng.choice([-1, 1])
        return {"c1": smooth_coefficient(rng, size, speed, 0.2 * speed)}
    if kind == "reaction":
        rate = log_uniform(rng, 1, 1e8) / size**2
        return {"c": smooth_coefficient(rng, size, rate, 0.5 * rate)}
    if kind == "poisson":
        return {}
    return {
        "c11": smooth_coefficient(rng, size, 1.5, 1.2),
        "c1": smooth_coefficient(rng, size, 0, 3 / size),
        "c": smooth_coefficient(rng, size, 2 / size**2, 2 / size**2),
        "divergence_form": kind == "diffusion",
    }


def _manufactured(rng: Rng) -> tuple[str, Example]:
    size, start = log_uniform(rng, 0.01, 100), rng.uniform(-1, 1) * rng.integers(2)
    ends = (size * start, size * (start + 1))
    kinds = ["peak", "front", "layer", "root", "crease", "wave", "complex"]
    chosen = [str(kind) for kind in rng.choice(kinds, rng.integers(1, 4))]
    terms = [(log_uniform(rng, 1e-3, 1), _feature(rng, kind, ends)) for kind in chosen]
    background = rng.uniform(0, 1) * (rng.random() < 0.7)

    def solution(x: Jet) -> Any:
        return sum((weight * term(x) for weight, term in terms), background * cos(2 * x / size))

    operators = ["poisson", "helmholtz", "convection", "reaction", "general", "diffusion"]
    operator = str(rng.choice(operators))
    made = Manufactured(solution, **_coefficients(rng, operator, size))
    edges = [rng.choice(["dirichlet", "neumann", "robin", "flux", "impedance"]), "dirichlet"]
    if operator == "convection":  # a flux condition on an inflow is exponentially ill-conditioned
        edges[0] = "dirichlet"
    elif rng.random() < 0.4:
        edges[1] = "impedance" if operator == "helmholtz" else "robin"
    sides = rng.permutation(["left", "right"]).tolist()
    boundary = [
        made.condition(edge, rng.uniform(1, 30) / size, side)
        for edge, side in zip(edges, sides, strict=True)
    ]
    domain = sk.Interval(ends, x_breaks=rng.uniform(*ends, rng.choice([0, 0, 1, 3])))
    return f"{operator} {'+'.join(edges)} {'+'.join(chosen)}", made.example(domain, boundary)


def _layers(rng: Rng) -> tuple[str, Example]:
    """A heated wall of several materials, whose interfaces may or may not be given as breaks."""
    count = rng.integers(1, 5)
    cuts = np.concatenate([[0], np.sort(rng.uniform(0.02, 0.98, count)), [1]])
    a = np.exp(rng.uniform(-4, 4, count + 1))
    heating, flux = rng.uniform(-3, 3, 2)

    def exact(x: Any) -> Any:  # the flux is `flux - heating x`
        reached = np.clip(np.asarray(x)[..., None], cuts[:-1], cuts[1:])
        return ((reached - cuts[:-1]) * (flux - heating * (reached + cuts[:-1]) / 2) / a).sum(-1)

    declared = rng.random() < 0.5
    domain = sk.Interval((0, 1), x_breaks=cuts[1:-1] if declared else ())
    operator = sk.diffusion(lambda x: a[np.searchsorted(cuts[1:-1], x)])
    far = sk.Flux(flux - heating) if rng.random() < 0.5 else sk.Dirichlet(exact)
    problem = sk.Problem(domain, operator, heating, [sk.Dirichlet(0, "left"), far])
    return "layers" if declared else "hidden layers", Example(problem, exact)


def _outflow(rng: Rng) -> tuple[str, Example]:
    """Layers that the operator makes, of which the data show nothing."""
    width = log_uniform(rng, 1e-6, 0.1)
    if rng.random() < 0.5:
        problem = sk.Problem(sk.Interval((0, 1)), sk.Operator(c11=width, c1=1), 1)
        return "outflow", Example(
            problem,
            lambda x: x - np.exp((x - 1) / width) * np.expm1(-x / width) / np.expm1(-1 / width),
        )
    operator = sk.Operator(c11=width**2, c1=lambda x: -2 * x)
    problem = sk.Problem(
        sk.Interval((-1, right := rng.uniform(0.3, 2))), operator, 0, sk.Dirichlet(np.sign)
    )
    rise = erf(right / width) + erf(1 / width)
    return "shock", Example(problem, lambda x: 2 * (erf(x / width) + erf(1 / width)) / rise - 1)


def random_line(seed: int) -> Case:
    rng = np.random.default_rng([3, seed])
    order = int(rng.choice([6, 7, 8, 10, 12, 13, 16, 16, 16, 16, 20, 24, 32]))
    tol = log_uniform(rng, {6: 1e-6, 7: 1e-7, 8: 1e-8}.get(order, 1e-10), 1e-3)
    label, example = {0: _layers, 1: _outflow}.get(seed % 10, _manufactured)(rng)
    # A jump that lies on no break can be closed in on only so far.
    return Case(example, tol, order, label, floor=1e-5 if label == "hidden layers" else 0)


def _forced_rod(rng: Rng) -> Evolution:
    """A few modes under a switched source. They may drift, grow or turn."""
    a, length = log_uniform(rng, 0.03, 10), log_uniform(rng, 0.1, 10)
    unit = a * (np.pi / length) ** 2
    end = log_uniform(rng, 0.02, 5) / unit
    kind = str(rng.choice(["decay", "growth", "drift", "complex"]))
    drift = a / length * rng.uniform(-14, 14) * (kind == "drift")
    c = {"growth": -unit - rng.uniform(0, 6) / end, "complex": 6j * unit * rng.random()}.get(
        kind, 0
    )
    k = np.pi / length * np.array([1, *rng.integers(2, 8, 2)])
    rates = a * k * k + drift**2 / (4 * a) + c
    start, forcing = rng.standard_normal((2, 3))
    label, signal = random_signal(rng, end)

    def total(x: Any, amplitudes: Any) -> Any:
        return np.exp(drift * x / (2 * a)) * (np.sin(np.multiply.outer(x, k)) @ amplitudes)

    def exact(x: Any, t: float) -> Any:
        return total(x, start * np.exp(-rates * t) + forcing / end * signal.response(rates, t))

    operator = (
        sk.diffusion(a, drift, c) if rng.random() < 0.4 else sk.Operator(c11=a, c1=drift, c=c)
    )
    problem = sk.Problem(
        sk.Interval((0, length)), operator, lambda x, t: total(x, forcing / end * signal(t))
    )
    return Evolution(f"rod {kind} {label}", problem, lambda x: total(x, start), exact, end)


def _spreading_slug(rng: Rng) -> Evolution:
    """It starts with sharp edges, and is carried along as it spreads and reacts."""
    a, speed, c = log_uniform(rng, 1e-4, 0.1), rng.uniform(-0.6, 0.6), rng.uniform(-3, 3)
    centre, width = rng.uniform(0.35, 0.65), rng.uniform(0.02, 0.2)

    def exact(x: Any, t: float) -> Any:
        x, spread = x - centre - speed * t, np.sqrt(4 * a * t) + 1e-300
        return np.exp(-c * t) * (erf((x + width) / spread) - erf((x - width) / spread)) / 2

    operator = sk.Operator(c11=a, c1=speed, c=c)
    problem = sk.Problem(sk.Interval((0, 1)), operator, 0, sk.Dirichlet(exact))
    return Evolution("slug", problem, lambda x: exact(x, 0), exact, rng.uniform(0.1, 1))


def random_rod(seed: int) -> tuple[Evolution, Any, float]:
    rng = np.random.default_rng([4, seed])
    return with_request(rng, (_forced_rod if seed % 4 else _spreading_slug)(rng))


def _string(rng: Rng, kind: str) -> Spectrum:
    n, length = np.arange(60), log_uniform(rng, 0.1, 10)
    drift = rng.uniform(-20, 20) / length
    if kind == "drift":
        problem = sk.Problem(sk.Interval((0, length)), sk.Operator(c1=drift))
        values = (np.pi * (n + 1) / length) ** 2 + drift**2 / 4
        return Spectrum(kind, problem, values, length**-2, 1, np.exp(abs(drift) * length / 2))
    if kind == "ring":
        k = 2 * np.pi * (n - 30) / length
        problem = sk.Problem(sk.Interval((0, length), periodic="x"), sk.diffusion(1, drift))
        return Spectrum(kind, problem, k * k + 1j * drift * k, length**-2)
    if kind == "airy":  # a bouncing particle; the well's cusp lies on no break
        cusp, (odd, even, *_) = rng.uniform(-1, 1), ai_zeros(12)
        problem = sk.Problem(sk.Interval((-40, 40)), sk.Operator(c=lambda x: np.abs(x - cusp)))
        # SciPy's zeros are good to only eight digits or so.
        zeros = [_polished(-z, slope) for slope, found in enumerate((odd, even)) for z in found]
        return Spectrum(kind, problem, np.array(zeros), 1 / 80**2)
    order = rng.uniform(0.5, 4)  # Bessel's equation, singular at the origin
    operator = sk.diffusion(lambda r: r, reaction=lambda r: order**2 / r)
    zeros = roots(lambda k: jv(order, k), np.linspace(order + 0.1, order + 90, 900))
    problem = sk.Problem(sk.Interval((0, length)), operator)
    return Spectrum(kind, problem, (zeros / length) ** 2, length**-2, lambda r: r)


def _polished(guess: float, derivative: int) -> float:
    return roots(lambda z: airy(-z)[derivative], guess + np.array([-0.01, 0.01]))[0]


def random_string(seed: int) -> tuple[Spectrum, dict[str, Any]]:
    rng = np.random.default_rng([5, seed])
    return with_arguments(rng, _string(rng, ("drift", "ring", "airy", "bessel")[seed % 4]))
