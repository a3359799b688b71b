"""One step of `u_t + A u = g` by a rational approximation with a single pole.

With `R = (1 + γhA)⁻¹`, the Laguerre series `exp(-θhA) = Σ Lₙ(θ/γ) R (1 - R)ⁿ` is cut after `STAGES`
terms. That is a singly implicit scheme of order `STAGES - 1`, and it gives the solution anywhere
within the step. Stage `n` solves for the term `R vₙ`, and leaves the rest `vₙ₊₁ = vₙ - R vₙ`. The
last rest estimates the error.

Data that depend on time count as part of the state: on their interpolating polynomial `R` acts as
`(1 - γh d/dt)⁻¹`. Unlike sampling them at stage times, this loses no order at the boundary.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import eval_laguerre

from ..base.checks import Array

STAGES = 8
# The scheme is L-stable from 0.157 to 0.234. Here it damps stiff modes best, 40-fold a step.
GAMMA = 0.165
ERROR_WEIGHT = -float(eval_laguerre(STAGES, 1 / GAMMA))
"""Times the last rest, this is the step's result less the exact one."""


def stage_weights(theta: float) -> Array:
    """The combination of the stages that is the solution a fraction `theta` through the step."""
    weights: Array = eval_laguerre(np.arange(STAGES), theta / GAMMA)
    return weights


def combine(weights: Array, arrays: Array) -> Array:
    """`Σ weights[k] arrays[k]`. NumPy's BLAS would leave threads spinning through a solve."""
    result: Array = np.einsum("...k,kj->...j", weights, arrays.reshape(len(arrays), -1))
    return result.reshape(weights.shape[:-1] + arrays.shape[1:])


def _data_weights() -> Array:
    identity = np.eye(STAGES)
    derivative = np.vstack([chebyshev.chebder(identity, scl=2), np.zeros(STAGES)])
    resolvent = np.linalg.inv(identity - GAMMA * derivative)
    powers = (np.linalg.matrix_power(identity - resolvent, n) for n in range(STAGES))
    return np.array([chebyshev.chebval(-1, resolvent @ power) for power in powers])


DATA_WEIGHTS = _data_weights()
"""Row `n` combines the Chebyshev coefficients in time of a datum into the datum of stage `n`."""


def scalar_step(z: Array) -> tuple[Array, Array]:
    """The result and the error estimate of a step of length 1 for `u_t + z u = g`.

    Row 0 of each is for `u = 1` and no data. Row `j + 1` is for `u = 0` and the `j`-th Chebyshev
    polynomial as `g`.
    """
    rest = np.zeros((STAGES + 1, len(z)), complex)
    rest[0] = 1
    result = np.zeros_like(rest)
    for weight, data in zip(stage_weights(1), DATA_WEIGHTS, strict=True):
        term = (rest + GAMMA * np.append(0, data)[:, None]) / (1 + GAMMA * z)
        result += weight * term
        rest -= term
    return result, ERROR_WEIGHT * rest
