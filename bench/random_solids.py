"""Seeded random problems in three dimensions, each sized to need a few hundred leaves."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import steklov as sk
from steklov.base.checks import AXES

from .jets import Formula, Jet, Manufactured, atan, cos, dot, exp, real_part, sin
from .random_problems import (
    Case,
    Rng,
    log_uniform,
    random_boundary,
    random_coefficients,
    random_domain,
)

# The orders that are drawn, and the least tolerance that each can afford.
LEAST_TOL = {8: 1e-5, 10: 1e-7, 12: 1e-8, 14: 1e-8}
# Several times what a typical problem needs, so that one which runs away costs little.
MAX_LEAVES = 2000
# The narrowest Gaussian, as a share of the domain's longest side.
NARROWEST = 1 / 50
# How many leaves across the domain the steepest front and the shortest wave should call for.
_ACROSS_FRONT, _ACROSS_WAVE = 10, 6
# A singularity is no stronger than so many halvings toward it can resolve.
_HALVINGS = 16

SHAPES = ("box", "thin box", "periodic box", "box with breaks", "boxes", "boxes")
SHAPES += ("ball", "blocks", "extruded", "revolved")
OPERATORS = ("poisson", "helmholtz", "convection", "reaction", "general", "diffusion")
OPERATORS += ("material", "complex")


def order_and_tol(rng: Rng, least: float = 0) -> tuple[int, float]:
    order = int(rng.choice(list(LEAST_TOL), p=[0.15, 0.35, 0.4, 0.1]))
    return order, log_uniform(rng, max(least, LEAST_TOL[order]), 1e-3)


def _box(rng: Rng, shape: str) -> sk.Domain:
    sides = log_uniform(rng, 0.1, 10) * np.exp(rng.uniform(-0.7, 0.7, 3) * rng.integers(2))
    if shape == "thin box":  # a plate or a rod
        sides[rng.permutation(3)[: rng.integers(1, 3)]] *= log_uniform(rng, 0.01, 0.2)
    low = sides * rng.uniform(-1, 1, 3) * rng.integers(2)
    options: dict[str, Any] = {}
    if shape == "periodic box":
        options["periodic"] = str(rng.choice(["x", "y", "z", "xy", "xz", "yz", "xyz"]))
    if shape == "box with breaks":
        for axis, start, side in zip(AXES, low, sides, strict=True):
            shares = np.sort(rng.uniform(0.02, 0.98, rng.integers(3)))
            options[f"{axis}_breaks"] = start + side * shares
    return sk.Box(*np.column_stack([low, low + sides]), **options)


def _boxes(rng: Rng) -> sk.Domain:
    """Octants about the origin: a prism on an L, three arms, a twisted chain, Fichera's corner."""
    halves = [((-rng.uniform(0.5, 1), 0), (0, rng.uniform(0.5, 1))) for _ in AXES]
    octants = list(product(*halves))
    kept = [(0, 2, 4), (0, 1, 2, 4), (0, 1, 3, 7), range(6), range(7)][rng.integers(5)]
    return sk.Boxes([octants[i] for i in kept])


def _blocks(rng: Rng) -> sk.Domain:
    """A twisted, wavy bar in two blocks, whose own axes disagree where they meet."""
    twist, wave, taper = rng.uniform(-0.8, 0.8), rng.uniform(0, 0.1), rng.uniform(-0.3, 0.3)

    def point(r: Any, s: Any, t: Any) -> tuple[Any, Any, Any]:
        across = (s - 0.5 + 1j * (t - 0.5)) * (1 + taper * r) * np.exp(1j * twist * r)
        return 1.5 * r + wave * np.sin(3 * s + t), across.real + wave * np.sin(4 * r), across.imag

    return sk.Blocks([lambda r, s, t: point(r / 2, s, t), lambda r, s, t: point(1 - s / 2, r, t)])


def solid_domain(rng: Rng, shape: str) -> sk.Domain:
    if shape == "boxes":
        return _boxes(rng)
    if shape == "blocks":
        return _blocks(rng)
    if shape == "ball":
        return sk.Ball(rng.uniform(0.5, 2), tuple(rng.uniform(-1, 1, 3)))
    if shape == "extruded":
        plane = random_domain(rng, shapes=True)[1]
        height = np.ptp(plane.bounds, axis=1).max() * log_uniform(rng, 0.1, 1)
        return sk.extrude(plane, (0, height), z_breaks=[0.3 * height] * rng.integers(2))
    if shape == "revolved":
        inner, height = rng.uniform(0.2, 0.7), rng.uniform(0.3, 1.5)
        torus = sk.Disk((1 - inner) / 2, ((1 + inner) / 2, 0))
        return sk.revolve(torus if rng.random() < 0.4 else sk.Rectangle((inner, 1), (0, height)))
    return _box(rng, shape)


