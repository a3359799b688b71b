"""The result of a solve."""

import numbers
import os
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._core import Solution as CoreSolution
from ..base import checks, ranks
from ..base.checks import Array
from ..base.ranks import Ranks, with_own_ranks
from ..equations.boundary import Where
from ..equations.data import Concentrated, Datum, Several
from ..equations.systems import System
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from ..output import notebook, pictures, slices, solution_file, vtk
from ..questions import arithmetic, integrals, local_errors
from ..questions.arithmetic import Operand
from ..questions.balance import balanced_terms
from ..questions.extrema import maximum
from ..questions.field import Field
from ..questions.flux import Law, Term
from ..questions.polynomials import batches
from ..questions.rounding import guarded_flux
from ..questions.tractions import SystemLaw
from .accuracy import Accuracy, Round, Shortfall

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .solver import Solver


NO_OPERATOR = "a solution that was loaded, unpickled or made from values has none"


class _NotOfThisSolution(InvalidProblemError, AttributeError):
    """So that `hasattr` can ask."""


def describe_orders(orders: Array) -> str:
    lowest, highest = orders.min(), orders.max()
    return f"order {highest}" if lowest == highest else f"orders {lowest} to {highest}"


def law_of(solver: "Solver") -> Law:
    # Collocation has its samples at the inner nodes alone.
    return Law(solver.problem.operator, is_weak=len(solver.nodes) == solver.order)


def flux_terms(
    system: System, components: list[Field], pressure: Field | None, row: int
) -> list[Term]:
    return [Term(components[row], SystemLaw(system, components, pressure, row))]


def in_parts(fields: Sequence[Field], leading: tuple[int, ...]) -> solution_file.InParts:
    tree, order = fields[0].tree, fields[0].order
    runs = [range(len(tree))[some] for some in batches(len(tree), order ** fields[0].dimension)]
    dtype = complex if any(field.core.is_complex() for field in fields) else float
    parts = (field.values_of(leaves) for field in fields for leaves in runs)
    return solution_file.InParts((*leading, *tree._grid_shape(order)), np.dtype(dtype), parts)


def _number(value: object) -> complex:
    """The other operand of a solution."""
    if isinstance(value, Solution):
        raise TypeError(
            "a product or quotient of solutions is no polynomial of their order: to integrate "
            "one, write u.integral(lambda x, y, u: u * v(x, y))"
        )
    if not isinstance(value, numbers.Number) and getattr(value, "ndim", None) != 0:
        raise TypeError(
            "a Solution combines with a number or another Solution, "
            f"not with {checks.describe(value)}"
        )
    number: complex = checks.scalar("the other operand", value)
    return number


