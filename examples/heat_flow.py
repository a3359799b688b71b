"""A hot spot that circles inside an insulated disk. The mesh follows it."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk


def torch(x, y, t):
    """A source that has a parameter named t gets the time."""
    distance = np.hypot(x - 0.5 * np.cos(4 * t), y - 0.5 * np.sin(4 * t))
    return np.exp(-100 * distance**2) * 100 / np.pi  # of power 1


problem = sk.Problem(sk.Disk(), sk.diffusion(0.02), torch, sk.Flux(0))
times = [0.1, 0.5, 1.0]
solutions = sk.evolve(problem, 0, times, tol=1e-3)

# No heat leaves, so what the disk holds is the power times the time.
print("heat:", [round(u.integral(), 6) for u in solutions])

figure, axes = plt.subplots(1, 3, figsize=(8.4, 3.1), sharey=True, layout="constrained")
for ax, u, t in zip(axes, solutions, times, strict=True):
    u.plot(ax, mesh=True, colorbar=ax is axes[-1], cmap="inferno", vmin=0, vmax=2.2)
    ax.set_title(f"t = {t}")
    ax.label_outer()
figure.savefig("heat_flow.png")
