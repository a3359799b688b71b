"""Finds the time at which a datum jumps or has a kink, by zooming in on its high differences."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.checks import Array

_DIFFERENCE = 6
_SAMPLES = 33
_KEPT = 8  # intervals around the largest difference, so that each zoom is fourfold
# A smooth function's differences fall with the sixth power of the spacing, a kink's with the first.
_HIGHEST_ORDER = 3.5
_ROUNDING = 200 * np.finfo(float).eps  # of a sixth difference, relative to the values
# A break stands out from the differences around it within this many zooms. Noise never does.
_ZOOMS_TO_ISOLATE = 6


class Finding(NamedTuple):
    time: float | None = None
    """Of a break that a step can end on."""
    is_rough: bool = False
    """Whether the datum has trouble that no step can end on: noise, or a break that travels."""


def find_break(sample: Callable[[Array], Array], times: Array, size: float) -> Finding:
    """Looks between the first and last of the evenly spaced `times`.

    `sample(times)` gives a row for each: the datum at one point, and at others very near it.
    `size` is how large the datum gets there.
    """
    start, end = times[0], times[-1]
    heights: list[float] = []
    spacings: list[float] = []
    isolated = shared = False
    values = sample(times)
    while True:
        differences = np.abs(np.diff(values, _DIFFERENCE, axis=0))
        worst = int(differences[:, 0].argmax())
        height = differences[worst, 0]
        # A time is rounded too, and a steep datum shows that as noise.
        slope = np.median(np.abs(np.diff(values[:, 0]))) / (times[1] - times[0])
        if not height > _ROUNDING * (size + slope * abs(end)):
            break
        heights.append(height)
        spacings.append(times[1] - times[0])
        isolated = isolated or np.median(differences[:, 0]) < 0.03 * height
        if not isolated and len(heights) == _ZOOMS_TO_ISOLATE:
            return Finding(is_rough=_order(heights, spacings) < 1)
        shared = bool((differences[worst] > 0.3 * height).all())
        first = int(np.clip(worst - 1, 0, len(times) - 1 - _KEPT))
        low, high = times[first], times[first + _KEPT]
        # The last zoom is to consecutive floating-point numbers.
        if high - low < _SAMPLES * math.ulp(high):
            break
        times = np.linspace(low, high, _SAMPLES)
        values = sample(times)

    if len(heights) < 3 or not isolated or _order(heights, spacings) > _HIGHEST_ORDER:
        return Finding()
    if low == start or high == end:
        return Finding()  # it is at an end of the step already
    if not shared:
        return Finding(is_rough=_order(heights, spacings) < 1.5)
    return Finding(_pin_down(sample, low, high))


def _order(heights: list[float], spacings: list[float]) -> float:
    """The power of the spacing with which the last few differences fell."""
    back = min(len(heights), 4)
    return math.log(heights[-back] / heights[-1]) / math.log(spacings[-back] / spacings[-1])


def _pin_down(sample: Callable[[Array], Array], low: float, high: float) -> float:
    """Bisects for the largest change, which is the jump if there is one."""
    before, after = sample(np.array([low, high]))[:, 0]
    if high - low > 1e3 * math.ulp(high):
        return (low + high) / 2  # a kink, which was lost in rounding at this width
    while low < (middle := (low + high) / 2) < high:
        value = sample(np.array([middle]))[0, 0]
        if abs(value - before) > abs(after - value):
            high, after = middle, value
        else:
            low, before = middle, value
    return float(high)
