"""The first modes of an L-shaped drum."""

import matplotlib.pyplot as plt
import steklov as sk

drum = sk.Rectangles([((-1, 0), (-1, 1)), ((0, 1), (0, 1))])
# By default the operator is -Δ and the rim is fixed. An eigenvalue is a squared frequency.
values, modes = sk.eigs(sk.Problem(drum), k=3, tol=1e-7)
print("eigenvalues:", values)

figure, axes = plt.subplots(1, 3, figsize=(8.4, 3.1), sharey=True, layout="constrained")
for ax, value, mode in zip(axes, values, modes, strict=True):
    mode.plot(ax, colorbar=ax is axes[-1], cmap="coolwarm", vmin=-1.3, vmax=1.3)
    ax.set_title(f"λ = {value:.6f}")
    ax.label_outer()
figure.savefig("drum_modes.png")
