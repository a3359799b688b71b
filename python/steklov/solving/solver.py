"""The direct solver on one mesh."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..base.ranks import Ranks
from ..equations.boundary import Boundary, Condition, conditions
from ..equations.data import Datum
from ..equations.entries import Data
from ..equations.problem import Problem, Source, source_to_core, validated_source
from ..errors import InvalidProblemError, warn_inaccurate
from ..geometry.tree import Tree
from . import samples, system_solution  # noqa: F401 (so that solutions of systems find their class)
from .options import OF_SOLVER, collective
from .solution import Solution, describe_orders

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class UpdateReport(NamedTuple):
    """What a construction or an update did. Equal boxes share one factorization."""

    leaves_built: int
    merges_built: int
    factorizations: int


class BoundaryMap(NamedTuple):
    """A matrix on the nodes of the whole boundary. `points` and `normals` have an array an axis."""

    matrix: Array
    points: tuple[Array, ...]
    normals: tuple[Array, ...]


class _PlaneSensitivities(NamedTuple):
    source: Array
    c11: Array
    c12: Array
    c22: Array
    c1: Array
    c2: Array
    c: Array


class Sensitivities(_PlaneSensitivities):
    """Derivatives by the samples at `Solver.points`. Those of an axis that is not there are zero.

    For `diffusion`, `c11` to `c33` are the entries of `a`, and `a` itself is for a scalar. As a
    tuple it has the source and the coefficients of the plane; those of z are attributes only.
    """

    c13: Array | float = 0.0
    c23: Array | float = 0.0
    c33: Array | float = 0.0
    c3: Array | float = 0.0

    @property
    def a(self) -> Array:
        """By a scalar that is the whole diagonal: the sum of `c11`, `c22` and `c33`."""
        trace: Array = self.c11 + self.c22 + self.c33
        return trace


def orders_among(options: dict[str, Any], tree: Tree) -> list[int]:
    """If the option `order` has one for each leaf, those. It becomes the highest of them."""
    if not isinstance(options.get("order"), Sequence) and np.ndim(options.get("order", 0)) == 0:
        return []
    orders = checks.integers("order", options["order"], len(tree))
    options["order"] = max(orders)
    return orders


class Solver:
    """Factors `problem` on `tree` once, then solves for any source and boundary values.

    With `tol`, as for the solver that `steklov.solve` returns, every solve estimates its error and
    warns if the mesh does not resolve the data. Calls may come from several threads, and one that
    raises leaves the solver as it was.

    For a nonlinear problem it factors near `initial`, and each solve is Newton's method from there.
    """

    @OF_SOLVER.documented
    @collective
    def __init__(
        self,
        problem: Problem,
        tree: Tree,
        *,
        tol: float | None = None,
        initial: Data = 0,
        **options: Any,
    ) -> None:
        """Here `order` may also be a sequence, with the order of each leaf."""
        tol = None if tol is None else checks.tolerance(tol)
        core_problem = checks.instance("problem", problem, Problem)._to_core(initial)
        orders = orders_among(options, checks.instance("tree", tree, Tree))
        chosen = OF_SOLVER.read("Solver", options, problem)
        core = _core.Solver(core_problem, tree._core, chosen.to_core(), tol, orders)
        self._adopt(core, core_problem, problem, chosen.order, tol, chosen.ranks)
        self._check_samples(problem.source)

    def _adopt(
        self,
        core: _core.Solver,
        core_problem: _core.Problem,
        problem: Problem,
        order: int,
        tol: float | None,
        ranks: Ranks,
    ) -> None:
        self._ranks = ranks
        self._core_problem = core_problem  # through it the collector sees what the core holds
        self._core, self._problem, self._order, self._tol = core, problem, int(order), tol
        self._nodes = checks.frozen(np.array(core.nodes()))
        self._points: tuple[Tree, tuple[Array, ...]] | None = None

    @property
    def problem(self) -> Problem:
        """The one that was factored."""
        return self._problem

    @property
    def order(self) -> int:
        """The most points a side that a leaf may have. Arrays of samples are laid out for it."""
        return self._order

    @property
    def orders(self) -> Array:
        """The points a side of each leaf."""
        return self._core.orders().astype(int)

    @property
    def tol(self) -> float | None:
        """The tolerance that solves are checked against, if any."""
        return self._tol

    @property
    def tree(self) -> Tree:
        """Its present mesh, which `update` changes."""
        return Tree._wrap(self.problem.domain, self._core.tree())

    @property
    def nodes(self) -> Array:
        """The nodes in [-1, 1] of which `points` is the tensor grid."""
        return self._nodes

    @property
    def points(self) -> tuple[Array, ...]:
        """The coordinates of samples of sources and coefficients, leaf by leaf along axis 0."""
        tree, known = self.tree, self._points
        if known is None or known[0] != tree:
            known = self._points = (tree, tree.grid(self.nodes))
        return known[1]

    @property
    def areas(self) -> Array:
        """The length, area or volume that each of `points` stands for: weights to integrate by."""
        return self._core.areas().reshape(self._shape(len(self.nodes)))

    @property
    def nbytes(self) -> int:
        """The memory that the factors hold, on all ranks together."""
        return self._core.nbytes()

    @property
    def last_build(self) -> UpdateReport:
        """What its construction or its latest `update` did."""
        return UpdateReport(*self._core.last_build())

    @property
    def flops(self) -> float:
        """The floating-point operations of the last build, by the textbook count."""
        return self._core.last_flops()

    def solve(
        self,
        source: Source | ArrayLike | None = None,
        boundary: Boundary | Datum | None = None,
        *,
        check: bool = True,
        warn: bool = True,
    ) -> Solution:
        """Solve with new data. What is left out is the problem's own.

        `source` may be an array shaped like `points[0]`. `boundary` is conditions of the kinds that
        were factored, or one datum to be the value of them all. `check=False` skips the estimate;
        `warn=False` makes it, but leaves a miss to `converged`. A `PointSource` needs the weak
        form: a solver that collocates factors that too, when it is first given one.
        """
        return self.solve_many([source], [boundary], check=check, warn=warn)[0]

    def solve_many(
        self,
        sources: Iterable[Any] | None = None,
        boundaries: Iterable[Any] | None = None,
        *,
        check: bool = True,
        warn: bool = True,
    ) -> list[Solution]:
        """As `solve` for each entry of `sources` and `boundaries`, in one pass over the factors.

        Either may be left out, for the problem's own. `check` and `warn` are as in `solve`.
        """
        if sources is None and boundaries is None:
            raise InvalidProblemError("solve_many needs sources, boundaries or both")
        given = None if sources is None else checks.items("sources", sources)
        count = None if given is None else len(given)
        edges = None if boundaries is None else checks.items("boundaries", boundaries, count)
        pairs = zip(given or [None] * len(edges or ()), edges or [None] * (count or 0), strict=True)
        loads = [(self._source(source), self._boundary(boundary)) for source, boundary in pairs]
        with self._ranks.together("solve_many"):
            solutions = [Solution._wrap(u, self) for u in self._core.solve_many(loads, bool(check))]
            for u in solutions if check and warn and self.tol is not None else ():
                if not u.converged:
                    warn_inaccurate(u.warning)
        return solutions

    def _values_for(self, *loads: tuple[Any, Any, float]) -> list[Array]:
        """For each source, boundary and tolerance, in one pass and with no estimate."""
        pairs = [(self._source(source), self._boundary(boundary)) for source, boundary, _ in loads]
        found = self._core.solve_unchecked(pairs, [tol for *_, tol in loads])
        return [Solution._wrap(u, self).values for u in found]

    def _shape(self, side: int) -> tuple[int, ...]:
        return self.tree._grid_shape(side)

    def _full_shape(self, side: int) -> tuple[int, ...]:
        """With any axis for the components."""
        count = self.problem.components
        return (*([] if count is None else [count]), *self._shape(side))

    def _check_samples(self, source: object) -> None:
        shape = self._full_shape(len(self.nodes))
        if isinstance(source, np.ndarray) and source.shape != shape:
            whose = "solver.points[0] has shape" if self.problem.components is None else "it needs"
            message = f"source has shape {source.shape}, but {whose} {shape}"
            raise InvalidProblemError(message)

    def _source(self, source: object) -> _core.Datum | None:
        if source is None:
            if isinstance(self.problem.source, np.ndarray):
                self._check_samples(self.problem.source)
            return None
        checked = validated_source(source, self.problem.domain, self.problem.components)
        self._check_samples(checked)
        return source_to_core(checked, self.problem.domain, self.problem.components)

    def _boundary(self, boundary: Any) -> list[_core.Condition] | None:
        if boundary is None:
            return None
        listed = boundary if isinstance(boundary, list | tuple) else [boundary]
        is_value = self.problem.components is not None and not any(
            isinstance(own, Condition) for own in listed
        )
        if is_value or not isinstance(boundary, Condition | list | tuple):
            boundary = self.problem._with_value(boundary)
        return self.problem._core_boundary(conditions(boundary))

    def update(self, tree: Tree, orders: ArrayLike | None = None) -> UpdateReport:
        """Move to another tree, rebuilding only its new leaves and their ancestors.

        `orders` has one for each leaf, up to `order`. By default a leaf that stays keeps its own.
        """
        leaves = len(checks.instance("tree", tree, Tree))
        listed = [] if orders is None else checks.integers("orders", orders, leaves)
        return UpdateReport(*self._core.update(tree._core, listed))

    def dtn(self) -> BoundaryMap:
        """The matrix from `u` to `∂u/∂n` on the boundary; for `diffusion`, to `(a∇u)·n`."""
        return self._boundary_map(None)

    def iti(self, eta: complex) -> BoundaryMap:
        """The matrix from `∂u/∂n + i eta u` to `∂u/∂n - i eta u`, with the flux of `dtn`."""
        return self._boundary_map(checks.scalar("eta", eta))

    def _boundary_map(self, eta: complex | None) -> BoundaryMap:
        entries, (at, normal) = self._core.boundary_map(eta)
        return BoundaryMap(entries.reshape(len(at[0]), len(at[0])).T, tuple(at), tuple(normal))

    def as_linear_operator(self) -> "LinearOperator":
        """The map from flattened source samples to flattened `values`, with zero boundary data."""
        from scipy.sparse.linalg import LinearOperator

        def backward(weights: Array) -> Array:
            return self._core.apply_transposed(checks.numeric("weights", weights).conj()).conj()

        return LinearOperator(
            (math.prod(self._full_shape(self.order)), math.prod(self._full_shape(len(self.nodes)))),
            matvec=lambda source: self._core.apply(checks.numeric("source", source)),
            rmatvec=backward,
            dtype=complex if self._core.is_complex() else float,
        )

    def vjp(self, u: Solution, weights: ArrayLike) -> Sensitivities:
        """The derivatives of `sum(weights * u.values)`, from one transposed solve.

        Nothing is conjugated: adding `dc` to the samples of `c` adds `sum(result.c * dc)`.
        """
        shape = checks.instance("u", u, Solution).values.shape
        array = checks.numeric("weights", weights)
        if array.ndim != 0 and array.shape != shape:
            raise InvalidProblemError(f"weights has shape {array.shape}, but u.values has {shape}")
        places = [*range(len(samples.NAMES))]
        (parts,) = self._core.vjp_many([u._core], [np.broadcast_to(array, shape)], places)
        each = self._shape(len(self.nodes))
        named = {
            name: part.reshape(each) if part.size else np.zeros(each)
            for name, part in zip(samples.NAMES, parts, strict=True)
        }
        result = Sensitivities(*(named.pop(name) for name in Sensitivities._fields))
        vars(result).update(named)
        return result

    def jvp(self, u: Solution, **changes: ArrayLike) -> Solution:
        """The change of `u`, to first order, from one solve. It is the transpose of `vjp`.

        The `changes` have the names of `Sensitivities`. Each is a number, or is shaped like
        `points[0]`.
        """
        core, dimension = checks.instance("u", u, Solution)._core, self.tree.domain.dimension
        arrays = {name: checks.numeric(name, change) for name, change in changes.items()}
        samples.check_names(arrays, dimension)
        for name, array in arrays.items():
            samples.check_shape(name, array.shape, self._shape(len(self.nodes)))
        (found,) = self._core.jvp_many([core], [samples.numbered(arrays, dimension)])
        return Solution(u.tree, Solution._wrap(found, self).values, orders=u.orders)

    def __repr__(self) -> str:
        leaves = f"{len(self.tree)} leaves of {describe_orders(self.orders)}"
        return f"<Solver: {leaves}, {self.nbytes / 1e6:.3g} MB>"

    def __reduce__(self) -> Any:
        raise TypeError("a Solver cannot be pickled: send its problem and tree, and factor there")
