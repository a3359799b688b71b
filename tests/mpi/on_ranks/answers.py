"""With any number of ranks, each gets the answer that one process does."""

import os
import pickle
import warnings

import meshio
import numpy as np
import pytest
import steklov as sk
from mpi4py import MPI
from steklov import gallery

COMM = MPI.COMM_WORLD
UNIT = sk.Rectangle((0, 1), (0, 1))
CUBE = sk.Box((0, 1), (0, 1), (0, 1))
POINTS = np.random.default_rng(0).uniform(0.01, 0.99, (3, 300))


def bump(x, y, z=0.4):
    return np.exp(-60 * ((x - 0.3) ** 2 + (y - 0.6) ** 2 + (z - 0.4) ** 2))


def inclusion():
    domain = sk.Regions({"matrix": UNIT, "fibre": sk.Disk(0.2, (0.4, 0.5))})
    boundary = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Neumann(0)]
    return sk.Problem(domain, sk.diffusion({"matrix": 1, "fibre": 50}), boundary=boundary)


def stirred(operator):
    return sk.Problem(UNIT, operator, lambda x, y: (bump(x, y), 0 * x), sk.Dirichlet(0))


def pulled(x, y, nx, ny):
    return nx * y * (1 - y), 0 * x


# Each is a problem, a tolerance and options.
CASES = {
    "front": lambda: (gallery.wave_front().problem, 1e-8, {}),
    "corners": lambda: (sk.Problem(UNIT, source=1), 1e-9, {}),
    "waves": lambda: (sk.Problem(UNIT, sk.helmholtz(30), bump, sk.Impedance(30, 0)), 1e-8, {}),
    "iti": lambda: (sk.Problem(UNIT, sk.helmholtz(30), bump), 1e-7, {"merge": "iti"}),
    "resonant halves": lambda: (
        sk.Problem(
            UNIT, sk.helmholtz(np.pi * 5**0.5), bump, [sk.Impedance(1, 0, "right"), sk.Dirichlet(0)]
        ),
        1e-7,
        {},
    ),
    "complex on one side": lambda: (
        sk.Problem(UNIT, source=lambda x, y: np.emath.sqrt(np.sign(x - 0.25)) * (x - 0.25) ** 6),
        1e-7,
        {},
    ),
    "insulated": lambda: (
        sk.Problem(
            UNIT, source=lambda x, y: np.cos(7 * np.pi * x) * np.exp(5 * y), boundary=sk.Neumann(0)
        ),
        1e-9,
        {},
    ),
    "periodic": lambda: (
        sk.Problem(
            sk.Rectangle((0, 1), (0, 1), periodic="xy"),
            sk.Operator(c=1),
            lambda x, y: np.exp(3 * np.sin(2 * np.pi * (x + y))),
        ),
        1e-8,
        {},
    ),
    "point source": lambda: (sk.Problem(UNIT, source=sk.PointSource((0.001, 0.4))), 1e-5, {}),
    "regions": lambda: (inclusion(), 1e-7, {}),
    "line": lambda: (sk.Problem(sk.Interval((0, 1)), sk.Operator(c11=1e-4, c1=1), 1), 1e-9, {}),
    "paper": lambda: (gallery.wave_front().problem, 1e-5, {"strategy": "geldermans-gillman"}),
    "free body": lambda: (
        sk.Problem(UNIT, sk.elasticity(1, 0.3, "strain"), 0, sk.Flux(pulled)),
        1e-5,
        {},
    ),
    "stokes": lambda: (stirred(sk.stokes(1)), 1e-5, {}),
    "navier-stokes": lambda: (stirred(sk.navier_stokes(0.01)), 1e-4, {}),
    "volume": lambda: (
        sk.Problem(CUBE, sk.diffusion(lambda x, y, z: 2 + x * y), bump),
        1e-4,
        {"order": 8},
    ),
    "corner in a volume": lambda: (
        sk.Problem(CUBE, boundary=sk.Dirichlet(lambda x, y, z: (x * x + y * y + z * z) ** 0.25)),
        1e-3,
        {"order": 8},
    ),
    "waves in a volume": lambda: (
        sk.Problem(CUBE, sk.helmholtz(15), bump, sk.Impedance(15, 0)),
        1e-3,
        {"order": 10},
    ),
    "solid": lambda: (
        sk.Problem(
            CUBE,
            sk.elasticity(1, 0.3),
            lambda x, y, z: (np.sin(4 * np.pi * x) * np.cos(np.pi * y), 0 * y, 0 * z),
            sk.Slip(),
        ),
        1e-3,
        {},
    ),
    "insulated volume": lambda: (
        sk.Problem(CUBE, source=lambda x, y, z: np.cos(3 * np.pi * x) * z, boundary=sk.Neumann(0)),
        1e-4,
        {"order": 8},
    ),
}


