"""Sums and multiples of piecewise polynomials, with their errors and their fluxes."""

from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from .field import Field
from .flux import Law, Term
from .local_errors import HOPELESS
from .pieces import Pieces
from .polynomials import batches, by_box, chebyshev_nodes
from .transfer import common_domain, owners, transferred

# What an operation, and the interpolation before it, add to the error of an operand of size 1.
_ROUNDING = 4 * np.finfo(float).eps


class Operand(NamedTuple):
    field: Field
    errors: Array
    """Absolute, on each leaf."""
    flux: list[Term] | str
    """What its flux is the sum of, or why that is not known."""


def _finite(tree: Tree, values: Array, orders: Array) -> Field:
    if not np.isfinite(values).all():
        raise InvalidProblemError("the result is not finite: it is beyond double precision")
    return Field.of(tree, values, orders)


def _detached(terms: list[Term]) -> list[Term]:
    return [term._replace(field=term.field.detached()) for term in terms]


def scaled(u: Operand, factor: complex) -> Operand:
    with np.errstate(over="ignore", invalid="ignore"):
        field = _finite(u.field.tree, factor * u.field.values, u.field.orders)
        errors = np.minimum(abs(factor) * u.errors, HOPELESS)
    if isinstance(u.flux, str):
        return Operand(field, errors, u.flux)
    terms = [
        term._replace(field=field)  # so that the operand need not be kept
        if term.field is u.field and term.factor == 1 and isinstance(term.law, Law)
        else Term(term.field.detached(), term.law, factor * term.factor)
        for term in u.flux
    ]
    return Operand(field, errors, terms)


def shifted(u: Operand, constant: complex) -> Operand:
    with np.errstate(over="ignore"):
        field = _finite(u.field.tree, u.field.values + constant, u.field.orders)
    flux = u.flux if isinstance(u.flux, str) else _detached(u.flux)
    return Operand(field, u.errors + _ROUNDING * field.size, flux)


def _is_alike(a: Term, b: Term) -> bool:
    return (
        isinstance(a.law, Law)
        and a.law.is_weak == b.law.is_weak
        and a.field.order == b.field.order
        and a.field.tree == b.field.tree
        and np.array_equal(a.field.orders, b.field.orders)
    )


def _joint_flux(u: Operand, v: Operand) -> list[Term] | str:
    """Each term stays on the mesh that conserves it. Those on one mesh join, to save memory."""
    if isinstance(u.flux, str) or isinstance(v.flux, str):
        return u.flux if isinstance(u.flux, str) else v.flux
    if not u.flux[0].law.has_matrix_of(v.flux[0].law, u.field.dimension):
        return "this is a sum of solutions whose operators have different second-order terms"
    mine, theirs = u.field.tree.domain, v.field.tree.domain
    if set(mine.sides) != set(theirs.sides):
        return "this is a sum of solutions on domains whose sides have different names"
    terms: list[Term] = []
    for term in (*u.flux, *v.flux):
        for k in [k for k, other in enumerate(terms) if _is_alike(term, other)][:1]:
            other = terms.pop(k)
            values = term.factor * term.field.values + other.factor * other.field.values
            term = Term(Field.of(term.field.tree, values, term.field.orders), term.law)
        terms.append(term)
    return _detached(terms)


def _on(tree: Tree, order: int, field: Field, leaves: Array, some: slice) -> Array:
    """The values on some leaves of a finer tree, which lie in these `leaves` of the field."""
    if order == field.order and len(tree) == len(field.tree):
        return field.values[leaves[some]]
    pieces = Pieces.of_leaves(tree, np.arange(*some.indices(len(tree))))
    return field.on_pieces(pieces._replace(leaves=leaves[some]), chebyshev_nodes(order))[0]


def added(u: Operand, v: Operand) -> Operand:
    """On the coarsest tree that refines both, where the sum is exact."""
    domain = common_domain(u.field.tree.domain, v.field.tree.domain)
    (a, of_a), (b, of_b) = (transferred(w.field, w.errors, domain) for w in (u, v))
    tree, order = a.tree if a.tree == b.tree else a.tree.overlay(b.tree), max(a.order, b.order)
    in_a, in_b = owners(a.tree, tree), owners(b.tree, tree)
    values = np.empty(tree._grid_shape(order), np.result_type(a.values, b.values))
    errors = of_a[in_a] + of_b[in_b]
    for some in batches(len(tree), values[0].size):
        first, second = _on(tree, order, a, in_a, some), _on(tree, order, b, in_b, some)
        with np.errstate(over="ignore"):
            values[some] = first + second
            errors[some] += _ROUNDING * by_box(np.abs(first) + np.abs(second)).max(axis=1)
    field = _finite(tree, values, np.maximum(a.orders[in_a], b.orders[in_b]))
    return Operand(field, np.minimum(errors, HOPELESS), _joint_flux(u, v))
