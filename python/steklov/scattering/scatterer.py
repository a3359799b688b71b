"""The solver for a medium in its absorbing layer."""

import copy
import math
import pickle
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..base.progress import Progress, Reporter
from ..equations import data
from ..equations.boundary import Boundary, Condition, Dirichlet, conditions
from ..equations.data import Datum, Points
from ..equations.pixels import following_jumps
from ..equations.problem import Problem
from ..errors import InvalidProblemError, warn_inaccurate
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from ..solving.accuracy import Shortfall
from ..solving.adaptive import adapt
from ..solving.options import OF_SCATTERER
from ..solving.refiner import Refiner
from ..solving.solution import Solution
from ..solving.solver import Solver
from .layer import END_OF_LAYER
from .medium import Medium
from .wave import Wave, plane_wave

_Load: TypeAlias = tuple[Datum, list[Condition]]

_SOFT, _CLOSED = Dirichlet(0), Dirichlet(0, END_OF_LAYER)
# Where the domain and its cells are this many radians long, and many digits are asked for, this
# order takes a third of the leaves and about two thirds of the time.
_HIGH_ORDER, _LONG_DOMAIN, _LONG_CELL, _MANY_DIGITS = 22, 50, 15, 1e-5
# A mesh for waves from all these sides, with this factor to spare, serves any one angle.
_ALL_SIDES, _SPARE = 2 * np.pi * np.arange(5) / 5, 8
_BUMP_WIDTH = 0.25  # of the circle's radius, so that it has died away before the absorbing layer


def _in_free_space(name: str, given: object) -> Domain:
    domain = checks.instance(name, given, Domain)
    if domain.dimension != 2:
        raise InvalidProblemError(f"Scatterer needs a plane {name}, not a {domain.dimension}D one")
    if domain._figure.periods:
        raise InvalidProblemError(f"{name} is periodic, but scattering is in free space")
    return domain