def assert_close(found, expected, tol):
    assert np.abs(np.subtract(found, expected)).max() <= tol * np.abs(expected).max()


def assert_same_on_all(value, comm=COMM):
    assert len(set(comm.allgather(pickle.dumps(value)))) == 1


def by_one_process(work):
    return COMM.bcast(work() if COMM.rank == 0 else None)


@pytest.mark.parametrize("name", CASES)
def test_adaptive(name):
    problem, tol, options = CASES[name]()
    at = POINTS[: problem.domain.dimension]
    u = sk.solve(problem, tol, comm=COMM, **options)
    v = by_one_process(lambda: sk.solve(problem, tol, **options))
    assert u.converged
    assert_close(u(*at), v(*at), tol)
    assert_close(u.gradient(*at), v.gradient(*at), 1e3 * tol)
    assert u.norm() == pytest.approx(v.norm(), rel=10 * tol)
    assert len(u.tree) == pytest.approx(len(v.tree), rel=0.1)
    assert u.error_estimate == pytest.approx(v.error_estimate, rel=0.5)
    assert_same_on_all((u(*at), u.integral(), u.error_estimate, u.solver.nbytes, u.values))


def test_each_rank_samples_its_share():
    problem, exact = gallery.wave_front()
    counts = []

    def source(x, y):
        counts.append(x.size)
        return problem.source(x, y)

    counted = sk.Problem(problem.domain, source=source, boundary=problem.boundary)
    u = sk.solve(counted, 1e-10, comm=COMM)
    own = sum(counts)
    assert gallery.max_error(u, exact) < 1e-10
    counts.clear()
    sk.solve(counted, 1e-10)
    assert own < 1.5 * sum(counts) / COMM.size


def test_a_communicator_that_is_not_the_world():
    part = COMM.Split(COMM.rank % 2, -COMM.rank)
    k = np.pi * (1 + COMM.rank % 2)
    problem = sk.Problem(UNIT, source=lambda x, y: 2 * k * k * np.sin(k * x) * np.sin(k * y))
    u = sk.solve(problem, 1e-10, order=8, comm=part)
    assert_same_on_all(u(0.2, 0.3), part)
    part.Free()
    assert_close(u(*POINTS[:2]), np.sin(k * POINTS[0]) * np.sin(k * POINTS[1]), 1e-10)


def test_fewer_leaves_than_ranks():
    solver = sk.Solver(
        sk.Problem(UNIT, boundary=sk.Dirichlet(lambda x, y: x * y)),
        sk.Tree.uniform(UNIT, 0),
        comm=COMM,
    )
    for level in (0, 2, 0, 1):
        solver.update(sk.Tree.uniform(UNIT, level))
        assert solver.solve()(0.3, 0.5) == pytest.approx(0.15, abs=1e-12)


@pytest.mark.parametrize("reaction", [0, 3, 2j])
@pytest.mark.parametrize("domain", [UNIT, CUBE], ids=["plane", "volume"])
def test_new_sources_and_derivatives(domain, reaction):
    problem = sk.Problem(domain, sk.Operator(c1=1, c=reaction), boundary=sk.Neumann(0))
    tree = sk.Tree.uniform(domain, 1).refine([1, 2])
    shared, own = (sk.Solver(problem, tree, order=6, comm=comm) for comm in (COMM, None))
    rng = np.random.default_rng(1)
    matrices = [solver.as_linear_operator() for solver in (shared, own)]
    source, weights = (rng.random(n) for n in matrices[0].shape[::-1])
    assert_close(*(matrix @ source for matrix in matrices), 1e-9)
    assert_close(*(matrix.T @ weights for matrix in matrices), 1e-9)
    if reaction == 0:
        return
    loads = [source.reshape(own.points[0].shape), bump, 1j]
    for u, v in zip(shared.solve_many(loads), own.solve_many(loads), strict=True):
        assert_close(u.values, v.values, 1e-9)
    weights = weights.reshape(v.values.shape)
    assert_close(*(each.vjp(each.solve(bump), weights).c for each in (shared, own)), 1e-8)
    assert_close(*(each.jvp(each.solve(bump), a=loads[0]).values for each in (shared, own)), 1e-8)
    if domain is UNIT:
        assert_close(shared.dtn().matrix, own.dtn().matrix, 1e-11)


