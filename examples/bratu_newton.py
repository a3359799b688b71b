"""The nonlinear problem -Δu = exp(u) in a disk, by Newton's method. Solutions serve as data."""

import numpy as np
import steklov as sk

disk = sk.Disk()


def newton_step(u):
    """Near u, exp(v) is exp(u) (1 + v - u), which leaves a linear problem for v."""
    operator = sk.Operator(c=lambda x, y: -np.exp(u(x, y)))
    problem = sk.Problem(disk, operator, lambda x, y: np.exp(u(x, y)) * (1 - u(x, y)))
    return sk.solve(problem, 1e-10, tree=u.tree)  # starting from the last mesh


# With no source, the first guess is zero.
u, change = sk.solve(sk.Problem(disk)), 1
while change > 1e-6:  # the next change would be its square
    old, u = u, newton_step(u)
    change = np.abs(u.values - old(*u.points)).max()
    print(f"u(0, 0) = {u(0, 0):.12f}, change {change:.1e}")

u.plot(cmap="inferno", label="temperature").figure.savefig("bratu_newton.png")
