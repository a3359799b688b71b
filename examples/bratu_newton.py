"""The nonlinear problem -Δu = exp(u) in a disk, by Newton's method. Solutions serve as data."""

import numpy as np
import steklov as sk

disk = sk.Disk()


def newton_step(u):
    operator = sk.Operator(c=lambda x, y: -np.exp(u(x, y)))
    problem = sk.Problem(disk, operator, lambda x, y: np.exp(u(x, y)) * (1 - u(x, y)))
    return sk.solve(problem, 1e-10, tree=u.tree)


u, change = sk.solve(sk.Problem(disk)), 1
while change > 1e-6:  # the next change would be its square
    old, u = u, newton_step(u)
    change = np.abs(u.values - old(*u.points)).max()
    print(f"u(0, 0) = {u(0, 0):.12f}, change {change:.1e}")

u.plot().figure.savefig("bratu_newton.png")
