"""The eigenvalues of a system on waves, with its coefficients frozen at a point."""

import numpy as np

from ..base.checks import Array

_MOST_PLACES, _DIRECTIONS = 200, 16
# Of the waves that are tried, in radians across the domain.
_WAVENUMBERS = np.append(0, np.logspace(0, 6, 49))


class Symbol:
    def __init__(self, matrix: Array) -> None:
        """`matrix` is `[row, test, column, trial, point]`, as from `System._matrix`."""
        places = np.unique(np.moveaxis(matrix, -1, 0), axis=0)
        places = places[np.linspace(0, len(places) - 1, min(len(places), _MOST_PLACES)).astype(int)]
        dimension = matrix.shape[1] - 1
        ways = np.vstack(
            [np.eye(dimension), np.random.default_rng(0).normal(size=(_DIRECTIONS, dimension))]
        )
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        # Each is `[place, direction, row, column]`.
        self._second = np.einsum("pikjl,wk,wl->pwij", places[:, :, 1:, :, 1:], ways, ways)
        drift = places[:, :, 0, :, 1:] - places[:, :, 1:, :, 0].swapaxes(2, 3)
        self._first = 1j * np.einsum("pijk,wk->pwij", drift, ways)
        self._zeroth = places[:, None, :, 0, :, 0]

    def of_diffusion(self) -> Array:
        return np.linalg.eigvals(self._second)

    def of_drift(self) -> Array:
        return np.linalg.eigvals(self._first)

    def of_all(self, width: float) -> Array:
        rates = (_WAVENUMBERS / width).reshape(-1, 1, 1, 1, 1)
        return np.linalg.eigvals(rates**2 * self._second + rates * self._first + self._zeroth)
