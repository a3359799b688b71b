"""What is known of a solution's error, and why it is no smaller."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .. import _core

# In the order of the core's `Obstacle`, after its `none`.
_REASONS = (
    "max_leaves",
    "max_memory",
    "rounds",
    "stopped",
    "depth_limit",
    "rounding",
    "stagnation",
    "jump",
    "pole",
    "unseen_source",
    "unresolved_data",
    "newton",
)


class _Round(NamedTuple):
    round: int
    leaves: int
    error_estimate: float
    seconds: float


class Round(_Round):
    """One round of an adaptive loop, or one step of Newton's method within a round.

    It is a named tuple of its number, `round`, the `leaves` of its mesh, the `error_estimate` that
    it reached, and the `seconds` so far.
    """

    newton_step: int = 0
    """Counted from 1 within a round, and 0 for the round's result. It is no part of the tuple.

    The `error_estimate` of a step is its size, relative to the solution.
    """

    @classmethod
    def of(cls, number: int, leaves: int, estimate: float, seconds: float, step: int) -> "Round":
        """The round with this `number`, `leaves`, `estimate` and `seconds`, at a Newton `step`."""
        entry = cls(number, leaves, estimate, seconds)
        if step:
            entry.newton_step = step
        return entry

    def __repr__(self) -> str:
        step = f", newton_step={self.newton_step}" if self.newton_step else ""
        return f"{super().__repr__()[:-1]}{step})"


class Jump(NamedTuple):
    """A discontinuity that lies on no break."""

    datum: str
    """The name of the coefficient, source or boundary value that jumps."""
    place: tuple[float, ...]
    """A point on the jump."""
    axis: int | None
    """The one across which a break would cover it, if any would."""


class Shortfall(NamedTuple):
    """Why and where a tolerance was missed."""

    reason: str
    """A keyword, such as `"max_leaves"` or `"jump"`. The manual's page on accuracy has all."""
    explanation: str
    """All of it in words."""
    places: tuple[tuple[float, ...], ...] = ()
    """The few points that the error comes from most."""
    jump: Jump | None = None
    """A jump in the data that is to blame, if there is one."""


STALLED = Shortfall(
    "rounding", "refining no longer reduces the error, as happens at the limit of double precision."
)


class Accuracy(NamedTuple):
    converged: bool
    error_estimate: float
    warning: str = ""
    history: tuple[Round, ...] = ()
    shortfall: Shortfall | None = None

    @classmethod
    def from_core(cls, u: _core.Solution, dimension: int) -> "Accuracy":
        converged, estimate, warning, rounds = u.accuracy()
        numbers = accumulate((step == 0 for *_, step in rounds), initial=1)
        history = tuple(
            Round.of(number, *rest) for number, rest in zip(numbers, rounds, strict=False)
        )
        reason, places, jump, cause, diagnosis = u.shortfall()
        if converged or reason == 0:
            return cls(converged, estimate, warning, history)
        shortfall = Shortfall(
            _REASONS[reason - 1],
            f"{cause}.{diagnosis}",
            tuple(tuple(place[:dimension]) for place in places),
            None if jump is None else Jump(jump[0], tuple(jump[1][:dimension]), jump[2]),
        )
        return cls(converged, estimate, warning, history, shortfall)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Accuracy":
        rounds = record["history"].tolist()
        steps = record["newton_steps"].tolist() if "newton_steps" in record else [0] * len(rounds)
        history = tuple(
            Round.of(int(number), int(leaves), estimate, seconds, step)
            for (number, leaves, estimate, seconds), step in zip(rounds, steps, strict=True)
        )
        shortfall = jump = None
        if record["error_estimate"] < 0 or record.get("jump_axis", 0) >= record["dimension"]:
            raise ValueError("its record of the error is damaged")
        if "jump_datum" in record:
            axis = None if record["jump_axis"] < 0 else record["jump_axis"]
            jump = Jump(record["jump_datum"], tuple(record["jump_place"].tolist()), axis)
        if "reason" in record:
            places = tuple(map(tuple, record["places"].tolist()))
            shortfall = Shortfall(record["reason"], record["explanation"], places, jump)
        converged, estimate = record["converged"], record["error_estimate"]
        return cls(converged, estimate, record["warning"], history, shortfall)

    @classmethod
    def of_sum(cls, estimate: float, operands: list["Accuracy"]) -> "Accuracy":
        """No tolerance was asked of a sum, so it has met none. It keeps an operand's miss."""
        missed = [accuracy for accuracy in operands if accuracy.warning]
        if not missed:
            return cls(False, estimate)
        worst = max(missed, key=lambda accuracy: accuracy.error_estimate)
        return cls(False, estimate, worst.warning, (), worst.shortfall)

    def record(self, dimension: int) -> dict[str, Any]:
        """Its arrays in a saved file."""
        record = {
            "converged": bool(self.converged),
            "error_estimate": float(self.error_estimate),
            "warning": self.warning,
            "history": np.array(self.history, float).reshape(-1, len(Round._fields)),
        }
        if any(steps := [entry.newton_step for entry in self.history]):
            record["newton_steps"] = steps
        if self.shortfall is not None:
            reason, explanation, places, jump = self.shortfall
            points = np.array(places, float).reshape(-1, dimension)
            record |= {"reason": reason, "explanation": explanation, "places": points}
            if jump is not None:
                axis = -1 if jump.axis is None else jump.axis
                record |= {"jump_datum": jump.datum, "jump_place": jump.place, "jump_axis": axis}
        return record
