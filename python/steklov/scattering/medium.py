"""What scatters: where it lies, and how strong it is."""

import math

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..equations import data
from ..equations.data import Datum, Points, Regional
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from .layer import AbsorbingLayer

_SCANNED = 400  # points along each axis, in the search for the medium
_CLEARANCE = 1.06  # of the circle around it, on which the series of the field must converge fast
_NEGLIGIBLE = 1e-3  # of the tolerance, as a contrast
# Of the domain's width. A medium that is 1 in so wide a rim has no jump and no kink at the edge.
_RIM = 0.01


def _middle(points: Array) -> complex:
    return complex(*((part.min() + part.max()) / 2 for part in (points.real, points.imag)))


def _in_rim(points: Array, bounds: Array) -> Array:
    shares = (np.column_stack([points.real, points.imag]) - bounds[:, 0]) / np.ptp(bounds, axis=1)
    return np.asarray((np.abs(shares - 0.5) > 0.5 - _RIM).any(axis=1))


class Medium:
    """`c` in a domain, with 1 around it, and perhaps an obstacle."""

    def __init__(
        self,
        domain: Domain,
        c: Datum,
        obstacle: Domain | None,
        omega: float,
        tol: float,
        may_change: bool = False,
    ) -> None:
        """If it `may_change`, it is taken to scatter strongly from all of the domain."""
        self._domain, self._c = domain, data.sampler_of("c", c)
        self._is_of_cuboids = obstacle is None and not domain.is_curved
        size = np.ptp(domain.bounds, axis=1).max()
        points, contrast = self._scan()
        if may_change:
            contrast = np.full_like(contrast, 1 + contrast.max())
        # A bound on the scattered field when that is weak; it then needs fewer digits of its own.
        weak = 3 * contrast.max() * (omega * size) ** 2 * (1 + abs(math.log(omega * size)))
        self.strength = min(1.0, weak) if obstacle is None and not may_change else 1.0
        negligible = _NEGLIGIBLE * min(tol, contrast.max())
        reaches_bounds = bool((contrast[_in_rim(points, domain.bounds)] > negligible).any())
        if self._is_of_cuboids:
            points = points[contrast * max(1, omega * size) >= negligible]
        else:
            shapes = [shape._figure.flattened[0] for shape in (domain, obstacle) if shape]
            points = np.concatenate(
                [shape.traced(np.linspace(0, 1, 5)).ravel() for shape in shapes]
            )
        center = _middle(points)
        radius = _CLEARANCE * np.abs(points - center).max() + 0.01 * size
        self.circle = (center, radius)
        around = np.add.outer([center.real, center.imag], [-radius, radius])
        box = np.sort(np.hstack([domain.bounds, around]))[:, [0, -1]]
        self.layer = layer = AbsorbingLayer.around(box, omega, tol)
        self.enclosure = (
            layer.enclosing_cuboids(domain, reaches_bounds)
            if self._is_of_cuboids
            else layer.enclosing_shapes(domain, obstacle)
        )

    def _scan(self) -> tuple[Array, Array]:
        """Points all over the domain, and `|c - 1|` at them."""
        tree = Tree.uniform(self._domain, 0)
        if self._is_of_cuboids:
            shares = (np.arange(_SCANNED) + 0.47) / _SCANNED
            lines = [low + (high - low) * shares for low, high in self._domain.bounds]
            grid = Points([x.ravel() for x in np.meshgrid(*lines)])
            grid = grid.taken(self._domain.contains(*grid.at))
            points = grid.joined(data.points_on(tree, [0]))
        else:
            side = math.ceil(_SCANNED / math.sqrt(len(tree)))
            points = data.points_on(tree, 2 * (np.arange(side) + 0.47) / side - 1)
        return points.at[0] + 1j * points.at[1], np.abs(self._within(points))

    def _within(self, points: Points) -> Array:
        values = np.broadcast_to(self._c(*points) - 1, points.at[0].shape)
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InvalidProblemError(f"c is not finite at {checks.place(points.at, k)}")
        return values

    def holds(self, points: Points) -> Array:
        """Which points of the enclosure are in the domain."""
        if points.regions is None:
            return np.asarray(self._domain.contains(*points.at))
        return points.regions.tags > 0

    def contrast(self, points: Points) -> Array:
        """`c - 1` at points of the enclosure."""
        inside = self.holds(points)
        own = points.taken(inside)._replace(regions=None)
        if points.regions is not None and (names := self._domain.regions):
            tags = np.array([0, *map(names.index, points.regions.names[1:])])
            own = own._replace(regions=Regional(names, tags[points.regions.tags[inside]]))
        values = self._within(own) if inside.any() else np.zeros(0)
        result = np.zeros(inside.shape, values.dtype)
        result[inside] = values
        return result
