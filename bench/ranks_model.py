"""A model of a solve on many ranks, for a square or a cube of equal leaves with given values.

The ranks' boxes come from halving the longest side in turn. The system that joins them is counted
as nested dissection with dense fronts would factor it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

Box = tuple[tuple[float, float], ...]


class Counts(NamedTuple):
    unknowns: float
    """Of the system that joins the ranks."""
    entries: float
    """In its factors."""
    flops: float
    given: float
    """The entries of the blocks that the ranks hand to MUMPS."""
    border: float
    """The most faces that a rank shares with others."""


def _area(box: Box, axis: int) -> float:
    return math.prod(high - low for k, (low, high) in enumerate(box) if k != axis)


def _open_area(box: Box) -> float:
    return sum(_area(box, axis) * ((low > 0) + (high < 1)) for axis, (low, high) in enumerate(box))


def _boxes(box: Box, ranks: int) -> Iterator[tuple[Box, int | None]]:
    """Each with the axis across which it is cut, or None if it is a rank's."""
    if ranks == 1:
        yield box, None
        return
    axis = max(range(len(box)), key=lambda k: box[k][1] - box[k][0])
    yield box, axis
    low, high = box[axis]
    for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
        yield from _boxes((*box[:axis], half, *box[axis + 1 :]), ranks // 2)


def counts(dimension: int, leaves: float, width: int, ranks: int) -> Counts:
    """`width` unknowns of each face are factored. `ranks` is a power of two."""
    faces = leaves ** (1 - 1 / dimension)
    unknowns = entries = flops = given = border = 0.0
    for box, axis in _boxes(((0, 1),) * dimension, ranks):
        outer = width * faces * _open_area(box)
        if axis is None:
            given, border = given + outer**2, max(border, outer / width)
            continue
        cut = width * faces * _area(box, axis)
        unknowns += cut
        entries += cut * (cut + 2 * outer)
        flops += 2 * cut * (cut * cut / 3 + cut * outer + outer * outer)
    return Counts(unknowns, entries, flops, given, border)


def joint_bytes(found: Counts) -> float:
    """MUMPS keeps the blocks, with an index an entry, and twice the room of the factors."""
    return 12 * found.given + 16 * found.entries


def traffic(found: Counts, face_nodes: int = 0) -> float:
    """A rank's bytes for a direct solve; or with `face_nodes`, for a step of the iteration."""
    return 16 * found.unknowns + 8 * face_nodes * found.border


# The first two are for one core, from the largest uniform mesh of the 3D benchmarks. The third is
# an allowance for the tree, the contacts and the estimates, which every rank keeps whole.
SECONDS_AN_UNKNOWN, BYTES_AN_UNKNOWN, COMMON_BYTES_A_LEAF = 2.7e-6, 115, 1500
STEPS = 60
# Assumed: operations and bytes a second, the ranks that MUMPS can use at once, and its least time.
DENSE_RATE, MEMORY_RATE, NETWORK_RATE, BUSY_RANKS, LATENCY = 1e10, 5e9, 1e9, 32, 0.01


def forecast(unknowns: float, ranks: int) -> tuple[float, ...]:
    """For Poisson's equation on a cube at order 16. It is a row of the manual's table."""
    leaves = unknowns / 14**3
    found, busy = counts(3, leaves, 1, ranks), min(ranks, BUSY_RANKS)
    sent = traffic(found, 14**2)
    step = LATENCY + sent / NETWORK_RATE + 8 * found.entries / MEMORY_RATE / busy
    seconds = SECONDS_AN_UNKNOWN * unknowns / ranks + found.flops / DENSE_RATE / busy + STEPS * step
    held = (BYTES_AN_UNKNOWN * unknowns + joint_bytes(found)) / ranks + COMMON_BYTES_A_LEAF * leaves
    return unknowns, ranks, found.unknowns, seconds, held / 1e9, STEPS * sent / 1e6
