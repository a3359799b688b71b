"""Chooses the steps of a run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.data import Points
from ..equations.problem import Problem
from ..questions.flux import Law
from ..solving.accuracy import Shortfall
from ..solving.options import Options
from ..solving.solution import Solution, law_of
from .carried import CarriedError, TimeError, largest
from .forcing import StepData, Watch
from .schedule import Schedule
from .scheme import ERROR_WEIGHT, STAGES, combine, stage_weights
from .spectrum import Spectrum
from .stepper import NO_MISS, Miss, State, Step, Stepper
from .units import couplings, has_own_sizes, sizes_of

# The shares of the tolerance for one solve's error in space, and for one step's in time.
_SPACE_SHARE, _STEP_SHARE = 0.4, 0.03
# Once the errors have added up to this share, the remaining steps must share as much again.
_SUM_SHARE = 0.2
# A new step is this share of what the estimate allows, and within this factor of the last.
_SAFETY, _MOST_CHANGE = 0.85, 8
# Below these, relative to the solution, the estimates in time and in space are rounding.
_TIME_FLOOR, _SPACE_FLOOR = 2e-14, 2e-13
# A solution that has decayed is still held to the tolerance, down to this share of its peak.
_DEEPEST_DECAY = 1e-6
# The shortest step, and the shortest for data that no step can follow, as shares of the run.
_SHORTEST, _SHORTEST_IF_ROUGH = 2.0**-44, 2.0**-8
# After so many steps in a row of under a millionth of the run, it will never end at that pace.
_CRAWL, _MOST_CRAWLING = 1e-6, 5000
# So many breaks within this share of the run are taken for noise, as of single precision.
_MOST_BREAKS, _BREAKS_WITHIN = 64, 1 / 128
# A step with this relative error has met a layer, not a smooth solution that it is too long for.
_ROUGH = 1e-3
# A mesh that was made for rough data is made again once this many steps have smoothed them.
_STEPS_TO_SMOOTH = 4


@dataclass(frozen=True)
class Run:
    """What is the same in every attempt at a run."""

    problem: Problem
    capacity: Any
    initial: Any
    outputs: Array
    """Positive and ascending."""
    breaks: Array
    longest_step: float
    spectrum: Spectrum
    probes: list[Points]
    """For each source, and for each condition."""
    options: Options


class Output(NamedTuple):
    u: Solution
    error_estimate: float
    """Relative to the largest `|u|` so far."""


class Kept(NamedTuple):
    """An output that the user gets."""

    u: Solution
    error_estimate: float
    errors: Array
    """Absolute, on each leaf."""
    law: Law


class March:
    """One attempt at a run, whose steps aim at `tol`."""

    def __init__(self, run: Run, tol: float) -> None:
        self._run, self._tol, self._end = run, tol, float(run.outputs[-1])
        space_tol = max(_SPACE_SHARE * tol, _SPACE_FLOOR)
        self.stepper = Stepper(run.problem, run.capacity, self._end, space_tol, run.options)
        self._schedule = Schedule(self._end, run.breaks, run.longest_step)
        whole = StepData(run.problem, 0, self._end, self._end)
        self._watches = {
            k: Watch(datum, points, self._end, tol)
            for k, (datum, points) in enumerate(zip(whole.all, run.probes, strict=True))
            if datum.varies and points.at[0].size
        }
        self._state = State(run.initial)
        self._size = self.peak = 0.0
        self._peaks = np.zeros(run.problem.components or 1)
        """Of each component, at the start, at the ends of the steps and at the outputs."""
        self._couplings = couplings(run.problem, run.capacity, self._end)
        self._foreseen = 0.0  # a size that the solution will reach by the next output
        self._carried = CarriedError(run.spectrum.peak_growth, self._end)
        self._summed = 0.0  # the errors in time so far, less what has died away
        self._rough_steps = self._crawling = 0
        self._found_breaks: list[float] = []
        self._rough_until = -1.0  # the time until which the data count as too rough to follow
        self._miss = NO_MISS
        self.outputs: list[Kept] = []

    @property
    def miss(self) -> Miss:
        """The largest error that no finer mesh or shorter step could be had for."""
        return self._miss.or_larger(self.stepper.miss)

    @property
    def _next_output(self) -> float:
        return float(self._run.outputs[min(len(self.outputs), len(self._run.outputs) - 1)])

    def steps(self) -> Iterator[tuple[float, float, Output]]:
        """Yields the end and the length of each step, and the solution there."""
        while len(self.outputs) < len(self._run.outputs):
            given = self._next_data()
            if (taken := self._try(given)) is not None:
                end = self._schedule.step_end
                yield end, given.h, self._accept(*taken)

    def _scale(self, size: float) -> float:
        return max(size, _DEEPEST_DECAY * self.peak, self._foreseen)

    def _allowed(self, h: float, scale: float) -> float:
        share = _STEP_SHARE
        if self._summed > _SUM_SHARE * self._tol * self.peak:
            share = min(share, _SUM_SHARE * max(h / self._end, 1e-3))
        return max(max(share * self._tol, _TIME_FLOOR) * scale, _STEP_SHARE * self.stepper.floor)

    def _shortest(self) -> float:
        t = self._schedule.t
        if t <= self._rough_until or self._crawling > _MOST_CRAWLING:
            return _SHORTEST_IF_ROUGH * self._end
        return max(min(_SHORTEST * self._end, (self._next_output - t) / 64), 1024 * math.ulp(t))

    def _next_data(self) -> StepData:
        """Data for a step that has no break or unseen pulse in it."""
        while True:
            given = StepData(self._run.problem, self._schedule.t, self._schedule.h, self._end)
            seen = [watch.inspect(given.all[k]) for k, watch in self._watches.items()]
            breaks = [finding.time for finding, _ in seen if finding.time is not None]
            recent = self._found_breaks[-_MOST_BREAKS:]
            if len(recent) == _MOST_BREAKS and np.ptp(recent) < _BREAKS_WITHIN * self._end:
                breaks, self._rough_until = [], math.inf
            elif any(finding.is_rough for finding, _ in seen):
                self._rough_until = given.t + self._run.longest_step
            if breaks:
                self._found_breaks.append(min(breaks))
                self._schedule.add_break(min(breaks))
            elif any(skips for _, skips in seen) and given.h >= 2 * self._shortest():
                self._schedule.shorten(given.h / 2)
            else:
                return given

    def _try(self, given: StepData) -> tuple[Step, TimeError, float] | None:
        """A step with its error and scale, or None after shortening it."""
        shortest = self._shortest()
        while True:
            step = self.stepper.take(self._state, given, self._size, self._scale(self._size))
            self.peak = max(self.peak, step.start_size)
            scale, error = self._scale_of(step), self._time_error(step)
            allowed = self._allowed(given.h, scale)
            if not isinstance(self._state.u, Solution) or self._state.u.tree != step.solver.tree:
                # A new mesh shows the last one's error in space as ripples, and no step is short
                # enough for those.
                allowed += min(self._carried.in_space, self.stepper.allowed(scale))
            unaided = error.total <= allowed
            left = error.total if unaided else min(error.total, self._left_of(step, 1))
            if left > allowed and given.h >= 2 * shortest:
                self._shorten(step, error.total / scale, left / allowed, shortest)
                return None
            if left > allowed:
                self._give_in(given, left, scale)
            self.stepper.check(step, is_rough=not unaided)
            if not self.stepper.refine(step, scale):
                return step, error, scale

    def _scale_of(self, step: Step) -> float:
        """The size that the step's errors are measured against."""
        given, output = step.given, self._next_output
        if output <= self._schedule.step_end:
            # What comes after an output does not excuse an error in it.
            size = largest(combine(stage_weights((output - given.t) / given.h), step.stages))
            return max(size, min(self.peak, self._scale(step.start_size)), 1e-300)
        if self._watches:
            # Otherwise the first stirrings of a solution would have to be as exact as its height.
            values: list[Any] = [0] * len(given.all)
            for k, watch in self._watches.items():
                values[k] = given.all[k].at(watch.strongest(given.all[k], given.t, output))
            self._foreseen = max(self._foreseen, 0.1 * largest(step.respond(values)))
        end = combine(stage_weights(1), step.stages)
        return max(self._scale(largest(end)), 1e-300)

    def _time_error(self, step: Step) -> TimeError:
        given, rest = step.given, largest(step.rest)
        # The rest also holds stiff modes that the step rightly drops. The last stage does not.
        of_scheme = abs(ERROR_WEIGHT) * min(rest, largest(step.stages[-1]))
        of_scheme += rest * self._run.spectrum.survival(given.h, self._next_output - given.t)
        if not given.varies:
            return TimeError(of_scheme, np.zeros(1))
        misfit = np.eye(STAGES + 1)[-1]
        return TimeError(of_scheme, np.abs(step.respond([d.bound(misfit) for d in given.all])))

    def _left_of(self, step: Step, stretch: int) -> float:
        """A bound on what the next output keeps of the error of a step `stretch` times as long.

        It holds however rough the state is. With a stretch, it is for the step after this one.
        """
        given, spectrum = step.given, self._run.spectrum
        h = stretch * given.h
        start = given.t if stretch == 1 else given.t + given.h
        later_steps = math.floor((self._next_output - start) / h + 1e-9) - 1
        if later_steps < 1:
            return math.inf
        left = spectrum.remains(h, later_steps, 0).of_state
        left *= max(step.start_size, largest(step.stages[0]))
        if not given.varies:
            return left
        bounds = []
        for datum, stiffening in zip(given.all, given.stiffenings(), strict=True):
            remains = spectrum.remains(h, later_steps, stiffening)
            weights = np.append(remains.of_series, remains.of_misfit)
            bounds.append(datum.bound(weights * stretch ** (np.arange(STAGES + 1) + 1)))
        return left + largest(step.respond(bounds))

    def _shorten(self, step: Step, relative: float, excess: float, shortest: float) -> None:
        given = step.given
        most = given.h * max(1 / _MOST_CHANGE, _SAFETY * excess ** (-1 / STAGES))
        # A rough state is not smoothed within a step, so no such step may hold an output.
        if relative > _ROUGH:
            most = min(most, (self._next_output - given.t) / 4)
        self._schedule.shorten(max(most, shortest))
        # A break that the probes missed is found at the next try.
        for k, watch in self._watches.items():
            watch.add_probe(given.all[k].worst_point())

    def _give_in(self, given: StepData, error: float, scale: float) -> None:
        """Notes a step that is too long but must do. A finer mesh would then be wasted."""
        if given.t <= self._rough_until:
            cause = (
                "the data are noisy in time, have a jump or a kink that travels, or have "
                "thousands that are not in t_breaks"
            )
        elif self._crawling > _MOST_CRAWLING:
            cause = "it would have taken millions of steps"
        else:
            cause = "the steps could not be made shorter"
        self._note_miss(error, "time_step", given.t, cause)
        self.stepper.loosen(error / scale)

    @property
    def sizes(self) -> Array:
        """What each component's error is relative to."""
        return sizes_of(self._peaks, self._couplings)

    def _note_peaks(self, values: Array) -> None:
        largest_of_each = np.abs(values).reshape(len(self._peaks), -1).max(axis=1)
        self._peaks = np.maximum(self._peaks, largest_of_each)

    def _note_miss(self, size: float, reason: str, t: float, cause: str) -> None:
        self._miss = self._miss.or_larger(Miss(size, Shortfall(reason, f"At t = {t:g} {cause}.")))

    def _accept(self, step: Step, error: TimeError, scale: float) -> Output:
        given, end, tree = step.given, step.checked[0], step.solver.tree
        of_source = self.stepper.source_error * scale
        if self.stepper.source_error > self.stepper.tol:
            cause = "the source has a jump or detail that the mesh cannot follow"
            self._note_miss(of_source, "unresolved_data", given.t, cause)
        if given.t == 0 and has_own_sizes(self._run.problem):
            self._note_peaks(data.sample_on("initial", self._run.initial, tree, step.solver.nodes))
        carried = self._carried
        carried.add(step, error, self.stepper.allowed(scale), of_source)

        def output_at(theta: float) -> Output:
            values = end.values if theta == 1 else combine(stage_weights(theta), step.stages)
            self.peak = max(self.peak, largest(values))
            absolute = carried.within_step(theta)
            self._note_peaks(values)
            size = self.sizes.min() if has_own_sizes(self._run.problem) else self.peak
            relative = absolute / size if size > 0 else float(absolute > 0)
            return Output(Solution(tree, values), min(relative, 1e300))

        step_end, waiting = self._schedule.step_end, self._run.outputs[len(self.outputs) :]
        for t in waiting[waiting <= step_end]:
            theta = 1 if t == step_end else (t - given.t) / given.h
            law = law_of(step.solver)._replace(operator=self._run.problem.operator)
            self.outputs.append(Kept(*output_at(theta), carried.on_leaves(step, theta), law))
            self._foreseen = 0
        reached = output_at(1)
        self._state = State(reached.u, carried.field, carried.drive)
        self._size = largest(end.values)
        if carried.field is not None:
            self.stepper.floor = min(self.stepper.floor, largest(carried.field.values))
        self._move_on(step, error, scale)
        self._summed = (
            0 if self._rough_steps else min(self._summed, carried.inherited) + error.total
        )
        return reached

    def _move_on(self, step: Step, error: TimeError, scale: float) -> None:
        h = step.given.h
        self.stepper.finish_step(step, scale)
        was_rough = len(step.checked) > 1
        self._rough_steps = self._rough_steps + 1 if was_rough or self._rough_steps else 0
        if self._rough_steps >= _STEPS_TO_SMOOTH and not was_rough:
            self._rough_steps = 0
            if len(step.solver.tree) > 16:
                self.stepper.forget_mesh()
        if self._crawling <= _MOST_CRAWLING:
            self._crawling = self._crawling + 1 if h < _CRAWL * self._end else 0
        allowed = self._allowed(h, scale)
        stretch = min(_MOST_CHANGE, _SAFETY * (allowed / (error.total or 1e-300)) ** (1 / STAGES))
        if stretch < 2 and self._schedule.can_lengthen and self._left_of(step, 2) < allowed / 2:
            stretch = 2
        self._schedule.advance(max(stretch * h, self._shortest()))
