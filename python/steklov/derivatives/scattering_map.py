"""The waves of a `Scatterer` as a function of its medium."""

from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..equations import data
from ..errors import InvalidProblemError
from ..scattering import Scatterer
from ..scattering.series import Circle
from ..scattering.wave import plane_wave
from .problem_map import coordinates
from .readings import Radiated
from .sampled_map import Load, Named, SampledMap

_Shape: TypeAlias = tuple[int, ...]


def _finite(name: str, angles: object) -> Array:
    array = checks.reals(name, angles)
    if array.size == 0 or not np.isfinite(array).all():
        raise InvalidProblemError(f"{name} must be finite angles, not {checks.describe(angles)}")
    return array


class ScatteringMap(SampledMap):
    """The scattered field solves `-Δu - omega² c u = omega² (c - 1) incident`, for each angle."""

    def __init__(
        self,
        scatterer: Scatterer,
        angles: ArrayLike,
        at: Any,
        far_field: ArrayLike | None,
        refine: int,
    ) -> None:
        angles = _finite("angles", angles)
        if (at is None) == (far_field is None):
            raise InvalidProblemError("scattering_map needs either at or far_field")
        if checks.integer("refine", refine) < 0:
            raise InvalidProblemError(f"refine must not be negative, but is {refine}")
        where = _finite("far_field", far_field) if at is None else coordinates(at, 2)
        own, tree = checks.instance("scatterer", scatterer, Scatterer)._for_other_media()
        for _ in range(int(refine)):
            tree = tree.refine(own._medium.holds(data.points_on(tree, [0])))
        super().__init__(own._problem, tree, own._options, [])

        self._inside = inside = own._medium.holds(data.points_on(tree, [0]))
        self.points, self.areas = tuple(x[inside] for x in self.points), self.areas[inside]
        self.loads, self._omega, self._angles = angles.size, own.omega, angles.ravel().tolist()
        self._reaction = data.sample_on("c", own._problem.operator.c, tree, self.nodes)  # type: ignore[union-attr]
        self._medium = self._reaction[inside] / -(own.omega**2)
        self._driving = own.omega**2 * self._incident(*self.points)
        self._boundaries = [own._problem._core_boundary((*own._load(a)[1],)) for a in self._angles]

        circle = Circle(own.omega, *own._medium.circle)
        if isinstance(where, tuple):
            self._read_at_points(circle, where, angles.shape)
        else:
            self._read_far_away(circle, where, angles.shape)

    def _read_at_points(self, circle: Circle, at: tuple[Array, ...], of_angles: _Shape) -> None:
        x, y = (coordinate.ravel() for coordinate in at)
        near = circle.holds(x, y)
        terms, points = circle.terms_at(x[~near], y[~near]), [x[near], y[near]]
        if not (is_in_mesh := self.tree.domain.contains(*points)).all():
            place = checks.place(points, is_in_mesh.argmin())
            raise InvalidProblemError(f"the point {place} is in the obstacle")
        self.shape = (*of_angles, *at[0].shape)
        self._unscattered = self._incident(x, y).reshape(self.shape)
        self.reading = Radiated(self.tree, self.order, circle, points, near, terms)

    def _read_far_away(self, circle: Circle, directions: Array, of_angles: _Shape) -> None:
        near, terms = np.zeros(directions.size, bool), circle.terms_far_away(directions.ravel())
        self.shape, self._unscattered = (*of_angles, *directions.shape), np.zeros(())
        self.reading = Radiated(self.tree, self.order, circle, [np.zeros(0)] * 2, near, terms)

    def _incident(self, x: Array, y: Array) -> Array:
        return np.array([plane_wave(self._omega, angle, x, y) for angle in self._angles])

    def _everywhere(self, within: Array, elsewhere: Array | None = None) -> Array:
        """From samples in the medium to those of the whole mesh."""
        result = np.zeros(self._reaction.shape, complex) if elsewhere is None else elsewhere.copy()
        result[self._inside] = within
        return result

    def check_names(self, names: Collection[str]) -> None:
        for name in sorted({*names} - {"c"})[:1]:
            raise TypeError(f"unexpected keyword argument {name!r}: it takes only the medium, c")

    def is_complex_without(self, names: Collection[str]) -> bool:
        return True

    def _coefficients(self, arguments: Named) -> Named:
        if "c" not in arguments:
            return {}
        return {"c": self._everywhere(-(self._omega**2) * arguments["c"], self._reaction)}

    def _loads(self, arguments: Named) -> list[Load]:
        contrast = arguments.get("c", self._medium) - 1
        return [
            (_core.Datum(self._everywhere(contrast * driving)), boundary)
            for driving, boundary in zip(self._driving, self._boundaries, strict=True)
        ]

    def _shifted(self, read: Array) -> Array:
        total: Array = read + self._unscattered
        return total

    def _changes(self, tangents: Named) -> list[Named]:
        reaction = self._everywhere(-(self._omega**2) * tangents["c"])
        return [
            {"c": reaction, "source": self._everywhere(tangents["c"] * driving)}
            for driving in self._driving
        ]

    def _changed_by(self, name: str) -> list[str]:
        return ["source", "c"]

    def _gradient(self, name: str, sensitivities: list[Named]) -> Array:
        total = np.zeros(self.points[0].shape, complex)
        for by, driving in zip(sensitivities, self._driving, strict=True):
            total += by["source"][self._inside] * driving - self._omega**2 * by["c"][self._inside]
        return total
