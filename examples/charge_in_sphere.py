"""The potential of a cloud of charge in an earthed metal sphere, and the charge that it induces."""

import numpy as np
import steklov as sk

offset, width = 0.4, 0.1


def cloud(x, y, z):
    """A Gaussian density of total charge 1."""
    squared_distance = (x - offset) ** 2 + y**2 + z**2
    return np.exp(-squared_distance / (2 * width**2)) / (2 * np.pi * width**2) ** 1.5


# Three dimensions need only a solid and one more coordinate.
potential = sk.solve(sk.Problem(sk.Ball(1), source=cloud), tol=1e-4, order=12)

# By Gauss's law the wall holds the opposite charge.
print(f"potential in the middle of the cloud: {potential(offset, 0, 0):.4f}")
print(f"charge on the wall: {potential.flux():.4f}")

ax = potential.plot(x=offset, z=0, cmap="turbo", label="potential")
ax.figure.savefig("charge_in_sphere.png")
