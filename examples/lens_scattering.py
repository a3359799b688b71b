"""A plane wave on a graded lens in free space, from two directions with one factorization."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

omega = 60
scatterer = sk.Scatterer(
    sk.Rectangle((-0.5, 0.5), (-0.5, 0.5)), omega, sk.gallery.lens_medium, 1e-6
)
x, y = np.meshgrid(*[np.linspace(-1, 1, 400)] * 2)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for ax, angle in zip(axes, (0, np.pi / 2), strict=True):
    wave = scatterer.plane_wave(angle)
    image = ax.imshow(
        wave(x, y).real, "RdBu_r", vmin=-3, vmax=3, origin="lower", extent=(-1, 1, -1, 1)
    )
    ax.set(title=f"incident at {np.degrees(angle):.0f}°", xlabel="x", ylabel="y")
figure.colorbar(image, label="Re u")
figure.savefig("lens_scattering.png")

# What is scattered is what is missing from the forward direction.
far = wave.far_field(angle + np.arange(512) * np.pi / 256)
scattered = 2 * np.pi * np.mean(np.abs(far) ** 2)
missing = -np.sqrt(8 * np.pi / omega) * (np.exp(0.25j * np.pi) * far[0]).real
print(f"cross section {scattered:.6f}, by the optical theorem {missing:.6f}")
