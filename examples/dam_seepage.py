"""Water seeps through the soil under a dam: Darcy's law, and the flow net of soil mechanics."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

base, depth = 20, 10  # m: the width of the dam, and the soil above the rock
permeability = 1e-5  # m/s
reservoir = 6  # m of water

soil = sk.Rectangle((-80, 80), (-depth, 0), x_breaks=[-base / 2, base / 2])


# A predicate chooses a part of a side.
def upstream(x, y):
    return (y == 0) & (x < -base / 2)


def downstream(x, y):
    return (y == 0) & (x > base / 2)


boundary = [
    sk.Dirichlet(reservoir, upstream),
    sk.Dirichlet(0, downstream),
    sk.Flux(0),  # the dam and the rock are watertight
]
head = sk.solve(sk.Problem(soil, sk.diffusion(permeability), boundary=boundary), tol=1e-4)

# The speed is infinite at the dam's heel and toe, but the flux stays accurate.
seepage = head.flux(upstream)
print(f"{seepage * 86_400:.4f} m³ a day pass under each metre of the dam")

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
x, y = np.meshgrid(np.linspace(-26, 26, 260), np.linspace(-depth, 0, 60))
levels = np.linspace(0, reservoir, 13)
bands = ax.contourf(x, y, head(x, y), levels, cmap="YlGnBu", vmax=1.5 * reservoir, extend="both")
slope_x, slope_y = head.gradient(x, y)
starts = [(0, level) for level in np.linspace(-9.3, -0.7, 7)]
style = {"color": "black", "linewidth": 0.8, "broken_streamlines": False}
ax.streamplot(x, y, -slope_x, -slope_y, start_points=starts, **style)
ax.fill([-26, -7, -base / 2, -26], [reservoir, reservoir, 0, 0], color="lightskyblue")
ax.fill([-base / 2, -6.5, -3, base / 2], [0, 7, 7, 0], color="0.6")
ax.set(xlabel="x, m", ylabel="y, m", xlim=(-26, 26), ylim=(-depth, 8), aspect="equal")
figure.colorbar(bands, label="head, m", shrink=0.9)
figure.savefig("dam_seepage.png")
