"""Recovers a medium from the waves that it scatters, with PyTorch's L-BFGS."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk
import torch
from steklov.torch import scattering_map

square, omega = sk.Rectangle((-1, 1), (-1, 1)), 7
angles, turn = np.arange(10) * np.pi / 5, np.arange(32) * np.pi / 16
receivers = (3 * np.cos(turn), 3 * np.sin(turn))


def hidden(x, y):
    slow, fast = (np.exp(-9 * ((x - a) ** 2 + (y - b) ** 2)) for a, b in [(-0.3, 0.2), (0.3, -0.3)])
    return 1 + 0.4 * slow - 0.25 * fast


# The measurements come from another mesh than the one that the search uses.
truth = sk.Scatterer(square, omega, hidden, tol=1e-6)
measured = torch.tensor(np.array([truth.plane_wave(angle)(*receivers) for angle in angles]))

f = scattering_map(sk.Scatterer(square, omega, 1, tol=1e-3), angles, receivers)
# The unknowns are the contrast at every sample, weighted so that their norm is the L2 norm.
weights = torch.tensor(np.sqrt(f.areas))
unknowns = torch.zeros_like(weights, requires_grad=True)
optimizer = torch.optim.LBFGS([unknowns], max_iter=20, line_search_fn="strong_wolfe")


def misfit():
    optimizer.zero_grad()
    loss = (f(c=1 + unknowns / weights) - measured).abs().square().sum()
    loss.backward()
    return loss


optimizer.step(misfit)
found, expected = 1 + (unknowns / weights).detach().numpy(), hidden(*f.points)
print(f"largest error in the medium: {np.abs(found - expected).max():.3f}")

figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
x, y = (coordinate.ravel() for coordinate in f.points)
for ax, medium, title in zip(axes, (expected, found), ("hidden", "recovered"), strict=True):
    colours = ax.tricontourf(x, y, medium.ravel(), np.linspace(0.55, 1.45, 46), cmap="RdBu_r")
    ax.set(title=f"{title} medium", aspect="equal", xlabel="x", ylabel="y")
figure.colorbar(colours, ax=axes, label="c", ticks=[0.6, 0.8, 1, 1.2, 1.4])
figure.savefig("inverse_scattering.png")
