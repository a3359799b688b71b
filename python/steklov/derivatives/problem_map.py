"""The solution of a problem as a function of its source and its coefficients."""

import math
from collections.abc import Collection
from itertools import combinations
from typing import Any

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..equations import data
from ..equations.operators import Operator, second_order_name
from ..equations.point_source import WithPoints
from ..equations.problem import Problem
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from ..scattering import Scatterer
from ..solving import samples
from ..solving.options import OF_SOLUTION_MAP
from ..solving.solver import orders_among
from .readings import AtPoints, Everywhere
from .sampled_map import Load, Named, SampledMap


def coordinates(at: Any, dimension: int) -> tuple[Array, ...]:
    """On a line they need not be in a tuple."""
    is_bare = dimension == 1 and not (isinstance(at, tuple | list) and len(at) == 1)
    listed = [at] if is_bare else checks.items("at", at, dimension)
    return checks.points(dimension, *listed, of="at")


def _refuse_unsupported(problem: Problem, options: Collection[str]) -> None:
    if isinstance(problem, Scatterer):
        raise InvalidProblemError(
            "solution_map takes a Problem: for a Scatterer, use scattering_map"
        )
    if not isinstance(checks.instance("problem", problem, Problem).operator, Operator):
        raise InvalidProblemError(
            "solution_map is for a scalar Operator, and not for a system or an Equation"
        )
    problem._require_linear("solution_map")
    if "tol" in options:
        raise TypeError(
            "solution_map takes no tol, since its mesh is fixed: take the tree of a solve to that "
            "tolerance, and see f.solution(...).error_estimate"
        )


class ProblemMap(SampledMap):
    loads = 1

    def __init__(self, problem: Problem, tree: Tree, at: Any, options: dict[str, Any]) -> None:
        _refuse_unsupported(problem, options)
        orders = orders_among(options, checks.instance("tree", tree, Tree))
        super().__init__(
            problem, tree, OF_SOLUTION_MAP.read("solution_map", options, problem), orders
        )
        if at is None:
            self.shape = tree._grid_shape(self.order)
            self.reading = Everywhere(math.prod(self.shape))
        else:
            at = coordinates(at, self.dimension)
            self.shape, self.reading = at[0].shape, AtPoints(tree, self.order, at)
        # JAX must know the type of a result before it is computed.
        self._has_complex_boundary = self._core.has_complex_boundary()
        self._complex = {
            name
            for name in samples.names_in(self.dimension)
            if self._is_complex(
                name, getattr(problem if name == "source" else problem.operator, name)
            )
        }

    def _is_complex(self, name: str, datum: Any) -> bool:
        if isinstance(datum, WithPoints):
            strengths = [point.strength for point in datum.points]
            return bool(np.iscomplexobj(strengths)) or self._is_complex(name, datum.spread)
        if isinstance(datum, np.ndarray):
            samples.check_shape(name, datum.shape, self.points[0].shape)
        elif callable(datum):  # it need not be finite, if it is to be replaced
            datum = data.sample_unchecked(name, datum, data.points_on(self.tree, self.nodes))
        return bool(np.iscomplexobj(datum))

    def check_names(self, names: Collection[str]) -> None:
        samples.check_names(names, self.dimension)

    def is_complex_without(self, names: Collection[str]) -> bool:
        given = self._completed(dict.fromkeys(names, np.zeros(())))
        replaced = {own for name in given for own in self._changed_by(name)}
        return self._has_complex_boundary or bool(self._complex - replaced)

    def _completed(self, arguments: Named) -> Named:
        """A scalar `a` has no entries off the diagonal."""
        pairs = combinations(range(self.dimension), 2) if "a" in arguments else ()
        return {**{second_order_name(*pair): np.zeros(()) for pair in pairs}, **arguments}

    def _coefficients(self, arguments: Named) -> Named:
        return {name: own for name, own in self._completed(arguments).items() if name != "source"}

    def _loads(self, arguments: Named) -> list[Load]:
        return [(_core.Datum(arguments["source"]) if "source" in arguments else None, None)]

    def _changes(self, tangents: Named) -> list[Named]:
        return [tangents]

    def _changed_by(self, name: str) -> list[str]:
        return samples.meant_by(name, self.dimension)

    def _gradient(self, name: str, sensitivities: list[Named]) -> Array:
        first, *rest = (sensitivities[0][own] for own in self._changed_by(name))
        return sum(rest, first)