def random_point(rng: Rng, domain: sk.Domain, nodes: Any = None) -> Any:
    """One of the grid of `nodes` on the cells; by default any point well inside a cell."""
    nodes = np.sort(rng.uniform(-0.95, 0.95, 3)) if nodes is None else nodes
    return rng.choice(np.reshape(sk.Tree.uniform(domain, 0).grid(nodes), (3, -1)), axis=1)


def _direction(rng: Rng) -> Any:
    vector = rng.standard_normal(3)
    return vector / np.linalg.norm(vector)


def _decay(a: Jet) -> Jet:
    """`exp`, clipped where it is zero for all purposes, since it is slow as it underflows."""
    return exp(Jet(np.maximum(a.v, -200), a.partials))


@dataclass
class Features:
    """Draws the parts of a solution, as sharp as `order` and `tol` allow."""

    rng: Rng
    shape: str
    domain: sk.Domain
    order: int
    tol: float

    def __post_init__(self) -> None:
        self.bounds = self.domain.bounds
        self.size = np.ptp(self.bounds, axis=1).max()
        self.periodic = getattr(self.domain, "periodic", None) or ""
        self.decay_a_degree = np.log(1 / self.tol) / (self.order - 2)
        # A curved cell bends what is straight, and a periodic axis has each feature twice.
        self.room = 0.6 if self.domain.is_curved or self.periodic else 1

    def kinds(self) -> list[str]:
        """Layers and edges follow the sides of cells, as they do in practice."""
        kinds = ["wave", "complex", "peak", "front"]
        if not self.periodic:
            kinds.append("vertex")
        if self.shape not in ("blocks", "revolved") and len(self.periodic) < 3:
            kinds.append("layer")
        if self.shape == "extruded" or not (self.domain.is_curved or self.periodic):
            kinds.append("edge")
        return kinds

    def wrapped(self, point: Any) -> list[Any]:
        """Coordinates of which any function has the domain's periods, and is no steeper."""
        scales = np.ptp(self.bounds, axis=1) / (2 * np.pi)
        return [
            scale * sin(x / scale + 1) if axis in self.periodic else x
            for axis, x, scale in zip(AXES, point, scales, strict=True)
        ]

    def _about(self, centre: Any, profile: Formula) -> Formula:
        centre = [x.v for x in self.wrapped(map(Jet, centre))]
        return lambda *point: profile([x - x0 for x, x0 in zip(point, centre, strict=True)])

    def _anywhere(self, profile: Formula) -> Formula:
        return self._about(random_point(self.rng, self.domain), profile)

    def _wave_vector(self) -> Any:
        # Chebyshev coefficients of `exp(ikx)` on [-1, 1] fall as `(ek / 2n)**n`.
        on_leaf = 2 * (self.order - 2) / np.e * np.exp(-self.decay_a_degree)
        most = 2 * _ACROSS_WAVE * self.room * on_leaf / self.size
        return log_uniform(self.rng, most / 4, most) * _direction(self.rng)

    def wave(self) -> Formula:
        k = self._wave_vector()
        return self._anywhere(lambda d: cos(dot(k, d)))

    def complex(self) -> Formula:
        k = self._wave_vector()
        return self._anywhere(lambda d: exp(1j * dot(k, d)))

    def peak(self) -> Formula:
        # Each periodic axis doubles the number of peaks, so those are wider.
        sigma = self.size * log_uniform(self.rng, NARROWEST * 2 ** len(self.periodic), 0.25)
        return self._anywhere(lambda d: _decay(dot(d, d) / (-2 * sigma**2)))

    def front(self) -> Formula:
        # The poles of `atan` must lie outside the Bernstein ellipse of a leaf.
        most = 2 * _ACROSS_FRONT * self.room / np.sinh(self.decay_a_degree) / self.size
        normal = log_uniform(self.rng, most / 3, most) * _direction(self.rng)
        bend = self.rng.uniform(-0.5, 0.5) * self.rng.integers(2) * np.linalg.norm(normal)
        return self._anywhere(lambda d: atan(dot(normal, d) + bend / self.size * dot(d, d)))

    def layer(self) -> Formula:
        rate = 1 / (self.size * log_uniform(self.rng, 1e-3, 0.1))
        if self.shape == "ball":
            radius = self.size / 2
            return self._about(
                self.bounds.mean(axis=1),
                lambda d: _decay((dot(d, d) - radius**2) * (rate / self.size)),
            )
        walled = [i for i, axis in enumerate(AXES) if axis not in self.periodic]
        axis, end = 2 if self.shape == "extruded" else self.rng.choice(walled), self.rng.integers(2)
        wall, rate = self.bounds[axis, end], (2 * end - 1) * rate
        return lambda *x: _decay(rate * (x[axis] - wall)) * (1 + x[axis - 1] / (4 * self.size))

    def _power(self) -> float:
        least = max(0.5, np.log2(1 / self.tol) / _HALVINGS)
        return self.rng.uniform(least, least + 1)

    def vertex(self) -> Formula:
        corner = random_point(self.rng, self.domain, [-1, 1] if self.rng.random() < 0.8 else None)
        power = self._power()
        return self._about(corner, lambda d: (dot(d, d) / self.size**2) ** (power / 2))

    def edge(self) -> Formula:
        """Harmonic, as at a re-entrant edge, if there is room outside for its branch cut."""
        corner, power = random_point(self.rng, self.domain, [-1, 1]), self._power()
        axis = 2 if self.shape == "extruded" else self.rng.integers(3)
        i, j = (axis + 1) % 3, (axis + 2) % 3
        outward = self.size * np.append(np.geomspace(1e-6, 0.02, 20), np.linspace(0.02, 1.5, 150))
        for cut in self.rng.permutation([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]):
            plane = {i: corner[i] + cut.real * outward, j: corner[j] + cut.imag * outward}
            plane[axis] = np.linspace(*self.bounds[axis], 9)[:, None]
            if not self.domain.contains(*(plane[k] for k in range(3))).any():
                turn = -1 / (cut * self.size)
                return self._about(
                    corner, lambda d, turn=turn: real_part((turn * (d[i] + 1j * d[j])) ** power)
                )
        return self._about(
            corner, lambda d: ((d[i] * d[i] + d[j] * d[j]) / self.size**2) ** (power / 2)
        )


