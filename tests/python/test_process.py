"""Memory, interrupts, threads, forks and the exit of the interpreter."""

import gc
import multiprocessing
import signal
import subprocess
import sys
import textwrap
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import steklov as sk
from support import UNIT, random_tree, variable
from threadpoolctl import threadpool_info, threadpool_limits

PROBLEM = variable().example(UNIT).problem


def test_work_that_cannot_fit_is_refused():
    with pytest.raises(sk.ResourceLimitError, match="leaves"):
        sk.Tree.uniform(UNIT, 20)
    with pytest.raises(sk.ResourceLimitError, match="max_memory"):
        sk.Solver(PROBLEM, sk.Tree.uniform(UNIT, 9), max_memory=4e9)


@pytest.mark.parametrize("merge", ["auto", "iti"])
@pytest.mark.parametrize("operator", [sk.Operator(), PROBLEM.operator, sk.diffusion(np.hypot)])
def test_memory_is_predicted_closely(merge, operator):
    problem, tree = sk.Problem(UNIT, operator), sk.Tree.uniform(UNIT, 3)
    needed = sk.Solver(problem, tree, merge=merge).nbytes
    assert sk.Solver(problem, tree, merge=merge, max_memory=1.6 * needed).nbytes <= needed
    with pytest.raises(sk.ResourceLimitError):
        sk.Solver(problem, tree, merge=merge, max_memory=0.5 * needed)


class Trap:
    """A coefficient that runs an action when it is next sampled."""

    action = None

    def __call__(self, x, y):
        action, self.action = self.action, None
        if action:
            action()
        return 1 + x * y


def interrupt_soon():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(0.1, signal.raise_signal, (signal.SIGINT,)).start()


def fail():
    raise ValueError("the user's own")


@pytest.mark.parametrize(
    ("action", "level", "raised"),
    [
        (interrupt_soon, 6, KeyboardInterrupt),
        (fail, 3, ValueError),
        (None, 8, sk.ResourceLimitError),
    ],
)
def test_a_failed_update_leaves_the_solver_as_it_was(action, level, raised):
    trap, tree = Trap(), sk.Tree.uniform(UNIT, 2)
    solver = sk.Solver(sk.Problem(UNIT, sk.Operator(c=trap), 1), tree, max_memory=4e9)
    before = solver.solve().values
    trap.action = action
    with pytest.raises(raised) as caught:
        solver.update(sk.Tree.uniform(UNIT, level))
    assert type(caught.value) is raised
    assert solver.tree == tree
    assert np.array_equal(solver.solve().values, before)


def test_solves_from_several_threads_while_the_solver_is_updated():
    solver = sk.solve(sk.Problem(UNIT, source=1), 1e-9).solver
    trees = [solver.tree, solver.tree.refine(range(20))]
    unit = solver.solve()(0.3, 0.4)

    def work(k):
        if k % 4 == 0:
            solver.update(trees[k % 8 // 4])
        return solver.solve(k)(0.3, 0.4)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(24))) == pytest.approx(unit * np.arange(24), rel=1e-9)


def test_any_thread_count_gives_the_same_result():
    tree = random_tree(UNIT, 0, rounds=12)
    first, *others = (sk.Solver(PROBLEM, tree, threads=n).solve().values for n in (1, 2, 7))
    assert all(np.abs(first - other).max() < 1e-13 for other in others)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child():
    solver = sk.Solver(PROBLEM, sk.Tree.uniform(UNIT, 3))
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    child = context.Process(target=lambda: queue.put((solver.solve(), sk.solve(PROBLEM))))
    child.start()
    inherited, fresh = queue.get(timeout=60)
    child.join()
    assert np.array_equal(inherited.values, solver.solve().values)
    assert fresh(0.2, 0.3) == pytest.approx(inherited(0.2, 0.3), rel=1e-8)


@pytest.mark.skipif(
    sys.platform == "darwin" and not threadpool_info(), reason="Accelerate has no thread count"
)
def test_blas_runs_on_one_thread_and_is_then_restored():
    def counts():
        return [library["num_threads"] for library in threadpool_info()]

    trap, during = Trap(), []
    with threadpool_limits(2):
        before = counts()
        trap.action = lambda: during.extend(counts())
        sk.solve(sk.Problem(UNIT, sk.Operator(c=trap), 1), 1e-4)
        assert 1 in during
        assert counts() == before


