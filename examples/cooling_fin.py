"""How much heat does a fin shed? Steady conduction, with cooling by a stream of water."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

length, thickness = 0.03, 0.01  # m
conductivity = 15  # W/(m K): stainless steel
transfer = 1000  # W/(m² K)
wall, water = 90, 20  # °C

fin = sk.Rectangle((0, length), (-thickness / 2, thickness / 2))
boundary = [
    sk.Dirichlet(wall, "left"),
    # Newton's law of cooling holds on all the sides that are left.
    sk.Flux(transfer * water, transfer=transfer),
]
temperature = sk.solve(sk.Problem(fin, sk.diffusion(conductivity), boundary=boundary), tol=1e-7)

# What enters at the root is what the fin sheds.
heat = temperature.flux("left")
if_all_hot = transfer * (2 * length + thickness) * (wall - water)
print(f"{heat:.2f} W for each metre of fin, an efficiency of {heat / if_all_hot:.1%}")

figure, ax = plt.subplots(figsize=(7.5, 2.9), layout="constrained")
temperature.plot(ax, cmap="inferno", label="temperature, °C")
x, y = np.meshgrid(*(np.linspace(*ends, 100) for ends in fin.bounds))
isotherms = ax.contour(x, y, temperature(x, y), range(30, 90, 10), colors="white", linewidths=0.7)
ax.clabel(isotherms)
ax.set(xlabel="x, m", ylabel="y, m")
figure.savefig("cooling_fin.png")
