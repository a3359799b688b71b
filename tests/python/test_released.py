"""What was written against, or saved by, a released version still works."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import steklov as sk

RELEASED = Path(__file__).parents[1] / "released"


def harmonic(x, y):
    return np.exp(x + 1j * y)


class Unpickler(pickle.Unpickler):
    """The stored arrays were pickled by NumPy 2, which renamed a module of NumPy 1."""

    def find_class(self, module, name):
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core.", "numpy.core.")
        return super().find_class(module, name)


def unpickled(name):
    with (RELEASED / "data" / name).open("rb") as file:
        return Unpickler(file).load()


def test_the_program():
    command = [sys.executable, RELEASED / "program.py"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.endswith("all is as it was\n"), result.stderr


@pytest.fixture(scope="module")
def stored():
    return unpickled("objects.pickle")


@pytest.mark.parametrize("name", ["periodic", "patches", "union", "missed"])
def test_saved_files(name, stored):
    u, pickled = sk.load(RELEASED / "data" / f"{name}.npz"), stored["solutions"][name]
    assert u.tree == pickled.tree
    assert np.array_equal(u.values, pickled.values)
    assert (u.converged, u.warning, u.history) == (
        name != "missed",
        pickled.warning,
        pickled.history,
    )
    assert u.error_estimate == u.history[-1].error_estimate
    assert bool(re.search("max_leaves = 4", u.warning)) == (name == "missed")


@pytest.mark.parametrize("name", ["breaks", "periodic", "union", "patches", "disk"])
def test_pickled_solutions_and_their_domains(name, stored):
    u = stored["solutions"][name]
    assert sk.gallery.max_error(u, harmonic) < 1e-4
    again = sk.Solver(sk.Problem(u.tree.domain, boundary=sk.Dirichlet(harmonic)), u.tree, order=8)
    assert again.solve().values == pytest.approx(u.values, abs=1e-10)


def slope_by_a(problem, tree, step=1e-5):
    """Of the sum of the values, by central differences."""

    def total(change):
        own = problem.operator
        changed = replace(own, c11=own.c11 + change, c22=own.c22 + change)
        return sk.Solver(replace(problem, operator=changed), tree, order=6).solve().values.sum()

    return (total(step) - total(-step)) / (2 * step)


def test_other_pickled_objects(stored):
    solver = sk.Solver(stored["problem"], stored["tree"], order=6)
    assert solver.solve()(0.3, 0.4) == pytest.approx(stored["value"], rel=1e-10)
    assert solver.dtn().matrix == pytest.approx(stored["map"].matrix, abs=1e-9)
    found, old = solver.vjp(solver.solve(), 1), stored["sensitivities"]
    for name in ("source", "c1", "c2", "c"):
        assert getattr(found, name) == pytest.approx(getattr(old, name), abs=1e-9)
    # Those by the second-order coefficients were stored with the error of this coarse mesh.
    assert np.array_equal(old.a, old.c11 + old.c22)
    assert found.a.sum() == pytest.approx(slope_by_a(stored["problem"], stored["tree"]), rel=1e-7)
    assert stored["report"].leaves_built == 1
    assert stored["annulus"] == sk.Annulus(0.3, 1)
    assert stored["material"] == sk.diffusion(((2, 0.5), (0.5, 1)), (1, 0), 3)
    assert stored["evolved"][0](0.1, 0.2) == pytest.approx(stored["step"].t)
    values, (mode,) = stored["modes"]
    assert (values[0], mode(0.5, 0.5)) == pytest.approx((2 * np.pi**2, 2), rel=1e-3)
    assert stored["wave"](3, 1) == pytest.approx(stored["wave_value"], rel=1e-12)
    assert isinstance(stored["error"], sk.InvalidProblemError)


def test_pickled_measurements_and_the_operators_made_of_them():
    for kept, value in unpickled("measured.pickle"):
        if isinstance(kept, sk.Problem):
            kept = sk.Solver(kept, sk.Tree.uniform(kept.domain, 1)).solve()
        assert kept(0.3, 0.45) == pytest.approx(value, rel=1e-11)


@pytest.mark.parametrize("name", ["periodic", "patches", "union", "missed"])
def test_a_file_of_format_1_is_whole_when_saved_again(name, tmp_path):
    u = sk.load(RELEASED / "data" / f"{name}.npz")
    u.save(tmp_path / "u.npz")
    again = sk.load(tmp_path / "u.npz")
    assert np.load(tmp_path / "u.npz")["version"] == 2
    assert (again.tree, again.history, again.warning) == (u.tree, u.history, u.warning)
    assert np.array_equal(again.values, u.values)
    assert (again.orders == u.order).all()