def test_an_update_builds_little():
    problem = sk.Problem(UNIT, sk.Operator(c=lambda x, y: 1 + x * y), 1)
    solver = sk.Solver(problem, sk.Tree.uniform(UNIT, 4), order=6, comm=COMM)
    assert solver.last_build.leaves_built == 256
    assert 4 <= solver.update(solver.tree.refine([100])).leaves_built <= 16


def test_a_datum_may_read_a_solution():
    def twice(comm):
        u = sk.solve(sk.Problem(UNIT, source=bump), 1e-8, comm=comm)
        mirrored = sk.Problem(UNIT, source=lambda x, y: u(1 - x, 1 - y) ** 2 / u.norm())
        return sk.solve(mirrored, 1e-6, comm=comm)(*POINTS[:2])

    assert_close(twice(COMM), by_one_process(lambda: twice(None)), 1e-6)


def test_evolve():
    def mode(x, y):
        return np.sin(np.pi * x) * np.sin(3 * np.pi * y)

    steps = []
    (u,) = sk.evolve(
        sk.Problem(UNIT), mode, [0.01], 1e-6, order=8, progress=steps.append, comm=COMM
    )
    assert u.converged
    assert_close(u(*POINTS[:2]), np.exp(-0.1 * np.pi**2) * mode(*POINTS[:2]), 3e-6)
    assert bool(steps) == (COMM.rank == 0)


def test_eigs():
    values, modes = sk.eigs(sk.Problem(UNIT), 3, tol=1e-8, order=8, comm=COMM)
    assert values == pytest.approx(np.pi**2 * np.array([2, 5, 5]), rel=1e-8)
    assert modes[0].converged
    assert_same_on_all(values)


def test_continuation():
    equation = sk.Equation(flux=lambda x, y, u, du: (du[0] ** 2 + du[1] ** 2) * du)
    problem = sk.Problem(sk.Disk(1), equation, 1)
    u = sk.solve(problem, 1e-3, comm=COMM)
    assert u(0, 0) == pytest.approx(0.75 * 0.5 ** (1 / 3), rel=1e-3)


def test_a_warning_comes_once():
    lid = sk.Problem(UNIT, boundary=[sk.Dirichlet(1, "left"), sk.Dirichlet(0)])
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        u = sk.solve(lid, 1e-4, order=8, comm=COMM)
    assert "near (0, 0) and (0, 1)" in u.warning
    assert COMM.allreduce(len(seen)) == 1


@pytest.mark.parametrize("name", ["waves", "regions", "stokes"])
def test_files(name, folder):
    problem, tol, _ = CASES[name]()
    u = sk.solve(problem, 100 * tol, comm=COMM)
    u.save(folder / "u.npz")
    (2 * u).save(folder / "twice.npz")
    for suffix in ("vtu", "pvtu", "vtk"):
        u.to_vtk(folder / f"u.{suffix}")
    loaded = sk.load(folder / "u.npz")
    assert np.array_equal(loaded.values, u.values)
    assert np.array_equal(sk.load(folder / "twice.npz").values, 2 * u.values)
    assert loaded.error_estimate == u.error_estimate
    pieces = [f"u_{rank}.vtu" for rank in range(COMM.size)]
    assert set(os.listdir(folder)) == {"u.npz", "twice.npz", "u.vtu", "u.pvtu", "u.vtk", *pieces}

    from vtkmodules import vtkIOXML
    from vtkmodules.util.numpy_support import vtk_to_numpy

    whole = meshio.read(folder / "u.vtk")
    for suffix, kind in (("vtu", "vtkXML"), ("pvtu", "vtkXMLP")):
        reader = getattr(vtkIOXML, f"{kind}UnstructuredGridReader")()
        reader.SetFileName(str(folder / f"u.{suffix}"))
        reader.Update()
        grid = reader.GetOutput()
        assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData()), whole.points)
        assert np.array_equal(
            vtk_to_numpy(grid.GetCellData().GetArray("leaf")), whole.cell_data["leaf"][0].ravel()
        )
        for field, values in whole.point_data.items():
            assert_close(
                vtk_to_numpy(grid.GetPointData().GetArray(field)).ravel(), values.ravel(), 1e-12
            )


def test_one_rank_may_show_a_solution_by_itself():
    u = sk.solve(sk.Problem(UNIT, source=1), 1e-6, comm=COMM)
    if COMM.rank == 0 and COMM.size > 1:
        assert u._repr_png_() is None
        assert "converged=True" in repr(u)
    assert u(0.5, 0.5) == pytest.approx(0.07367135, abs=1e-7)
