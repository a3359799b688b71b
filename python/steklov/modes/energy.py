"""A sharper measure for 3D, elasticity, and drums with corners: the energy that each leaf loses.

With a self-adjoint operator in weak form, an eigenvalue's error is the energy of its mode's error,
which is a square. So the modes need only half the digits, and a corner far fewer leaves. It serves
where no datum has to be resolved, and in the plane only where the modes are singular in any case:
smooth ones get all the digits at little cost. In a volume every digit is dear.
"""

from itertools import product

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.continua import Elasticity
from ..equations.data import Datum
from ..equations.operators import Operator, first_order_name, second_order_name
from ..equations.problem import Problem
from ..plane.figure import OUTSIDE, Figure
from ..questions.polynomials import (
    along,
    along_each,
    by_box,
    chebyshev_derivative,
    chebyshev_nodes,
    gauss,
    over_grids,
    to_legendre,
)
from ..solving.shifts import own_diffusion
from ..solving.solution import Solution

# Half the digits need no more points a side than this, and every step of the iteration is shorter.
DEFAULT_ORDER = 12
# Where a mode goes like `r^α`, a leaf lacks about `0.5 / α` times the energy of its last degrees.
# With one material α is at least 1/4; between several it can fall like the root of their contrast.
_MARGINS, _MARGIN_A_ROOT = (3, 100), 0.7
# Beyond this Poisson's ratio a solid has a pressure, and the displacement alone does not tell its
# energy.
_STIFFEST_RATIO = 0.45
_METRIC_NODES = gauss(4)[0]


def _numbers(datum: Datum) -> list[float] | None:
    """Its values, if it is real, and constant in each region."""
    values = list(datum.parts.values()) if isinstance(datum, data.ByRegion) else [datum]
    return values if all(isinstance(value, int | float) for value in values) else None  # type: ignore[return-value]


def _has_singular_corner(figure: Figure) -> bool:
    """Whether the boundary has an angle that does not divide π, or an interface has any corner."""
    edges = figure.taken(figure.labels[:, 0] != figure.labels[:, 1])
    ends = edges.ends.ravel()
    if np.bincount(ends).max(initial=0) > 2:
        return True
    leaving = (edges.curves.jet(edges.curve[:, None], edges.spans)[1] * np.array([1, -1])).ravel()
    first, second = ends.argsort(kind="stable").reshape(-1, 2).T
    is_inside_left = (edges.labels != OUTSIDE).ravel()
    turns = np.angle(leaving[second] * leaving[first].conj()) % (2 * np.pi)
    angles = np.where(is_inside_left[first], turns, 2 * np.pi - turns)
    parts = np.pi / np.maximum(angles, 1e-3)
    is_interface = is_inside_left[first] & is_inside_left[second]
    return bool((np.abs(parts - np.where(is_interface, 1, np.ceil(parts - 0.5))) > 1e-6).any())


def suits(problem: Problem, weight: Datum) -> bool:
    op, domain, conditions = problem.operator, problem.domain, problem.conditions
    of_walls = [datum for each in conditions for datum in data.ingredients((each.a, each.b))]
    if any(_numbers(datum) is None for datum in of_walls) or any(
        callable(each.where) for each in conditions
    ):
        return False
    if isinstance(op, Elasticity):
        young, ratios, weights = (_numbers(datum) for datum in (op.young, op.poisson, weight))
        return bool(young and ratios and weights and min(weights) > 0) and (
            op.plane == "stress" or max(ratios or [0]) <= _STIFFEST_RATIO
        )
    if not isinstance(op, Operator):
        return False
    a, weights = _numbers(op.c11), _numbers(weight)
    axes, is_solid = range(domain.dimension), domain.dimension == 3
    if not (is_solid or domain.is_curved) or a is None or weights is None:
        return False
    return (
        min(a + weights) > 0
        and (op.divergence_form or len(a) == 1)
        and all(getattr(op, second_order_name(i, i)) == op.c11 for i in axes)
        and all(getattr(op, second_order_name(i, j)) == 0 for i in axes for j in range(i))
        and all(getattr(op, first_order_name(i)) == 0 for i in axes)
        and _numbers(op.c) is not None
        and (is_solid or _has_singular_corner(domain._figure))
    )


def lost_energies(u: Solution, problem: Problem) -> Array:
    """For each leaf, `∫ a |∇e|²` for the error `e` that its last three degrees foretell."""
    tree, degrees, d = u.tree, np.arange(u.order), u.tree.domain.dimension
    jacobians = np.moveaxis(tree._jacobians(_METRIC_NODES), (1, 2), (-2, -1))
    # `|J| |∇ξ|²` for each axis ξ of a leaf.
    metric = np.abs(np.linalg.det(jacobians))[..., None] * (np.linalg.inv(jacobians) ** 2).sum(-1)
    stiffness = metric.reshape(len(tree), -1, d).max(axis=1)
    to_unit_norm = to_legendre(chebyshev_nodes(u.order)) / np.sqrt(degrees + 0.5)[:, None]
    is_last = np.indices((u.order,) * d).max(axis=0) >= over_grids(u.orders - 3, d)
    energies = np.zeros(len(tree))
    for values, axis in product(u.values.reshape(-1, *tree._grid_shape(u.order)), range(d)):
        rest = values - over_grids(by_box(values)[:, 0], d)
        slopes = along_each(
            [to_unit_norm] * d, along(chebyshev_derivative(u.order), rest, 1 + axis)
        )
        energies += stiffness[:, axis] * by_box(np.abs(slopes * is_last) ** 2).sum(axis=1)
    materials = own_diffusion(problem, data.points_on(tree, [0.0]))[0, 0]
    margin = np.clip(_MARGIN_A_ROOT * np.sqrt(materials.max() / materials.min()), *_MARGINS)
    lost: Array = margin * materials * energies
    return lost
