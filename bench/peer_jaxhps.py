"""jaxhps on a uniform mesh, timed after compilation and with its data already sampled."""

import numpy as np
from steklov import gallery

from .measure import Record, seconds


def uniform(name: str, level: int, repeats: int) -> Record:
    import jax

    jax.config.update("jax_enable_x64", True)
    import jaxhps
    from jax import numpy as jnp

    problem, exact = gallery.EXAMPLES[name]()
    (x0, x1), (y0, y1) = problem.domain.bounds
    domain = jaxhps.Domain(16, 14, jaxhps.DiscretizationNode2D(x0, x1, y0, y1), level)
    x, y = np.moveaxis(np.asarray(domain.interior_points), -1, 0)
    bx, by = np.asarray(domain.boundary_points).T

    def sampled(datum: object) -> "jax.Array":
        with np.errstate(all="ignore"):  # its grid has the corner where a source is infinite
            values = np.broadcast_to(datum(x, y) if callable(datum) else datum, x.shape)
        return jnp.asarray(np.where(np.isfinite(values), values, 0).astype(float))

    # Its sign convention is the opposite of ours.
    data = {
        "D_xx_coefficients": sampled(1),
        "D_yy_coefficients": sampled(1),
        "source": -sampled(problem.source),
    }
    if problem.operator.c != 0:
        data["I_coefficients"] = -sampled(problem.operator.c)
    if exact:
        boundary = jnp.asarray(exact(bx, by))
    else:
        data |= {"use_ItI": True, "eta": problem.boundary.eta}
        boundary = jnp.asarray(
            problem.boundary.f(bx, by, np.isclose(bx, x1) * 1.0 - np.isclose(bx, x0))
        )

    def work() -> "jax.Array":
        pde = jaxhps.PDEProblem(domain, **data)
        jaxhps.build_solver(pde)
        return jaxhps.solve(pde, boundary).block_until_ready()

    values = np.asarray(work()).reshape(x.shape)
    record = {"seconds": seconds(work, repeats), "version": jaxhps.__version__}
    return record | ({"error": float(np.abs(values - exact(x, y)).max())} if exact else {})
