"""How well does a ring of wires shield its inside from a charge?"""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

count, wire_radius, room_radius = 12, 0.05, 4
charge = (2, 0)

# The air is a round room, less the wires, which stand on the unit circle.
angles = 2 * np.pi * (np.arange(count) + 0.5) / count
room = sk.Disk(room_radius)
air = room
for angle in angles:
    air -= sk.Disk(wire_radius, (np.cos(angle), np.sin(angle)))

# The default condition, u = 0, earths the wires and the wall alike.
caged, bare = (
    sk.solve(sk.Problem(domain, source=sk.PointSource(charge)), tol=1e-5) for domain in (air, room)
)
field, field_without = (np.hypot(*u.gradient(0, 0)) for u in (caged, bare))
print(f"the cage weakens the field at its centre {field_without / field:.1f} times")

figure, ax = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
x, y = np.meshgrid(np.linspace(-1.6, 2.8, 330), np.linspace(-1.6, 1.6, 240))
levels = np.geomspace(1e-4, 1, 17)
bands = ax.contourf(x, y, caged(x, y, outside="nan"), levels, norm="log")
ax.plot(np.cos(angles), np.sin(angles), "o", color="white", markeredgecolor="black", markersize=9)
ax.set(xlabel="x", ylabel="y", aspect="equal")
figure.colorbar(bands, label="potential", ticks=levels[::4])
figure.savefig("faraday_cage.png")
