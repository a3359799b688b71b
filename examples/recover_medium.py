"""Recovers a medium from the waves it sends to the boundary, with gradients from `vjp`."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk
from scipy.optimize import minimize

omega = 10
square = sk.Rectangle((-1, 1), (-1, 1))
tree = sk.Tree.uniform(square, 2)
centres = [(a, b) for a in (-0.5, 0, 0.5) for b in (-0.5, 0, 0.5)]


def bumps(x, y):
    """The medium is 1 plus a sum of these, whose nine heights are the unknowns."""
    return np.stack([np.exp(-12 * ((x - a) ** 2 + (y - b) ** 2)) for a, b in centres], axis=-1)


def incoming(dx, dy):
    """The condition that sends in a plane wave along (dx, dy)."""

    def data(x, y, nx, ny):
        return 1j * omega * (dx * nx + dy * ny + 1) * np.exp(1j * omega * (dx * x + dy * y))

    return sk.Impedance(omega, data)


def waves(heights):
    """One factorization serves all six directions."""
    operator = sk.helmholtz(omega, lambda x, y: 1 + bumps(x, y) @ heights)
    solver = sk.Solver(sk.Problem(square, operator, 0, sk.Impedance(omega)), tree, order=12)
    angles = np.arange(6) * np.pi / 3
    return solver, solver.solve_many(boundaries=map(incoming, np.cos(angles), np.sin(angles)))


# The measurements are simulated, and only their values on the boundary are used.
truth = np.array([0.3, 0, 0, 0, -0.2, 0, 0.1, 0.25, 0])
_, measured = waves(truth)
on_boundary = np.abs(measured[0].points).max(axis=0) == 1


def misfit(heights):
    """Half the sum of the squared residuals, and its gradient by the heights."""
    solver, predicted = waves(heights)
    residuals = [
        on_boundary * (u.values - v.values) for u, v in zip(predicted, measured, strict=True)
    ]
    by_c = sum(solver.vjp(u, r.conj()).c for u, r in zip(predicted, residuals, strict=True))
    # The operator's coefficient c is -omega² times the medium.
    gradient = -(omega**2) * np.einsum("lij,lijk", by_c.real, bumps(*solver.points))
    return np.sum(np.abs(residuals) ** 2) / 2, gradient


found = minimize(misfit, np.zeros(9), jac=True, method="L-BFGS-B").x
print("largest error in the heights:", np.abs(found - truth).max())

figure, axes = plt.subplots(1, 2, figsize=(8.6, 3.3), layout="constrained")
measured[0].plot(axes[0]).set_title("one of six waves")
medium = sk.Solution(tree, 1 + bumps(*measured[0].points) @ found)
medium.plot(axes[1], label="c").set_title("recovered medium")
figure.savefig("recover_medium.png")
