"""Joins triangles in pairs. That leaves one cell where there would be six."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..base.checks import Array
from .curves import parts
from .elements import Elements, edges_of, find_pairs, sines

_LEAST_SINE = 0.3  # a slanted cell costs less than the cuts that two single triangles would start


def neighbouring(corners: Array, across: Array) -> tuple[Array, Array]:
    """Each pair of triangles with a common side, and the corners of their quadrilateral.

    `across` each side of each is three times the neighbour plus its side, or -1.
    """
    first = np.flatnonzero(across.ravel() > np.arange(across.size))
    pairs, side = np.divmod(np.column_stack([first, across.flat[first]]), 3)
    return pairs, corners[pairs[..., None], (side[..., None] + np.array([1, 2])) % 3].reshape(-1, 4)


def joined(elements: Elements, pairs: Array, quadrilaterals: Array) -> Elements:
    """With these pairs of its triangles replaced."""
    # From the lower left, equal rectangles have equal maps, and so share their factors.
    first = parts(elements.vertices[quadrilaterals]).sum(axis=-1).argmin(axis=1)
    turned = np.take_along_axis(quadrilaterals, (first[:, None] + np.arange(4)) % 4, axis=1)
    others = np.setdiff1d(np.arange(len(elements.corners)), pairs)
    return replace(
        elements,
        corners=np.vstack([turned, elements.corners[others]]),
        region_tags=elements.region_tags[np.append(pairs[:, 0], others)],
    )


def _shift_along_a_path(start: int, neighbours: list[list[int]], partner: list[int]) -> set[int]:
    """Changes partners on the way to another single one. If there is none, gives those it tried."""
    came_from, queue, seen = {}, [start], {start}
    for here in queue:
        for other in neighbours[here]:
            if other in seen:
                continue
            came_from[other] = here
            if partner[other] < 0:
                while other >= 0:
                    here = came_from[other]
                    partner[other], partner[here], other = here, other, partner[here]
                return set()
            seen |= {other, partner[other]}
            queue.append(partner[other])
    return seen


def _matching(count: int, pairs: Array) -> Array:
    """A partner for nearly all that can have one, among these pairs; or -1."""
    both = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32)
    graph = csr_array((np.ones(len(both), bool), tuple(both.T)), shape=(count, count))
    partner = [-1] * count
    flat, starts = graph.indices.tolist(), graph.indptr.tolist()
    neighbours = [flat[starts[k] : starts[k + 1]] for k in range(count)]
    # In this order they form a front, so that a single one is never far away.
    for start in reverse_cuthill_mckee(graph, symmetric_mode=True).tolist():
        if partner[start] < 0:
            for hopeless in _shift_along_a_path(start, neighbours, partner):
                neighbours[hopeless] = []
    return np.array(partner)


def paired_within_regions(elements: Elements) -> Elements:
    """As few triangles as can be are left, since each makes cuts that run across the mesh."""
    numbers, corners = elements.with_corners(3)
    sides = edges_of(corners).reshape(-1, 2)
    pairs, quadrilaterals = neighbouring(corners, find_pairs(sides[:, ::-1], sides))
    regions = elements.region_tags[numbers[pairs]]
    is_fit = (regions[:, 0] == regions[:, 1]) & (sines(elements, quadrilaterals)[0] >= _LEAST_SINE)
    is_chosen = _matching(len(numbers), pairs[is_fit])[pairs[:, 0]] == pairs[:, 1]
    return joined(elements, numbers[pairs[is_chosen]], quadrilaterals[is_chosen])
