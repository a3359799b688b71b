"""The first modes of an L-shaped drum."""

import matplotlib.pyplot as plt
import steklov as sk

drum = sk.Rectangles([((-1, 0), (-1, 1)), ((0, 1), (0, 1))])
values, modes = sk.eigs(sk.Problem(drum), k=3, tol=1e-7)
print(values)

figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
for ax, value, mode in zip(axes, values, modes, strict=True):
    mode.plot(ax).set_title(f"λ = {value:.6f}")
figure.savefig("drum_modes.png")
