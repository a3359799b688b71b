"""A glass fibre, lit from the side, focuses the light into a narrow jet just behind it."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

wavelength, index = 0.4, 1.5  # the fibre's radius is 1
omega = 2 * np.pi / wavelength

# Give only the fibre, and the square of its index. The rest of the plane is free space.
wave = sk.Scatterer(sk.Disk(1), omega, index**2, tol=1e-5).plane_wave(angle=0)

axis = np.linspace(1, 3, 401)
intensity = np.abs(wave(axis, 0)) ** 2
print(f"the intensity peaks at {intensity.max():.2f}, at x = {axis[intensity.argmax()]:.2f}")

ax = wave.plot(part="abs", bounds=((-1.6, 3), (-1.5, 1.5)), cmap="magma")
ax.add_patch(plt.Circle((0, 0), 1, fill=False, color="white", linewidth=0.8))
ax.figure.savefig("photonic_jet.png")
