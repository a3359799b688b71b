"""Creeping flow in a wedge breaks into Moffatt's eddies, each far weaker than the last."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk
from scipy.optimize import brentq

half_angle = np.radians(15)
half_width = np.tan(half_angle)

corners = [(0, 0), (1, -half_width), (1, half_width)]
wedge = sk.Polygon(corners, names=["wall", "lid", "wall"])
# The lid slides along itself. Its speed falls to zero at its ends, so the velocity has no jump.
lid = sk.Dirichlet(lambda x, y: (0, (1 - (y / half_width) ** 2) ** 2), "lid")
u = sk.solve(sk.Problem(wedge, sk.stokes(), boundary=[lid, sk.Dirichlet(0)]), tol=1e-9)

# At the centre of an eddy, the flow across the axis changes its sign.
across = u[1]
axis = np.geomspace(0.99, 0.08, 200)
changes = np.flatnonzero(np.diff(np.sign(across(axis, 0))))
centres = np.array([brentq(across, axis[k + 1], axis[k], args=(0,)) for k in changes])
print("each eddy is smaller than the last by", (centres[:-1] / centres[1:]).round(4))

figure, ax = plt.subplots(figsize=(7.5, 3.7), layout="constrained")
u.plot(ax, cmap="Wistia", norm="log", vmin=1e-9, vmax=1, label="speed")
ax.plot(centres, 0 * centres, "o", color="black", markersize=3)
figure.savefig("corner_eddies.png")
