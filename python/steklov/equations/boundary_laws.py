"""The value of a `Flux` that depends on the solution."""

from typing import Any

import numpy as np

from ..base.checks import Array
from ..geometry.domain import Domain
from . import data
from .data import Points
from .laws import Form, Law, law_of


class BoundaryLaw:
    """It is split into its value for `u = 0`, which is surveyed like any datum, and the rest."""

    def __init__(self, name: str, f: Any, components: int | None, domain: Domain) -> None:
        self._name, self._f, self._regions = name, f, domain.regions
        self._form = Form(domain.dimension, components, on_boundary=True)
        self._law: Law | None = None

    def _values(self, points: Points, state: Array) -> tuple[Law, Array]:
        if self._law is None:  # only now are there points at which it is sure to be defined
            self._law = law_of(self._name, self._f, self._form, (), points)
        return self._law, self._law.values(points, state)[0]

    def at_zero(self, points: Points) -> Array:
        _, values = self._values(points, np.zeros((*self._form.state_shape, len(points.at[0]))))
        return np.where(np.isfinite(values), values, 0)

    def __call__(
        self,
        at: list[Array],
        normal: list[Array],
        tags: Array | None,
        rows: Array,
        differentiate: bool,
    ) -> list[Array]:
        """The rest, as the core takes it."""
        points = Points(at, normal, None if tags is None else data.Regional(self._regions, tags))
        law, values = self._values(points, rows[:, None])
        return [
            values - self.at_zero(points),
            *(law.derivatives(points, rows[:, None])[0] if differentiate else ()),
        ]
