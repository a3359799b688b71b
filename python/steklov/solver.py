"""The direct solver on one mesh."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Array
from .boundary import Boundary, Condition, conditions
from .data import Datum
from .errors import InvalidProblemError, warn_inaccurate
from .problem import Problem, source_to_core, validated_source
from .solution import Solution
from .tree import Tree

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class UpdateReport(NamedTuple):
    """What a construction or an update did. Equal boxes share one factorization."""

    leaves_built: int
    merges_built: int
    factorizations: int


class BoundaryMap(NamedTuple):
    """A matrix on the nodes of the whole boundary. `points` is `(x, y)`, `normals` `(nx, ny)`."""

    matrix: Array
    points: tuple[Array, Array]
    normals: tuple[Array, Array]


class Sensitivities(NamedTuple):
    """Derivatives by the samples at `Solver.points`.

    For `diffusion`, `c11`, `c12` and `c22` are the entries of `a`, and `a` itself is for a scalar.
    """

    source: Array
    c11: Array
    c12: Array
    c22: Array
    c1: Array
    c2: Array
    c: Array

    @property
    def a(self) -> Array:
        return self.c11 + self.c22


def solver_options(
    order: int, merge: str, max_memory: float | None, threads: int | None
) -> _core.SolverOptions:
    limit = None
    if max_memory is not None and max_memory != math.inf:
        limit = min(math.ceil(_checks.real("max_memory", max_memory)), 2**62)
        if limit <= 0:
            raise InvalidProblemError(
                f"max_memory must be a positive number of bytes, not {max_memory}"
            )
    return _core.SolverOptions(
        _checks.integer("order", order),
        _checks.choice("merge", merge, ("auto", "dtn", "iti")),
        None if threads is None else _checks.integer("threads", threads),
        limit,
    )


class Solver:
    """Factors `problem` on `tree` once, then solves for any source and boundary values.

    With `tol`, as for the solver that `steklov.solve` returns, every solve estimates its error and
    warns if the mesh does not resolve the data. Calls may come from several threads, and one that
    raises leaves the solver as it was.
    """

    def __init__(
        self,
        problem: Problem,
        tree: Tree,
        *,
        order: int = 16,
        merge: str = "auto",
        max_memory: float | None = None,
        threads: int | None = None,
        tol: float | None = None,
    ) -> None:
        tol = None if tol is None else _checks.tolerance(tol)
        core_problem = _checks.instance("problem", problem, Problem)._to_core()
        core = _core.Solver(
            core_problem,
            _checks.instance("tree", tree, Tree)._core,
            solver_options(order, merge, max_memory, threads),
            tol,
        )
        self._adopt(core, core_problem, problem, order, tol)
        self._check_samples(problem.source)

    def _adopt(
        self,
        core: _core.Solver,
        core_problem: _core.Problem,
        problem: Problem,
        order: int,
        tol: float | None,
    ) -> None:
        self._core_problem = core_problem  # through it the collector sees what the core holds
        self._core, self._problem, self._order, self._tol = core, problem, int(order), tol
        self._nodes = _checks.frozen(np.array(core.nodes()))
        self._points: tuple[Tree, tuple[Array, Array]] | None = None

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def order(self) -> int:
        return self._order

    @property
    def tol(self) -> float | None:
        """The tolerance that solves are checked against, if any."""
        return self._tol

    @property
    def tree(self) -> Tree:
        return Tree._wrap(self.problem.domain, self._core.tree())

    @property
    def nodes(self) -> Array:
        """The nodes in [-1, 1] of which `points` is the tensor grid."""
        return self._nodes

    @property
    def points(self) -> tuple[Array, Array]:
        """`(x, y)` where sources and coefficients are sampled, with a first axis for the leaves."""
        tree, known = self.tree, self._points
        if known is None or known[0] != tree:
            known = self._points = (tree, tree.grid(self.nodes))
        return known[1]

    @property
    def areas(self) -> Array:
        """The area that each of `points` stands for: the weights that integrate samples there."""
        return self._core.areas().reshape(-1, len(self.nodes), len(self.nodes))

    @property
    def nbytes(self) -> int:
        """The memory that the factors hold."""
        return self._core.nbytes()

    @property
    def last_build(self) -> UpdateReport:
        return UpdateReport(*self._core.last_build())

    @property
    def flops(self) -> float:
        """The floating-point operations of the last build, by the textbook count."""
        return self._core.last_flops()

    def solve(
        self,
        source: Datum | ArrayLike | None = None,
        boundary: Boundary | Datum | None = None,
        *,
        check: bool = True,
        warn: bool = True,
    ) -> Solution:
        """Solve with new data. What is left out is the problem's own.

        `source` may be an array shaped like `points[0]`. `boundary` is conditions of the kinds that
        were factored, or one datum to be the value of them all. `check=False` skips the estimate;
        `warn=False` makes it, but leaves a miss to `converged`.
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
        """As `solve` for each entry, but in one pass over the factors."""
        if sources is None and boundaries is None:
            raise InvalidProblemError("solve_many needs sources, boundaries or both")
        given = None if sources is None else _checks.items("sources", sources)
        count = None if given is None else len(given)
        edges = None if boundaries is None else _checks.items("boundaries", boundaries, count)
        pairs = zip(given or [None] * len(edges or ()), edges or [None] * (count or 0), strict=True)
        loads = [(self._source(source), self._boundary(boundary)) for source, boundary in pairs]
        solutions = [Solution._wrap(u, self) for u in self._core.solve_many(loads, bool(check))]
        if check and warn and self.tol is not None:
            for u in solutions:
                if not u.converged:
                    warn_inaccurate(u.warning)
        return solutions

    def _shape(self, side: int) -> tuple[int, int, int]:
        return (len(self.tree), side, side)

    def _check_samples(self, source: object) -> None:
        shape = self._shape(len(self.nodes))
        if isinstance(source, np.ndarray) and source.shape != shape:
            message = f"source has shape {source.shape}, but solver.points[0] has shape {shape}"
            raise InvalidProblemError(message)

    def _source(self, source: object) -> _core.Datum | None:
        if source is None:
            if isinstance(self.problem.source, np.ndarray):
                self._check_samples(self.problem.source)
            return None
        checked = validated_source(source)
        self._check_samples(checked)
        return source_to_core(checked)

    def _boundary(self, boundary: Any) -> list[_core.Condition] | None:
        if boundary is None:
            return None
        if not isinstance(boundary, Condition | list | tuple):
            boundary = [condition.with_value(boundary) for condition in self.problem.conditions]
        return [condition._to_core() for condition in conditions(boundary)]

    def update(self, tree: Tree) -> UpdateReport:
        """Move to another tree, rebuilding only its new leaves and their ancestors."""
        return UpdateReport(*self._core.update(_checks.instance("tree", tree, Tree)._core))

    def dtn(self) -> BoundaryMap:
        """The matrix from `u` to `∂u/∂n` on the boundary; for `diffusion`, to `(a∇u)·n`."""
        return self._boundary_map(None)

    def iti(self, eta: complex) -> BoundaryMap:
        """The matrix from `∂u/∂n + i eta u` to `∂u/∂n - i eta u`, with the flux of `dtn`."""
        return self._boundary_map(_checks.scalar("eta", eta))

    def _boundary_map(self, eta: complex | None) -> BoundaryMap:
        entries, (x, y, nx, ny) = self._core.boundary_map(eta)
        return BoundaryMap(entries.reshape(len(x), len(x)).T, (x, y), (nx, ny))

    def as_linear_operator(self) -> "LinearOperator":
        """The map from flattened source samples to flattened `values`, with zero boundary data."""
        from scipy.sparse.linalg import LinearOperator

        def backward(weights: Array) -> Array:
            return self._core.apply_transposed(_checks.numeric("weights", weights).conj()).conj()

        return LinearOperator(
            (math.prod(self._shape(self.order)), math.prod(self._shape(len(self.nodes)))),
            matvec=lambda source: self._core.apply(_checks.numeric("source", source)),
            rmatvec=backward,
            dtype=complex if self._core.is_complex() else float,
        )

    def vjp(self, u: Solution, weights: ArrayLike) -> Sensitivities:
        """The derivatives of `sum(weights * u.values)`, from one transposed solve.

        Nothing is conjugated: adding `dc` to the samples of `c` adds `sum(result.c * dc)`.
        """
        shape = _checks.instance("u", u, Solution).values.shape
        array = _checks.numeric("weights", weights)
        if array.ndim != 0 and array.shape != shape:
            raise InvalidProblemError(f"weights has shape {array.shape}, but u.values has {shape}")
        parts = self._core.vjp(u._core, np.broadcast_to(array, shape))
        return Sensitivities(
            *(part.reshape(-1, len(self.nodes), len(self.nodes)) for part in parts)
        )

    def __repr__(self) -> str:
        return (
            f"<Solver: {len(self.tree)} leaves of order {self.order}, {self.nbytes / 1e6:.3g} MB>"
        )

    def __reduce__(self) -> Any:
        raise TypeError("a Solver cannot be pickled: send its problem and tree, and factor there")
