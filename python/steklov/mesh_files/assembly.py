"""From a file of the plane to checked elements. Points are complex numbers here."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from ..base.checks import AXES, Array
from ..errors import InvalidProblemError
from ..plane.curves import place
from ..plane.elements import (
    UNNAMED_SIDE,
    Elements,
    combined,
    edge_nodes,
    edges_of,
    find_edges,
    find_pairs,
    folded,
)
from .conformity import SAME_PLACE, FreeEdges, coincident, inverted, mismatch, shortest_at
from .contents import LINE, ROUNDING, STRAIGHT, Block, Contents, Groups, distinct
from .names import Unions, gathered, marked_by_nodes, partition, regions_of

# A slope below this changes lengths by less than 1e-12, and is the tolerance of a CAD kernel.
_FLAT = 1e-6
# Eight chords follow a curved edge 64 times as closely as one.
_PATH_NODES = np.linspace(0, 1, 9)


def _surfaces(contents: Contents) -> list[Block]:
    """Its blocks of triangles and quadrilaterals."""
    surfaces = contents.of_dimension(2)
    if not surfaces:
        raise InvalidProblemError(
            "it has no triangles, quadrilaterals or solids. Once there is any physical group, Gmsh "
            "saves only the elements in groups: put the surfaces in a Physical Surface too, or the "
            "volumes in a Physical Volume, and mesh them before saving"
        )
    return surfaces


def _in_plane(contents: Contents, surfaces: list[Block]) -> Array:
    is_used, used = contents.used_by(surfaces)
    spans = np.ptp(used, axis=0)
    is_flat = spans <= _FLAT * spans.max() + ROUNDING * np.abs(used).max(axis=0)
    if len(spans) > 2 and not is_flat[2]:
        low, high = (tuple(used[k].tolist()) for k in (used[:, 2].argmin(), used[:, 2].argmax()))
        plane = f"It lies in a plane of constant {AXES[is_flat.argmax()]}: rotate it"
        solid = "For a solid, mesh it in 3D, and in Gmsh put it in a Physical Volume"
        raise InvalidProblemError(
            "it has no solid elements, and is not in a plane of constant z: it has nodes at "
            f"{low} and {high}. " + (f"{plane}. {solid}" if is_flat.any() else solid)
        )
    result = np.zeros(len(is_used), complex)
    result[is_used] = used[:, 0] + 1j * used[:, 1]
    return result


def _rings(block: Block, points: Array) -> Array:
    """The nodes round each element, counter-clockwise from its first corner."""
    nodes, corners = block.nodes, block.corners
    within = nodes[:, corners:].reshape(len(nodes), corners, block.degree - 1)
    rings = np.concatenate([nodes[:, :corners, None], within], axis=2).reshape(nodes.shape)
    offsets = points[rings] - points[rings[:, :1]]
    is_clockwise = (offsets[:, :-1].conj() * offsets[:, 1:]).imag.sum(axis=1) < 0
    rings[is_clockwise, 1:] = rings[is_clockwise, :0:-1]
    return rings


def _resampled(values: Array, given: Array, wanted: Array) -> Array:
    """Rows of a polynomial's values at some places in [0, 1], at others."""
    old, new = (chebyshev.chebvander(2 * t - 1, len(given) - 1) for t in (given, wanted))
    return combined(values, np.linalg.solve(old.T, new.T))


def _edges(block: Block, points: Array, order: int) -> tuple[Array, Array]:
    """For four edges of each element: the ends, and what each adds to its chord at `edge_nodes`.

    The ends of an edge that a triangle lacks are equal.
    """
    rings, corners, degree = _rings(block, points), block.corners, block.degree
    ends = np.zeros((len(rings), 4, 2), np.int64)
    ends[:, :corners] = edges_of(rings[:, ::degree])
    bulges = np.zeros((len(rings), 4, order), complex)
    if degree > 1:
        closed = points[np.column_stack([rings, rings[:, 0]])]
        paths = closed[:, degree * np.arange(corners)[:, None] + np.arange(degree + 1)]
        chords, along = paths[..., -1:] - paths[..., :1], np.linspace(0, 1, degree + 1)
        offsets = paths - paths[..., :1] - chords * along
        lengths = np.abs(chords)
        noise = STRAIGHT * lengths + ROUNDING * np.abs(paths).max(axis=2, keepdims=True)
        is_curved = (np.abs((offsets * chords.conj()).imag) > noise * lengths).any(axis=2)
        bulges[:, :corners][is_curved] = _resampled(offsets[is_curved], along, edge_nodes(order))
    return ends, bulges