def _coefficients(rng: Rng, operator: str, features: Features) -> dict[str, Any]:
    size = features.size
    if operator == "material":
        k, rate = _direction(rng) * rng.uniform(1, 5) / size, log_uniform(rng, 0.3, 2)

        def a(*point: Jet) -> Jet:
            return exp(rate * sin(dot(k, point)))

        terms = {"c11": a, "c22": a, "c33": a, "divergence_form": True}
    elif operator == "complex":
        a = np.exp(1j * rng.uniform(-1, 1))
        c = a * complex(rng.uniform(-40, 40), rng.uniform(5, 40)) / size**2
        terms = {"c11": a, "c22": a, "c33": a, "c": c, "divergence_form": rng.random() < 0.5}
    else:
        terms = random_coefficients(rng, operator, size, sharpness=0.4, dimension=3)
    if not features.domain.sides:  # with no boundary, only a reaction fixes the constant
        terms.setdefault("c", 1 / size**2)

    def periodic(term: Formula) -> Formula:
        return lambda *point: term(*features.wrapped(point))

    # One function stays one, however many terms it serves.
    shared = {term: periodic(term) for term in terms.values() if callable(term)}
    return {name: shared.get(term, term) for name, term in terms.items()}


def _parts(rng: Rng, domain: sk.Domain) -> list[Any] | None:
    """Some whole sides, or none for half-spaces, whose rims a curved cell cannot follow."""
    if rng.random() < 0.2 and not domain.is_curved and len(domain.sides) == 6:
        return None
    _, *others = rng.permutation(domain.sides).tolist()
    return [part for part in (others[::3], others[1::3]) if part]


def random_solid(seed: int) -> Case:
    rng = np.random.default_rng([14, seed])
    shape = SHAPES[seed % len(SHAPES)]
    domain = solid_domain(rng, shape)
    order, tol = order_and_tol(rng)
    features = Features(rng, shape, domain, order, tol)
    chosen = [str(kind) for kind in rng.choice(features.kinds(), rng.integers(1, 3), replace=False)]
    # The second is fainter, since the leaves that two sharp features need multiply.
    weights = [1, log_uniform(rng, 10 * tol, 0.1)]
    terms = [getattr(features, kind)() for kind in chosen]
    slope = _direction(rng) / features.size
    background = rng.uniform(0, 1) if rng.random() < 0.7 else 0

    def solution(*point: Jet) -> Any:
        point = features.wrapped(point)
        total = dot(weights, [term(*point) for term in terms])
        return total + background * cos(dot(slope, point)) if background else total

    operator = str(rng.choice(OPERATORS))
    made = Manufactured(solution, **_coefficients(rng, operator, features))
    sides, boundary = "no sides", None
    if domain.sides:
        sides, boundary = random_boundary(rng, made, operator, domain.bounds, _parts(rng, domain))
    label = f"{shape} {operator} {sides} {'+'.join(chosen)}"
    return Case(made.example(domain, boundary), tol, order, label, max_leaves=MAX_LEAVES)
