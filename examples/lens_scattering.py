"""A plane wave on a graded lens in free space, from two directions with one factorization."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

omega = 60
# The medium may vary within this square. Outside it is free space, with no wall to reflect.
square = sk.Rectangle((-0.5, 0.5), (-0.5, 0.5))
scatterer = sk.Scatterer(square, omega, sk.gallery.lens_medium, tol=1e-6)

view = ((-0.7, 0.7), (-0.7, 0.7))
figure, axes = plt.subplots(1, 2, figsize=(7.4, 3.3), sharey=True, layout="constrained")
for ax, angle in zip(axes, (0, np.pi / 2), strict=True):
    wave = scatterer.plane_wave(angle)  # the second reuses the factors of the first
    wave.plot(ax, bounds=view, colorbar=ax is axes[-1], cmap="RdBu_r", vmin=-2.5, vmax=2.5)
    ax.set(title=f"incident at {np.degrees(angle):.0f}°", xticks=[-0.5, 0, 0.5])
    ax.label_outer()
figure.savefig("lens_scattering.png")

# What is scattered is what is missing from the forward direction.
far = wave.far_field(angle + np.arange(512) * np.pi / 256)
scattered = 2 * np.pi * np.mean(np.abs(far) ** 2)
missing = -np.sqrt(8 * np.pi / omega) * (np.exp(0.25j * np.pi) * far[0]).real
print(f"cross section {scattered:.6f}, by the optical theorem {missing:.6f}")
