"""Saves `data`. It was run with version 0.1.0, and is kept to say what the files hold."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import steklov as sk

DATA = Path(__file__).parent / "data"
square = sk.Rectangle((0, 1), (0, 1))
domains = {
    "breaks": sk.Rectangle((0, 2), (0, 1), x_breaks=[0.7], y_breaks=[0.4]),
    "periodic": sk.Rectangle((0, 1), (0, 2 * np.pi), periodic="y"),
    "union": sk.Rectangles([((0, 2), (0, 1)), ((0, 1), (1, 2))]),
    "patches": sk.Patches([lambda s, t: (s + 0.2 * t, t + 0.1 * s * s)]),
    "disk": sk.Disk(1, (0.5, 0.5)),
    "annulus": sk.Annulus(0.3, 1),
}
solutions = {
    name: sk.solve(
        sk.Problem(domain, boundary=sk.Dirichlet(lambda x, y: np.exp(x + 1j * y))), 1e-4, order=8
    )
    for name, domain in domains.items()
}
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    solutions["missed"] = sk.solve(sk.Problem(square, source=1), 1e-9, order=6, max_leaves=4)
for name in ("periodic", "patches", "union", "missed"):
    solutions[name].save(DATA / f"{name}.npz")

conditions = [
    sk.Neumann(0, "left"),
    sk.Robin(1, 2, 3, "right"),
    sk.Impedance(np.hypot, 1, "top"),
    sk.Flux(1, 2, where=np.greater),
    sk.Condition(1, 0, 0),
    sk.Dirichlet(0),
]
problem = sk.Problem(square, sk.helmholtz(2, np.hypot), np.add, conditions)
solver = sk.Solver(problem, sk.Tree.uniform(square, 0), order=6)
steps = []
stored = {
    "solutions": {name: u for name, u in solutions.items() if name != "annulus"},
    "annulus": domains["annulus"],
    "problem": problem,
    "material": sk.diffusion(((2, 0.5), (0.5, 1)), (1, 0), 3),
    "tree": solver.tree,
    "value": solver.solve()(0.3, 0.4),
    "report": solver.last_build,
    "map": solver.dtn(),
    "sensitivities": solver.vjp(solver.solve(), 1),
    "evolved": sk.evolve(
        sk.Problem(square, source=1, boundary=sk.Neumann(0)), 0, [2], order=6, progress=steps.append
    ),
    "step": steps[-1],
    "modes": sk.eigs(sk.Problem(square), 1, tol=1e-4, order=8),
    "wave": sk.Scatterer(
        square, 3, lambda x, y: 1 + (16 * x * (1 - x) * y * (1 - y)) ** 4, 0.02, order=8
    ).plane_wave(),
    "error": sk.InvalidProblemError("kept"),
}
stored["wave_value"] = stored["wave"](3, 1)
(DATA / "objects.pickle").write_bytes(pickle.dumps(stored, 4))
