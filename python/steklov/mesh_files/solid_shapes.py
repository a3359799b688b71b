"""Tetrahedra, wedges and hexahedra in their own coordinates, and where their nodes lie."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np
from numpy.polynomial import chebyshev

from ..base.checks import Array


def numbers(words: str) -> list[list[int]]:
    """`"01 12"` is `[[0, 1], [1, 2]]`."""
    return [list(map(int, word)) for word in words.split()]


@dataclass(frozen=True, eq=False)
class Shape:
    """A product of simplices: a wedge is a triangle times a line."""

    corners: Array
    factors: list[list[int]]
    """The axes of each simplex."""
    faces: list[list[int]]
    """The corners round each, in the order in which Abaqus numbers them."""

    @cached_property
    def in_factors(self) -> Array:
        """For each corner, which vertex of each simplex it is."""
        return np.column_stack(
            [self.corners[:, axes] @ np.arange(1, len(axes) + 1) for axes in self.factors]
        )

    @cached_property
    def edges(self) -> list[Array]:
        """For each simplex, the pairs of corners that differ in it alone."""
        pairs = np.array(list(combinations(range(len(self.corners)), 2)))
        differs = self.in_factors[pairs[:, 0]] != self.in_factors[pairs[:, 1]]
        return [pairs[own & (differs.sum(axis=1) == 1)] for own in differs.T]

    def functions(self, places: Array, at: Array) -> Array:
        """For the nodes at these `places`, as rows, Lagrange's polynomials at some points."""
        degree = places.max()
        powers = np.array(list(product(range(degree + 1), repeat=3)))
        degrees = np.column_stack([powers[:, axes].sum(axis=1) for axes in self.factors])
        is_kept = degrees.max(axis=1) <= degree
        if is_kept.sum() > len(places):  # a serendipity element, whose nodes are all on edges
            is_kept &= (degrees > 1).sum(axis=1) <= 1
        given, wanted = (
            chebyshev.chebvander(2 * x - 1, degree)[:, range(3), powers[is_kept]].prod(axis=2)
            for x in (places / degree, at)
        )
        return np.linalg.solve(given.T, wanted.T)


def _shape(corners: str, factors: str, faces: str) -> Shape:
    return Shape(np.array(numbers(corners)), numbers(factors), numbers(faces))


SHAPES = {
    4: _shape("000 100 010 001", "012", "012 031 132 230"),
    6: _shape("000 100 010 001 101 011", "01 2", "012 354 0143 1254 2035"),
    8: _shape("000 100 110 010 001 101 111 011", "0 1 2", "0123 4765 0451 1562 2673 3740"),
}
"""By their numbers of corners."""

# The corners between which each further node of a quadratic element lies, as VTK and Abaqus list
# them. Serendipity elements end after the edges.
USUAL_MIDDLES = {
    4: "01 12 20 03 13 23",
    6: "01 12 20 34 45 53 03 14 25 0143 1254 2035",
    8: "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
}
# The corners of the solids of degree 1 and 2, by their numbers of nodes.
CORNERS_BY_NODES = {4: 4, 10: 4, 6: 6, 15: 6, 18: 6, 8: 8, 20: 8, 27: 8}


def listed_places(nodes: int, middles: dict[int, str] = USUAL_MIDDLES) -> Array:
    """As `Block.places`, for an element of degree 1 or 2 with so many nodes."""
    corners = SHAPES[CORNERS_BY_NODES[nodes]].corners
    if nodes == len(corners):
        return corners
    further = [2 * corners[own].sum(axis=0) // len(own) for own in numbers(middles[len(corners)])]
    return np.vstack([2 * corners, *further])[:nodes]


# By dimension and corners: the edges and then the faces, in the order and sense of Gmsh's nodes.
_GMSH_PARTS = {
    (1, 2): "",
    (2, 3): "01 12 20",
    (2, 4): "01 12 23 30",
    (3, 4): "01 12 20 30 32 31 021 013 032 312",
    (3, 6): "01 02 03 12 14 25 34 35 45 021 345 0143 0352 1254",
    (3, 8): "01 03 04 12 15 23 26 37 45 47 56 67 0321 0154 0473 1265 2376 4567",
}


def _gmsh_inside(dimension: int, corners: int, degree: int) -> Array:
    """The nodes within an element are ordered as those of a smaller one of the same shape."""
    if dimension == 1:
        return np.arange(1, degree)[:, None]
    if corners == 6:
        pairs = product(_gmsh_inside(2, 3, degree), gmsh_places(1, 2, degree - 2) + 1)
        return np.array([np.append(*pair) for pair in pairs], int).reshape(-1, 3)
    return (
        gmsh_places(dimension, corners, degree - (corners if corners == dimension + 1 else 2)) + 1
    )


@cache
def gmsh_places(dimension: int, corners: int, degree: int) -> Array:
    """As `Block.places`, for Gmsh's complete elements."""
    if degree <= 0:
        return np.zeros((int(degree == 0), dimension), int)
    like = SHAPES[corners if dimension == 3 else 4 if corners == 3 else 8]
    ends = like.corners[:corners, :dimension]
    places = [degree * ends]
    for part in numbers(_GMSH_PARTS[dimension, corners]):
        axes = ends[part[1:] if len(part) < 4 else part[1::2]] - ends[part[0]]
        places.append(degree * ends[part[0]] + _gmsh_inside(len(axes), len(part), degree) @ axes)
    return np.vstack([*places, _gmsh_inside(dimension, corners, degree)])
