"""The result of a solve."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Array
from ._core import Solution as CoreSolution
from .errors import InvalidProblemError
from .tree import Tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .solver import Solver


class Round(NamedTuple):
    """One round of an adaptive loop."""

    round: int
    leaves: int
    error_estimate: float
    seconds: float


class Accuracy(NamedTuple):
    converged: bool
    error_estimate: float
    warning: str = ""
    history: tuple[Round, ...] = ()


class Solution(_checks.Immutable):
    """A function that is a polynomial on each leaf of a tree. Call it like `u(x, y)`."""

    tree: Tree
    solver: "Solver | None"
    """The solver that made it; `None` once it has been saved or pickled."""
    _core: CoreSolution

    def __init__(self, tree: Tree, values: ArrayLike, accuracy: Accuracy | None = None) -> None:
        """The function with these `values` on the Chebyshev grids of `tree`."""
        leaves = len(_checks.instance("tree", tree, Tree))
        array = _checks.numeric("values", values)
        if array.ndim != 3 or array.shape != (leaves, array.shape[1], array.shape[1]):
            raise InvalidProblemError(
                f"values must have shape ({leaves}, order, order), not {array.shape}"
            )
        self._set(tree=tree, solver=None, _core=_core.Solution(tree._core, array.shape[1], array))
        if accuracy is not None:
            self._set(_accuracy=accuracy)

    @classmethod
    def _wrap(cls, core: CoreSolution, solver: "Solver") -> "Solution":
        u = object.__new__(cls)
        u._set(tree=Tree._wrap(solver.problem.domain, core.tree()), solver=solver, _core=core)
        return u

    def __call__(self, x: ArrayLike, y: ArrayLike, outside: str = "raise") -> Any:
        """The values at points, which broadcast. `outside="nan"` allows points off the domain."""
        xs, ys = _checks.points(x, y)
        values = self._core.evaluate(xs, ys, self._nan_outside(outside))
        return self._shaped(values, xs)

    def gradient(self, x: ArrayLike, y: ArrayLike, outside: str = "raise") -> tuple[Any, Any]:
        """`(u_x, u_y)` at points."""
        xs, ys = _checks.points(x, y)
        along_x, along_y = self._core.gradient(xs, ys, self._nan_outside(outside))
        return self._shaped(along_x, xs), self._shaped(along_y, xs)

    @staticmethod
    def _nan_outside(outside: str) -> bool:
        return bool(_checks.choice("outside", outside, ("raise", "nan")))

    def _shaped(self, values: Array, like: Array) -> Any:
        dtype = complex if self._core.is_complex() else float
        return values.astype(dtype, copy=False).reshape(like.shape)[()]

    def on_grid(self, tree: Tree, nodes: ArrayLike) -> Array:
        """The values at `tree.grid(nodes)`, for any tree of this domain. Faster than calling."""
        listed = _checks.reals("nodes", nodes).ravel().tolist()
        values = self._core.on_grid(_checks.instance("tree", tree, Tree)._core, listed)
        return values.reshape(len(tree), len(listed), len(listed))

    def integral(self) -> Any:
        """The integral over the domain."""
        value = self._core.integral()
        return value if self._core.is_complex() else value.real

    def norm(self) -> float:
        """The L2 norm."""
        return self._core.norm()

    @property
    def order(self) -> int:
        return self._core.order()

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """`(x, y)` of the Chebyshev grids, each `(leaves, order, order)`, with x along axis 1."""
        return self.tree.grid(_core.chebyshev_nodes(self.order))

    @cached_property
    def values(self) -> Array:
        """The values at `points`."""
        return _checks.frozen(self._core.values()).reshape(-1, self.order, self.order)

    @cached_property
    def _accuracy(self) -> Accuracy:
        converged, estimate, warning, rounds = self._core.accuracy()
        history = tuple(Round(number, *rest) for number, rest in enumerate(rounds, 1))
        return Accuracy(converged, estimate, warning, history)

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

    @property
    def warning(self) -> str:
        """Why and where a tolerance was missed; otherwise empty."""
        return self._accuracy.warning

    @property
    def history(self) -> tuple[Round, ...]:
        """The rounds of the adaptive loop that led here."""
        return self._accuracy.history

    def plot(
        self, ax: "Axes | None" = None, mesh: bool = False, *, part: str = "real", **style: Any
    ) -> "Axes":
        """Draw the `"real"` or `"imag"` part or the modulus, `"abs"`, with a colour bar.

        `mesh` adds the leaves. `style` may have `colorbar=False`, and what `tripcolor` takes.
        """
        from .plotting import plot_solution

        return plot_solution(self, ax, mesh, part, **style)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.npz` file for `steklov.load`. An existing file is replaced only on success."""
        from .storage import save

        save(self, path)

    def to_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write the values on the Chebyshev grids: as XML for `.vtu`, or legacy VTK for `.vtk`."""
        from .export import to_vtk

        to_vtk(self, path)

    def __repr__(self) -> str:
        return (
            f"<Solution: {'complex' if self._core.is_complex() else 'real'}, "
            f"{len(self.tree)} leaves of order {self.order}, "
            f"error estimate {self.error_estimate:.1e}, converged={self.converged}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.tree, self.values, self._accuracy)
