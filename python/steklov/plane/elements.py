"""Triangles and quadrilaterals with curved edges, and their maps."""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from ..base.checks import Array

UNNAMED_SIDE = "outer"
_AT_ONCE = 10_000  # elements, which keeps the arrays of their points small

# Of a quadrilateral and of a triangle in its own coordinates, counter-clockwise.
_CORNERS = {4: np.array([0, 1, 1 + 1j, 1j]), 3: np.array([0, 1, 1j])}
# By an element's corners and its number of cells, the corners of those: numbered among its own
# corners, the middles of its edges, and its centre.
CELLS_OF = {
    (3, 3): np.array([[0, 3, 6, 5], [1, 4, 6, 3], [2, 5, 6, 4]]),
    (4, 1): np.array([[0, 1, 2, 3]]),
    (4, 2): np.array([[0, 4, 6, 3], [2, 6, 4, 1]]),
    (4, 4): np.array([[0, 4, 8, 7], [1, 5, 8, 4], [2, 6, 8, 5], [3, 7, 8, 6]]),
}


def _no_pairs() -> Array:
    return np.zeros((0, 2), int)


def edge_nodes(count: int) -> Array:
    """The Chebyshev extreme points on [0, 1]."""
    nodes: Array = (1 + np.sin(np.pi * (np.arange(count) / (count - 1) - 0.5))) / 2
    return nodes


def find_pairs(wanted: Array, among: Array) -> Array:
    """The row of `among` that equals each pair of numbers in `wanted`, or -1."""
    if len(among) == 0:
        return np.full(wanted.shape[:-1], -1)
    keys, sought = ((p[..., 0].astype(np.int64) << 32) + p[..., 1] for p in (among, wanted))
    order = keys.argsort()
    rows = order[np.minimum(np.searchsorted(keys[order], sought), len(keys) - 1)]
    return np.where(keys[rows] == sought, rows, -1)


def find_edges(wanted: Array, among: Array) -> Array:
    """As `find_pairs`, in either direction."""
    return find_pairs(np.sort(wanted, axis=-1), np.sort(among, axis=-1))


def edges_of(corners: Array) -> Array:
    """The two ends of the edge that leaves each corner, for elements with equally many."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)


@dataclass(frozen=True)
class Elements:
    """A mesh whose neighbours share their vertices."""

    vertices: Array
    corners: Array
    """Four for each element, counter-clockwise. The last of a triangle is -1."""
    curved: Array = field(default_factory=_no_pairs)
    """The two vertices of each edge that is not straight."""
    curves: Array = field(default_factory=lambda: np.zeros((0, 2), complex))
    """Each of those at `edge_nodes`, from its first vertex to its second."""
    named: Array = field(default_factory=_no_pairs)
    """The two vertices of each edge that has one of the `side_tags`."""
    side_tags: Array = field(default_factory=lambda: np.zeros(0, int))
    side_names: list[str] = field(default_factory=list)
    region_tags: Array = field(default_factory=lambda: np.zeros(0, int))
    region_names: list[str] = field(default_factory=list)
    twins: Array = field(default_factory=lambda: np.zeros((0, 2, 2), int))
    """Pairs of edges that a period joins, vertex to vertex."""
    periodic: int = 0
    """The axes of those periods, as bits."""

    @property
    def order(self) -> int:
        return self.curves.shape[1] if len(self.curves) else 2

    def with_corners(self, count: int) -> tuple[Array, Array]:
        """The numbers of the triangles or of the quadrilaterals, and their corners."""
        chosen = np.flatnonzero((self.corners[:, 3] < 0) == (count == 3))
        return chosen, self.corners[chosen, :count]

    @cached_property
    def _bulges(self) -> Array:
        """What each curve adds to its chord, at the inner nodes; and a last row of zeros."""
        first, last = self.vertices[self.curved].T[:, :, None]
        rest = (self.curves - first) - (last - first) * edge_nodes(self.curves.shape[1])
        return np.vstack([rest, np.zeros(self.curves.shape[1])])[:, 1:-1]

    def terms(self, corners: Array) -> Array:
        """For each element, the factors of the functions of `_blend`."""
        points = self.vertices[corners]
        offsets: Array = points - points[:, :1]  # so that rounding goes with the element's size
        if len(self.curved) == 0:
            return offsets
        edges = edges_of(corners)
        rows = find_edges(edges, self.curved)
        is_reversed = self.curved[rows, 0] != edges[..., 0]
        bulges = np.where(is_reversed[..., None], self._bulges[rows, ::-1], self._bulges[rows])
        return np.hstack(
            [offsets, bulges.reshape(len(corners), corners.shape[1] * (self.order - 2))]
        )


def _over_bubble(order: int, along: Array) -> Array:
    """From a bulge at the inner nodes to its values over `t (1 - t)`, at the places `along`."""
    inner = edge_nodes(order)[1:-1]
    if len(inner) == 0:
        return np.zeros((0, len(along)))
    given, wanted = (chebyshev.chebvander(2 * t - 1, len(inner) - 1) for t in (inner, along))
    matrix: Array = np.linalg.solve(given.T, wanted.T) / (inner * (1 - inner))[:, None]
    return matrix


def _blend(count: int, order: int, s: Array, t: Array) -> Array:
    """The functions of the corners and of the edges' bulges in an element, as rows.

    Each bulge fades toward the other edges: linearly in a quadrilateral, as in Coons's patch, and
    in a triangle as in Szabó and Babuška's blending. Both keep polynomials polynomial.
    """
    if count == 3:
        weights = np.array([1 - s - t, s, t])
        ahead = np.roll(weights, -1, axis=0)
        edges = list(zip((1 + ahead - weights) / 2, weights * ahead, strict=True))
    else:
        weights = np.array([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t])
        sides = ((s, 1 - t), (t, s), (1 - s, t), (1 - t, 1 - s))
        edges = [(along, along * (1 - along) * nearness) for along, nearness in sides]
    return np.vstack([weights, *(_over_bubble(order, along) * size for along, size in edges)])


def _blend_in_cells(count: int, order: int, cells: int, s: Array, t: Array) -> Array:
    """As `_blend`, at these coordinates in each of the element's cells in turn."""
    corners, weights = _CORNERS[count], _blend(4, 2, s, t)
    middles = (corners + np.roll(corners, -1)) / 2
    places = np.array([*corners, *middles, corners.mean()])[CELLS_OF[count, cells]]
    return _blend(count, order, (places.real @ weights).ravel(), (places.imag @ weights).ravel())


