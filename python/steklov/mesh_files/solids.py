"""From a file of solid elements to checked cells."""

from dataclasses import replace

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..plane.cells import mapped_cells
from ..plane.curves import place
from ..plane.elements import UNNAMED_SIDE, edge_nodes
from ..plane.nearby import within
from . import solid_checks
from .conformity import SAME_PLACE, coincident, inverted, mismatch, shortest_at
from .contents import ROUNDING, STRAIGHT, Block, Contents, Groups, check_size, distinct
from .cutting import Alike, cell_corners, seams, sorted_by_cuts
from .names import Unions, gathered, marked_by_nodes, partition, regions_of
from .rows import as_sets, find_rows, first_alike, partners
from .solid_shapes import SHAPES

# As many as the corners of the most leaves that a tree may have. The core keeps 100 bytes for each.
_MOST_SAMPLES = 2**24


def _distinct(blocks: list[Block]) -> tuple[list[Block], Array]:
    """With each element once, and the new place of each of the old ones."""
    width = max(block.corners for block in blocks)
    kept, places = distinct(np.vstack([as_sets(b.nodes[:, : b.corners], width) for b in blocks]))
    is_kept = np.isin(np.arange(len(places)), kept)
    parts = np.split(is_kept, np.cumsum([len(block.nodes) for block in blocks]))
    blocks = [replace(b, nodes=b.nodes[own]) for b, own in zip(blocks, parts, strict=False)]
    return [block for block in blocks if len(block.nodes)], places


def _by_face(block: Block) -> Array:
    """`[element, face, corner]`, as sets of four."""
    return np.stack([as_sets(block.nodes[:, f], 4) for f in SHAPES[block.corners].faces], axis=1)


def _faces(blocks: list[Block]) -> Array:
    return np.vstack([_by_face(block).reshape(-1, 4) for block in blocks])


def _edge_lengths(block: Block, points: Array) -> Array:
    first, last = np.vstack(SHAPES[block.corners].edges).T
    steps = points[block.nodes[:, last]] - points[block.nodes[:, first]]
    return np.asarray(np.linalg.norm(steps, axis=2))


def _shortest(blocks: list[Block], points: Array) -> Array:
    """For each point, the shortest edge of the elements that have it."""
    found = []
    for block in blocks:
        lengths = _edge_lengths(block, points).min(axis=1)
        for nodes in block.nodes[lengths == 0][:1]:
            raise InvalidProblemError(
                f"the element at {place(points[nodes[0]])} has two corners in one place: save it "
                "as a wedge or a tetrahedron, not as a collapsed hexahedron"
            )
        found.append(shortest_at(len(points), block.nodes, lengths))
    return np.asarray(np.min(found, axis=0))


def _exposed_nodes(blocks: list[Block]) -> Array:
    """Those of the elements that have a free face."""
    is_free, found = partners(_faces(blocks)) < 0, []
    for block in blocks:
        own, is_free = np.split(is_free, [len(block.nodes) * len(SHAPES[block.corners].faces)])
        found.append(block.nodes[own.reshape(len(block.nodes), -1).any(axis=1)].ravel())
    return np.concatenate(found)


def _bulges(block: Block, points: Array) -> Array:
    """How far each node is from where it would be in a straight element; zero if all are there."""
    assert block.places is not None
    shape, at = SHAPES[block.corners], points[block.nodes]
    offsets = at - at[:, :1]
    straight = shape.functions(shape.corners, block.places / block.degree)
    bulges: Array = offsets - straight.T @ offsets[:, : block.corners]
    noise = STRAIGHT * _edge_lengths(block, points).min(axis=1)
    bulges[np.abs(bulges).max(axis=(1, 2)) <= noise + ROUNDING * np.abs(at).max(axis=(1, 2))] = 0
    return bulges


