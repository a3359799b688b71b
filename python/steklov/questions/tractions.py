"""The flux of one component of a system or an `Equation`, as the solver's leaves exchange it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..equations.data import Points
from ..equations.systems import System
from .field import Field
from .flux import Density, points_in_leaves
from .pieces import INSIDE, Geometry, end_of
from .polynomials import gauss


class SystemLaw(NamedTuple):
    """How that flux follows from all the components."""

    operator: System
    components: Sequence[Field]
    pressure: Field | None
    row: int

    def density(self, field: Field, order: int) -> Density:
        return _Traction(self, order)

    def has_matrix_of(self, other: object, dimension: int) -> bool:
        return (
            isinstance(other, SystemLaw)
            and other.operator is self.operator
            and other.row == self.row
        )


class _Traction(Density):
    def __init__(self, law: SystemLaw, order: int) -> None:
        super().__init__(law.components[law.row], order, gauss(order - 2)[0])
        self._law = law
        self._terms: Callable[[Points, Array, Any], Array] = law.operator._terms(self.tree.domain)

    def at_nodes(self, leaves: Array, side: int) -> Array:
        law = self._law
        geometry = Geometry(self.tree, self.tree.leaves[leaves], INSIDE, gauss(self.order)[0])
        jets = [self.weak_jet(field, leaves) for field in law.components]
        state = np.array([[value, *geometry.gradient(slopes)] for value, *slopes in jets])
        pressure = law.pressure and self.weak_jet(law.pressure, leaves)[0].ravel()
        points = points_in_leaves(self.tree, leaves, geometry.at)
        flux = self._terms(points, state.reshape(*state.shape[:2], -1), pressure)[law.row, 1:]
        areas = end_of(side) * geometry.areas[:, side // 2]
        return self.on_side((areas * flux.reshape(-1, *state.shape[2:])).sum(axis=0), side)
