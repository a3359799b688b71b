"""The estimate of the error that a run carries along with its solution.

The error obeys the same equation as the solution, driven by what each step gets wrong. So it takes
the same steps: growth amplifies it and decay forgives it, as they do the true error.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from ..questions.local_errors import of_check
from ..solving.shifts import correction_of, from_samples
from ..solving.solution import Solution
from .scheme import ERROR_WEIGHT, GAMMA, combine, stage_weights
from .stepper import Step, unmet_errors

# Rounding has no sign that lasts, so a measured sample of it can be too small by chance.
_LEAST_ROUNDING = 1e-15
# The carried error is an estimate, not a bound.
_MARGIN = 2


def largest(values: Array) -> float:
    return float(np.abs(values).max())


class TimeError(NamedTuple):
    """Of one step, in absolute terms."""

    of_scheme: float
    of_data: Array
    """The first stage's response to what the data's series misses, as values."""

    @property
    def total(self) -> float:
        # One solve spans the fraction γ of the step.
        return self.of_scheme + largest(self.of_data) / GAMMA


class CarriedError:
    """Absolute errors. Those of unknown sign count as positive, which diffusion forgives least."""

    def __init__(self, peak_growth: float, duration: float) -> None:
        self._peak_growth, self._duration = peak_growth, duration
        self._lasting = 0.0  # the largest so far that is too fine for the steps to carry
        self._ceiling = 0.0  # the most that `field` can be
        self._own = self._placeless = self._inherited_ceiling = 0.0  # of the last step
        self._stages = np.zeros(0)
        self.field: Solution | None = None
        """At the end of the last step."""
        self.drive: Solution | None = None
        """The first stage's response to that step's residual."""
        self.in_space = self.inherited = 0.0
        """That step's own error in space, and what it kept of the steps before."""

    def add(self, step: Step, error: TimeError, allowed: float, of_source: float) -> None:
        """Moves to the end of a checked step, whose solves were `allowed` that error."""
        end = step.checked[0]
        self._stages, self._inherited_ceiling = step.error_stages, self._ceiling_after(step)
        self.in_space = float(end._core.leaf_errors().max())
        self._lasting = max(self._lasting, min(self.in_space, allowed) + of_source)
        # Two ways to the end of the step differ by rounding alone.
        rounding = np.abs(end.values - combine(stage_weights(1), step.stages))
        drive = (
            rounding + _LEAST_ROUNDING * largest(end.values) + error.of_data - correction_of(end)
        )
        self._placeless = error.of_scheme + largest(drive) / GAMMA
        self._own = self._placeless + max(self.in_space, self._lasting)

        inherited = _clipped(combine(stage_weights(1), self._stages), self._inherited_ceiling)
        added = from_samples(step.solver, ERROR_WEIGHT * step.rest)
        added += of_source * step.given.h / self._duration
        for u in step.checked:
            added += unmet_errors(u, allowed)
        self.inherited = largest(inherited)
        # An error that has outgrown the solution is of no more use, and must not overflow.
        values = (inherited + added) / max(1, 1e-30 * self.inherited / (allowed or 1))
        self._ceiling = min(self._inherited_ceiling + largest(added), 1.5 * largest(values))
        self.field, self.drive = Solution(end.tree, values), Solution(end.tree, drive)

    def within_step(self, theta: float) -> float:
        """The estimate a fraction `theta` through the last step."""
        inherited = largest(combine(stage_weights(theta), self._stages))
        return self._own + _MARGIN * min(inherited, self._inherited_ceiling)

    def on_leaves(self, step: Step, theta: float) -> Array:
        """The same on each leaf. Only what the mesh cannot represent has a known place."""
        end = step.checked[0]
        in_space = of_check(end._field, end._core.leaf_errors())
        inherited = np.abs(combine(stage_weights(theta), self._stages))
        inherited = inherited.reshape(-1, len(end.tree), end.order**end.tree.domain.dimension).max(
            axis=(0, 2)
        )
        errors: Array = (
            self._placeless
            + np.maximum(in_space, self._lasting)
            + _MARGIN * np.minimum(of_check(end._field, inherited), self._inherited_ceiling)
        )
        return errors

    def _ceiling_after(self, step: Step) -> float:
        """The most that the equation can make of the error that the step started with.

        Coarse leaves in a strong flow have spurious modes that grow. The check in space keeps those
        out of the solution, and this keeps them out of its error.
        """
        if (growth := self._peak_growth * step.given.h) > 100:
            return math.inf
        drive = 0 if self.drive is None else largest(self.drive.values) / GAMMA
        return math.exp(growth) * (self._ceiling + step.transfer_error + drive)


def _clipped(values: Array, ceiling: float) -> Array:
    if largest(values) <= ceiling:
        return values
    shrunk: Array = values * (ceiling / np.maximum(np.abs(values), max(ceiling, 1e-300)))
    return shrunk
