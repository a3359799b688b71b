"""Guards a flux against rounding.

Across a good conductor or a thin layer, `u` can change by little more than its own rounding, and
the flux there is then lost. It is found again by solving for `u` less its level on that side.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..equations import data
from ..equations.boundary import Condition, Where
from ..errors import SteklovError, warn_inaccurate
from . import integrals
from .balance import solves_own_problem
from .field import Field
from .flux import Law, Term, flux_parts

if TYPE_CHECKING:
    from ..solving.solver import Solver

_LEAST_DOUBT = 1e-9  # below this share of a flux, rounding is not worth a solve or a word


def _noise(term: Term, where: Where) -> float:
    """The flux that the last bits of the values can make."""
    field = term.field
    signs = np.random.default_rng(0).choice([-1, 1], field.values.shape[1:])
    bits = Field.of(
        field.tree, np.finfo(float).eps / 2 * signs * np.abs(field.values), field.orders
    )
    return float(sum(part.size for part in flux_parts([term._replace(field=bits)], where, 0.1)))


def _typical_flux(term: Term) -> float:
    """What the poorest conductor would carry; a flux of zero is judged against this."""
    tree = term.field.tree
    least = np.abs(data.sample_on("a", term.law.operator.c11, tree, [0.0])).min()
    width = np.ptp(tree.domain.bounds, axis=1).max()
    return float(abs(term.factor) * least * term.field.size * width ** (tree.domain.dimension - 2))


def _lowered(condition: Condition, level: complex) -> Condition:
    a, _, f = (data.sampler_of(*named) for named in condition._data().items())
    return condition.with_value(data.Batch(lambda points: f(*points) - level * a(*points)))


def _less_its_level(term: Term, where: Where, solver: "Solver") -> Term | None:
    """None unless a constant solves the equation, and the solution is of the solver's own data."""
    problem, c = solver.problem, term.law.operator.c
    if callable(c) or c != 0 or not solves_own_problem(solver, term.field):
        return None
    total, length = (integrals.over_boundary(term.field, f, where, 1e-3) for f in (None, 1))
    try:
        boundary = [_lowered(condition, total / length) for condition in problem.conditions]
        return term._replace(field=solver.solve(None, boundary, check=False)._field)
    except SteklovError:
        return None


def guarded_flux(terms: list[Term], where: Where, estimate: float, solver: "Solver | None") -> Any:
    tol = integrals.quadrature_tolerance(estimate)
    if not isinstance(terms[0].law, Law):  # the guard is for a scalar operator
        return integrals.settled(flux_parts(terms, where, tol), tol)
    parts, noise = flux_parts(terms, where, tol), _noise(terms[0], where)
    scale = max(sum(part.size for part in parts), _typical_flux(terms[0]))
    allowed = max(estimate, _LEAST_DOUBT) * scale
    lowered = _less_its_level(terms[0], where, solver) if noise > allowed and solver else None
    if lowered and (less := _noise(lowered, where)) < noise:
        parts, noise = flux_parts([lowered, *terms[1:]], where, tol), less
    if noise > 10 * allowed:
        warn_inaccurate(
            f"rounding can change this flux by {noise:.1e}, because u hardly varies across a good "
            "conductor or a thin layer there. Ask for each side alone, or shift the data so that "
            "u is near 0 on it."
        )
    return integrals.settled(parts, tol)
