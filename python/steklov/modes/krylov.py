"""The dominant invariant subspace of an operator that is known by its action."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import SteklovError

Action: TypeAlias = Callable[[Array], Array]

_MORE_AT_ONCE = 2  # the eigenvalues that each further search looks for
# The tolerances of searches that only ask whether the next eigenvalue is smaller than those found.
_GLANCES = (0.015, 1e-3)
_MOST_STEPS = 1500
# Of a Krylov space, beyond two for each eigenvalue. ARPACK fills it before it looks for the end.
_SPARE_VECTORS, _SPARE_AFTER_A_GUESS = 20, 9


def _dominant(
    apply: Action, start: Array, count: int, tol: float, spare: int
) -> tuple[Array, Array]:
    """If they do not separate to `tol`, then more loosely. Their residuals will show it."""
    from scipy.sparse import linalg

    operator = linalg.LinearOperator((start.size, start.size), apply, dtype=start.dtype)
    size = min(start.size, 2 * count + spare)
    restarts = max(30, _MOST_STEPS // (size - count))
    for attempt in (tol, max(1e-3, 3 * tol), 0.1):
        try:
            with _core.SerialBlas():
                values, vectors = linalg.eigs(
                    operator, count, v0=start, tol=attempt, maxiter=restarts, ncv=size
                )
        except linalg.ArpackError as error:
            failure = error
        else:
            return values, vectors
    raise SteklovError(
        f"the eigenvalues nearest sigma did not separate: move sigma nearer them ({failure})"
    )


def invariant_subspace(
    apply: Action, draw: Callable[[], Array], count: int, tol: float, guess: Array | None = None
) -> Array:
    """An orthonormal basis that holds the `count` dominant modes, and roughly the next.

    `draw` gives random vectors. One Krylov space has only one vector of a multiple eigenvalue, so
    the search is repeated off what has been found until nothing larger turns up.
    """
    sample = draw()
    basis = np.zeros((sample.size, 0), sample.dtype)

    def off_basis(vector: Array) -> Array:
        # Not `@`: NumPy's BLAS would leave threads spinning through the next solve.
        along = np.einsum("ij,i...->j...", basis, vector.conj()).conj()
        return vector - np.einsum("ij,j...->i...", basis, along)  # type: ignore[no-any-return]

    def deflated(vector: Array) -> Array:
        return off_basis(apply(off_basis(vector)))

    def extended(vectors: Array) -> Array:
        if basis.dtype != complex:
            vectors = np.hstack([vectors.real, vectors.imag])
        directions, sizes, _ = np.linalg.svd(off_basis(vectors), full_matrices=False)
        return np.hstack([basis, directions[:, sizes > 1e-12 * sizes[0]]])

    spare = _SPARE_VECTORS if guess is None else _SPARE_AFTER_A_GUESS
    values, vectors = _dominant(apply, apply(sample) if guess is None else guess, count, tol, spare)
    found = np.zeros(0)
    while True:
        basis, found = extended(vectors), np.append(found, np.abs(values))
        smallest, start = np.sort(found)[-count], deflated(draw())
        for glance in _GLANCES:
            values, vectors = _dominant(deflated, start, 1, glance, spare)
            if np.abs(values[0]) < smallest * (1 - 3 * glance):
                break
        else:
            values, vectors = _dominant(deflated, start, _MORE_AT_ONCE, tol, _SPARE_VECTORS)
        if np.abs(values).max() <= smallest * (1 + 3 * tol):
            break
    basis = extended(vectors)
    # Modes of an operator that is far from normal can be parallel to within rounding.
    while basis.shape[1] <= count:
        basis = extended(deflated(draw())[:, None])
    return basis
