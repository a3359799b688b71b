"""What is integrated: a user's function of the place, the solution and the normal."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base.checks import AXES, Array
from ..base.functions import NORMALS, Vectorized, _signature, coordinate_parameters
from ..errors import InvalidProblemError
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


def _asked_for(f: Callable[..., Any], dimension: int, on_boundary: bool) -> list[str]:
    """The parameters after the coordinates that are filled by name."""
    if (signature := _signature(f)) is None:
        return []
    offered = (*_OF_THE_SOLUTION, *(NORMALS[:dimension] if on_boundary else ()))
    coordinates = coordinate_parameters(f, dimension)
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    parameters = signature.parameters
    asked = [name for name in offered if name in parameters and parameters[name].kind in by_name]
    try:
        signature.bind(*[0] * dimension, **dict.fromkeys(asked))
        if not {*_OF_THE_SOLUTION, *NORMALS, "t"} & set(coordinates):
            return asked
    except TypeError:
        pass
    raise InvalidProblemError(
        f"f must be a function of ({', '.join(AXES[:dimension])}), and then perhaps of "
        f"{', '.join(offered[:-1])} or {offered[-1]}; it takes {signature}"
    )


class OfSolution(Integrand):
    """`f`, which is a function, a number, or `None` for the solution itself."""

    def __init__(self, field: Field, f: Any, on_boundary: bool) -> None:
        self.tree, self.order, self.is_smooth = field.tree, field.order, not callable(f)
        self._field, self._f, self._is_complex = field, f, field.core.is_complex()
        self._asked = ["u"] if f is None else []
        if callable(f):
            self._asked = _asked_for(f, field.dimension, on_boundary)
        self._function = Vectorized("f", self._call)
        self._needs_normal = bool(set(NORMALS) & set(self._asked))
        # The fields are the coordinates, the measure, any normal, and from here any u and du.
        self._first_of_u = field.dimension * (1 + self._needs_normal) + 1

    def fields(self, alike: Pieces, nodes: Array) -> Array:
        geometry = Geometry(self.tree, alike.boxes, int(alike.sides[0]), nodes)
        parts = [*geometry.at, geometry.measure, *(geometry.normal if self._needs_normal else ())]
        if set(_OF_THE_SOLUTION) & set(self._asked):
            u, *slopes = self._field.on_pieces(alike, nodes, "du" in self._asked)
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
            named |= dict(zip(("u", *AXES), solution, strict=False))
            values = self._function(*fields[:d], **named)
        density: Array = values * fields[d]
        return density

    def _call(self, *at: Any, **named: Any) -> Any:
        """The derivatives come one by one, under the axes' names, as `Vectorized` needs them."""
        du = [named.pop(axis) for axis in AXES if axis in named]
        given = {name: _own(part) for name, part in named.items() if name in self._asked}
        result = self._f(*map(_own, at), **given, **({"du": np.array(du)} if du else {}))
        # On a line `du` is as good as `du[0]`.
        return result[0] if len(du) == 1 and np.ndim(result) > np.ndim(at[0]) else result

    def perturbed(self, fields: Array) -> Array:
        # Where u or a derivative vanishes, as on the boundary, it is all rounding of larger terms.
        sizes, first_of_du = np.abs(fields), self._first_of_u + 1 + self._is_complex
        sizes[self._first_of_u : first_of_du] = self._field.size
        slope = self._field.size / np.ptp(self.tree.domain.bounds, axis=1).max()
        sizes[first_of_du:] = self.order * (sizes[first_of_du:].sum(axis=0) + slope)
        noise = np.random.default_rng(0).uniform(-_ROUNDING, _ROUNDING, fields.shape)
        moved: Array = fields + sizes * noise
        return moved


def _own(argument: Any) -> Any:
    """The function may write to its arguments."""
    return argument.copy() if isinstance(argument, np.ndarray) else argument