class Solution(checks.Immutable):
    """A function that is a polynomial on each leaf of a tree. Call it with the coordinates.

    `solve`, `evolve`, `eigs` and `load` return these. One can be a datum of another problem, and in
    a notebook it shows itself as a picture. `u + v`, `u - v`, `2 * u`, `u / 2` and `u + 1` are
    solutions too, even if the meshes differ.

    The solution of a system has components: `u[i]` is one as a scalar `Solution`, and `len(u)` is
    their number. Its arrays have a leading axis for them, and `integral`, `flux`, `max` and `min`
    give a number for each.
    """

    tree: Tree
    """The mesh."""
    solver: "Solver | None"
    """The solver that made it; `None` after saving or pickling, and from `evolve` and `eigs`."""
    _core: CoreSolution
    _given_estimate: float | None = None
    _ranks: Ranks

    _of_systems: ClassVar[Any]  # the subclass that has a leading axis of components
    __array_ufunc__ = None  # so that NumPy's numbers leave `number * u` to us

    def __new__(cls, tree: Any = None, values: Any = None, *rest: Any, **named: Any) -> "Solution":
        has_components = (
            isinstance(tree, Tree)
            and checks.numeric("values", values).ndim == tree.domain.dimension + 2
        )
        return object.__new__(cls._of_systems if has_components and cls is Solution else cls)

    def __init__(
        self,
        tree: Tree,
        values: ArrayLike,
        accuracy: Accuracy | None = None,
        orders: ArrayLike | None = None,
    ) -> None:
        """`Solution(tree, values)` is the function with those values on the Chebyshev grids.

        Args:
            tree: the mesh.
            values: shaped like `Solution.values`, perhaps with a leading axis of components.
            accuracy: what is known of the error, as `load` passes it on. Leave it out.
            orders: that of each leaf; by default all have the order of `values`.
        """
        dimension = checks.instance("tree", tree, Tree).domain.dimension
        array = checks.numeric("values", values)
        if array.ndim < 2 or array.shape != tree._grid_shape(array.shape[1]):
            raise InvalidProblemError(
                f"values must have shape ({len(tree)}{', order' * dimension}), not {array.shape}"
            )
        own = [] if orders is None else checks.integers("orders", orders, len(tree))
        core = _core.Solution(tree._core, array.shape[1], array, own)
        self._set(tree=tree, solver=None, _core=core, _ranks=ranks.current())
        if accuracy is not None:
            self._set(_accuracy=accuracy, _given_estimate=accuracy.error_estimate)

    @classmethod
    def _wrap(cls, core: CoreSolution, solver: "Solver") -> "Solution":
        u: Solution = object.__new__(cls if solver.problem.components is None else cls._of_systems)
        u._set(tree=Tree._wrap(solver.problem.domain, core.tree()), solver=solver, _core=core)
        u._set(_ranks=solver._ranks)
        return u

    @classmethod
    def _derived(cls, parts: Operand, accuracy: Accuracy) -> "Solution":
        u, (field, errors, flux) = object.__new__(cls), parts
        u._set(tree=field.tree, solver=None, _core=field.core, _field=field)
        u._set(_accuracy=accuracy, _errors=errors, _flux=flux, _ranks=ranks.current())
        return u

    def _restated(self, errors: Array, law: Law, accuracy: Accuracy) -> "Solution":
        """As a mode or a time step, which keeps its operator but no solver."""
        field = self._field.detached()
        is_general = isinstance(law.operator, System)
        terms = flux_terms(law.operator, [field], None, 0) if is_general else [Term(field, law)]
        return self._derived(Operand(field, errors, terms), accuracy)

    @property
    def _is_complex(self) -> bool:
        return self._core.is_complex()

    def __call__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Any:
        """The values at points, which broadcast. `outside="nan"` allows points off the domain."""
        at, nan_outside = self._request([x, y, z], outside)
        return self._shaped(self._core.evaluate(at, nan_outside), at[0])

    def gradient(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> tuple[Any, ...]:
        """The derivative along each axis at points: `(u_x, u_y)`, or `(u_x,)` on a line.

        In a system, entry `[i][j]` is that of component `i` along axis `j`. `outside="nan"` gives
        NaN, in place of an error, at points off the domain.
        """
        at, nan_outside = self._request([x, y, z], outside)
        return tuple(self._shaped(part, at[0]) for part in self._core.gradient(at, nan_outside))

    def _request(self, at: list[Any], outside: str) -> tuple[tuple[Array, ...], bool]:
        dimension = self.tree.domain.dimension
        if dimension < len(at) and isinstance(at[dimension], str):  # `outside`, by position
            outside, at[dimension] = at[dimension], None
        nan_outside = bool(checks.choice("outside", outside, ("raise", "nan")))
        return checks.points(dimension, *at, of="a solution"), nan_outside

    def _shaped(self, values: Array, like: Array) -> Any:
        dtype = complex if self._is_complex else float
        return values.astype(dtype, copy=False).reshape(like.shape)[()]

    def on_grid(self, tree: Tree, nodes: ArrayLike) -> Array:
        """The values at `tree.grid(nodes)`, for any tree of this domain. Faster than calling."""
        return self._on_grid(self._core, tree, nodes)

    @staticmethod
    def _on_grid(core: CoreSolution, tree: Tree, nodes: ArrayLike) -> Array:
        listed = checks.reals("nodes", nodes).ravel().tolist()
        values = core.on_grid(checks.instance("tree", tree, Tree)._core, listed)
        return values.reshape(tree._grid_shape(len(listed)))

    @with_own_ranks
    def integral(self, f: Datum | None = None, region: str | Sequence[str] | None = None) -> Any:
        """The integral of `u`, or of `f`, over the domain or over some regions.

        The quadrature is adaptive, and gives an `AccuracyWarning` if it cannot settle.

        Args:
            f: a number, a function, or a dictionary of these by region. After the coordinates a
                function may take `u`, and `du`, whose `du[j]` is the derivative along axis `j`.
            region: a region's name, or several.
        """
        if f is None and region is None:
            value = self._core.integral()
            return value if self._core.is_complex() else value.real
        return integrals.over_domain(self._field, f, region, self._quadrature_tolerance)

    @with_own_ranks
    def boundary_integral(self, f: Datum | None = None, where: Where = None) -> Any:
        """As `integral`, over the part of the boundary that `where` selects, as for a condition.

        `f` may also take the outward normal: `nx`, `ny`, `nz`. On a line it sums over the ends.
        """
        return integrals.over_boundary(self._field, f, where, self._quadrature_tolerance)

    @with_own_ranks
    def flux(self, where: Where = None) -> Any:
        """The integral of `(a∇u)·n`, outward, where `a` is the operator's second-order matrix.

        It is the flux that the solver conserves, so it balances the source, and stays accurate
        beside a singular corner.

        `where` selects a part of the boundary, as for a `Condition`; by default all of it. For a
        solid or a fluid the result is the integral of `σn`, the force on that part.
        """
        if isinstance(self._flux, str):
            raise InvalidProblemError(
                f"flux needs the operator, but {self._flux}. "
                "Give boundary_integral the flux as a function of du and the normal."
            )
        value = guarded_flux(self._flux, where, self.error_estimate, self.solver)
        return complex(value) if self._core.is_complex() else value

    def max(self) -> float:
        """The largest value, between the nodes too."""
        return maximum(self._real_values("max"))

    def min(self) -> float:
        """The smallest value, between the nodes too."""
        return 0.0 - maximum(self._real_values("min"), sign=-1)

    def _real_values(self, question: str) -> Array:
        if self._core.is_complex():
            raise InvalidProblemError(
                f"a complex solution has no {question}: ask that of a part, such as "
                "Solution(u.tree, u.values.real)"
            )
        return self.values

    @cached_property
    def _field(self) -> Field:
        return Field(self.tree, self._core, holds_factors=self.solver is not None)

    @property
    def _quadrature_tolerance(self) -> float:
        return integrals.quadrature_tolerance(self.error_estimate)

    @cached_property
    def _flux(self) -> list[Term] | str:
        """What its flux is the sum of, or why that is not known."""
        if self.solver is None:
            return NO_OPERATOR
        if isinstance(operator := self.solver.problem.operator, System):
            return flux_terms(operator, [self._field.detached()], None, 0)
        return balanced_terms(self._field, law_of(self.solver), self.solver)

    def _has_flux_of(self, other: "Solution") -> bool:
        if isinstance(self._flux, str) or isinstance(other._flux, str):
            return False
        return bool(self._flux[0].law.has_matrix_of(other._flux[0].law, self._field.dimension))

    @property
    def pressure(self) -> "Solution":
        """That of a fluid. It has the mean zero if nothing fixes its level."""
        raise _NotOfThisSolution("u has no pressure: it is no solution of stokes or navier_stokes")

    def stress(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Any:
        """The tensor `σ` of a solid or a fluid at points, with two leading axes.

        `outside="nan"` gives NaN, in place of an error, at points off the domain.
        """
        raise InvalidProblemError(
            "u has no stress: it is not the displacement or the velocity of one material"
        )

    def norm(self) -> float:
        """The L2 norm, over the domain."""
        return self._core.norm()

    @property
    def order(self) -> int:
        """The points a side of `values`, and the most that a leaf may have."""
        return self._core.order()

    @cached_property
    def orders(self) -> Array:
        """The points a side with which each leaf was solved."""
        return self._field.orders

    @property
    def unknowns(self) -> int:
        """The sum of `(orders - 2)**dimension`, for each component and any pressure."""
        return int(((self.orders - 2) ** self.tree.domain.dimension).sum())

    @cached_property
    def points(self) -> tuple[Array, ...]:
        """Each coordinate of the Chebyshev grids: of shape `(leaves, order, order)` in 2D."""
        return self.tree.grid(_core.chebyshev_nodes(self.order))

    @cached_property
    def values(self) -> Array:
        """The values at `points`: of shape `(leaves, order, order)` in 2D, with x along axis 1."""
        return self._field.values

    @cached_property
    def _accuracy(self) -> Accuracy:
        return Accuracy.from_core(self._core, self.tree.domain.dimension)

    @property
    def converged(self) -> bool:
        """Whether `max|u - exact| <= tol * max|exact|`. False if no tolerance was asked for."""
        return self._accuracy.converged

    @property
    def error_estimate(self) -> float:
        """An estimate of `max|u - exact| / max|exact|`.

        Without a tolerance it comes from the Chebyshev tails alone, and can miss pollution.
        """
        return self._accuracy.error_estimate

    def error(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Any:
        """An estimate of `|u - exact| / max|u|` at points. It is one number on each leaf.

        If a tolerance was missed, this shows where the solution can still be trusted.

        `outside="nan"` gives NaN, in place of an error, at points off the domain.
        """
        at, nan_outside = self._request([x, y, z], outside)
        leaves = self.tree._leaf_at(at, nan_outside)
        return np.where(leaves < 0, np.nan, self._relative_errors[leaves]).reshape(at[0].shape)[()]

    @property
    def _relative_errors(self) -> Array:
        return local_errors.over_size(self._errors, self._field.size)

    @cached_property
    def _errors(self) -> Array:
        """Absolute, on each leaf."""
        if self.solver is None:
            return local_errors.of_values(self._field, self._given_estimate)
        return local_errors.of_solve(
            self._field,
            self.error_estimate,
            local_errors.checked_errors(self._core),
            self._field.size,
        )

    @property
    def warning(self) -> str:
        """Why and where a tolerance was missed; otherwise empty."""
        return self._accuracy.warning

    @property
    def shortfall(self) -> Shortfall | None:
        """Why and where a tolerance was missed, as a `Shortfall`; otherwise None."""
        return self._accuracy.shortfall

    @property
    def history(self) -> tuple[Round, ...]:
        """The rounds of the adaptive loop that led here, each a `Round`."""
        return self._accuracy.history

    @property
    def _operand(self) -> Operand:
        return Operand(self._field, self._errors, self._flux)

    @with_own_ranks
    def __add__(self, other: "Solution | complex") -> "Solution":
        """With a number, or with a solution on any mesh of the same shape."""
        if isinstance(other, Concentrated):  # the sum is a source
            return NotImplemented
        if isinstance(other, Several):
            raise InvalidProblemError("a scalar solution cannot be added to one with components")
        if isinstance(other, Solution):
            total = arithmetic.added(self._operand, other._operand)
            operands = [self._accuracy, other._accuracy]
        else:
            total, operands = arithmetic.shifted(self._operand, _number(other)), [self._accuracy]
        estimate = local_errors.relative(float(total.errors.max()), total.field.size)
        return self._derived(total, Accuracy.of_sum(estimate, operands))

    @with_own_ranks
    def __mul__(self, factor: complex) -> "Solution":
        return self._derived(arithmetic.scaled(self._operand, _number(factor)), self._accuracy)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Solution":
        return self * -1

    def __pos__(self) -> "Solution":
        return self

    def __sub__(self, other: "Solution | complex") -> "Solution":
        if isinstance(other, Concentrated):
            return NotImplemented
        return self + -(other if isinstance(other, Solution) else _number(other))

    def __rsub__(self, other: complex) -> "Solution":
        return -self + other

    def __truediv__(self, divisor: complex) -> "Solution":
        if (number := _number(divisor)) == 0:
            raise ZeroDivisionError("a Solution cannot be divided by zero")
        return self * (1 / number)

    def plot(
        self,
        ax: "Axes | None" = None,
        mesh: bool | None = None,
        *,
        part: str = "real",
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw it: in colours, on a line as a curve, and in 3D as slices side by side.

        An elastic solid is drawn deformed, a fluid with streamlines, and other components side by
        side. A vector also takes `arrows` and `streamlines`, each true or false, and `deform`,
        which may be the factor by which the displacement is magnified.

        Args:
            ax: the Matplotlib axes to draw in, which are returned; by default new ones. Of several
                slices, the first is returned.
            mesh: whether to add the leaves; by default only in 3D.
            part: `"real"`, `"imag"`, or `"abs"` for the modulus.
            x, y, z: in 3D, the planes of the slices, each by one number or several. By default
                there is one through the middle of each axis, or in a given `ax` only that of z.
            style: `colorbar=False`, a `label` for the bar, and what Matplotlib's `tripcolor` takes,
                or in 1D its `plot`.
        """
        tree, domain = self.tree, self.tree.domain
        pictures.require()
        planes = slices.asked_for(domain.dimension, (x, y, z))
        if domain.dimension == 3:
            slicer = slices.Slicer(domain._core, tree.leaves, has_values=True)
            cuts, u = slicer.chosen(planes, ax is None), partial(self, outside="nan")
            frames, ink = pictures.draw_sliced_values(ax, domain.bounds, cuts, u, part, **style)
            if mesh or mesh is None:
                pictures.draw_sliced_leaves(frames, cuts, alpha=0.6, color=ink)
            return frames[0]
        nodes = pictures.nodes_to_draw(len(tree), domain.dimension, self.order)
        grid, values = tree.grid(nodes), self.on_grid(tree, nodes)
        ax, ink = pictures.draw_values(ax, domain.bounds, grid, values, part, **style)
        return tree.plot(ax, alpha=0.6, color=ink) if mesh else ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.npz` file at `path`, for `load`. An old one is replaced only on success."""
        domain, mesh = self.tree.domain, {"leaves": self.tree.leaves, "orders": self.orders}
        with self._ranks.together("save"):
            record = (
                domain._core.record()
                | mesh
                | self._record()
                | self._accuracy.record(domain.dimension)
            )
            with self._ranks.together("write", apart=True):
                if self._ranks.is_first:
                    solution_file.write(path, record, self._values_in_parts())

    def _record(self) -> dict[str, Any]:
        """All but the values."""
        return {"components": 1, "leaf_errors": self._errors}

    def _values_in_parts(self) -> solution_file.InParts:
        return in_parts([self._field], ())

    def to_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write a file for ParaView at `path`: as XML, or as legacy VTK if the name ends in `.vtk`.

        It has each leaf's Chebyshev grid as lines, quadrilaterals or hexahedra. The cell fields are
        `leaf`, `error`, and those for regions. The point field is `u`, or `u_real`, `u_imag` and
        `u_abs`. An `Equation` with components has `u_0`, `u_1` and so on. A solid or a fluid has
        the vector `u` and the tensor `stress`, and a fluid `pressure`.

        On several ranks, a `.vtu` file has a piece for each. For `.pvtu`, each writes its piece to
        a file of its own, beside that.
        """
        with self._ranks.together("to_vtk"):
            regions = self.tree.domain.regions
            by_leaf = {
                "leaf": np.arange(len(self.tree), dtype=np.int32),
                "error": self._relative_errors,
            } | ({"region": self.tree._region_tags} if regions else {})
            by_point = self._vtk_fields()

            def piece(leaves: range) -> vtk.Piece:
                at = self._points_of(leaves)
                return vtk.Piece(
                    at, by_point(leaves), {name: own[leaves] for name, own in by_leaf.items()}
                )

            vtk.write(path, len(self.tree), piece, regions, self._ranks)

    def _points_of(self, leaves: range) -> list[Array]:
        return self.tree._on_boxes(self.tree.leaves[leaves], _core.chebyshev_nodes(self.order))[0]

    def _vtk_fields(self) -> Callable[[range], dict[str, Array]]:
        """Collective; but the function that it returns, for some leaves, is not."""
        return lambda leaves: {"u": self._field.values_of(leaves)}

    def __repr__(self) -> str:
        count = f"{len(self)} components, " if isinstance(self, Several) else ""
        return (
            f"<Solution: {count}{'complex' if self._is_complex else 'real'}, "
            f"{len(self.tree)} leaves of {describe_orders(self.orders)}, "
            f"error estimate {self.error_estimate:.1e}, converged={self.converged}>"
        )

    def _repr_png_(self) -> bytes | None:
        """For IPython. A picture needs every rank, and only one may be showing this."""
        if self._ranks.size > 1:
            return None
        return notebook.png(self.plot, len(self.tree) * self._panel_count, repr(self))

    @property
    def _panel_count(self) -> int:
        """How many times its picture draws each leaf."""
        return 1

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self.tree, self.values, self._accuracy, self.orders)
        return Solution, arguments, {"_errors": self._errors}

    def __copy__(self) -> "Solution":
        return self  # it is immutable, and a copy by way of `__reduce__` would lose its operator

    def __deepcopy__(self, memo: object) -> "Solution":
        return self


def load(path: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` wrote at `path`. It has no solver."""
    with solution_file.reading(path) as record:
        tree = Tree(Domain._from_record(record), record["leaves"])
        if record["values"].shape[-1 - tree.domain.dimension] != len(tree):
            raise ValueError(f"its array 'values' has the wrong shape, {record['values'].shape}")
        if "kind" in record:
            return Solution._of_systems._from_record(tree, record, Accuracy.from_record(record))  # type: ignore[no-any-return]
        u = Solution(tree, record["values"], Accuracy.from_record(record), record["orders"])
        if "leaf_errors" in record:
            u._set(_errors=record["leaf_errors"])
        return u
