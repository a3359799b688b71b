"""One step of `u_t + A u = g` by a rational approximation with a single pole.

With `R = (1 + γhA)⁻¹`, the Laguerre series `exp(-θhA) = Σ Lₙ(θ/γ) (1 - R)ⁿ R` is cut after `STAGES`
terms. That is a singly implicit scheme of order `STAGES - 1`, it gives the solution anywhere within
the step, and its last term estimates its error. It is L-stable for this γ.

Data that depend on time count as part of the state: stage `k` takes `(1 - γh d/dt)⁻ᵏ` of their
interpolating polynomial. Unlike sampling them at stage times, this loses no order at the boundary.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import comb, eval_laguerre

from ._checks import Array

STAGES = 8
GAMMA = 0.18

_NODES = chebyshev.chebpts2(STAGES) * (1 - 1e-12)  # data may be singular at the ends of a step
DATA_TIMES = (1 + _NODES) / 2
"""Where in a step the data are sampled."""
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, STAGES - 1))

# Row n gives (1 - R)ⁿ R u from the stages Ru, R²u, ...
_TERMS = comb(*np.ogrid[:STAGES, :STAGES]) * (-1.0) ** np.arange(STAGES)
ERROR_WEIGHTS = _TERMS[-1]


def stage_weights(theta: float) -> Array:
    """The combination of the stages that is the solution a fraction `theta` through the step."""
    weights: Array = eval_laguerre(np.arange(STAGES), theta / GAMMA) @ _TERMS
    return weights


def combine(weights: Array, arrays: Array) -> Array:
    """`Σ weights[k] arrays[k]`. NumPy's BLAS would leave threads spinning through a solve."""
    result: Array = np.einsum("k,k...", weights, arrays)
    return result


def time_series(samples: Array) -> Array:
    """The Chebyshev coefficients in time of samples at `DATA_TIMES`, less those that are noise."""
    series = np.array([combine(row, samples - samples[0]) for row in _TO_SERIES])
    series[0] += samples[0]
    sizes = np.abs(series).reshape(STAGES, -1).max(axis=1)
    series[sizes < 1e-15 * sizes.max()] = 0
    return series


def _data_weights() -> Array:
    identity = np.eye(STAGES)
    derivative = np.vstack([chebyshev.chebder(identity, scl=2), np.zeros(STAGES)])
    series: Array = identity
    rows = []
    for _ in range(STAGES):
        series = np.linalg.solve(identity - GAMMA * derivative, series)
        rows.append(chebyshev.chebval(-1, series))
    return np.array(rows)


DATA_WEIGHTS = _data_weights()
"""Row `k` combines a `time_series` into the data of stage `k`."""
