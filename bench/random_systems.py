"""Seeded random systems and nonlinear problems, each with one solution that is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import steklov as sk

from . import jets
from .jets import Formula, atan, cos, dot, exp, sin
from .random_problems import Rng, log_uniform, random_domain, smooth_coefficient
from .random_shapes import random_shape
from .random_solids import SHAPES, solid_domain
from .system_jets import ManufacturedSystem, apply, coefficient


@dataclass
class SystemCase:
    label: str
    problem: sk.Problem
    exact: Callable[..., Any]
    """With a leading axis of components, even for a scalar."""
    is_vector: bool
    tol: float
    order: int | None = None


class Draw:
    """The parts of one problem, in the units of its domain."""

    def __init__(self, rng: Rng, domain: sk.Domain) -> None:
        self.rng, self.domain, self.d = rng, domain, domain.dimension
        self.size = float(np.ptp(domain.bounds, axis=1).max())
        self.words: list[str] = []
        self.least_tol = 1e-9
        self.steepest = 3 if self.d == 3 else 40

    def choice(self, *options: str) -> str:
        self.words.append(str(self.rng.choice(options)))
        return self.words[-1]

    def _offset(self) -> Callable[..., list[Any]]:
        """From a random point, over the size."""
        centre = self.rng.uniform(*self.domain.bounds.T)
        return lambda *point: [(x - c) / self.size for x, c in zip(point, centre, strict=True)]

    def _profile(self, is_radial: bool) -> Callable[[Any], Any]:
        """Of the squared distance, or of a coordinate. It is about 1 in size."""
        rate = log_uniform(self.rng, 1, self.steepest)
        if not is_radial:
            if self.choice("wave", "front") == "wave":
                return lambda s: sin(min(rate, 20) * s + 1)
            return lambda s: atan(rate * s)
        if self.d != 2 or self.choice("peak", "peak", "cusp") == "peak":
            return lambda square: exp(-(rate**2) * square)
        power = self.rng.uniform(1.6, 3.5)
        return lambda square: square ** (power / 2)

    def _direction(self) -> Any:
        way = self.rng.normal(size=self.d)
        return way / np.linalg.norm(way)

    def scalar(self) -> Formula:
        terms = []
        for _ in range(self.rng.integers(1, 3)):
            is_radial = bool(self.rng.integers(2))
            terms.append(
                (
                    self.rng.uniform(0.2, 0.6),
                    self._offset(),
                    self._profile(is_radial),
                    None if is_radial else self._direction(),
                )
            )

        def formula(*point: Any) -> Any:
            parts = [
                w * f(dot(r := offset(*point), r if way is None else way))
                for w, offset, f, way in terms
            ]
            return sum(parts, 0.3 * cos(terms[0][1](*point)[0]))

        return formula

    def solenoidal(self) -> list[Formula]:
        """A shear flow and a vortex."""
        across, offset, centre = self._direction(), self._offset(), self._offset()
        turn = self.rng.normal(size=(self.d, self.d))
        turn = (turn - turn.T) / np.abs(turn - turn.T).max()
        along, shear, swirl = turn @ across, self._profile(False), self._profile(True)

        def entry(k: int) -> Formula:
            return lambda *point: (
                along[k] * shear(dot(offset(*point), across))
                + 3 * dot(r := centre(*point), turn[k]) * swirl(dot(r, r))
            )

        return [entry(k) for k in range(self.d)]

    def material(self, mean: float, swing: float) -> Any:
        return smooth_coefficient(self.rng, self.size, mean, swing, self.d)

    def boundary(
        self,
        made: ManufacturedSystem,
        stiffness: float,
        is_scalar: bool = False,
        may_radiate: bool = False,
    ) -> list[sk.Condition]:
        """A flux on some sides, perhaps for one component only, and values on the rest."""
        kind = self.choice("dirichlet", "flux", "component", *["radiation"] * may_radiate)
        held = made.condition("dirichlet", None, is_scalar)
        if kind == "dirichlet" or len(sides := self.domain.sides) == 0:
            return [held]
        middle = self.domain.bounds[0] @ [0.4, 0.6]
        where: Any = (
            (lambda *point: point[0] > middle) if len(sides) == 1 else str(self.rng.choice(sides))
        )
        transfer = stiffness / self.size * (3 if kind == "radiation" else self.rng.integers(2))
        component = (
            int(self.rng.integers(len(made.u))) if kind == "component" and not is_scalar else None
        )
        return [made.condition(kind, where, is_scalar, component, transfer), held]


def _stress(mu: Any, normal: Any, du: Any) -> list[list[Any]]:
    axes = range(len(du))
    return [[mu * (du[i][k] + du[k][i]) + (normal if i == k else 0) for k in axes] for i in axes]


def solid(draw: Draw) -> tuple[Any, ManufacturedSystem, list[sk.Condition]]:
    plane = draw.choice("stress", "strain", "strain") if draw.d == 2 else None
    modulus = 10 ** draw.rng.uniform(-3, 11)
    young = draw.material(modulus, 0.6 * modulus)
    is_rubber = plane != "stress" and draw.choice("metal", "rubber") == "rubber"
    ratio = 0.5 - log_uniform(draw.rng, 1e-7, 0.04) if is_rubber else draw.material(0.1, 0.3)
    # What compresses it is as small as its bulk modulus is large.
    share = 1 - 2 * ratio if is_rubber else 1
    swirls, others = draw.solenoidal(), [draw.scalar() for _ in range(draw.d)]
    u = [
        lambda *point, a=a, b=b: a(*point) + share * b(*point)
        for a, b in zip(swirls, others, strict=True)
    ]
    compressing = ManufacturedSystem(others, lambda *state: state[2])

    def flux(point: Sequence[Any], _: Any, du: Any) -> Any:
        e, nu = coefficient(young, point), coefficient(ratio, point)
        # From the part that has a divergence, since the rest would cancel only to rounding.
        slopes = compressing._state([x.v for x in point])[2]
        divergence = share * sum(slopes[k][k] for k in range(draw.d))
        lame = e * nu * ((1 + nu) * (1 - (1 if plane == "stress" else 2) * nu)) ** -1
        return _stress(e * (2 + 2 * nu) ** -1, lame * divergence, du)

    made = ManufacturedSystem(u, flux)
    return (
        sk.elasticity(jets.datum(young), jets.datum(ratio), plane),
        made,
        draw.boundary(made, modulus),
    )


def fluid(draw: Draw) -> tuple[Any, ManufacturedSystem, list[sk.Condition]]:
    has_inertia = draw.choice("stokes", "navier-stokes") == "navier-stokes"
    mean = (
        draw.size / log_uniform(draw.rng, 1, 25) if has_inertia else 10 ** draw.rng.uniform(-6, 12)
    )
    viscosity, pressure = draw.material(mean, 0.5 * mean), draw.scalar()
    height = mean / draw.size * log_uniform(draw.rng, 0.1, 100)
    made = ManufacturedSystem(
        draw.solenoidal(),
        lambda point, _, du: _stress(coefficient(viscosity, point), -height * pressure(*point), du),
        (lambda _, u, du: [dot(u, row) for row in du]) if has_inertia else None,
    )
    # With a traction on an inflow there can be several flows.
    boundary = (
        [made.condition("dirichlet", None, False)]
        if has_inertia and mean < 0.3 * draw.size
        else draw.boundary(made, mean)
    )
    return (sk.navier_stokes if has_inertia else sk.stokes)(jets.datum(viscosity)), made, boundary


def coupled(draw: Draw) -> tuple[Any, ManufacturedSystem, list[sk.Condition]]:
    """Fields in their own units, which diffuse into each other, drift and react."""
    rng, size, d = draw.rng, draw.size, draw.d
    n, is_linear = (
        int(rng.integers(2, 5 if d < 3 else 3)),
        draw.choice("linear", "nonlinear") == "linear",
    )
    units, scales = 10 ** (rng.uniform(-9, 9, (2, n)) * (draw.choice("alike", "units") == "units"))
    shapes = [draw.scalar() for _ in range(n)]
    own = [draw.material(1.5, 0.5) for _ in range(n)]
    cross, carried = (
        rng.uniform(-0.25, 0.25, (n, n)) * rng.integers(2),
        rng.uniform(-1, 1, (n, d)) / size * rng.integers(2),
    )
    exchange = rng.uniform(-1, 1, (n, n))
    exchange = (exchange - exchange.T + np.eye(n) * 2) * log_uniform(rng, 1, 100) / size**2
    drift = rng.uniform(-2, 2, d) / size

    def flux(point: Sequence[Any], u: Any, du: Any) -> Any:
        v = [u[i] / units[i] for i in range(n)]
        rows = []
        for i in range(n):
            a = coefficient(own[i], point) + (0 if is_linear else 0.3 * apply("tanh", v[i - 1]))
            slopes = [[du[j][k] / units[j] for j in range(n)] for k in range(d)]
            rows.append(
                [
                    scales[i]
                    * (a * slopes[k][i] + dot(slopes[k], cross[i]) + v[i - 1] * carried[i, k])
                    for k in range(d)
                ]
            )
        return rows

    def reaction(_: Any, u: Any, du: Any) -> Any:
        v = [u[i] / units[i] for i in range(n)]
        cubic = [0 if is_linear else v[i] * dot(v, v) * (10 / size**2) for i in range(n)]
        return [
            scales[i] * (dot(v, exchange[i]) + dot(du[i], drift) / units[i] + cubic[i])
            for i in range(n)
        ]

    made = ManufacturedSystem(
        [lambda *point, k=k: units[k] * shapes[k](*point) for k in range(n)], flux, reaction
    )
    return made.equation(d, False), made, draw.boundary(made, 0)


def scalar_law(draw: Draw) -> tuple[Any, ManufacturedSystem, list[sk.Condition]]:
    """Each is monotone, or has a maximum principle."""
    size, a, rate = (
        draw.size,
        draw.material(1.5, 0.8),
        log_uniform(draw.rng, 1, 1000) / draw.size**2,
    )
    power = draw.rng.uniform(1.4, 4)
    conductivities = {
        "plain": lambda u, square: 1,
        "quadratic": lambda u, square: 1 + 3 * u * u,
        "exponential": lambda u, square: apply("exp", 2 * u),
        "p-laplace": lambda u, square: (0.1 + square) ** (power / 2 - 1),
        "surface": lambda u, square: (1 + 0.1 * square) ** -0.5,
    }
    reactions = {
        "none": lambda u, du: 0,
        "cubic": lambda u, du: rate * u * u * u,
        "sinh": lambda u, du: rate * apply("sinh", 3 * u),
        "exp": lambda u, du: rate * apply("exp", u),
        "burgers": lambda u, du: 3 / size * u * du[0],
        "abs": lambda u, du: rate * u * apply("abs", u),
    }
    conductivity, law = (
        conductivities[draw.choice(*conductivities)],
        reactions[draw.choice(*reactions)],
    )
    if draw.words[-1] == "abs":  # its kink follows a curve
        draw.least_tol = 1e-6
    shape = draw.scalar()
    made = ManufacturedSystem(
        [shape],
        lambda point, u, du: [
            [
                coefficient(a, point) * conductivity(u[0], size**2 * dot(du[0], du[0])) * slope
                for slope in du[0]
            ]
        ],
        lambda _, u, du: [law(u[0], du[0])],
    )
    is_burgers = "burgers" in draw.words
    boundary = (
        [made.condition("dirichlet", None, True)]
        if is_burgers
        else draw.boundary(made, 1, True, may_radiate=True)
    )
    return made.equation(draw.d, True), made, boundary


FAMILIES = (solid, fluid, coupled, scalar_law)


def _case(
    rng: Rng,
    label: str,
    domain: sk.Domain,
    family: Any,
    tols: tuple[float, float],
    order: int | None,
) -> SystemCase:
    draw = Draw(rng, domain)
    operator, made, boundary = family(draw)
    source = (lambda *point: made.source(*point)[0]) if family is scalar_law else made.source
    tol = log_uniform(rng, max(tols[0], draw.least_tol), tols[1])
    problem = sk.Problem(domain, operator, source, boundary)
    return SystemCase(
        " ".join([label, family.__name__, *draw.words]),
        problem,
        made.exact,
        family in (solid, fluid),
        tol,
        order,
    )


def random_system(seed: int) -> SystemCase:
    """In the plane, or for one in ten of the general equations on a line."""
    rng, family = np.random.default_rng([15, seed]), FAMILIES[seed % len(FAMILIES)]
    label, domain = random_domain(rng, shapes=True)
    if family in (coupled, scalar_law) and rng.random() < 0.1:
        label, domain = "interval", sk.Interval((0, log_uniform(rng, 0.1, 10)))
    elif rng.random() < 0.2 and (drawn := random_shape(seed))[1].origin == 0:
        label, domain = drawn[0], drawn[2].domain
    order = rng.choice([None, None, None, 8, 10, 14, 16])
    return _case(rng, label, domain, family, (1e-6 if order == 8 else 1e-9, 1e-3), order)


def random_solid_system(seed: int) -> SystemCase:
    rng = np.random.default_rng([16, seed])
    shape = str(rng.choice([shape for shape in SHAPES if "periodic" not in shape]))
    return _case(
        rng, shape, solid_domain(rng, shape), FAMILIES[seed % len(FAMILIES)], (1e-6, 1e-2), None
    )


def channel(seed: int) -> SystemCase:
    """Half a Poiseuille flow at any angle, with a vortex in it. It has `Slip` and `Outflow`."""
    rng = np.random.default_rng([17, seed])
    turn, length, viscosity = (
        np.exp(2j * np.pi * rng.random()),
        rng.uniform(1, 3),
        log_uniform(rng, 0.02, 1),
    )
    corners = turn * np.array([0, length, length + 1j, 1j])
    domain = sk.Polygon(np.c_[corners.real, corners.imag], ["wall", "out", "middle", "in"])
    centre, rate = (rng.uniform(0.45, length - 0.45), 0.5), rng.uniform(200, 600)

    def along(x: Any, y: Any) -> tuple[Any, Any]:
        return turn.real * x + turn.imag * y, turn.real * y - turn.imag * x

    def velocity(weights: tuple[float, float]) -> Formula:
        def entry(x: Any, y: Any) -> Any:
            s, t = along(x, y)
            swirl = 10 * exp(
                -rate * ((s - centre[0]) * (s - centre[0]) + (t - centre[1]) * (t - centre[1]))
            )
            return dot(weights, (t * (2 - t) - (t - centre[1]) * swirl, (s - centre[0]) * swirl))

        return entry

    made = ManufacturedSystem(
        [velocity((turn.real, -turn.imag)), velocity((turn.imag, turn.real))],
        lambda point, _, du: _stress(viscosity, 2 * viscosity * (along(*point)[0] - length), du),
        lambda _, u, du: [dot(u, row) for row in du],
    )
    boundary = [sk.Slip("middle"), sk.Outflow("out"), sk.Dirichlet(made.exact)]
    problem = sk.Problem(domain, sk.navier_stokes(viscosity), made.source, boundary)
    return SystemCase("channel", problem, made.exact, True, log_uniform(rng, 1e-9, 1e-3))


def random_plane_system(seed: int) -> SystemCase:
    return channel(seed) if seed % 20 == 1 else random_system(seed)


def system_error(
    u: sk.Solution, truth: Callable[..., Any], is_vector: bool, sizes: Any = 0
) -> float:
    """In the measure of `tol`, on a finer grid than the solution's. `sizes` may raise the scale."""
    nodes = np.linspace(-1, 1, u.order + 3) * (1 - 1e-13)
    exact = truth(*u.tree.grid(nodes))
    errors = np.abs(u.on_grid(u.tree, nodes) - exact).reshape(len(exact), -1).max(axis=1)
    sizes = np.maximum(sizes, np.abs(exact).reshape(len(exact), -1).max(axis=1))
    return float(errors.max() / sizes.max() if is_vector else (errors / sizes).max())