def test_sources_are_called_on_the_calling_thread_and_may_fail_part_way():
    callers = []

    def source(x, y):
        callers.append(threading.get_ident())
        if (x + y > 1.9).any():
            raise KeyError("the far corner")
        return x

    problem = sk.Problem(UNIT, source=1, boundary=sk.Dirichlet(0))
    solver = sk.Solver(problem, sk.Tree.uniform(UNIT, 5), threads=3)
    with pytest.raises(KeyError, match="far corner"):
        solver.solve_many([2, source])
    assert len(callers) > 10
    assert set(callers) == {threading.get_ident()}
    assert solver.solve()(0.5, 0.5) == pytest.approx(0.0736713532815138, rel=1e-9)


class Model:
    """Holds a solver whose problem calls back into it."""

    def __init__(self):
        wall = sk.Robin(self.datum, self.datum, self.datum, where=self.datum)
        self.problem = sk.Problem(UNIT, sk.diffusion(self.datum), self.datum, wall)
        self.u = sk.solve(self.problem, 1e-3)
        self.solver = sk.Solver(self.problem, self.u.tree)
        self.refiner = sk.Refiner(self.problem)

    def datum(self, x, y):
        return 1 + x


def lit_scatterer():
    scatterer = sk.Scatterer(UNIT, 2, lambda x, y: 1 + (x * (1 - x) * y * (1 - y)) ** 2, 1e-3)
    scatterer.plane_wave()
    return scatterer


@pytest.mark.parametrize("make", [Model, lit_scatterer])
def test_a_cycle_through_a_solvers_functions_is_freed(make):
    owner = make()
    watched = [weakref.ref(owner), weakref.ref(owner.solver._core)]
    del owner
    gc.collect()
    assert [reference() for reference in watched] == [None, None]


def test_a_solver_keeps_its_functions_through_a_collection():
    model = Model()
    u, expected = model.u, model.u(0.3, 0.4)
    del model
    gc.collect()
    assert u.solver.solve()(0.3, 0.4) == pytest.approx(expected, rel=1e-12)


PREAMBLE = "import numpy as np, steklov as sk\nsquare = sk.Rectangle((0, 1), (0, 1))\n"


def run_script(script, preamble=PREAMBLE):
    command = [sys.executable, "-c", preamble + textwrap.dedent(script)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits address space")
@pytest.mark.parametrize(("megabytes", "outcome"), [(600, "0.0737"), (1500, "0.0737"), (60, "no")])
def test_many_threads_under_a_limit_on_address_space(megabytes, outcome):
    result = run_script(f"""
        import resource
        problem = sk.Problem(square, sk.Operator(c=lambda x, y: 1e-3j * x * y), 1)
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 10**6, -1))
        try:
            u = sk.Solver(problem, sk.Tree.uniform(square, 3), threads=32).solve()
            print(f"{{u(0.5, 0.5).real:.4f}}")
        except sk.ResourceLimitError:
            print("no")
    """)
    assert result.stdout.strip() == outcome, result.stderr


@pytest.mark.parametrize(
    "work",
    [
        "sk.Solver(sk.Problem(square, sk.Operator(c=np.hypot), 1), sk.Tree.uniform(square, 5))",
        "sk.solve(sk.Problem(square, source=lambda x, y: np.sin(40 * x * y)))",
        "sk.solve(sk.Problem(square, source=lambda x, y: time.sleep(2.2) or x))",
        "sk.eigs(sk.Problem(square))",
    ],
)
def test_the_interpreter_exits_while_daemon_threads_solve(work):
    result = run_script(f"""
        import threading, time
        def work():
            while True:
                {work}
        for _ in range(2):
            threading.Thread(target=work, daemon=True).start()
        time.sleep(0.5)
    """)
    assert (result.returncode, result.stderr) == (0, "")


def test_an_exit_handler_may_wait_for_a_daemon_threads_solve():
    script = """
        import atexit, threading
        def work():
            asked.wait()
            print(f"{sk.solve(sk.Problem(sk.Disk(), source=4))(0, 0):.6f}")
        asked, thread = threading.Event(), threading.Thread(target=work, daemon=True)
        atexit.register(lambda: (asked.set(), thread.join()))
        import steklov as sk
        thread.start()
    """
    assert run_script(script, preamble="").stdout == "1.000000\n"


def test_comm_says_how_to_get_mpi():
    with pytest.raises(sk.InvalidProblemError, match="STEKLOV_MPI=ON"):
        sk.solve(sk.Problem(sk.Interval((0, 1))), comm=object())
