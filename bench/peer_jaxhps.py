"""jaxhps on a uniform mesh, timed after compilation and with its data already sampled."""

import numpy as np
from steklov.base.checks import AXES

from .measure import Record, peak_bytes, seconds
from .ours import example


def uniform(name: str, level: int, repeats: int, order: int = 16) -> Record:
    import jax

    jax.config.update("jax_enable_x64", True)
    import jaxhps
    from jax import numpy as jnp

    problem, exact = example(name)
    axes = AXES[: problem.domain.dimension]
    node = jaxhps.DiscretizationNode3D if len(axes) == 3 else jaxhps.DiscretizationNode2D
    domain = jaxhps.Domain(order, order - 2, node(*problem.domain.bounds.ravel().tolist()), level)
    points = np.moveaxis(np.asarray(domain.interior_points), -1, 0)
    rim, shape = np.asarray(domain.boundary_points).T, points[0].shape

    def sampled(datum: object) -> "jax.Array":
        with np.errstate(all="ignore"):  # its grid has the corner where a source is infinite
            values = np.broadcast_to(datum(*points) if callable(datum) else datum, shape)
        return jnp.asarray(np.where(np.isfinite(values), values, 0).astype(float))

    # Its sign convention is the opposite of ours.
    data = {f"D_{axis}{axis}_coefficients": sampled(1) for axis in axes}
    data["source"] = -sampled(problem.source)
    if problem.operator.c != 0:
        data["I_coefficients"] = -sampled(problem.operator.c)
    if exact:
        boundary = jnp.asarray(exact(*rim))
    else:
        data |= {"use_ItI": True, "eta": problem.boundary.eta}
        left, right = problem.domain.bounds[0]
        nx = np.isclose(rim[0], right) * 1.0 - np.isclose(rim[0], left)
        boundary = jnp.asarray(problem.boundary.f(*rim, nx))

    def work() -> "jax.Array":
        pde = jaxhps.PDEProblem(domain, **data)
        jaxhps.build_solver(pde)
        return jaxhps.solve(pde, boundary).block_until_ready()

    values = np.asarray(work()).reshape(shape)
    record = {"seconds": seconds(work, repeats), "version": jaxhps.__version__}
    record["peak_bytes"] = peak_bytes()
    if exact:
        truth = exact(*points)
        record["error"] = float(np.abs(values - truth).max() / np.abs(truth).max())
    return record
