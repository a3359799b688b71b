"""What a mesh file holds, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..base.checks import Array
from ..errors import FileFormatError, ResourceLimitError
from .rows import first_alike

# An element makes up to four cells, and a tree has at most 2**21 leaves.
MOST_ELEMENTS = 500_000
# Ten for each of those. It bounds the memory that elements of high order take.
MOST_NODES = 5_000_000
# Leaves room for results beside a mesh of that size, written as text.
MOST_BYTES = 10**9
# Products of coordinates must not overflow.
_FARTHEST = 1e100

# Of a coordinate, after a mesher's arithmetic and printing with 16 digits.
ROUNDING = 8 * np.finfo(float).eps
# An edge that bulges by less than this share of its length is straight, printed with 14 digits.
STRAIGHT = 1e-11

LINE = 2  # its number of corners

Groups = dict[str, Array]


@dataclass(frozen=True)
class Block:
    """Elements of one kind."""

    corners: int
    nodes: Array
    """A row for each element: its corners, then the evenly spaced nodes within each edge in turn.
    A line has only its ends, since the element beside it gives its shape."""
    groups: Groups = field(default_factory=dict)
    """The rows in each group."""
    places: Array | None = None
    """Only of solids, which have their corners first and then nodes in any order: where each node
    is in the element's own coordinates, times its degree."""

    @property
    def dimension(self) -> int:
        return 3 if self.places is not None else 1 if self.corners == LINE else 2

    @property
    def degree(self) -> int:
        if self.places is not None:
            return int(self.places.max())
        return int(self.nodes.shape[1]) // self.corners


@dataclass(frozen=True)
class Contents:
    points: Array
    blocks: list[Block]
    node_groups: Groups = field(default_factory=dict)
    """For formats that mark a side by its nodes."""

    def of_dimension(self, dimension: int) -> list[Block]:
        return [b for b in self.blocks if b.dimension == dimension and len(b.nodes)]

    def check(self) -> None:
        check_size(len(self.points), MOST_NODES, "nodes")
        for block in self.blocks:
            if ((block.nodes < 0) | (block.nodes >= len(self.points))).any():
                raise cut_short("an element uses a node that it does not define")

    def used_by(self, blocks: list[Block]) -> tuple[Array, Array]:
        """Which of the points these blocks use, and their coordinates."""
        if self.points.shape[1:] not in ((max(2, blocks[0].dimension),), (3,)):
            raise cut_short("its nodes do not have the coordinates that its elements need")
        is_used = np.zeros(len(self.points), bool)
        for block in blocks:
            is_used[block.nodes] = True
        used = self.points[is_used].astype(float)
        for point in used[~(np.abs(used) < _FARTHEST).all(axis=1)][:1]:
            raise FileFormatError(f"it has a node at {tuple(point.tolist())}")
        return is_used, used


def check_size(count: int, most: int, what: str) -> None:
    if count > most:
        raise ResourceLimitError(
            f"it has {count:,} {what}, and the limit is {most:,}. Mesh coarsely, with curved "
            "elements: the solver refines by itself"
        )


def cut_short(detail: str) -> FileFormatError:
    return FileFormatError(f"the file is cut short or damaged: {detail}")


def pyramids() -> FileFormatError:
    return FileFormatError(
        "it has pyramids, which cannot be cut into hexahedra that match their neighbours. Mesh "
        "with tetrahedra, wedges or hexahedra: Gmsh makes pyramids where tetrahedra meet a "
        "recombined surface"
    )


def unknown_element(kind: str) -> FileFormatError:
    return FileFormatError(
        f"it has elements of type {kind}. Only triangles, quadrilaterals, tetrahedra, wedges and "
        "hexahedra with nodes on their edges can be read"
    )


def distinct(corners: Array) -> tuple[Array, Array]:
    """The first of the elements that have the same row, and each one's place among those.

    Files repeat an element for each of its groups.
    """
    kept, places = np.unique(first_alike(corners), return_inverse=True)
    check_size(len(kept), MOST_ELEMENTS, "elements")
    return kept, places


def rows_by_value(values: Array) -> dict[int, Array]:
    order = values.argsort(kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return dict(zip(map(int, distinct), np.split(order, starts)[1:], strict=True))


def add_rows(groups: Groups, name: str, rows: Array) -> None:
    groups[name] = np.concatenate([groups[name], rows]) if name in groups else rows


def numbered_groups(tags: Array, names: Mapping[int, str], none: int | None = 0) -> Groups:
    """From the number of each element's group. Several numbers may have one name."""
    groups: Groups = {}
    for number, rows in rows_by_value(tags).items():
        if number != none:
            add_rows(groups, names.get(number) or str(number), rows)
    return groups


class Labels:
    """The numbers by which a file refers to its nodes or elements, in any order and with gaps."""

    def __init__(self, labels: Array, what: str) -> None:
        self._order, self._what = labels.argsort(), what
        self._sorted = labels[self._order]
        for label in self._sorted[1:][np.diff(self._sorted) == 0][:1]:
            raise FileFormatError(f"it defines {what} {label} twice")

    def rows(self, wanted: Array) -> Array:
        places = np.searchsorted(self._sorted, wanted)
        is_missing = (places == len(self._sorted)) | (np.append(self._sorted, 0)[places] != wanted)
        for label in wanted[is_missing][:1]:
            raise cut_short(f"it uses {self._what} {label}, but does not define it")
        return self._order[places]
