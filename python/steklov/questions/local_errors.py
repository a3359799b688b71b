"""The estimated absolute error on each leaf, for each way that a solution comes about."""

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import SteklovError
from .field import Field
from .pollution import pollution

HOPELESS = 1e300
"""An error of which nothing is known. It is finite, so that it can be compared and saved."""

# The core's estimates are calibrated for their largest. Far from it they can be a few times short.
_MARGIN = 4
# The share of a checked leaf's error that pollutes others unseen by the core's correction. With
# this, true errors were at most twice the model for solutions like r^α, with α from 0.1 to 2/3.
_UNSEEN_SHARE = 0.3
# Tails overstate the solver's own estimate by less than this, unless it has discounted them.
_DISCOUNTED = 10
# What evaluating a polynomial of size 1 may lose.
_ROUNDING = 1e-14


def relative(error: float, size: float) -> float:
    """To the exact solution's size, which may be less than ours by the error; as in the core."""
    if error == 0:
        return 0.0
    return min(error / max(size - error, size / 2), HOPELESS) if size > 0 else HOPELESS


def over_size(errors: Array, size: float) -> Array:
    with np.errstate(all="ignore"):
        return np.where(errors == 0, 0, np.minimum(errors / size, HOPELESS))


def _absolute(estimate: float, size: float) -> float:
    """The inverse of `relative`. If all values are zero, any doubt is of unknown size."""
    if size == 0 and estimate > 0:
        return HOPELESS
    return min(size * estimate / (1 + min(estimate, 1)), HOPELESS)


def of_check(field: Field, errors: Array) -> Array:
    """From the core's `leaf_errors` of a solve that was checked against a tolerance."""
    errors = np.minimum(errors, HOPELESS)
    spread: Array = np.maximum(_MARGIN * errors, _UNSEEN_SHARE * pollution(field, errors))
    return spread.clip(max=errors.max())


def checked_errors(u: _core.Solution) -> Array | None:
    """The core's `leaf_errors`; None if it was not checked."""
    try:
        return u.leaf_errors()
    except SteklovError:
        return None


def of_solve(field: Field, estimate: float, checked: Array | None, size: float) -> Array:
    """`estimate` is relative to `size`."""
    tails = field.core.tail_errors()
    # Without a check, no pollution at all was measured.
    errors = (
        np.maximum(tails, pollution(field, tails)) if checked is None else of_check(field, checked)
    )
    # What the estimate holds beyond the worst leaf's error has no place.
    rest = _absolute(estimate, size) - float(errors.max())
    errors = errors + max(rest, _ROUNDING * field.size)
    # Right around a point source the solver discounts the error, since no tolerance holds there.
    return np.where(tails > _DISCOUNTED * errors.max(), tails, errors)


def of_values(field: Field, estimate: float | None) -> Array:
    """The tails of an interpolant; but an `estimate` that came with the values has no place."""
    floor = 0 if estimate is None else _absolute(estimate, field.size)
    errors: Array = np.maximum(field.core.tail_errors(), max(floor, _ROUNDING * field.size))
    return errors
