"""Meshes."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Array
from ._core import Tree as CoreTree
from .domains import Domain
from .errors import InvalidProblemError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = {None: 3, "x": 1, "y": 2, "xy": 3, "both": 3}


class Tree(_checks.Immutable):
    """A domain cut into leaves by repeated halving. Start from `Tree.uniform`."""

    domain: Domain
    _core: CoreTree

    def __init__(self, domain: Domain, leaves: ArrayLike) -> None:
        """`leaves` are rows like those of `Tree.leaves`, in any order, that tile the domain."""
        rows = np.asarray(leaves)
        if rows.dtype.kind not in "iu" or rows.ndim != 2 or rows.shape[1] != 5:
            raise InvalidProblemError("leaves must be integers, five for each leaf")
        core = _checks.instance("domain", domain, Domain)._core
        self._set(domain=domain, _core=_core.Tree(core, rows))

    @classmethod
    def _wrap(cls, domain: Domain, core: CoreTree) -> "Tree":
        tree = object.__new__(cls)
        tree._set(domain=domain, _core=core)
        return tree

    @classmethod
    def uniform(cls, domain: Domain, level: int) -> "Tree":
        """`4**level` leaves in each patch, or in each cell between break lines."""
        core = _checks.instance("domain", domain, Domain)._core
        return cls._wrap(domain, _core.Tree.uniform(core, _checks.integer("level", level)))

    def refine(self, indices: ArrayLike, axis: str | Sequence[str] | None = None) -> "Tree":
        """A new tree with these leaves halved along `"x"`, `"y"` or, by default, both.

        `indices` may be a boolean mask. The new tree numbers its leaves afresh.
        """
        if isinstance(axis, list | tuple):
            axis = "".join(sorted(map(str, axis)))
        axes = list(_AXES.values())[_checks.choice("axis", axis, list(_AXES))]
        return self._wrap(self.domain, self._core.refine(self._indices(indices), axes))

    def _indices(self, indices: object) -> Array:
        if not isinstance(indices, np.ndarray) and not np.isscalar(indices):
            indices = _checks.items("indices", indices)
        _checks.reals("indices", indices)
        array = np.asarray(indices)
        if array.dtype == bool and array.shape == (len(self),):
            return np.flatnonzero(array)
        if array.size and array.dtype.kind not in "iu":
            raise InvalidProblemError(f"indices must be integers, or a mask of {len(self)} leaves")
        chosen = array.ravel().astype(np.int64)
        return np.where((chosen < 0) & (chosen >= -len(self)), chosen + len(self), chosen)

    def balanced(self) -> "Tree":
        """The least refinement in which neighbours differ by at most 2:1 along their edge."""
        return self._wrap(self.domain, self._core.balanced())

    def overlay(self, other: "Tree") -> "Tree":
        """The coarsest tree that refines both."""
        core = _checks.instance("other", other, Tree)._core
        return self._wrap(self.domain, self._core.overlay(core))

    @cached_property
    def bounds(self) -> Array:
        """`[[x0, x1], [y0, y1]]` for each leaf; for a curved leaf, its bounding box."""
        return _checks.frozen(self._core.bounds().reshape(-1, 2, 2))

    @cached_property
    def leaves(self) -> Array:
        """A row for each leaf: its cell, its levels along x and y, and its indices at those."""
        return _checks.frozen(self._core.leaves())

    def grid(self, nodes: ArrayLike) -> tuple[Array, Array]:
        """The tensor grid of ascending `nodes` in [-1, 1] on each leaf, with x along axis 1."""
        listed = _checks.reals("nodes", nodes).ravel().tolist()
        x, y, _, _ = self._core.grid(listed)
        shape = (len(self), len(listed), len(listed))
        return _checks.frozen(x.reshape(shape)), _checks.frozen(y.reshape(shape))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the leaves' outlines. `style` goes to Matplotlib's `LineCollection`."""
        from .plotting import plot_tree

        return plot_tree(self, ax, **style)

    def __len__(self) -> int:
        return self._core.size()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(self.leaves.tobytes())

    def __repr__(self) -> str:
        return f"<Tree of {len(self)} leaves, depth {self.leaves[:, 1:3].max()}, on {self.domain}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree, (self.domain, self.leaves)
