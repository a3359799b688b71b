"""Integrals of a solution, or of a function of it, over the domain and over the boundary."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base import checks
from ..equations.boundary import Where
from ..equations.data import ByRegion
from ..errors import InvalidProblemError, warn_inaccurate
from ..geometry.tree import Tree
from .field import Field
from .integrands import OfSolution
from .parts import Restricted, in_regions, on_boundary
from .pieces import Pieces
from .quadrature import Integral, Integrand, integrate

# A quadrature need not be better than the solution, within these bounds on its relative error.
_TIGHTEST, _LOOSEST = 1e-10, 1e-8


def quadrature_tolerance(error_estimate: float) -> float:
    return min(max(error_estimate, _TIGHTEST), _LOOSEST)


def settled(parts: Iterable[Integral], tol: float) -> Any:
    """The sum, with a warning if it is less accurate than `tol`."""
    value, error, size = map(sum, zip(Integral(0.0, 0.0, 0.0), *parts, strict=True))
    if not error <= tol * size:
        warn_inaccurate(
            f"the integral did not settle: it is {value:.12g}, perhaps wrong by {error:.1e} or "
            "more. The integrand, or the edge of the part that it is taken over, is too rough or "
            "too singular. A jump is exact on a break or on the edge of a region."
        )
    return complex(value) if isinstance(value, complex) else float(value)


def _tree_of(u: Field | Sequence[Field]) -> Tree:
    return (u if isinstance(u, Field) else u[0]).tree


def _by_region(tree: Tree, f: Any, pieces: Pieces) -> list[tuple[Any, Pieces]]:
    """The function or number that holds on each group of the pieces."""
    if isinstance(f, str):
        raise InvalidProblemError(f"f must be a function: give {f!r} as region= or where=")
    if isinstance(f, ByRegion):
        f = f.parts
    if not isinstance(f, Mapping):
        if f is not None and not callable(f) and np.ndim(checks.numeric("f", f)) > 0:
            raise InvalidProblemError("f must be a number or a function, not an array")
        return [(f if f is None or callable(f) else checks.scalar("f", f), pieces)]
    for name in f:
        in_regions(tree, [name])
    groups = []
    if not tree.domain.regions:
        raise InvalidProblemError("f is given by region, but this domain has none")
    tags = tree._region_tags[pieces.leaves]
    for tag in np.unique(tags):
        if (name := tree.domain.regions[tag]) not in f:
            raise InvalidProblemError(f"f has no entry for the region {name!r}")
        groups += _by_region(tree, f[name], pieces.taken(tags == tag))
    return groups


def over_domain(
    field: Field | Sequence[Field], f: Any, region: str | Sequence[str] | None, tol: float
) -> Any:
    groups = _by_region(_tree_of(field), f, in_regions(_tree_of(field), region))
    parts = [integrate(OfSolution(field, g, False), pieces, tol) for g, pieces in groups]
    return settled(parts, tol)


def over_part(
    tree: Tree,
    where: Where,
    integrands: Callable[[Pieces], list[tuple[Integrand, Pieces]]],
    tol: float,
) -> list[Integral]:
    """Over the boundary. `integrands` says what to integrate over which of some leaves' sides."""
    whole, cut, predicate = on_boundary(tree, where)
    parts = [integrate(integrand, pieces, tol) for integrand, pieces in integrands(whole)]
    if predicate is not None and len(cut.leaves):
        parts += [integrate(Restricted(g, predicate), pieces, tol) for g, pieces in integrands(cut)]
    elif predicate is not None and len(whole.leaves) == 0:
        warn_inaccurate("where is false wherever the boundary was sampled, so the integral is 0")
    return parts


def over_boundary(field: Field | Sequence[Field], f: Any, where: Where, tol: float) -> Any:
    def integrands(sides: Pieces) -> list[tuple[Integrand, Pieces]]:
        return [
            (OfSolution(field, g, True), own) for g, own in _by_region(_tree_of(field), f, sides)
        ]

    return settled(over_part(_tree_of(field), where, integrands, tol), tol)