def _samples(blocks: list[Block], kinds: list[Alike], points: Array) -> Array:
    """`[cell, *grid, coordinate]`, at as many `edge_nodes` as make the maps exact."""
    bulges = [_bulges(block, points) for block in blocks]
    order = 1 + max(b.degree if own.any() else 1 for b, own in zip(blocks, bulges, strict=True))
    count = sum(len(kind.rows) * len(kind.pattern.corners) for kind in kinds)
    check_size(count, _MOST_SAMPLES // order**3, f"cells of degree {order - 1} once it is cut")
    samples = []
    for number, rows, pattern in kinds:
        block, at = blocks[number], pattern.points(edge_nodes(order))
        shape, corners = SHAPES[block.corners], points[block.nodes[rows, : block.corners]]
        # From a corner, so that rounding goes with the element's size.
        own = shape.functions(shape.corners, at).T @ (corners - corners[:, :1])
        if block.places is not None and bulges[number].any():
            own += shape.functions(block.places, at).T @ bulges[number][rows]
        own += corners[:, :1]
        # A user's test for a corner should find the very number.
        point, corner = np.nonzero((at[:, None] == shape.corners).all(axis=2))
        own[:, point] = corners[:, corner]
        own = own.reshape(-1, order, order, order, 3)
        signs = solid_checks.handedness(own).reshape(len(rows), -1)
        for folded in corners[np.abs(signs.sum(axis=1)) < signs.shape[1]][:1]:
            raise inverted(folded, is_curved=order > 2)
        samples.append(own)
    return np.concatenate(samples)


def _owners(blocks: list[Block], kinds: list[Alike]) -> tuple[Array, Array]:
    """The element of each cell; and for each of its sides in turn, its row in `_faces` or -1."""
    counts = np.array([[1, len(SHAPES[b.corners].faces)] for b in blocks])
    sizes = counts * [[len(block.nodes)] for block in blocks]
    elements, faces = [], []
    for number, rows, pattern in kinds:
        first_element, first_face = sizes[:number].sum(axis=0)
        elements.append((first_element + rows).repeat(len(pattern.faces)))
        own = first_face + counts[number, 1] * rows[:, None, None] + pattern.faces
        faces.append(np.where(pattern.faces < 0, -1, own).ravel())
    return np.concatenate(elements), np.concatenate(faces)


def _side_groups(
    contents: Contents, same: Array, shortest: Array, faces: Array, free: Array
) -> tuple[Groups, Array]:
    """The `free` faces in each group; and three corners of each of a group's that is no face."""
    surfaces, same = contents.of_dimension(2), same.copy()
    corners = [block.nodes[:, : block.corners] for block in surfaces]
    # A surface may have been meshed apart from its volume.
    ends, at = np.unique(free), contents.points.astype(float)
    loose = np.unique(np.concatenate([ends, *(rows.ravel() for rows in corners)]))
    loose = loose[np.isinf(shortest[loose]) & np.isfinite(at[loose]).all(axis=1)]
    near, node = within(at[ends], SAME_PLACE * shortest[ends], at[loose])
    same[loose[node]] = ends[near]
    given = np.vstack([faces[:0], *(as_sets(same[rows], 4) for rows in corners)])
    named = np.concatenate([ends[:0], *gathered(surfaces, np.arange(len(given))).values()])
    strays = given[named][find_rows(given[named], faces) < 0]
    groups = gathered(surfaces, find_rows(given, free))
    return marked_by_nodes(groups, contents, same, faces, free), at[strays[:, :3]]


def assemble_solids(contents: Contents) -> tuple[_core.Domain, int, Unions]:
    """The cells, the number of elements, and the groups that are several sides."""
    solids = contents.of_dimension(3)
    is_used, used = contents.used_by(solids)
    points = np.zeros((len(is_used), 3))
    points[is_used] = used
    blocks, places = _distinct(solids)
    shortest = _shortest(blocks, points)
    same = coincident(points, shortest, _exposed_nodes(blocks))
    blocks = [replace(block, nodes=same[block.nodes]) for block in blocks]
    faces = _faces(blocks)
    sharing = np.bincount(first := first_alike(faces))[first]
    for face in faces[sharing > 2][:1]:
        raise mismatch("three elements share a face, so that they overlap", points[face].mean(0))

    kinds = sorted_by_cuts(blocks)
    samples, corners = _samples(blocks, kinds, points), cell_corners(blocks, kinds)
    across, turns = seams(corners)
    elements, in_faces = _owners(blocks, kinds)
    for face in faces[in_faces[(across < 0) & (sharing[in_faces] > 1)]][:1]:
        raise mismatch("two elements join the corners of a face differently", points[face].mean(0))
    solid_checks.check_neighbours(samples, across, turns)

    free = np.flatnonzero(sharing == 1)
    groups, strays = _side_groups(contents, same, shortest, faces, faces[free])
    free_tags, side_names, unions = partition(len(free), groups, UNNAMED_SIDE)
    face_tags = np.zeros(len(faces), int)
    face_tags[free] = free_tags
    region_tags, region_names = regions_of(solids, places)
    core = mapped_cells(
        np.moveaxis(samples, -1, 1),
        np.column_stack([across // 6, np.where(across < 0, 0, across % 6), turns]),
        (np.where(across < 0, face_tags[in_faces], 0), side_names),
        (region_tags[elements], region_names),
    )
    sides = np.flatnonzero(across < 0)
    is_contact = np.bincount(same, minlength=len(same)) > 1
    is_contact[faces[in_faces[solid_checks.at_forks(corners, sides)]]] = True
    in_contact = np.asarray(is_contact[faces[in_faces[sides]]].all(axis=1))
    solid_checks.check_free_sides(core, samples, sides, in_contact)
    solid_checks.check_strays(core, strays)
    return core, len(region_tags), unions