class Scatterer:
    """`Δu + omega² c u = 0` in the whole plane, with `c = 1` outside `domain`.

    Time goes as `exp(-i omega t)`. The first wave finds a mesh for all angles; later ones reuse
    its factors. `c` may jump at the domain's edge, between its regions, and along its break lines.
    `boundary` holds for the total field on the `obstacle`, with the normal pointing into that.
    `tol` is relative to the largest total field, and `progress` is as in `solve`.
    """

    @OF_SCATTERER.documented
    def __init__(
        self,
        domain: Domain,
        omega: float,
        c: Datum,
        tol: float = 1e-8,
        obstacle: Domain | None = None,
        boundary: Boundary = _SOFT,
        *,
        progress: Progress = None,
        **options: Any,
    ) -> None:
        self.domain, self.tol = _in_free_space("domain", domain), checks.tolerance(tol)
        self.obstacle = None if obstacle is None else _in_free_space("obstacle", obstacle)
        self.omega = checks.real("omega", omega)
        if self.omega <= 0:
            raise InvalidProblemError(f"omega must be positive, not {omega}")
        is_default = isinstance(boundary, Dirichlet) and vars(boundary) == vars(_SOFT)
        if obstacle is None and not is_default:
            raise InvalidProblemError("boundary holds on the obstacle, but there is no obstacle")
        self._conditions = () if obstacle is None else conditions(boundary)
        for where in [each.where for each in self._conditions]:
            if self.obstacle is not None and where is not None and not callable(where):
                self.obstacle._side_tags([where] if isinstance(where, str) else where)
        self._c = data.validated("c", c, 2)
        data.check_for("c", self._c, domain)
        self._report = Reporter(progress, "scatter")
        self._enclose()
        enclosure = self._medium.enclosure
        if options.get("order") is None and self._suits_a_high_order():
            options["order"] = _HIGH_ORDER
        self._options = OF_SCATTERER.read("Scatterer", options, enclosure).at_one_order()
        # A refiner checks the options and the conditions as it starts.
        Refiner(Problem(enclosure, boundary=self._problem.boundary), tol, **vars(self._options))
        self._lock = threading.Lock()
        self._shortfall: Shortfall | None = None  # why the mesh cannot be improved, once that is so
        self.solver: Solver | None = None
        """The direct solver, once the first wave has made it."""

    def _enclose(self, may_change: bool = False) -> None:
        cut = following_jumps(self.domain, [self._c])
        medium = Medium(cut, self._c, self.obstacle, self.omega, self.tol, may_change)
        operator = medium.layer.operator(self.omega, data.Batch(medium.contrast))
        self._medium = medium
        self._problem = Problem(medium.enclosure, operator, 0, [_CLOSED, *self._conditions])

    def _for_other_media(self) -> tuple["Scatterer", Tree]:
        """A copy that allows for scattering anywhere in the domain, and a mesh for that."""
        twin = copy.copy(self)
        twin._enclose(may_change=True)
        centre, radius = twin._medium.circle

        def contrast(points: Points) -> Array:
            # The medium may be 1 as yet. Then only this bump would send out waves to resolve.
            distance = np.abs(points.at[0] + 1j * points.at[1] - centre) / radius
            bump: Array = np.exp(-((distance / _BUMP_WIDTH) ** 2))
            return twin._medium.contrast(points) + bump

        u = twin._adapt(twin._load(*_ALL_SIDES, contrast=contrast), self.tol / _SPARE, None)
        twin.solver = None
        if u.shortfall is not None and u.error_estimate > self.tol:
            warn_inaccurate(
                f"The mesh missed tol = {self.tol:g} with an estimated error of "
                f"{u.error_estimate:.2g}, because {u.shortfall.explanation}"
            )
        return twin, u.tree

    def _suits_a_high_order(self) -> bool:
        box = self._medium.enclosure
        cell = math.sqrt(np.ptp(box.bounds, axis=1).prod() / box._core.cell_count())
        is_smooth = self.obstacle is None and not self.domain.is_curved
        has_many_waves = self.omega * np.ptp(self.domain.bounds, axis=1).max() > _LONG_DOMAIN
        return bool(
            is_smooth
            and has_many_waves
            and self.omega * cell > _LONG_CELL
            and self.tol <= _MANY_DIGITS
        )

    def _less_incident(self, condition: Condition, angles: Sequence[float]) -> Condition:
        """What holds for the scattered field, where `condition` holds for the total."""
        a, b, f = (data.sampler_of(*named) for named in condition._data().items())

        def value(points: Points) -> Any:
            result, (nx, ny) = f(*points), points.normal
            of_value, of_slope = a(*points), b(*points)
            for angle in angles:
                slope = 1j * self.omega * (math.cos(angle) * nx + math.sin(angle) * ny)
                incident = plane_wave(self.omega, angle, *points.at)
                result = result - (of_value + of_slope * slope) * incident
            return result

        return condition.with_value(data.Batch(value))

    def _load(self, *angles: float, contrast: Callable[[Points], Array] | None = None) -> _Load:
        contrast_at = contrast or self._medium.contrast

        def source(points: Points) -> Array:
            result: Array = self.omega**2 * contrast_at(points).astype(complex)
            where = np.flatnonzero(result)
            x, y = points.taken(where).at
            result[where] *= sum(plane_wave(self.omega, angle, x, y) for angle in angles)
            return result

        on_obstacle = [self._less_incident(each, angles) for each in self._conditions]
        return data.Batch(source), [_CLOSED, *on_obstacle]

    def _adapt(self, load: _Load, tol: float, tree: Tree | None) -> Solution:
        tol = min(0.01, tol / max(self._medium.strength, 1e-300))
        problem = replace(self._problem, source=load[0], boundary=load[1])
        with self._report as report:
            u = adapt(Refiner(problem, tol, **vars(self._options)), tree, report.round)
        self.solver = u.solver
        if not u.converged and np.any(u.values):
            self._shortfall = u.shortfall
        return u

    def _wave(self, angle: float, field: Solution) -> Wave:
        return Wave(field, self.omega, angle, self.tol, self._medium.circle)

    def plane_wave(self, angle: float = 0) -> Wave:
        """The wave for the incident field `exp(i omega (x cos(angle) + y sin(angle)))`."""
        angle = checks.real("angle", angle)
        with self._lock:
            if self.solver is None:
                self._adapt(self._load(*angle + _ALL_SIDES), self.tol / _SPARE, None)
            solver = self.solver
        assert solver is not None
        wave = self._wave(angle, solver.solve(*self._load(angle), warn=False))
        if not wave.converged and not self._shortfall:
            with self._lock:
                wave = self._wave(angle, self._adapt(self._load(angle), self.tol / 4, solver.tree))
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
        if self.obstacle is not None:
            options |= {"obstacle": self.obstacle, "boundary": self._conditions}
        return partial(type(self), **options), (self.domain, self.omega, self._c, self.tol)

    def __copy__(self) -> "Scatterer":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return f"<Scatterer: omega={self.omega:g}, tol={self.tol:g}, on {self.domain}>"
