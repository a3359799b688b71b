"""The medium, its absorbing layer, and the solver for them."""

import math
import pickle
import threading
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..base.progress import Progress, Reporter
from ..equations import data
from ..equations.boundary import Dirichlet
from ..equations.data import Datum
from ..equations.operators import diffusion
from ..equations.problem import Problem
from ..errors import InvalidProblemError, warn_inaccurate
from ..geometry.cuboids import Rectangle
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from ..solving.accuracy import Shortfall
from ..solving.adaptive import adapt
from ..solving.options import OF_SCATTERER
from ..solving.refiner import Refiner
from ..solving.solution import Solution
from ..solving.solver import Solver
from .wave import LAYER_SHARE, Wave, plane_wave

_STRETCH = 1 + 1j


class Scatterer:
    """`Δu + omega² c u = 0` in the whole plane, with `c = 1` outside `domain` and on its edge.

    Time goes as `exp(-i omega t)`. The first wave finds a mesh for all angles; later ones reuse
    its factors. `c` may jump along the break lines and cell edges of a domain of rectangles.
    """

    @OF_SCATTERER.documented
    def __init__(
        self,
        domain: Domain,
        omega: float,
        c: Datum,
        tol: float = 1e-8,
        *,
        progress: Progress = None,
        **options: Any,
    ) -> None:
        self.domain, self.tol = checks.instance("domain", domain, Domain), checks.tolerance(tol)
        self.omega = checks.real("omega", omega)
        if self.omega <= 0:
            raise InvalidProblemError(f"omega must be positive, not {omega}")
        if domain.dimension != 2:
            raise InvalidProblemError(
                f"Scatterer needs a plane domain, not a {domain.dimension}D one"
            )
        if getattr(domain, "periodic", None):
            raise InvalidProblemError("domain is periodic, but scattering is in free space")
        self._c = data.validated("c", c, 2)
        self._medium = data.sampler_of("c", self._c)
        self._options = OF_SCATTERER.read("Scatterer", options, 2).at_one_order()
        self._report = Reporter(progress, "scatter")
        # A refiner samples boundary values densely as it starts, and checks the options.
        Refiner(Problem(domain, boundary=Dirichlet(self._check_edge)), tol, **vars(self._options))
        self._locate_medium()
        self._problem = self._layered_problem()
        self._lock = threading.Lock()
        self._shortfall: Shortfall | None = None  # why the mesh cannot be improved, once that is so
        self.solver: Solver | None = None
        """The direct solver, once the first wave has made it."""

    def _check_edge(self, x: Array, y: Array) -> float:
        c = np.broadcast_to(self._medium((x, y)), x.shape)
        k = np.argmax(np.nan_to_num(np.abs(c - 1), nan=np.inf))
        if not abs(c[k] - 1) <= max(self.tol, 1e-11):
            raise InvalidProblemError(
                f"c must be 1 at the domain's edge, but is {c[k]:.12g} at "
                f"{checks.place((x, y), k)}: enlarge the domain, or taper the medium"
            )
        return 0

    def _contrast(self, x: Array, y: Array) -> Array:
        """`c - 1`, anywhere."""
        inside = self.domain.contains(x, y)
        values = self._medium((x[inside], y[inside])) - 1 if inside.any() else np.zeros(0)
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            place = checks.place((x[inside], y[inside]), k)
            raise InvalidProblemError(f"c is not finite at {place}")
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
        decay = -math.log(LAYER_SHARE * self.tol) / self.omega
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
                plane_wave(self.omega, angle, x[where], y[where]) for angle in angles
            )
            return result

        return source

    def _adapt(self, source: Datum, tol: float, tree: Tree | None) -> Solution:
        tol = min(0.01, tol / max(self._strength, 1e-300))
        with self._report as report:
            u = adapt(
                Refiner(replace(self._problem, source=source), tol, **vars(self._options)),
                tree,
                report.round,
            )
        self.solver = u.solver
        if not u.converged and np.any(u.values):
            self._shortfall = u.shortfall
        return u

    def _wave(self, angle: float, field: Solution) -> Wave:
        return Wave(field, self.omega, angle, self.tol, (self._center, self._radius))

    def plane_wave(self, angle: float = 0) -> Wave:
        """The wave for the incident field `exp(i omega (x cos(angle) + y sin(angle)))`."""
        angle = checks.real("angle", angle)
        with self._lock:
            if self.solver is None:
                # A mesh for waves from all sides, with some to spare, serves any one of them.
                self._adapt(self._source(*angle + 2 * np.pi * np.arange(5) / 5), self.tol / 8, None)
            solver = self.solver
        assert solver is not None
        wave = self._wave(angle, solver.solve(self._source(angle), warn=False))
        if not wave.converged and not self._shortfall:
            with self._lock:
                wave = self._wave(
                    angle, self._adapt(self._source(angle), self.tol / 4, solver.tree)
                )
        if not wave.converged:
            wave.shortfall = self._shortfall or Shortfall("unresolved_data", "the mesh fell short.")
            warn_inaccurate(
                f"The wave at angle {angle:g} missed tol = {self.tol:g} with an estimated error of "
                f"{wave.error_estimate:.2g}, because {wave.shortfall.explanation}"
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
        options = OF_SCATTERER.of(self._options)
        return partial(type(self), **options), (self.domain, self.omega, self._c, self.tol)

    def __copy__(self) -> "Scatterer":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return f"<Scatterer: omega={self.omega:g}, tol={self.tol:g}, on {self.domain}>"
