"""Scattering by a penetrable medium in the whole plane.

The scattered field is solved for in a box that holds a circle around the medium. Around that lies a
perfectly matched layer of constant complex stretch, deep enough for the tolerance at any angle of
incidence. Outside the circle the field is a series of Hankel functions.
"""

import math
import pickle
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hankel1

from . import _checks, data
from ._checks import Array
from .adaptive import adapt
from .boundary import Dirichlet
from .data import Datum
from .domains import Domain, Rectangle
from .errors import InvalidProblemError, warn_inaccurate
from .operators import diffusion
from .problem import Problem
from .progress import Progress, Reporter
from .refiner import Refiner
from .solution import Solution
from .solver import Solver
from .tree import Tree

_STRETCH = 1 + 1j
# The shares of the tolerance for the terms that the series drops, and for what the layer reflects.
_SERIES_SHARE, _LAYER_SHARE = 0.02, math.exp(-5)


def _hankel_steps(argument: Any) -> Iterator[Any]:
    """`H_0`, then each ratio `H_n / H_(n-1)`. The functions themselves would overflow."""
    first = hankel1(0, argument)
    yield first
    ratio, n = hankel1(1, argument) / first, 1
    while True:
        yield ratio
        ratio, n = 2 * n / argument - 1 / ratio, n + 1


def _plane_wave(omega: float, angle: float, x: Any, y: Any) -> Any:
    return np.exp(1j * omega * (math.cos(angle) * x + math.sin(angle) * y))


