"""A wave packet meets a barrier that is higher than its energy, and a part of it gets through."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

# In units with ħ = 2 m = 1, the energy is the square of the wavenumber.
wavenumber, start, spread = 3, -12, 2
height, width = 10, 0.6


def packet(x):
    envelope = np.exp(-((x - start) ** 2) / (4 * spread**2)) / (2 * np.pi * spread**2) ** 0.25
    return envelope * np.exp(1j * wavenumber * x)


def potential(x):
    return np.where((x > 0) & (x < width), height, 0)


line = sk.Interval((-32, 32), x_breaks=[0, width])  # the potential may jump at the breaks
problem = sk.Problem(line, sk.diffusion(1, reaction=potential))
times = [0.2, 2, 4.5]
# With this capacity, the heat equation is Schrödinger's: i u_t = -u_xx + V u.
states = sk.evolve(problem, packet, times, tol=1e-4, capacity=-1j)

passed = states[-1].integral(lambda x, u: np.abs(u) ** 2 * (x > width))
print(f"it tunnels with probability {passed:.4f}")

figure, axes = plt.subplots(3, figsize=(7, 4.6), sharex=True, sharey=True, layout="constrained")
x = np.linspace(-25, 25, 2000)
for ax, state, t in zip(axes, states, times, strict=True):
    ax.axvspan(0, width, color="0.75")
    ax.fill_between(x, np.abs(state(x)), color="C0", alpha=0.3, label="|u|")
    ax.plot(x, state(x).real, linewidth=0.9, label="Re u")
    ax.text(0.01, 0.8, f"t = {t}", transform=ax.transAxes)
axes[0].legend(loc="upper right")
axes[-1].set(xlabel="x", xlim=(-25, 25))
figure.savefig("tunnelling.png")
