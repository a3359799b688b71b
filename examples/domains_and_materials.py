"""Steady heat in an L-shaped room, a layered pipe and a wavy channel."""

import matplotlib.pyplot as plt
import numpy as np
import steklov as sk

# A union of rectangles. The mesh crowds into the re-entrant corner by itself.
room = sk.Rectangles([((-1, 0), (-1, 1)), ((0, 1), (0, 1))])
heated = sk.solve(sk.Problem(room, source=1), 1e-6)


def ring(inner, outer):
    """A patch: a smooth map of the unit square, here one that meets itself."""

    def point(s, t):
        radius = inner + (outer - inner) * s
        return radius * np.cos(2 * np.pi * t), radius * np.sin(2 * np.pi * t)

    return point


# The conductivity jumps where the two patches meet.
pipe = sk.Patches([ring(0.4, 0.7), ring(0.7, 1)])
metal_in_foam = sk.diffusion(lambda x, y: np.where(np.hypot(x, y) < 0.7, 5, 1))
# On patches, "left" is the side s = 0, which here is the bore.
walls = [sk.Dirichlet(1, where="left"), sk.Flux(0, transfer=4)]
lagged = sk.solve(sk.Problem(pipe, metal_in_foam, 0, walls), 1e-8)

# Heat flows from end to end, between insulated walls.
channel = sk.Patches([lambda s, t: (2 * s + 0.3 * t, t + 0.15 * np.sin(4 * np.pi * s))])
ends = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Flux(0)]
flowing = sk.solve(sk.Problem(channel, sk.diffusion(1), 0, ends), 1e-5)

figure, axes = plt.subplots(1, 3, figsize=(10, 2.7), layout="constrained", width_ratios=(1, 1, 1.5))
solutions = {"a heated room": heated, "a lagged pipe": lagged, "a wavy channel": flowing}
for ax, (title, u) in zip(axes, solutions.items(), strict=True):
    u.plot(ax, mesh=True, label="").set(title=title, xlabel="", ylabel="")
figure.savefig("domains_and_materials.png")
print(f"the pipe's skin is at {lagged(1, 0):.8f}")
