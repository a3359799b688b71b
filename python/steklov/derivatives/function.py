"""What users get: a function of named arrays, in one framework or another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.checks import Array
from ..equations.problem import Problem
from ..geometry.tree import Tree
from ..scattering import Scatterer
from ..solving.options import OF_SOLUTION_MAP
from ..solving.solution import Solution
from .operations import Call
from .problem_map import ProblemMap
from .sampled_map import SampledMap
from .scattering_map import ScatteringMap
from .tickets import Tickets


class DifferentiableSolve(ABC):
    """A solve on a fixed mesh, as a function of samples of its data. Call it with those, by name.

    It computes in double precision. The result is in single precision if the arrays given are.
    """

    def __init__(self, function: SampledMap) -> None:
        self._function, self._tickets = function, Tickets()

    @classmethod
    @OF_SOLUTION_MAP.documented
    def of_problem(
        cls, problem: Problem, tree: Tree, at: Any = None, **options: Any
    ) -> "DifferentiableSolve":
        """A function `f` from the data of a scalar, linear problem to its solution on `tree`.

        `f(source=..., c=..., a=...)` takes any of the names of `Sensitivities`, each a number or an
        array shaped like `f.points[0]`. What is left out is the problem's own. It returns the
        solution's `values`, or its values at the points `at=(x, y)`.

        `order` may also be a sequence, with the order of each leaf.
        """
        return cls(ProblemMap(problem, tree, at, options))

    @classmethod
    def of_scatterer(
        cls,
        scatterer: Scatterer,
        angles: ArrayLike,
        at: Any = None,
        *,
        far_field: ArrayLike | None = None,
        refine: int = 0,
    ) -> "DifferentiableSolve":
        """A function `f` from the medium of a `Scatterer` to its waves, which share their factors.

        `f(c=...)` takes a number or an array shaped like `f.points[0]`, which cover the scatterer's
        domain. Its result has the axes of the incident `angles` first.

        Args:
            at: points `(x, y)` anywhere in the plane, for the total field there.
            far_field: in place of `at`, directions, for `Wave.far_field` in them.
            refine: how often to halve the leaves of the domain. The mesh is found for the
                scatterer's own medium and tolerance, so a rougher or denser medium needs more.
        """
        return cls(ScatteringMap(scatterer, angles, at, far_field, refine))

    @property
    def points(self) -> tuple[Array, ...]:
        """The coordinates of the samples, as NumPy arrays, leaf by leaf along axis 0."""
        return self._function.points

    @property
    def areas(self) -> Array:
        """The length, area or volume that each of `points` stands for.

        A gradient over these is one that does not depend on the mesh.
        """
        return self._function.areas

    @property
    def tree(self) -> Tree:
        """The mesh. That of a scatterer has the absorbing layer too."""
        return self._function.tree

    def solution(self, **data: Any) -> Solution | list[Solution]:
        """The `Solution` for these data, to plot or to ask its `error_estimate`.

        Of a scatterer it is a list, with the scattered field of each angle. Nothing is recorded.
        """
        arrays = {name: checks.numeric(name, self._to_numpy(own)) for name, own in data.items()}
        self._function.check({name: own.shape for name, own in arrays.items()})
        solutions = self._function.solutions(self._function.solve([arrays])[0])
        return solutions[0] if isinstance(self._function, ProblemMap) else solutions

    def _call(self, data: Mapping[str, Any], is_double: bool, is_complex: bool) -> Call:
        self._function.check({name: tuple(own.shape) for name, own in data.items()})
        dtype = np.dtype(np.float64 if is_double else np.float32)
        if is_complex or self._function.is_complex_without(data):
            dtype = np.promote_types(dtype, np.complex64)
        return Call(self._function, self._tickets, (*data,), dtype)

    @staticmethod
    @abstractmethod
    def _to_numpy(value: Any) -> Any: ...

    @abstractmethod
    def __call__(self, **data: Any) -> Any:
        """The result for these `data`, as an array of the framework."""

    def __repr__(self) -> str:
        shapes = f"samples of shape {self.points[0].shape} to a result of {self._function.shape}"
        return f"<{type(self).__name__}: {shapes}>"
