"""What goes wrong on one rank ends the call on all, with the same error, and they can go on."""

import inspect
import os
import signal
import threading
import warnings

import numpy as np
import pytest
import steklov as sk
from mpi4py import MPI

COMM = MPI.COMM_WORLD
UNIT = sk.Rectangle((0, 1), (0, 1))
CUBE = sk.Box((0, 1), (0, 1), (0, 1))


def assert_fails_alike(kind, work, match=None):
    with pytest.raises(kind, match=match) as caught:
        work()
    assert len(set(COMM.allgather((caught.type, str(caught.value))))) == 1


class Faulty:
    """Wraps the functions of a problem. On one rank, the call with a given number goes wrong."""

    def __init__(self, rank=None, at=None, fault=None):
        self.rank, self.at, self.fault, self.calls = rank, at, fault, 0

    def __call__(self, function):
        def datum(*arguments, **named):
            self.calls += 1
            values = function(*arguments, **named)
            is_due = COMM.rank == self.rank and self.calls >= self.at
            return self.fault(values) if is_due else values

        datum.__signature__ = inspect.signature(function)
        return datum


def raises(values):
    raise LookupError("on one rank")


def interrupts(values):
    raise KeyboardInterrupt


def problem_of(faulty, domain=UNIT):
    if domain is CUBE:
        return sk.Problem(
            CUBE, sk.diffusion(faulty(lambda x, y, z: 2 + x * z)), faulty(lambda x, y, z: x * y)
        )
    return sk.Problem(
        UNIT,
        sk.Operator(c=faulty(lambda x, y: 1 + x * y)),
        faulty(lambda x, y: np.exp(x + y)),
        sk.Dirichlet(faulty(lambda x, y: x * y)),
    )


def nonlinear(faulty):
    equation = sk.Equation(lambda x, y, du: du, reaction=faulty(lambda x, y, u: -3 * np.exp(u)))
    faulty.calls = (
        -np.inf
    )  # A problem tries its laws as it is made, which no other rank is part of.
    problem = sk.Problem(UNIT, equation)
    faulty.calls = 0
    return sk.solve(problem, 1e-5, order=8, comm=COMM)


WORK = {
    "solve": lambda faulty: sk.solve(problem_of(faulty), 1e-6, order=8, comm=COMM),
    "volume": lambda faulty: sk.solve(problem_of(faulty, CUBE), 1e-2, order=6, comm=COMM),
    "nonlinear": nonlinear,
    "evolve": lambda faulty: sk.evolve(
        problem_of(faulty), lambda x, y: x * y, [0.01], 1e-2, order=8, comm=COMM
    ),
    "eigs": lambda faulty: sk.eigs(problem_of(faulty), 1, tol=1e-4, order=8, comm=COMM),
}


@pytest.mark.parametrize("name", WORK)
def test_a_function_that_fails_at_any_stage(name):
    sound = Faulty()
    WORK[name](sound)
    faults = [(raises, LookupError), (interrupts, KeyboardInterrupt)]
    if name != "nonlinear":  # where Newton's method answers a NaN with shorter steps
        faults.append((lambda values: values * np.nan, sk.InvalidProblemError))
    for trial, share in enumerate(np.linspace(0, 0.9, 19)):
        rank, (fault, kind) = trial % COMM.size, faults[trial // COMM.size % len(faults)]
        at = 1 + int(share * COMM.bcast(sound.calls, rank))
        assert_fails_alike(kind, lambda: WORK[name](Faulty(rank, at, fault)))  # noqa: B023
    WORK[name](Faulty())


@pytest.mark.parametrize("delay", [0.02, 0.2, 0.6])
@pytest.mark.parametrize("domain", [UNIT, CUBE], ids=["plane", "volume"])
def test_ctrl_c_on_one_rank(domain, delay):
    def work():
        while True:
            solver.update(sk.Tree.uniform(domain, 8 - 2 * domain.dimension + 1))
            solver.solve()
            solver.update(sk.Tree.uniform(domain, 1))

    solver = sk.Solver(problem_of(Faulty(), domain), sk.Tree.uniform(domain, 1), order=8, comm=COMM)
    before = solver.solve().norm()
    with pytest.raises(KeyboardInterrupt), solver._ranks.together("loop"):  # noqa: PT012
        if COMM.rank == 1:
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        work()
    solver.update(sk.Tree.uniform(domain, 1))
    assert solver.solve().norm() == pytest.approx(before, rel=1e-10)


def test_a_memory_limit_on_one_rank():
    limit = 3e6 if COMM.rank == 2 else 1e10
    problem = problem_of(Faulty())
    assert_fails_alike(
        sk.ResourceLimitError,
        lambda: sk.Solver(problem, sk.Tree.uniform(UNIT, 5), max_memory=limit, comm=COMM),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        u = sk.solve(problem, 1e-12, max_memory=limit, comm=COMM)
    assert u.shortfall.reason == "max_memory"


def test_what_only_the_first_rank_does(folder):
    problem = sk.Problem(UNIT, source=1)
    assert_fails_alike(LookupError, lambda: sk.solve(problem, progress=raises, comm=COMM))
    # The test's settings make warnings errors.
    assert_fails_alike(sk.AccuracyWarning, lambda: sk.solve(problem, max_leaves=9, comm=COMM))
    u = sk.solve(problem, 1e-3, comm=COMM)
    for name in ("u.npz", "u.vtu", "u.pvtu"):
        write = u.save if name == "u.npz" else u.to_vtk
        assert_fails_alike(FileNotFoundError, lambda: write(folder / "none" / name))  # noqa: B023


def test_an_error_that_cannot_be_pickled():
    class Local(Exception):
        pass

    def fault(values):
        raise Local("of this test")

    assert_fails_alike(
        sk.SteklovError, lambda: WORK["solve"](Faulty(1, 3, fault)), "Local: of this test"
    )


def test_singular_problems():
    resonant = sk.Problem(UNIT, sk.helmholtz(np.pi * 2**0.5), 1)
    unbalanced = sk.Problem(UNIT, source=1, boundary=sk.Neumann(0))
    for problem, words in ((resonant, "resonance"), (unbalanced, "imbalance is 1")):
        assert_fails_alike(sk.SingularProblemError, lambda: sk.solve(problem, comm=COMM), words)  # noqa: B023


@pytest.mark.parametrize("comm", [MPI.COMM_NULL, "world", 3])
def test_a_bad_communicator(comm):
    with pytest.raises(sk.InvalidProblemError, match="comm must be"):
        sk.solve(sk.Problem(UNIT), comm=comm)
