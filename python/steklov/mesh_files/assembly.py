"""From what a file holds to checked elements. Points of the plane are complex numbers here."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from ..base.checks import AXES, Array
from ..errors import FileFormatError, InvalidProblemError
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
from .conformity import SAME_PLACE, FreeEdges, coincident, mismatch
from .contents import (
    LINE,
    MOST_ELEMENTS,
    MOST_NODES,
    Block,
    Contents,
    Groups,
    add_rows,
    check_size,
    cut_short,
)
from .names import UNNAMED, partition

# A slope below this changes lengths by less than 1e-12, and is the tolerance of a CAD kernel.
_FLAT = 1e-6
# Products of coordinates must not overflow.
_FARTHEST = 1e100
# Of a coordinate, after a mesher's arithmetic and printing with 16 digits.
_ROUNDING = 8 * np.finfo(float).eps
# An edge that bulges by less than this share of its length is straight, printed with 14 digits.
_STRAIGHT = 1e-11
# Eight chords follow a curved edge 64 times as closely as one.
_PATH_NODES = np.linspace(0, 1, 9)


def _surfaces(contents: Contents) -> list[Block]:
    """Its blocks of triangles and quadrilaterals."""
    blocks = [block for block in contents.blocks if len(block.nodes)]
    for block in blocks:
        if block.nodes.min() < 0 or block.nodes.max() >= len(contents.points):
            raise cut_short("an element uses a node that it does not define")
    surfaces = [block for block in blocks if block.corners != LINE]
    if not surfaces:
        raise InvalidProblemError(
            "it has no triangles or quadrilaterals. Once there is any physical group, Gmsh saves "
            "only the elements in groups: put the surfaces in a Physical Surface too, and mesh "
            "in 2D before saving"
        )
    return surfaces


def _in_plane(points: Array, surfaces: list[Block]) -> Array:
    if points.shape[1:] not in ((2,), (3,)):
        raise cut_short("its nodes do not have two or three coordinates")
    is_used = np.zeros(len(points), bool)
    for block in surfaces:
        is_used[block.nodes] = True
    used = points[is_used].astype(float)
    for point in used[~(np.abs(used) < _FARTHEST).all(axis=1)][:1]:
        raise FileFormatError(f"it has a node at {tuple(point.tolist())}")
    spans = np.ptp(used, axis=0)
    is_flat = spans <= _FLAT * spans.max() + _ROUNDING * np.abs(used).max(axis=0)
    if len(spans) > 2 and not is_flat[2]:
        low, high = (tuple(used[k].tolist()) for k in (used[:, 2].argmin(), used[:, 2].argmax()))
        plane = f"It lies in a plane of constant {AXES[is_flat.argmax()]}: rotate it"
        raise InvalidProblemError(
            f"it is not in a plane of constant z: it has nodes at {low} and {high}. "
            + (plane if is_flat.any() else "Only meshes of the plane can be read")
        )
    result = np.zeros(len(points), complex)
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
        noise = _STRAIGHT * lengths + _ROUNDING * np.abs(paths).max(axis=2, keepdims=True)
        is_curved = (np.abs((offsets * chords.conj()).imag) > noise * lengths).any(axis=2)
        bulges[:, :corners][is_curved] = _resampled(offsets[is_curved], along, edge_nodes(order))
    return ends, bulges


def _distinct(ends: Array) -> tuple[Array, Array]:
    """The first of the rows that have the same corners, and each row's place among those."""
    corners = np.sort(np.where(ends[..., 0] == ends[..., 1], -1, ends[..., 0]), axis=1)
    order = np.lexsort(corners.T)
    is_first = np.append(True, np.diff(corners[order], axis=0).any(axis=1))
    first = np.empty(len(order), int)
    first[order] = order[is_first][np.cumsum(is_first) - 1]
    kept, places = np.unique(first, return_inverse=True)
    return kept, places


def _gathered(blocks: list[Block], places: Array) -> Groups:
    """The groups of all blocks, with each row replaced by its place. A place of -1 is left out."""
    groups: Groups = {}
    start = 0
    for block in blocks:
        for name, rows in block.groups.items():
            found = places[start + rows]
            add_rows(groups, name, found[found >= 0])
        start += len(block.nodes)
    return groups


def _side_groups(contents: Contents, same: Array, edges: Array, boundary: FreeEdges) -> Groups:
    lines = [block for block in contents.blocks if block.corners == LINE]
    nodes = np.concatenate([np.zeros((0, 2), int), *(block.nodes for block in lines)])
    places = find_edges(same[nodes], boundary.ends)
    named = np.concatenate([np.zeros(0, int), *_gathered(lines, np.arange(len(nodes))).values()])
    unplaced = named[places[named] < 0]
    if len(unplaced):  # most are interior, but a curve may have been meshed apart from its surface
        strays = unplaced[find_edges(same[nodes[unplaced]], edges) < 0]
        at = contents.points[nodes[strays]].astype(float)
        places[strays] = boundary.under(at[..., 0] + 1j * at[..., 1])
    groups = _gathered(lines, places)
    for name, members in contents.node_groups.items():
        has_ends = np.isin(edges, same[members])
        # A set with all the nodes, or with any within, marks an area.
        if not has_ends.all() and np.isin(edges[has_ends], boundary.ends).all():
            is_marked = np.isin(boundary.ends, same[members]).all(axis=1)
            groups.setdefault(name, np.flatnonzero(is_marked))
    return groups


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
        listed = ", ".join(map(place, elements.vertices[corners[corners >= 0]]))
        advice = ". For curved elements, set Gmsh's Mesh.HighOrderOptimize or mesh more finely"
        raise InvalidProblemError(
            f"the element with corners {listed} is inverted, flat or not convex"
            + (advice if len(elements.curved) else "")
        )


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


def assemble(contents: Contents) -> tuple[Elements, dict[str, tuple[str, ...]]]:
    check_size(len(contents.points), MOST_NODES, "nodes")
    surfaces = _surfaces(contents)
    points = _in_plane(contents.points, surfaces)
    order = max(block.degree for block in surfaces) + 1
    parts = [_edges(block, points, order) for block in surfaces]
    ends, bulges = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    kept, places = _distinct(ends)  # files repeat an element for each of its groups
    check_size(len(kept), MOST_ELEMENTS, "elements")
    ends, bulges = ends[kept], bulges[kept]

    is_edge = ends[..., 0] != ends[..., 1]
    edges, bulges = ends[is_edge], bulges[is_edge]
    same = coincident(points, edges, edges[find_pairs(edges[:, ::-1], edges) < 0])
    corners, edges = _corners(same[ends], is_edge, points), same[edges]
    across = find_pairs(edges[:, ::-1], edges)
    is_free, is_curved = across < 0, bulges.any(axis=1)
    free = edges[is_free]
    curved = is_curved & ((across < np.arange(len(edges))) | ~is_curved[across])

    regions = _gathered(surfaces, places)
    region_tags, region_names, _ = partition(len(corners), regions, UNNAMED)
    elements = Elements(
        points,
        corners,
        curved=edges[curved],
        curves=_paths(points, edges[curved], bulges[curved], edge_nodes(order)),
        region_tags=region_tags,
        region_names=[] if region_names == [UNNAMED] and UNNAMED not in regions else region_names,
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
