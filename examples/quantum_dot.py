"""The bound states of a particle in a round well of finite depth."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

depth = 50  # in units of ħ² / (2 m radius²)

# The potential jumps at the rim of the well, so that is made an interface between regions.
# Bound states die away quickly outside it, and do not feel where the domain ends.
plane = sk.Regions({"barrier": sk.Disk(3), "well": sk.Disk(1)})
hamiltonian = sk.diffusion(1, reaction={"barrier": depth, "well": 0})
energies, states = sk.eigs(sk.Problem(plane, hamiltonian), k=6, tol=1e-6)
print("energies:", energies.round(5))

# States have norm 1, so the integral of u² over a region is the chance of being there.
leak = states[0].integral(lambda x, y, u: u**2, region="barrier")
print(f"the ground state is in the barrier with probability {leak:.4f}")

figure, axes = plt.subplots(2, 3, figsize=(7.2, 5.2), layout="constrained")
x, y = np.meshgrid(*[np.linspace(-1.5, 1.5, 200)] * 2)
for ax, energy, state in zip(axes.flat, energies, states, strict=True):
    ax.pcolormesh(x, y, state(x, y), cmap="RdBu_r", vmin=-1.2, vmax=1.2)
    ax.add_patch(plt.Circle((0, 0), 1, fill=False, linestyle="--"))
    ax.set(title=f"E = {energy:.4f}", aspect="equal")
    ax.set_axis_off()
figure.savefig("quantum_dot.png")