class Wave:
    """The field of one incident plane wave. Call it, anywhere in the plane, for the total field."""

    def __init__(self, scatterer: "Scatterer", angle: float, field: Solution) -> None:
        self.angle, self.omega = angle, scatterer.omega
        # The total field reaches at least 1, and at least half of the scattered one.
        of_mesh = field.error_estimate * min(2.0, float(np.abs(field.values).max()))
        self.error_estimate = of_mesh + (_SERIES_SHARE + _LAYER_SHARE) * scatterer.tol
        """Relative to the largest total field."""
        self.converged = self.error_estimate <= scatterer.tol
        self.solution = field
        """The scattered field on the mesh. Its outer cells are the absorbing layer."""
        self._center, self._radius = scatterer._center, scatterer._radius

        count = 2 * math.ceil(1.2 * self.omega * self._radius) + 1024
        circle = self._center + self._radius * np.exp(2j * np.pi * np.arange(count) / count)
        series = np.fft.fft(field(circle.real, circle.imag)) / count
        pairs = np.column_stack([series[: count // 2], np.append(0, series[: count // 2 : -1])])
        rest = np.sqrt(np.cumsum(np.abs(pairs[::-1]).max(axis=1) ** 2))[::-1]
        self._series = pairs[
            : max(1, np.count_nonzero(rest > _SERIES_SHARE * scatterer.tol))
        ]  # orders n and -n

    def incident(self, x: ArrayLike, y: ArrayLike) -> Any:
        return _plane_wave(self.omega, self.angle, *_checks.points(x, y))

    def scattered(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The total field less the incident wave."""
        xs, ys = _checks.points(x, y)
        offset = np.asarray(xs + 1j * ys - self._center)
        if not np.isfinite(offset).all():
            raise InvalidProblemError("x and y must be finite")
        near = np.abs(offset) <= self._radius
        result = np.empty(xs.shape, complex)
        result[near] = self.solution(xs[near], ys[near])
        if not near.all():
            far = offset[~near]
            result[~near] = self._sum(far / np.abs(far), _hankel_steps(self.omega * np.abs(far)))
        return result[()]

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Any:
        return self.incident(x, y) + self.scattered(x, y)

    def far_field(self, angles: ArrayLike) -> Any:
        """`F`, such that the scattered field tends to `F(angle) exp(i omega r) / sqrt(r)`."""
        direction = np.exp(1j * _checks.reals("angles", angles))
        first = math.sqrt(2 / (np.pi * self.omega)) * np.exp(-0.25j * np.pi)
        steps = (first if n == 0 else -1j for n in range(len(self._series)))
        from_origin = np.exp(-1j * self.omega * (self._center * direction.conj()).real)
        return from_origin * self._sum(direction, steps)

    def _sum(self, direction: Array, steps: Iterator[Any]) -> Any:
        """The series, with `H_n(omega r) / H_n(omega radius)` built up from `steps`."""
        total, radial, turn = 0, 1, np.ones_like(direction)
        on_circle = _hankel_steps(self.omega * self._radius)
        for (ahead, behind), here, there in zip(self._series, steps, on_circle, strict=False):
            radial = radial * here / there
            total = total + radial * (ahead * turn + behind * turn.conj())
            turn = turn * direction
        return total

    def __repr__(self) -> str:
        estimate = f"error estimate {self.error_estimate:.1e}"
        return f"<Wave: omega={self.omega:g}, angle={self.angle:g}, {estimate}>"


class Scatterer:
    """`Δu + omega² c u = 0` in the whole plane, with `c = 1` outside `domain` and on its edge.

    Time goes as `exp(-i omega t)`. The first wave finds a mesh for all angles; later ones reuse
    its factors. `c` may jump along the break lines and cell edges of a domain of rectangles. The
    other options are those of `solve`.
    """

    def __init__(
        self,
        domain: Domain,
        omega: float,
        c: Datum,
        tol: float = 1e-8,
        *,
        order: int = 16,
        max_leaves: float | None = None,
        max_memory: float | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> None:
        self.domain, self.tol = _checks.instance("domain", domain, Domain), _checks.tolerance(tol)
        self.omega = _checks.real("omega", omega)
        if self.omega <= 0:
            raise InvalidProblemError(f"omega must be positive, not {omega}")
        if getattr(domain, "periodic", None):
            raise InvalidProblemError("domain is periodic, but scattering is in free space")
        self._c = data.validated("c", c)
        self._medium = data.sampler_of("c", self._c)
        self._options: dict[str, Any] = {
            "order": order,
            "max_leaves": max_leaves,
            "max_memory": max_memory,
            "threads": threads,
        }
        self._report = Reporter(progress, "scatter")
        # A refiner samples boundary values densely as it starts, and checks the options.
        Refiner(Problem(domain, boundary=Dirichlet(self._check_edge)), tol, **self._options)
        self._locate_medium()
        self._problem = self._layered_problem()
        self._lock = threading.Lock()
        self._shortfall = ""  # why the mesh cannot be improved, once that is so
        self.solver: Solver | None = None
        """The direct solver, once the first wave has made it."""

    def _check_edge(self, x: Array, y: Array) -> float:
        c = np.broadcast_to(self._medium(x, y), x.shape)
        k = np.argmax(np.nan_to_num(np.abs(c - 1), nan=np.inf))
        if not abs(c[k] - 1) <= max(self.tol, 1e-11):
            raise InvalidProblemError(
                f"c must be 1 at the domain's edge, but is {c[k]:.12g} at ({x[k]:g}, {y[k]:g}): "
                "enlarge the domain, or taper the medium"
            )
        return 0

    def _contrast(self, x: Array, y: Array) -> Array:
        """`c - 1`, anywhere."""
        inside = self.domain.contains(x, y)
        values = self._medium(x[inside], y[inside]) - 1 if inside.any() else np.zeros(0)
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InvalidProblemError(f"c is not finite at ({x[inside][k]:g}, {y[inside][k]:g})")
        result = np.zeros(x.shape, values.dtype)
        result[inside] = values
        return result

    def _locate_medium(self) -> None:
        bounds = self.domain.bounds
        x, y = np.meshgrid(
            *(low + (high - low) * (np.arange(400) + 0.47) / 400 for low, high in bounds)
        )
        contrast = np.abs(self._contrast(x.ravel(), y.ravel()))
        size = np.ptp(bounds, axis=1).max()
        # A bound on the scattered field when that is weak; it then needs fewer digits of its own.
        self._strength = min(
            1.0,
            3 * contrast.max() * (self.omega * size) ** 2 * (1 + abs(math.log(self.omega * size))),
        )
        present = contrast * max(1, self.omega * size) >= min(
            1e-3 * self.tol, 1e-3 * contrast.max()
        )
        points = (x + 1j * y).ravel()[present]
        self._center = complex(
            np.ptp(points.real) / 2 + points.real.min(), np.ptp(points.imag) / 2 + points.imag.min()
        )
        self._radius = 1.06 * np.abs(points - self._center).max() + 0.01 * size

    def _layered_problem(self) -> Problem:
        center = np.array([self._center.real, self._center.imag])
        bounds = self.domain.bounds
        low, high = (
            np.minimum(bounds[:, 0], center - self._radius),
            np.maximum(bounds[:, 1], center + self._radius),
        )
        # The wave that comes back weakest damped is the one that runs the length of the layer.
        decay = -math.log(_LAYER_SHARE * self.tol) / self.omega
        depth = math.sqrt(decay * math.hypot((high - low).max(), decay)) / 2
        cells = Tree.uniform(self.domain, 0).bounds
        inner: list[Any] = [
            np.unique(cells[:, axis]) if len(cells) > 1 and not self.domain.is_curved else []
            for axis in (0, 1)
        ]
        x_breaks, y_breaks = ([low[axis], *inner[axis], high[axis]] for axis in (0, 1))
        x, y = np.column_stack([low - depth, high + depth])

        def stretch(axis: int, coordinate: Array) -> Array:
            return np.where((coordinate < low[axis]) | (coordinate > high[axis]), _STRETCH, 1)

        def reaction(x: Array, y: Array) -> Any:
            return -(self.omega**2) * (1 + self._contrast(x, y)) * stretch(0, x) * stretch(1, y)

        a = (
            (lambda x, y: stretch(1, y) / stretch(0, x), 0),
            (0, lambda x, y: stretch(0, x) / stretch(1, y)),
        )
        return Problem(
            Rectangle(x, y, x_breaks=x_breaks, y_breaks=y_breaks), diffusion(a, reaction=reaction)
        )

    def _source(self, *angles: float) -> Datum:
        def source(x: Array, y: Array) -> Array:
            result: Array = self.omega**2 * self._contrast(x, y).astype(complex)
            where = np.flatnonzero(result)
            result[where] *= sum(
                _plane_wave(self.omega, angle, x[where], y[where]) for angle in angles
            )
            return result

        return source

    def _adapt(self, source: Datum, tol: float, tree: Tree | None) -> Solution:
        tol = min(0.01, tol / max(self._strength, 1e-300))
        with self._report as report:
            u = adapt(
                Refiner(replace(self._problem, source=source), tol, **self._options),
                tree,
                report.round,
            )
        self.solver = u.solver
        if not u.converged and np.any(u.values):
            self._shortfall = f"{u._core.obstacle()}.{u._core.diagnosis()}"
        return u

    def plane_wave(self, angle: float = 0) -> Wave:
        """The wave for the incident field `exp(i omega (x cos(angle) + y sin(angle)))`."""
        angle = _checks.real("angle", angle)
        with self._lock:
            if self.solver is None:
                # A mesh for waves from all sides, with some to spare, serves any one of them.
                self._adapt(self._source(*angle + 2 * np.pi * np.arange(5) / 5), self.tol / 8, None)
            solver = self.solver
        assert solver is not None
        wave = Wave(self, angle, solver.solve(self._source(angle), warn=False))
        if not wave.converged and not self._shortfall:
            with self._lock:
                wave = Wave(
                    self, angle, self._adapt(self._source(angle), self.tol / 4, solver.tree)
                )
        if not wave.converged:
            warn_inaccurate(
                f"The wave at angle {angle:g} missed tol = {self.tol:g} with an estimated error of "
                f"{wave.error_estimate:.2g}, because {self._shortfall or 'the mesh fell short.'}"
            )
        return wave

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has no factors: its first wave makes them again."""
        try:
            pickle.dumps(self._c)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                "this Scatterer cannot be pickled, because its medium c cannot: define c at the "
                f"top level of a module, or send the waves instead ({error})"
            ) from None
        return partial(type(self), **self._options), (self.domain, self.omega, self._c, self.tol)

    def __copy__(self) -> "Scatterer":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return f"<Scatterer: omega={self.omega:g}, tol={self.tol:g}, on {self.domain}>"
