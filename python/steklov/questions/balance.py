"""What makes the flux of collocated leaves balance the true integral of the source.

They conserve it only against a quadrature on their own inner nodes, which is exact to half the
degree of a weak form's. One more solve with the same factors carries the rest to the boundary.
"""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.operators import Operator, first_order_name, second_order_name
from ..errors import InvalidProblemError, SingularProblemError
from ..geometry.tree import Tree
from .field import Field
from .flux import Law, Term, flux_parts, sample_in_leaves
from .pieces import INSIDE, Geometry
from .polynomials import along_each, batches, chebyshev_nodes, gauss, over_grids, to_legendre

if TYPE_CHECKING:
    from ..solving.solver import Solver

# An imbalance below this share of all that flows is rounding.
_ROUNDING = 1e-13
# Two solves of one problem differ by less than this, though one may have been improved.
_SAME_SOLVE = 1e-10


def _conserves(operator: Operator, dimension: int) -> bool:
    """Whether it is `-∇·(a∇u)` and no more, though it is not in divergence form."""
    axes, terms = range(dimension), vars(operator)
    lower = [terms[name] for name in ("c", *map(first_order_name, axes))]
    second = [terms[second_order_name(k, m)] for k, m in product(axes, axes)]
    return not any(map(callable, lower + second)) and not any(lower)


def _means(source: data.Datum, tree: Tree, leaves: Array, nodes: Array) -> Array:
    """Over each leaf, of the polynomial that interpolates the source at a grid of these nodes."""
    d, weights, means = tree.domain.dimension, to_legendre(nodes)[:1], []
    for some in batches(len(leaves), len(nodes) ** d):
        at = Geometry(tree, tree.leaves[leaves[some]], INSIDE, nodes).at
        values = sample_in_leaves("source", source, tree, leaves[some], at)
        means.append(along_each([weights] * d, values).ravel())
    return np.concatenate(means)


def solves_own_problem(solver: "Solver", field: Field) -> bool:
    """A solver also takes other data than its problem's, and may have moved to another mesh."""
    if solver.tree != field.tree or not np.array_equal(solver.orders, field.orders):
        return False
    try:
        difference = solver.solve(check=False).values - field.values
    except InvalidProblemError:  # its own data are unusable, so they were never used
        return False
    return bool(np.abs(difference).max() <= _SAME_SOLVE * field.size)


def _imbalance(terms: list[Term], sources: Array) -> complex:
    """The flux out plus what the leaves' `sources` put in; zero if that is rounding."""
    parts = flux_parts(terms, None, _ROUNDING)
    imbalance: complex = sum(part.value for part in parts) + sources.sum().item()
    size = sum(part.size for part in parts) + np.abs(sources).sum()
    return imbalance if abs(imbalance) > _ROUNDING * size else 0


def _lost_source(field: Field, source: data.Datum, means: Array) -> Array:
    """For each leaf, the constant source that its inner nodes do not account for."""
    lost = means.copy()
    for order in np.unique(field.orders).tolist():
        own = np.flatnonzero(field.orders == order)
        lost[own] -= _means(source, field.tree, own, chebyshev_nodes(order)[1:-1])
    return lost


def _balanced(term: Term, solver: "Solver", is_mixed: bool) -> list[Term]:
    tree, source, terms = term.field.tree, solver.problem.source, [term]

    def response(by_leaf: Array) -> Term:
        shape = tree._grid_shape(len(solver.nodes))
        samples = np.broadcast_to(over_grids(by_leaf, tree.domain.dimension), shape)
        return Term(solver.solve(samples, 0, check=False)._field, term.law)

    volumes = np.ptp(tree.bounds, axis=2).prod(axis=1)
    if callable(source):
        means = _means(source, tree, np.arange(len(tree)), gauss(term.field.order)[0])
        if _imbalance(terms, means * volumes):
            terms.append(response(_lost_source(term.field, source, means)))
    else:
        means = np.full(len(tree), source)
    # What remains was lost between the leaves, and so is a little of any response to it.
    if is_mixed and (rest := _imbalance(terms, means * volumes)):
        even = response(np.ones(len(tree)))
        carried = sum(part.value for part in flux_parts([even], None, _ROUNDING))
        terms.append(even._replace(factor=-rest / carried))
    return terms


def balanced_terms(field: Field, law: Law, solver: "Solver") -> list[Term]:
    """Those of the flux of a solution that came from this solver."""
    term, source, d = Term(field, law), solver.problem.source, field.dimension
    if (
        law.is_weak
        or isinstance(source, np.ndarray | data.Concentrated)
        or not _conserves(law.operator, d)
    ):
        return [term]
    axes = range(d)
    is_mixed = any(vars(law.operator)[second_order_name(k, m)] for k in axes for m in range(k))
    if not (callable(source) or is_mixed):
        return [term]
    try:
        return _balanced(term, solver, is_mixed) if solves_own_problem(solver, field) else [term]
    except SingularProblemError:  # the conditions give the flux everywhere, so it is as given
        return [term]
