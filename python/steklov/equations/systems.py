"""What equations of the form `-∇·flux + reaction = source` share."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..geometry.domain import Domain
from . import entries
from .data import Points

SCALARS, SOLID, FLUID = KINDS = ("scalars", "solid", "fluid")
"""What the components are: each in its own units, or those of a displacement or a velocity."""


class System(checks.Immutable):
    """The base of `Equation`, and of what `elasticity`, `stokes` and `navier_stokes` return."""

    _kind = SCALARS
    _shift: Any = 0
    """Times `u`, it is added to each equation: a datum, or one for each component."""

    def _components(self, domain: Domain) -> int | None:
        """None if `u` has no axis for them."""
        return domain.dimension

    def _data(self) -> list[Any]:
        """Those that may be images."""
        raise NotImplementedError

    def _check_for(self, domain: Domain) -> None:
        raise NotImplementedError

    def _to_core(self, domain: Domain) -> _core.Operator:
        raise NotImplementedError

    def _terms(self, domain: Domain) -> Callable[[Points, Array, Any], Array]:
        """From points, a state and any pressure to the reaction and flux, shaped like a state."""
        raise NotImplementedError

    def _why_nonlinear(self, domain: Domain) -> str | None:
        return None

    @property
    def _has_one_size(self) -> bool:
        """Whether all errors count against the largest component. `eigs` and `evolve` need that."""
        return self._kind != SCALARS or isinstance(self._shift, tuple)

    def _with_shift(self, shift: Any) -> "System":
        shifted = copy.copy(self)
        shifted._set(_shift=shift)
        return shifted

    def _core_shift(self, domain: Domain) -> _core.Datum:
        return entries.to_core("the weight", self._shift, domain)

    def _matrix(self, domain: Domain, points: Points) -> Array:
        """`[row, test, column, trial, point]`, with 0 for no derivative. It must be linear."""
        shape = (self._components(domain) or 1, 1 + domain.dimension)
        units = (
            np.eye(shape[0] * shape[1]).reshape(-1, *shape, 1).repeat(len(points.at[0]), axis=-1)
        )
        terms = self._terms(domain)
        columns = np.stack([terms(points, unit, None) for unit in units], axis=2)
        return columns.reshape(*shape, *shape, -1)
