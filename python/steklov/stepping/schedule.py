"""When the steps of a run begin and end."""

import bisect
import math
from collections.abc import Iterable

# A new step size costs a factorization, so it must save at least this share, and so many steps.
_LEAST_GAIN, _LEAST_SAVED = 1.25, 3


class Schedule:
    """Plans equal steps up to the next break, and plans again when their length is to change."""

    def __init__(self, end: float, breaks: Iterable[float], longest: float) -> None:
        self._stops = sorted({end, *(float(t) for t in breaks if 0 < t < end)})
        self._longest = self._wanted = longest
        self._plan(0.0)

    def _count_from(self, start: float) -> int:
        # Rounding must not make a distance of whole steps pass for a little more.
        return max(1, math.ceil((self._stops[0] - start) / self._wanted * (1 - 1e-12)))

    def _plan(self, start: float) -> None:
        self._start, self._taken, self._count = start, 0, self._count_from(start)
        self.h = (self._stops[0] - start) / self._count

    @property
    def t(self) -> float:
        return self._start + self._taken * self.h

    @property
    def step_end(self) -> float:
        is_last = self._taken + 1 == self._count
        return self._stops[0] if is_last else self._start + (self._taken + 1) * self.h

    @property
    def can_lengthen(self) -> bool:
        return _LEAST_GAIN * self.h <= self._longest

    def add_break(self, time: float) -> None:
        """`time` must lie inside the present step."""
        bisect.insort(self._stops, time)
        self._plan(self.t)

    def shorten(self, most: float) -> None:
        self._wanted = most
        self._plan(self.t)

    def advance(self, possible: float) -> None:
        """Moves to the next step, given that a length of `possible` would do."""
        self._wanted = min(self._longest, max(self._wanted, possible))
        self._taken += 1
        if self._taken == self._count and len(self._stops) > 1:
            self._plan(self._stops.pop(0))
            return
        left, needed = self._count - self._taken, self._count_from(self.t)
        if possible > self.h and left >= max(_LEAST_GAIN * needed, needed + _LEAST_SAVED):
            self._wanted = min(self._wanted, possible)
            self._plan(self.t)
