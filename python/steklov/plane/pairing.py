"""Joins triangles in pairs. That leaves one cell where there would be six."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..base.checks import Array
from .curves import Curves, between, coefficients_of, parts
from .elements import Elements, edge_nodes, edges_of, find_edges, find_pairs, sines
from .matching import maximum_matching
from .nearby import groups

# Square cells come first, but a slanted one costs less than the cuts that single triangles start.
_LEAST_SINES = (0.4, 0.02)
_MOST_HALVED = 500  # each copies the mesh, and with more odd patches most cells are cut anyway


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


def _candidates(elements: Elements) -> tuple[Array, Array, Array]:
    """The pairs in one region that make a convex quadrilateral; its corners and least sine."""
    numbers, corners = elements.with_corners(3)
    sides = edges_of(corners).reshape(-1, 2)
    pairs, quadrilaterals = neighbouring(corners, find_pairs(sides[:, ::-1], sides))
    regions = elements.region_tags[numbers[pairs]]
    least = sines(elements, quadrilaterals)[0]
    is_fit = (regions[:, 0] == regions[:, 1]) & (least >= min(_LEAST_SINES))
    return numbers[pairs[is_fit]], quadrilaterals[is_fit], least[is_fit]


def _edges_to_even_out(elements: Elements, pairs: Array) -> Array:
    """Halving these leaves an even number of triangles in each patch that the pairs connect.

    A halved edge adds one on each of its sides. So an odd patch hands its oddness on to a
    neighbour that is nearer to the boundary.
    """
    numbers, corners = elements.with_corners(3)
    patch = np.repeat(groups(len(elements.corners), *pairs.T)[numbers], 3)
    sides, outside = edges_of(corners).reshape(-1, 2), -1
    across = find_pairs(sides[:, ::-1], sides)
    beyond = np.where(across < 0, outside, patch[across])
    is_door = (beyond != patch) & (
        find_edges(sides, edges_of(elements.with_corners(4)[1]).reshape(-1, 2)) < 0
    )
    doors: dict[int, dict[int, int]] = defaultdict(dict)
    for side in np.flatnonzero(is_door).tolist():
        doors[beyond[side]][patch[side]] = side
    way_out, reached = {outside: -1}, [outside]
    for here in reached:
        for other in doors[here].keys() - way_out.keys():
            way_out[other] = doors[here][other]
            reached.append(other)
    is_odd, chosen = np.append(np.bincount(patch) % 2 == 1, False), []
    for here in reached[:0:-1]:
        if is_odd[here]:
            chosen.append(way_out[here])
            is_odd[beyond[chosen[-1]]] ^= True
    return sides[chosen]


def _bisected(elements: Elements, edge: Array) -> Elements:
    """With an edge halved, and the triangles on it."""
    [row], nodes = find_edges(edge[None], elements.curved), edge_nodes(elements.order)
    ends = edge if row < 0 else elements.curved[row]
    path = between(elements.vertices[ends][None], nodes) if row < 0 else elements.curves[[row]]
    curve = Curves.polynomials(coefficients_of(path))
    paths = curve.at(np.zeros((2, 1), int), (nodes + np.arange(2)[:, None]) / 2)
    middle = len(elements.vertices)
    halves = np.array([[ends[0], middle], [middle, ends[1]]])
    split = np.flatnonzero(np.isin(elements.corners, edge).sum(axis=1) == 2)
    corners = np.vstack([elements.corners, elements.corners[split]])
    for rows, end in zip((split, len(elements.corners) + np.arange(len(split))), edge, strict=True):
        corners[rows] = np.where(corners[rows] == end, middle, corners[rows])
    named = np.repeat(np.flatnonzero(find_edges(elements.named, edge[None]) == 0)[:1], 2)
    result = replace(
        elements,
        vertices=np.append(elements.vertices, paths[1, 0]),
        corners=corners,
        named=np.vstack([elements.named, halves[: len(named)]]),
        side_tags=np.append(elements.side_tags, elements.side_tags[named]),
        region_tags=np.append(elements.region_tags, elements.region_tags[split]),
    )
    if row >= 0:
        curves = np.vstack([elements.curves, paths])
        result = replace(result, curved=np.vstack([elements.curved, halves]), curves=curves)
    is_sound = (sines(result, corners[(corners == middle).any(axis=1), :3])[0] > 0).all()
    return result if is_sound else elements


def paired_within_regions(elements: Elements) -> Elements:
    """As few triangles as can be are left, since each makes cuts that run across the mesh."""
    for edge in _edges_to_even_out(elements, _candidates(elements)[0])[:_MOST_HALVED]:
        elements = _bisected(elements, edge)
    (pairs, quadrilaterals, least), partner = (
        _candidates(elements),
        np.full(len(elements.corners), -1),
    )
    for bound in _LEAST_SINES:
        partner = maximum_matching(pairs[least >= bound], partner)
    is_chosen = partner[pairs[:, 0]] == pairs[:, 1]
    return joined(elements, pairs[is_chosen], quadrilaterals[is_chosen])
