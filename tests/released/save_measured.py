"""Saves `data/measured.pickle`. It was run with version 0.1.0."""

import pickle
from pathlib import Path

import numpy as np
import steklov as sk

x, y = np.linspace(0, 1, 9) ** 2, np.linspace(1, 0, 7)
table = np.exp(1j * x[:, None] + y)
data = [sk.gridded(x, y, part, degree) for part in (table, table.real) for degree in (1, 2, 5)]
tensor = ((data[5], data[3]), (data[3], 9)), ((9, data[3]), (sk.gridded(x, y, table.real, 1), 9))
operators = [sk.helmholtz(2, data[2]), sk.diffusion(data[5]), *map(sk.diffusion, tensor)]
square = sk.Rectangle((0, 1), (0, 1))
solvers = [sk.Solver(sk.Problem(square, op, 1), sk.Tree.uniform(square, 1)) for op in operators]
stored = [(datum, datum(0.3, 0.45)) for datum in data]
stored += [(solver.problem, solver.solve()(0.3, 0.45)) for solver in solvers]
(Path(__file__).parent / "data" / "measured.pickle").write_bytes(pickle.dumps(stored, 4))
