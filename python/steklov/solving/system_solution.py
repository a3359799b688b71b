"""The solution of a system: a scalar solution for each component, and perhaps a pressure."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..base.ranks import with_own_ranks
from ..equations import data, entries
from ..equations.boundary import Where
from ..equations.continua import Continuum, Material
from ..equations.systems import FLUID, SCALARS, System
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from ..output.solution_file import InParts
from ..questions import integrals, local_errors
from ..questions.arithmetic import Operand
from ..questions.field import Field
from ..questions.flux import Law, just_inside
from ..questions.pieces import INSIDE, Geometry, Pieces
from . import system_pictures
from .accuracy import Accuracy
from .solution import NO_OPERATOR, Solution, flux_terms, in_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SystemSolution(Solution, data.Several):
    """A `Solution` with a leading axis of components. `u[i]` is one of them."""

    def __init__(
        self,
        tree: Tree,
        values: ArrayLike,
        accuracy: Accuracy | None = None,
        orders: ArrayLike | None = None,
    ) -> None:
        parts = [Solution(tree, own, accuracy, orders) for own in checks.numeric("values", values)]
        if not parts:
            raise InvalidProblemError("values must have at least one component")
        self._become(parts, accuracy)

    def _become(
        self, parts: Sequence[Solution], accuracy: Accuracy | None, **known: Any
    ) -> "SystemSolution":
        """`known` may have a kind, a pressure and a material."""
        self._set(tree=parts[0].tree, solver=None, _core=parts[0]._core, _parts=tuple(parts))
        self._set(_ranks=parts[0]._ranks)
        self._set(**{"_kind": SCALARS, "_pressure": None, "_material": None} | known)
        if accuracy is not None:
            self._set(_accuracy=accuracy)
        return self

    def _like(
        self, parts: Sequence[Solution], accuracy: Accuracy | None, **changes: Any
    ) -> "SystemSolution":
        known = {"_kind": self._kind, "_pressure": self._pressure, "_material": self._material}
        return object.__new__(SystemSolution)._become(parts, accuracy, **known | changes)

    @cached_property
    def _accuracy(self) -> Accuracy:
        if self.solver is not None:
            return Accuracy.from_core(self._core, self.tree.domain.dimension)
        pairs = zip(self._parts, self._sizes, strict=True)
        return Accuracy(
            False,
            max(local_errors.relative(float(part._errors.max()), size) for part, size in pairs),
        )

    # The cached properties that follow are for one that a solver made. Others are given them.

    @cached_property
    def _system(self) -> System:
        assert self.solver is not None
        assert isinstance(self.solver.problem.operator, System)
        return self.solver.problem.operator

    @cached_property
    def _kind(self) -> str:
        return self._system._kind

    @cached_property
    def _material(self) -> Material | None:
        system = self._system
        return (
            system._material(self._pressure is not None) if isinstance(system, Continuum) else None
        )

    @cached_property
    def _fields(self) -> list[Field]:
        if self.solver is None:
            return [part._field for part in self._parts]
        count = self.solver.problem.components or 1
        return [Field(self.tree, self._core.component(k)) for k in range(count)]

    @cached_property
    @with_own_ranks
    def _pressure(self) -> Solution | None:
        if not self._core.has_pressure():
            return None
        field = Field(self.tree, self._core.pressure())
        # It has two orders less than the velocity, and no tolerance of its own.
        own = np.maximum(field.orders - 2, 4)
        errors = local_errors.of_values(Field.of(self.tree, field.values, own), self.error_estimate)
        estimate = local_errors.relative(float(errors.max()), field.size)
        accuracy = Accuracy.of_sum(estimate, [self._accuracy])
        return Solution._derived(Operand(field, errors, "a pressure has none"), accuracy)

    @cached_property
    @with_own_ranks
    def _parts(self) -> tuple[Solution, ...]:
        errors, top = local_errors.checked_errors(self._core), max(self._sizes)
        # The core gives them in the units of the largest component.
        each = [None if errors is None else errors * (size and size / top) for size in self._sizes]
        return self._parts_with(each, self._system, self._accuracy, local_errors.of_solve)

    def _parts_with(
        self, errors: Any, system: System, accuracy: Accuracy, spread: Any
    ) -> tuple[Solution, ...]:
        pressure, parts = None if self._pressure is None else self._pressure._field, []
        for row, (field, size) in enumerate(zip(self._fields, self._sizes, strict=True)):
            absolute = spread(field, accuracy.error_estimate, errors[row], size)
            estimate = accuracy.error_estimate
            if size > field.size:  # a small entry of a vector has fewer digits than the vector
                estimate = local_errors.relative(float(absolute.max()), field.size)
            operand = Operand(field, absolute, flux_terms(system, self._fields, pressure, row))
            parts.append(Solution._derived(operand, accuracy._replace(error_estimate=estimate)))
        return tuple(parts)

    def _restated(self, errors: Array, law: Law, accuracy: Accuracy) -> "SystemSolution":
        """`errors` may have a row for each component."""
        system: Any = law.operator
        errors = np.broadcast_to(errors, (len(self), len(self.tree)))
        material = (
            system._material(self._pressure is not None) if isinstance(system, Continuum) else None
        )
        u = self._like(self._parts, accuracy, _kind=system._kind, _material=material)
        return u._like(u._parts_with(errors, system, accuracy, lambda *given: given[2]), accuracy)

    @cached_property
    def _sizes(self) -> list[float]:
        """What the tolerance of each component is relative to."""
        sizes = [field.size for field in self._fields]
        has_one = self._kind != SCALARS if self.solver is None else self._system._has_one_size
        return [max(sizes)] * len(sizes) if has_one else sizes

    @cached_property
    def _field(self) -> Field:
        return self._fields[0]

    @cached_property
    def _errors(self) -> Array:
        """Relative, on each leaf."""
        pairs = zip(self._parts, self._sizes, strict=True)
        errors: Array = np.max(
            [local_errors.over_size(part._errors, size) for part, size in pairs], axis=0
        )
        return errors

    @property
    def _relative_errors(self) -> Array:
        return self._errors

    @property
    def _is_complex(self) -> bool:
        return any(field.core.is_complex() for field in self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, component: int) -> Solution:
        if isinstance(component, slice):
            raise TypeError("u[i] takes one component's number: for several, use list(u)[i:j]")
        if not -len(self) <= (k := operator.index(component)) < len(self):
            raise IndexError(f"u has {len(self)} components, and so no number {k}")
        return self._parts[k]

    def __iter__(self) -> Iterator[Solution]:
        return iter(self._parts)

    def __call__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Any:
        """The values at points, with a leading axis of components."""
        return self._at(*self._request([x, y, z], outside))

    def _at(self, at: Sequence[Array], nan_outside: bool) -> Array:
        return np.array(
            [self._shaped(own.core.evaluate(at, nan_outside), at[0]) for own in self._fields]
        )

    def gradient(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Any:
        """Entry `[i][j]` is the derivative of component `i` along axis `j`."""
        at, nan_outside = self._request([x, y, z], outside)
        return np.array(
            [
                [self._shaped(slope, at[0]) for slope in own.core.gradient(at, nan_outside)]
                for own in self._fields
            ]
        )

    def on_grid(self, tree: Tree, nodes: ArrayLike) -> Array:
        return np.array([self._on_grid(own.core, tree, nodes) for own in self._fields])

    @cached_property
    def values(self) -> Array:
        return checks.frozen(np.array([field.values for field in self._fields]))

    @property
    def unknowns(self) -> int:
        return super().unknowns * (len(self) + (self._pressure is not None))

    @property
    def pressure(self) -> Solution:
        if self._kind != FLUID or self._pressure is None:
            return super().pressure
        return self._pressure

    def stress(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Any:
        if self._material is None:
            return super().stress(x, y, z, outside)
        at, nan_outside = self._request([x, y, z], outside)
        flat = [coordinate.ravel() for coordinate in at]
        leaves = self.tree._leaf_at(flat, nan_outside)
        inside = leaves >= 0
        points: list[Any] = [coordinate[inside] for coordinate in flat]
        stress = np.full(
            (len(at), len(at), inside.size), np.nan, complex if self._is_complex else float
        )
        if inside.any():
            pressure = None if self._pressure is None else self._pressure(*points)
            stress[..., inside] = self._material.stress(
                just_inside(self.tree, leaves[inside], points), self.gradient(*points), pressure
            )
        return stress.reshape(len(at), len(at), *at[0].shape)

    def _inner_points(self, leaves: range) -> data.Points:
        at = self._points_of(leaves)
        return just_inside(self.tree, np.repeat(leaves, at[0][0].size), [x.ravel() for x in at])

    def _stress_on(self, leaves: range, material: Material) -> Array:
        """Each leaf has its own, where they meet."""
        nodes = np.array(_core.chebyshev_nodes(self.order))
        pieces = Pieces.of_leaves(self.tree, np.array(leaves))
        geometry = Geometry(self.tree, pieces.boxes, INSIDE, nodes)
        slopes = (
            own.on_pieces(pieces, nodes, True, own.values_of(leaves))[1:] for own in self._fields
        )
        du = np.array([geometry.gradient(own) for own in slopes])
        pressure = (
            None if self._pressure is None else self._pressure._field.values_of(leaves).ravel()
        )
        stress = material.stress_in_space(
            self._inner_points(leaves), du.reshape(*du.shape[:2], -1), pressure
        )
        return stress.reshape(3, 3, *du.shape[2:])

    @with_own_ranks
    def integral(self, f: Any = None, region: str | Sequence[str] | None = None) -> Any:
        if f is None:
            return np.array([part.integral(None, region) for part in self])
        return integrals.over_domain(self._fields, f, region, self._quadrature_tolerance)

    @with_own_ranks
    def boundary_integral(self, f: Any = None, where: Where = None) -> Any:
        if f is None:
            return np.array([part.boundary_integral(None, where) for part in self])
        return integrals.over_boundary(self._fields, f, where, self._quadrature_tolerance)

    def flux(self, where: Where = None) -> Any:
        """That of each component. For a solid or a fluid it is the integral of `σn`."""
        return np.array([part.flux(where) for part in self])

    def max(self) -> Any:
        """That of each component."""
        return np.array([part.max() for part in self])

    def min(self) -> Any:
        """That of each component."""
        return np.array([part.min() for part in self])

    def norm(self) -> float:
        return float(np.hypot.reduce([own.core.norm() for own in self._fields]))

    def __add__(self, other: Any) -> "SystemSolution":
        """With a number, one for each component, or a solution with as many components."""
        if not isinstance(other, Solution):
            numbers = (
                checks.items("the other operand", other, len(self))
                if entries.is_listed(other)
                else [other] * len(self)
            )
            return self._summed(
                [part + number for part, number in zip(self, numbers, strict=True)], [self]
            )
        if not isinstance(other, SystemSolution) or len(other) != len(self):
            raise InvalidProblemError(
                f"a solution with {len(self)} components can only be added to another such"
            )
        mine, theirs = self._pressure, other._pressure
        is_alike = self._kind == other._kind and (mine is None) == (theirs is None)
        shares_material = is_alike and (
            self._material == other._material or self[0]._has_flux_of(other[0])
        )
        return self._summed(
            [a + b for a, b in zip(self, other, strict=True)],
            [self, other],
            _kind=other._kind if self._kind == SCALARS else self._kind,
            _pressure=mine + theirs if is_alike and mine and theirs else None,
            _material=self._material if shares_material else None,
        )

    def _summed(
        self, parts: list[Solution], operands: list["SystemSolution"], **changes: Any
    ) -> "SystemSolution":
        total = self._like(parts, None, **changes)
        return total._like(
            parts, Accuracy.of_sum(total.error_estimate, [own._accuracy for own in operands])
        )

    def __mul__(self, factor: complex) -> "SystemSolution":
        parts = [part * factor for part in self]
        return self._like(
            parts, self._accuracy, _pressure=self._pressure and self._pressure * factor
        )

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "SystemSolution":
        is_solution = isinstance(other, Solution)
        return self + -(other if is_solution else checks.numeric("the other operand", other))

    def plot(self, ax: "Axes | None" = None, mesh: bool | None = None, **options: Any) -> "Axes":
        """Draw a solid deformed, a fluid with streamlines, and other components side by side.

        Beside the options of a scalar, `arrows` and `streamlines` are true or false. `deform` is
        too, or is the factor by which the displacement is magnified. In 3D, slices have arrows.
        """
        return system_pictures.draw(self, self._kind, ax, mesh, **options)

    @property
    def _panel_count(self) -> int:
        return len(self) if self._kind == SCALARS else 1

    def _record(self) -> dict[str, Any]:
        record = {"components": len(self), "kind": self._kind}
        record["leaf_errors"] = np.array([part._errors for part in self])
        if self._pressure is not None:
            record |= {"pressure": self._pressure.values, "pressure_errors": self._pressure._errors}
        if self._material is None:
            return record
        record["is_plate"] = self._material.is_plate
        grid = self.tree._grid_shape(self.order)
        for name, datum in self._material.moduli.items():
            record[name] = (
                data.sample(name, datum, self._inner_points(range(len(self.tree)))).reshape(grid)
                if callable(datum)
                else np.full((1,) * len(grid), datum) * 1.0
            )
        return record

    @classmethod
    def _from_record(
        cls, tree: Tree, record: dict[str, Any], accuracy: Accuracy
    ) -> "SystemSolution":
        def scalar(values: Array, errors: Array, size: float) -> Solution:
            field = Solution(tree, values, None, record["orders"])._field
            estimate = (
                accuracy.error_estimate
                if size <= field.size
                else local_errors.relative(float(errors.max()), field.size)
            )
            return Solution._derived(
                Operand(field, errors, NO_OPERATOR), accuracy._replace(error_estimate=estimate)
            )

        size = 0 if record["kind"] == SCALARS else np.abs(record["values"]).max()
        parts = [
            scalar(*own, size) for own in zip(record["values"], record["leaf_errors"], strict=True)
        ]
        known = {"_kind": record["kind"]}
        if "pressure" in record:
            known["_pressure"] = scalar(record["pressure"], record["pressure_errors"], np.inf)
        if "shear" in record:
            shear, lame = (_tabulated(tree, record[name]) for name in ("shear", "lame"))
            known["_material"] = Material(shear, lame, bool(record["is_plate"]))
        return object.__new__(cls)._become(parts, accuracy, **known)

    def _vtk_fields(self) -> Callable[[range], dict[str, Array]]:
        """Also a pressure, and the stress of a solid or a fluid. Their `u` is a vector."""
        pressure, material = self._pressure, self._material

        def on(leaves: range) -> dict[str, Array]:
            values = np.array([field.values_of(leaves) for field in self._fields])
            fields = (
                {f"u_{k}": own for k, own in enumerate(values)}
                if self._kind == SCALARS
                else {"u": values}
            )
            if self._kind == FLUID and pressure is not None:
                fields["pressure"] = pressure._field.values_of(leaves)
            if material is not None:
                fields["stress"] = self._stress_on(leaves, material)
            return fields

        return on

    def _values_in_parts(self) -> InParts:
        return in_parts(self._fields, (len(self),))

    def __reduce__(self) -> tuple[Any, ...]:
        return SystemSolution._from_record, (
            self.tree,
            self._record() | {"orders": self.orders, "values": self.values},
            self._accuracy,
        )


def _tabulated(tree: Tree, samples: Any) -> Any:
    return Solution(tree, samples) if samples.size > 1 else samples.item()


Solution._of_systems = SystemSolution
