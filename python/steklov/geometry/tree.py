"""Meshes."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._core import Tree as CoreTree
from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..output import notebook, pictures, slices
from .domain import Domain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Tree(checks.Immutable):
    """A mesh: a domain whose cells are cut into leaves by repeated halving.

    `solve` finds one, which is `u.tree`. For one of your own, start from `Tree.uniform`.
    `len(tree)` is the number of leaves.
    """

    domain: Domain
    """What it covers."""
    _core: CoreTree

    def __init__(self, domain: Domain, leaves: ArrayLike) -> None:
        """`leaves` are rows like those of `Tree.leaves`, in any order, that tile the domain."""
        rows = np.asarray(leaves)
        width = 1 + 2 * checks.instance("domain", domain, Domain).dimension
        if rows.dtype.kind not in "iu" or rows.ndim != 2 or rows.shape[1] != width:
            raise InvalidProblemError(f"leaves must be integers, {width} for each leaf")
        self._set(domain=domain, _core=_core.Tree(domain._core, rows))

    @classmethod
    def _wrap(cls, domain: Domain, core: CoreTree) -> "Tree":
        tree = object.__new__(cls)
        tree._set(domain=domain, _core=core)
        return tree

    @classmethod
    def uniform(cls, domain: Domain, level: int) -> "Tree":
        """Each cell of `domain` halved `level` times along every axis."""
        core = checks.instance("domain", domain, Domain)._core
        return cls._wrap(domain, _core.Tree.uniform(core, checks.integer("level", level)))

    def refine(self, indices: ArrayLike, axis: str | Sequence[str] | None = None) -> "Tree":
        """A new tree with some leaves halved. It numbers its leaves afresh.

        Args:
            indices: the numbers of those leaves, or a boolean mask.
            axis: the axes to halve along, such as `"x"` or `"xz"`; by default all.
        """
        if isinstance(axis, list | tuple):
            axis = "".join(sorted(map(str, axis)))
        dimension = self.domain.dimension
        axis = "".join(checks.AXES[:dimension]) if axis is None else axis
        axes = checks.axes("axis", "xy" if axis == "both" and dimension == 2 else axis, dimension)
        return self._wrap(self.domain, self._core.refine(self._indices(indices), axes))

    def _indices(self, indices: object) -> Array:
        if not isinstance(indices, np.ndarray) and not np.isscalar(indices):
            indices = checks.items("indices", indices)
        checks.reals("indices", indices)
        array = np.asarray(indices)
        if array.dtype == bool and array.shape == (len(self),):
            return np.flatnonzero(array)
        if array.size and array.dtype.kind not in "iu":
            raise InvalidProblemError(f"indices must be integers, or a mask of {len(self)} leaves")
        chosen = array.ravel().astype(np.int64)
        return np.where((chosen < 0) & (chosen >= -len(self)), chosen + len(self), chosen)

    def balanced(self) -> "Tree":
        """The least refinement in which neighbours differ by at most 2:1 along their side."""
        return self._wrap(self.domain, self._core.balanced())

    def overlay(self, other: "Tree") -> "Tree":
        """The coarsest tree that refines both this and `other`."""
        core = checks.instance("other", other, Tree)._core
        return self._wrap(self.domain, self._core.overlay(core))

    @cached_property
    def bounds(self) -> Array:
        """`bounds[leaf]` is `[[x0, x1], [y0, y1]]`; for a curved leaf, its bounding box."""
        return checks.frozen(self._core.bounds())

    @cached_property
    def leaves(self) -> Array:
        """A row for each leaf: its cell, its level along each axis, and its indices at those."""
        return checks.frozen(self._core.leaves())

    def grid(self, nodes: ArrayLike) -> tuple[Array, ...]:
        """Each coordinate of the tensor grid of ascending `nodes` in [-1, 1] on each leaf.

        Axis 0 counts the leaves, axis 1 runs along x, and so on.
        """
        listed = checks.reals("nodes", nodes).ravel().tolist()
        shape = self._grid_shape(len(listed))
        return tuple(checks.frozen(x.reshape(shape)) for x in self._core.grid(listed)[0])

    def _on_boxes(self, boxes: Array, nodes: ArrayLike) -> tuple[list[Array], Array]:
        """As `grid` and `_jacobians`, for any rows like those of `leaves`."""
        listed, d = checks.reals("nodes", nodes).ravel().tolist(), self.domain.dimension
        at = [x.reshape(-1, *[len(listed)] * d) for x in self.domain._core.grid(boxes, listed)[0]]
        jacobians = self.domain._core.jacobians(boxes, listed)
        return at, jacobians.reshape(-1, d, d, *[len(listed)] * d)

    def _jacobians(self, nodes: ArrayLike) -> Array:
        """By leaf, coordinate and axis of the leaf, the derivatives on `grid(nodes)`."""
        return self._on_boxes(self.leaves, nodes)[1]

    def _leaf_at(self, at: Sequence[Array], nan_outside: bool = False) -> Array:
        """The leaf of each point, flattened; or -1 outside the domain, if that is allowed."""
        leaves = self._core.leaves_at(at)
        if not nan_outside and (leaves < 0).any():
            place = checks.place(at, leaves.argmin())
            raise InvalidProblemError(f"the point {place} is outside the domain")
        return leaves

    @cached_property
    def _region_tags(self) -> Array:
        """Of each leaf, if the domain has regions."""
        return checks.frozen(self.domain._core.region_tags()[self.leaves[:, 0]])

    def _grid_shape(self, side: int) -> tuple[int, ...]:
        return (len(self), *[side] * self.domain.dimension)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw the outlines of the leaves.

        Args:
            ax: the Matplotlib axes to draw in, which are returned; by default new ones.
            x, y, z: the planes in which to slice a solid, as for `Solution.plot`.
            style: what Matplotlib's `LineCollection` takes.
        """
        pictures.require()
        planes = slices.asked_for(self.domain.dimension, (x, y, z))
        if self.domain.dimension == 3:
            cuts = slices.Slicer(self.domain._core, self.leaves).chosen(planes, ax is None)
            frames = pictures.panels(ax, self.domain.bounds, cuts)
            return pictures.draw_sliced_leaves(frames, cuts, **style)
        grid = self.grid(np.linspace(-1, 1, 25 if self.domain.is_curved else 2))
        return pictures.draw_leaves(ax, self.domain.bounds, grid, **style)

    def _repr_png_(self) -> bytes | None:
        """For IPython."""
        return notebook.png(self.plot, len(self), f"Tree of {len(self)} leaves")

    def __len__(self) -> int:
        return self._core.size()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(self.leaves.tobytes())

    def __repr__(self) -> str:
        depth = self.leaves[:, 1 : 1 + self.domain.dimension].max()
        return f"<Tree of {len(self)} leaves, depth {depth}, on {self.domain}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree, (self.domain, self.leaves)
