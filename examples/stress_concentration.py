"""An elliptical hole in a wide plate under tension multiplies the stress at its tips."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk
from matplotlib.patches import Ellipse

a, b = 2, 1  # the hole's semi-axes, in mm
pull = 100  # MPa, along y

# By symmetry a quarter is enough. The mesh is graded, so a very wide plate costs little.
plate = sk.Rectangle((0, 500), (0, 500)) - sk.Ellipse((a, b)).named("hole")
steel = sk.elasticity(young=210e3, poisson=0.3, plane="stress")
boundary = [
    sk.Slip(("left", "bottom")),  # the planes of symmetry
    sk.Flux((0, pull), where="top"),
    sk.Flux(0),  # the other sides are free
]
u = sk.solve(sk.Problem(plate, steel, boundary=boundary), tol=1e-8)

factor = u.stress(a, 0)[1, 1] / pull
print(f"the stress at the tip is {factor:.3f} times the pull; Inglis's formula: {1 + 2 * a / b}")

# Mirror the quarter, and draw von Mises's stress.
x, y = np.meshgrid(np.linspace(-5, 5, 400), np.linspace(-3.5, 3.5, 280))
(xx, xy), (_, yy) = u.stress(np.abs(x), np.abs(y), outside="nan")
von_mises = np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2)
figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
bands = ax.contourf(x, y, von_mises, np.linspace(0, 5 * pull, 26), cmap="turbo")
ax.add_patch(Ellipse((0, 0), 2 * a, 2 * b, facecolor="white", edgecolor="black", linewidth=1.5))
ax.set(xlabel="x, mm", ylabel="y, mm", aspect="equal")
figure.colorbar(bands, label="von Mises stress, MPa", ticks=pull * np.arange(6))
figure.savefig("stress_concentration.png")
