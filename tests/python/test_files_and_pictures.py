"""Saved files, pickles, VTK, plots, measured data, progress and the command line."""

import contextlib
import io
import logging
import pickle
import zipfile
from pathlib import Path

import matplotlib
import meshio
import numpy as np
import pytest
import steklov as sk
from steklov.__main__ import main
from support import UNIT

from bench.random_problems import wavy_channel

matplotlib.use("Agg")
FIXTURE = Path(__file__).parents[1] / "released" / "data" / "annulus_format_1.npz"


def harmonic(x, y):
    return np.exp(x + 1j * y)


@pytest.fixture(scope="module", params=[UNIT, wavy_channel()], ids=["flat", "curved"])
def u(request):
    return sk.solve(sk.Problem(request.param, boundary=sk.Dirichlet(harmonic)), 1e-7, order=10)


def test_a_saved_or_pickled_solution_is_the_same(u, tmp_path):
    u.save(tmp_path / "result")
    assert [file.name for file in tmp_path.iterdir()] == ["result"]
    for copy in (sk.load(tmp_path / "result"), pickle.loads(pickle.dumps(u))):
        assert copy.tree == u.tree
        assert copy(0.4, 0.5) == u(0.4, 0.5)
        assert (copy.converged, copy.error_estimate, copy.history) == (
            True,
            u.error_estimate,
            u.history,
        )
        assert copy.solver is None
        assert sk.Solver(u.solver.problem, copy.tree).solve()(0.4, 0.5) == pytest.approx(
            harmonic(0.4, 0.5)
        )


def test_a_file_of_format_1_still_opens():
    assert sk.load(FIXTURE)(1.2, -0.7) == pytest.approx(harmonic(1.2, -0.7), rel=1e-4)


def test_a_failed_save_keeps_the_old_file(u, tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    (target := tmp_path / "u.npz").write_text("old")
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="no space"):
        u.save(target)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("mode", [0o640, 0o440])
def test_a_save_keeps_the_permissions_and_leaves_no_draft(u, tmp_path, mode):
    (target := tmp_path / "u.npz").write_text("old")
    target.chmod(mode)
    before = target.stat().st_mode
    with contextlib.suppress(PermissionError):  # Windows does not replace a read-only file
        u.save(target)
    assert [file.stat().st_mode for file in tmp_path.iterdir()] == [before]


def rewritten(**changes):
    stream = io.BytesIO()
    with np.load(FIXTURE) as archive:
        np.savez(stream, **{**archive, **changes})
    return stream.getvalue()


def declaring_terabytes():
    stream = io.BytesIO()
    with zipfile.ZipFile(FIXTURE) as source, zipfile.ZipFile(stream, "w") as target:
        for name in set(source.namelist()) - {"leaves.npy"}:
            target.writestr(name, source.read(name))
        with target.open("leaves.npy", "w") as member:
            np.lib.format.write_array_header_1_0(
                member, {"descr": "<i8", "fortran_order": False, "shape": (10**12, 5)}
            )
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: FIXTURE.read_bytes()[:5000], "truncated"),
        (lambda: b"x,y,u\n", "not an .npz"),
        (lambda: rewritten(format="other"), "not a steklov solution"),
        (lambda: rewritten(version=3), "newer"),
        (lambda: rewritten(values=np.array([None])), "wrong type"),
        (lambda: rewritten(values=np.ones((1, 8, 8))), "wrong shape"),
        (lambda: rewritten(leaves=np.full((4, 5), 99)), "tile"),
        (declaring_terabytes, "declares a size"),
    ],
)
def test_a_bad_file_is_named(content, message, tmp_path):
    (tmp_path / "bad.npz").write_bytes(content())
    with pytest.raises(sk.SteklovError, match=message):
        sk.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("name", ["u.vtu", "u.vtk"])
def test_vtk(u, name, tmp_path):
    u.to_vtk(tmp_path / name)
    mesh = meshio.read(tmp_path / name)
    x, y, _ = mesh.points.T
    assert mesh.point_data["u_imag"] == pytest.approx(harmonic(x, y).imag, abs=1e-6)
    x, y = x[mesh.cells_dict["quad"]], y[mesh.cells_dict["quad"]]
    areas = (x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum(axis=1) / 2
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(1 if u.tree.domain == UNIT else 2, rel=1e-3)


def test_pictures(u):
    ax = u.plot(mesh=True, part="abs")
    image, outlines = ax.collections
    assert ax.get_aspect() == 1
    assert image.colorbar is not None
    assert image.get_clim()[1] == pytest.approx(np.abs(u.values).max(), rel=1e-6)
    assert (
        len(outlines.get_segments())
        == len(u.tree.plot().collections[0].get_segments())
        == len(u.tree)
    )


@pytest.mark.parametrize(("x", "y"), [((-1, 1), (-1, 1)), ((0, 10), (0, 1)), ((0, 1), (0, 8))])
def test_a_saved_picture_has_all_its_labels_and_a_legible_bar(x, y, tmp_path):
    ax = sk.solve(sk.Problem(sk.Rectangle(x, y), source=-1e-3), 1e-3).plot()
    ax.figure.savefig(tmp_path / "u.png")
    drawn = ax.figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= ax.figure.get_size_inches()).all()
    assert ax.collections[0].colorbar.ax.get_window_extent().size.max() > 3 * ax.figure.dpi


def test_an_image_as_a_material():
    image = np.where(np.arange(12)[:, None] < 6, 1e-3, np.ones((12, 12)))
    with pytest.raises(sk.InvalidProblemError, match="gridded"):
        sk.diffusion(image)
    with pytest.raises(sk.InvalidProblemError, match=r"not elliptic.*degree=1"):
        sk.solve(sk.Problem(UNIT, sk.diffusion(sk.gridded((0, 1), (0, 1), image)), 1))


def test_measured_data():
    x, y = np.linspace(0, 1, 60), np.linspace(1, 0, 50)
    mode = np.sin(np.pi * x[:, None]) * np.sin(2 * np.pi * y)
    u = sk.solve(sk.Problem(UNIT, source=sk.gridded((0, 1), y, 5 * np.pi**2 * mode)), 1e-7)
    assert u(0.5, 0.25) == pytest.approx(1, abs=1e-7)
    with pytest.raises(sk.InvalidProblemError, match="x has shape"):
        sk.gridded(x, y, mode.T)
    with pytest.raises(sk.InvalidProblemError, match="outside"):
        sk.gridded(x, y, mode)(1.1, 0)


def test_progress_logging_and_silence(capfd, caplog):
    problem, rounds = sk.Problem(UNIT, source=1), []
    with caplog.at_level(logging.INFO, "steklov"):
        u = sk.solve(problem, progress=rounds.append)
    assert tuple(rounds) == u.history
    assert len(caplog.records) == len(rounds)
    sk.solve(problem)
    assert capfd.readouterr() == ("", "")
    sk.solve(problem, progress=True)
    assert f"{len(u.tree)} leaves" in capfd.readouterr().err


def test_the_command_line(capsys, tmp_path):
    assert main(["--list"]) == 0
    assert "gaussian-source" in capsys.readouterr().out
    assert main(["wave-front", "--tol", "1e-6", "--plot", str(tmp_path / "u.png")]) == 0
    assert float(capsys.readouterr().out.split("true error")[1]) <= 1e-6
    assert (tmp_path / "u.png").stat().st_size > 10_000
    assert main(["wave-front", "--max-leaves", "10"]) == 1
    assert main(["wave-front", "--order", "3"]) == 2
    assert "order" in capsys.readouterr().err