def _side_groups(contents: Contents, same: Array, edges: Array, boundary: FreeEdges) -> Groups:
    lines = [block for block in contents.blocks if block.corners == LINE]
    nodes = np.concatenate([np.zeros((0, 2), int), *(block.nodes for block in lines)])
    places = find_edges(same[nodes], boundary.ends)
    named = np.concatenate([np.zeros(0, int), *gathered(lines, np.arange(len(nodes))).values()])
    unplaced = named[places[named] < 0]
    if len(unplaced):  # most are interior, but a curve may have been meshed apart from its surface
        strays = unplaced[find_edges(same[nodes[unplaced]], edges) < 0]
        at = contents.points[nodes[strays]].astype(float)
        places[strays] = boundary.under(at[..., 0] + 1j * at[..., 1])
    return marked_by_nodes(gathered(lines, places), contents, same, edges, boundary.ends)


def _paths(points: Array, edges: Array, bulges: Array, along: Array) -> Array:
    first, last = points[edges].T[:, :, None]
    paths: Array = first + (last - first) * along
    paths += _resampled(bulges, edge_nodes(bulges.shape[1]), along)
    paths[:, [0, -1]] = points[edges]
    return paths


def _corners(ends: Array, is_edge: Array, points: Array) -> Array:
    """As `Elements` has them. A quadrilateral that has a node twice is a triangle."""
    for element in ends[is_edge.sum(axis=1) < 3][:1]:
        raise InvalidProblemError(f"the element at {place(points[element[0, 0]])} has no area")
    order = np.argsort(~is_edge, axis=1, kind="stable")
    return np.take_along_axis(np.where(is_edge, ends[..., 0], -1), order, axis=1)


def _check_not_folded(elements: Elements) -> None:
    for corners in elements.corners[folded(elements)][:1]:
        raise inverted(elements.vertices[corners[corners >= 0]], len(elements.curved) > 0)


def _check_neighbours(points: Array, edges: Array, bulges: Array, across: Array) -> None:
    """Two elements with an edge in common must be on its two sides, and agree on its shape."""
    for edge in edges[find_pairs(edges, edges) != np.arange(len(edges))][:1]:
        raise InvalidProblemError(
            f"two elements lie on the same side of the edge from {place(points[edge[0]])} to "
            f"{place(points[edge[1]])}: one is inverted, or they overlap"
        )
    shared = np.flatnonzero((across >= 0) & bulges.any(axis=1))
    first, last = points[edges[shared]].T
    gaps = np.abs(bulges[shared] - bulges[across[shared], ::-1]).max(axis=1)
    for middle in ((first + last) / 2)[gaps > SAME_PLACE * np.abs(last - first)][:1]:
        raise mismatch("two elements curve their common edge differently", middle)


def assemble(contents: Contents) -> tuple[Elements, Unions]:
    surfaces = _surfaces(contents)
    points = _in_plane(contents, surfaces)
    order = max(block.degree for block in surfaces) + 1
    parts = [_edges(block, points, order) for block in surfaces]
    ends, bulges = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    kept, places = distinct(np.sort(np.where(ends[..., 0] == ends[..., 1], -1, ends[..., 0])))
    ends, bulges = ends[kept], bulges[kept]

    is_edge = ends[..., 0] != ends[..., 1]
    edges, bulges = ends[is_edge], bulges[is_edge]
    shortest = shortest_at(len(points), edges, np.abs(points[edges[:, 1]] - points[edges[:, 0]]))
    same = coincident(points, shortest, edges[find_pairs(edges[:, ::-1], edges) < 0])
    corners, edges = _corners(same[ends], is_edge, points), same[edges]
    across = find_pairs(edges[:, ::-1], edges)
    is_free, is_curved = across < 0, bulges.any(axis=1)
    free = edges[is_free]
    curved = is_curved & ((across < np.arange(len(edges))) | ~is_curved[across])

    region_tags, region_names = regions_of(surfaces, places)
    elements = Elements(
        points,
        corners,
        curved=edges[curved],
        curves=_paths(points, edges[curved], bulges[curved], edge_nodes(order)),
        region_tags=region_tags,
        region_names=region_names,
    )
    _check_not_folded(elements)
    _check_neighbours(points, edges, bulges, across)
    paths = _paths(points, free, bulges[is_free], _PATH_NODES)
    is_joined = np.bincount(same, minlength=len(same)) > 1
    boundary = FreeEdges(free, paths, is_curved[is_free], is_joined)
    boundary.check()
    sides = _side_groups(contents, same, edges, boundary)
    side_tags, side_names, side_unions = partition(len(free), sides, UNNAMED_SIDE)
    named = replace(elements, named=free, side_tags=side_tags, side_names=side_names)
    return named, side_unions
