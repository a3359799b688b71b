"""What is integrated: a user's function of the place, the solution and the normal."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.checks import Array
from ..base.functions import NORMALS, Vectorized, filled_by_name
from .field import Field
from .pieces import INSIDE, Geometry, Pieces
from .quadrature import Integrand

_OF_THE_SOLUTION = ("u", "du")
# How far, relatively, evaluating a polynomial or placing a point may be off.
_ROUNDING = 4 * np.finfo(float).eps


def stacked(parts: Sequence[Array], alike: Pieces, nodes: Array) -> Array:
    """Arrays that broadcast to the grids of a `Geometry`, as the fields of an integrand."""
    side, d = int(alike.sides[0]), alike.dimension
    grid = [1 if axis == side // 2 else len(nodes) for axis in range(d)]
    fields = np.empty((len(parts), len(alike.sides), *grid))
    for k, part in enumerate(parts):
        fields[k] = part
    return fields if side == INSIDE else fields.squeeze(2 + side // 2)


def real_parts(arrays: Sequence[Array], is_complex: bool) -> list[Array]:
    return [part for a in arrays for part in ((a.real, a.imag) if is_complex else (a,))]


def from_real_parts(parts: Array, is_complex: bool) -> Array:
    return parts[::2] + 1j * parts[1::2] if is_complex else parts


class OfSolution(Integrand):
    """`f`, which is a function, a number, or `None` for the solution itself."""

    def __init__(self, u: Field | Sequence[Field], f: Any, on_boundary: bool) -> None:
        """A sequence has the components of a system."""
        self._is_system, self._components = (
            not isinstance(u, Field),
            [u] if isinstance(u, Field) else u,
        )
        self._field = field = self._components[0]
        self.tree, self.order, self.is_smooth = field.tree, field.order, not callable(f)
        self._f, self._is_complex = f, any(own.core.is_complex() for own in self._components)
        self._asked = ["u"] if f is None else []
        if callable(f):
            offered = (*_OF_THE_SOLUTION, *(NORMALS[: field.dimension] if on_boundary else ()))
            self._asked = filled_by_name("f", f, field.dimension, offered)
        self._function = Vectorized("f", self._call)
        self._needs_normal = bool(set(NORMALS) & set(self._asked))
        # The fields are the coordinates, the measure, any normal, and from here any u and du,
        # for each component in turn.
        self._first_of_u = field.dimension * (1 + self._needs_normal) + 1

    def fields(self, alike: Pieces, nodes: Array) -> Array:
        geometry = Geometry(self.tree, alike.boxes, int(alike.sides[0]), nodes)
        parts = [*geometry.at, geometry.measure, *(geometry.normal if self._needs_normal else ())]
        for field in self._components if set(_OF_THE_SOLUTION) & set(self._asked) else ():
            u, *slopes = field.on_pieces(alike, nodes, "du" in self._asked)
            parts += real_parts([u, *(slopes and geometry.gradient(slopes))], self._is_complex)
        return stacked(parts, alike, nodes)

    def density(self, fields: Array) -> Array:
        d = self._field.dimension
        solution = from_real_parts(fields[self._first_of_u :], self._is_complex)
        if not callable(self._f):
            values = solution[0] if self._f is None else self._f
        else:
            normal = zip(NORMALS, fields[d + 1 : self._first_of_u], strict=False)
            named = {name: part for name, part in normal if name in self._asked}
            named |= {f"row{k}": row for k, row in enumerate(solution)}
            values = self._function(*fields[:d], **named)
        density: Array = values * fields[d]
        return density

    def _call(self, *at: Any, **named: Any) -> Any:
        """The solution comes row by row, as `Vectorized` needs it."""
        given = {name: _own(named.pop(name)) for name in NORMALS if name in named}
        if named:
            state = np.array([*named.values()]).reshape(len(self._components), -1, *np.shape(at[0]))
            u, du = (state[:, 0], state[:, 1:]) if self._is_system else (state[0, 0], state[0, 1:])
            given |= {name: part for name, part in (("u", u), ("du", du)) if name in self._asked}
        result = self._f(*map(_own, at), **given)
        # On a line `du` is as good as `du[0]`.
        return result[0] if len(at) == 1 and np.shape(result) == (1, *np.shape(at[0])) else result

    def perturbed(self, fields: Array) -> Array:
        # Where u or a derivative vanishes, as on the boundary, it is all rounding of larger terms.
        sizes, parts = np.abs(fields), 1 + self._is_complex
        width = np.ptp(self.tree.domain.bounds, axis=1).max()
        for field, own in zip(
            self._components,
            np.split(sizes[self._first_of_u :], len(self._components)),
            strict=True,
        ):
            own[:parts] = field.size
            own[parts:] = self.order * (own[parts:].sum(axis=0) + field.size / width)
        noise = np.random.default_rng(0).uniform(-_ROUNDING, _ROUNDING, fields.shape)
        moved: Array = fields + sizes * noise
        return moved


def _own(argument: Any) -> Any:
    """The function may write to its arguments."""
    return argument.copy() if isinstance(argument, np.ndarray) else argument
