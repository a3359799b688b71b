"""The source and boundary values of a run, as functions of time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..base import checks
from ..base.checks import Array
from ..equations import data
from ..equations.boundary import Condition
from ..equations.data import Points
from ..equations.operators import Operator
from ..equations.problem import Problem
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from ..solving.refiner import Refiner
from .breaks import Finding, find_break
from .scheme import STAGES, combine

# A datum is watched at about this many points, at least this often in a run.
_PROBES, _LOOKS = 1000, 1024
# Where in a step a datum is interpolated, and two places, with no symmetry, to check that.
_NODES = np.append(chebyshev.chebpts2(STAGES), [-0.43, 0.02])
# A break whose misfit is below this share of the tolerance is not worth a step of its own.
_NEGLIGIBLE = 0.01


class StepDatum:
    """A datum over one step, as a Chebyshev series in time."""

    def __init__(
        self, name: str, datum: Any, dimension: int, t: float, h: float, end: float
    ) -> None:
        self.name, self.datum, self.varies = name, datum, data.depends_on_time(datum, dimension)
        self._sampler = data.sampler_of(name, datum)
        self._t, self._h = t, h
        # Data may jump or be singular at the ends of a step, so they are sampled just inside.
        inset = min(max(1e-12 * h, 8 * math.ulp(end)), h / 100)
        self.times = np.clip(t + h * (1 + _NODES) / 2, t + inset, t + h - inset)
        self._known: dict[bytes, tuple[Points, Array]] = {}

    def polynomials(self, times: Array) -> Array:
        return chebyshev.chebvander(2 * (times - self._t) / self._h - 1, STAGES - 1)

    def sample(self, points: Points, times: Array) -> Array:
        """A row for each time."""
        at, *rest = points
        rows = [self._sampler([x.copy() for x in at], *rest, t=t) for t in times.tolist()]
        table = np.empty((len(rows), at[0].size), np.result_type(*{row.dtype for row in rows}))
        for k, row in enumerate(rows):
            table[k] = row
        if not np.isfinite(table).all():
            j, k = np.argwhere(~np.isfinite(table))[0]
            raise InvalidProblemError(
                f"{self.name} is {table[j, k]} at {checks.place(at, k)} and t = {times[j]:g}"
            )
        return table

    def series(self, points: Points) -> Array:
        """A row for each coefficient, and a last for the size of what the series misses."""
        key = b"".join(x.tobytes() for x in points.at)
        if key not in self._known:
            samples = self.sample(points, self.times)
            change, basis = samples - samples[0], self.polynomials(self.times)
            series = combine(np.linalg.inv(basis[:STAGES]), change[:STAGES])
            misfit = np.abs(combine(basis[STAGES:], series) - change[STAGES:]).max(axis=0)
            series[0] += samples[0]
            rows = np.vstack([series, misfit])
            sizes = np.abs(rows).max(axis=1)
            rows[sizes < 1e-15 * sizes.max()] = 0  # noise, which the stages would amplify
            self._known[key] = (points, rows)
        return self._known[key][1]

    def combined(self, weights: Array) -> Any:
        """The datum that these weights make of the series."""
        if not self.varies:
            return self.datum if weights[0] else 0
        return data.Batch(lambda points: combine(weights, self.series(points)[:STAGES]))

    def bound(self, weights: Array) -> Any:
        """Likewise of the moduli of the series and of its misfit. Zero if it does not vary."""
        if not self.varies:
            return 0
        return data.Batch(lambda points: combine(weights, np.abs(self.series(points))))

    def at(self, t: float) -> Any:
        if not self.varies:
            return self.datum
        return data.Batch(lambda points: self._sampler(*points, t=t))

    def worst_point(self) -> Points | None:
        """Where the series has been seen to miss the most."""
        if not self._known:
            return None
        points, rows = max(self._known.values(), key=lambda known: known[1][-1].real.max())
        return points.taken([rows[-1].real.argmax()])


class Watch:
    """Looks at one datum more often than the steps do, at a fixed set of points."""

    def __init__(self, whole: StepDatum, probes: Points, end: float, tol: float) -> None:
        self._probes, self._end, self._tol = probes, end, tol
        self._coarse_times = end * (np.arange(64) + 0.53) / 64
        coarse = np.abs(whole.sample(probes, self._coarse_times))
        self._sizes, self._history = coarse.max(axis=0), coarse.max(axis=1)

    def add_probe(self, point: Points | None) -> None:
        if point is not None and len(point.normal) == len(self._probes.normal):
            self._probes = self._probes.joined(point)
            self._sizes = np.append(self._sizes, 0)

    def strongest(self, datum: StepDatum, start: float, output: float) -> float:
        """A time before `output` at which the datum is about its largest."""
        last = output - 1e-9 * (output - start)
        history = self._history * ((self._coarse_times > start) & (self._coarse_times < last))
        if history.max() > np.abs(datum.sample(self._probes, np.array([last]))).max():
            return float(self._coarse_times[history.argmax()])
        return last

    def inspect(self, datum: StepDatum) -> tuple[Finding, bool]:
        """Any break within the step, and whether the step would pass over a pulse unawares."""
        first, last = datum.times[0], datum.times[STAGES - 1]
        times = np.linspace(
            first, last, max(17, math.ceil(_LOOKS * (last - first) / self._end) + 1)
        )
        table, rows = datum.sample(self._probes, times), datum.series(self._probes)
        self._sizes = np.maximum(self._sizes, np.abs(table).max(axis=0))
        misfit = np.abs(combine(datum.polynomials(times), rows[:STAGES]) - table).max(axis=0)
        # Each point is judged by its own size: it may see only the fringe of a narrow source.
        misfit[misfit < _NEGLIGIBLE * self._tol * self._sizes + 1e-13 * self._sizes.max()] = 0
        if not misfit.any():
            return Finding(), False
        worst = int(misfit.argmax())
        # A break that travels reaches the points beside this one at other times.
        others = (worst + len(misfit) * np.array([0, 0.37, 0.71])).astype(int) % len(misfit)
        beside = self._probes.taken(np.full(len(others), worst))._replace(
            at=[x[worst] + 1e-6 * (x[others] - x[worst]) for x in self._probes.at]
        )
        finding = find_break(lambda at: datum.sample(beside, at), times, self._sizes[worst])
        return finding, bool((misfit > 30 * np.abs(rows[-2:]).sum(axis=0)).any())


def inner_probes(tree: Tree, extra: Sequence[Sequence[float]]) -> Points:
    """Points spread over the leaves of `tree`, off their lines of symmetry."""
    side = max(2, round((_PROBES / len(tree)) ** (1 / tree.domain.dimension)))
    grid = data.points_on(tree, 2 * (np.arange(side) + 0.43) / side - 1)
    return grid.joined(data.points_at(tree, list(np.transpose(extra)))) if extra else grid


def edge_probes(problem: Problem) -> list[Points]:
    """For each condition, points where it holds."""
    seen: list[list[Points]] = [[] for _ in problem.conditions]

    def spy(found: list[Points]) -> Any:
        def value(points: Points) -> float:
            found.append(points)
            return 0.0

        return data.Batch(value)

    spies = [c.with_value(spy(found)) for c, found in zip(problem.conditions, seen, strict=True)]
    # A refiner samples boundary values densely as it starts.
    operator = problem.operator if problem.components else Operator()
    Refiner(Problem(problem.domain, operator, boundary=spies))
    empty = [np.zeros(0)] * problem.domain.dimension
    joined = [Points.joined(*found) if found else Points(empty, empty) for found in seen]
    return [p.taken(slice(None, None, 1 + p.at[0].size // _PROBES)) for p in joined]


class StepData:
    """Each component's source and then each condition's value, over a step of a run until `end`.

    In a system, each condition must be for one component.
    """

    def __init__(self, problem: Problem, t: float, h: float, end: float) -> None:
        self.t, self.h, self._conditions = t, h, problem.conditions
        self._is_system = isinstance(problem.source, tuple)
        sources = problem.source if isinstance(problem.source, tuple) else (problem.source,)
        named = [
            *(("source", own) for own in sources),
            *(("boundary", c.f) for c in self._conditions),
        ]
        self.all = [StepDatum(*datum, problem.domain.dimension, t, h, end) for datum in named]
        self.sources = self.all[: len(sources)]
        self.varies = any(datum.varies for datum in self.all)

    def load(self, values: Sequence[Any]) -> tuple[Any, list[Condition]]:
        """A source and conditions, from a datum for each of `all`."""
        pairs = zip(self._conditions, values[len(self.sources) :], strict=True)
        source = tuple(values[: len(self.sources)]) if self._is_system else values[0]
        return source, [condition.with_value(value) for condition, value in pairs]

    def combined(self, weights: Array) -> tuple[Any, list[Condition]]:
        return self.load([datum.combined(weights) for datum in self.all])

    def stiffenings(self) -> list[float]:
        """For each of `all`, the power of `λ` with which it drives the mode `λ`."""
        return [*[0.0] * len(self.sources), *(1.0 if c.b == 0 else 0.5 for c in self._conditions)]