def _tensor(nodes: Array) -> list[Array]:
    return [x.ravel() for x in np.meshgrid(nodes, nodes, indexing="ij")]


@cache
def on_cell_grids(count: int, order: int, cells: int) -> Array:
    """The blending functions at `edge_nodes` along both axes of each cell."""
    return _blend_in_cells(count, order, cells, *_tensor(edge_nodes(order)))


@cache
def _slopes_in_cells(count: int, order: int) -> tuple[Array, Array]:
    """The derivatives of the blending functions along both axes of each cell, on a grid in it."""
    # Just inside, since the Jacobian is zero at the very tip of a cusp.
    s, t = _tensor(0.5 + 0.996 * (edge_nodes(2 if order == 2 else 5) - 0.5))
    step = 1e-30  # along the imaginary axis, which gives a derivative with no cancellation
    return (
        _blend_in_cells(count, order, count, s + 1j * step, t + 0j).imag / step,
        _blend_in_cells(count, order, count, s + 0j, t + 1j * step).imag / step,
    )


def combined(terms: Array, functions: Array) -> Array:
    """The product of a complex matrix and a real one."""
    with _core.SerialBlas():  # its threads would spin on while the core works
        result: Array = terms.real @ functions + 1j * (terms.imag @ functions)
    return result


def _turns(elements: Elements, corners: Array) -> Array:
    """The angle between the axes of these elements' cells, as a complex number of modulus 1.

    There is a cell at each corner. A row has some points of each in turn, from that corner on.
    """
    terms = elements.terms(corners)
    along_s, along_t = (
        combined(terms, f) for f in _slopes_in_cells(corners.shape[1], elements.order)
    )
    products = along_s.conj() * along_t
    return products / np.maximum(np.abs(products), 1e-300)  # type: ignore[no-any-return]


def sines(elements: Elements, corners: Array) -> tuple[Array, Array]:
    """The least sine of `_turns` in each of these elements, and the turn at each of its corners."""
    least, at_corners = np.empty(len(corners)), np.empty(corners.shape, complex)
    is_curved = (find_edges(edges_of(corners), elements.curved) >= 0).any(axis=1)
    chords = Elements(elements.vertices, corners)
    for mesh, chosen in ((chords, ~is_curved), (elements, is_curved)):
        rows = np.flatnonzero(chosen)
        for some in np.array_split(rows, 1 + len(rows) // _AT_ONCE) if len(rows) else ():
            own = _turns(mesh, corners[some])
            least[some] = own.imag.min(axis=1)
            at_corners[some] = own[:, :: own.shape[1] // corners.shape[1]]
    return least, at_corners


def folded(elements: Elements) -> Array:
    """Whether the Jacobian of each element's map fails to be positive."""
    result = np.zeros(len(elements.corners), bool)
    for chosen, corners in map(elements.with_corners, (3, 4)):
        result[chosen] = ~(sines(elements, corners)[0] > 0)
    return result
