"""How objects show themselves, through the formatter that Jupyter's kernel uses."""

import io
import subprocess
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
import steklov as sk
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot
from support import UNIT

matplotlib.use("Agg")
CUBE = sk.Box((0, 1), (0, 1), (0, 1))


def solved(domain, *posed):
    return sk.Solver(sk.Problem(domain, *posed), sk.Tree.uniform(domain, 0), order=6).solve()


def soft_rod():
    rod = sk.Disk(0.5)
    return sk.Scatterer(rod, 3, 1, 1e-4, obstacle=rod).plane_wave()


SHOWN = {
    "interval": lambda: sk.Interval((0, 1)),
    "shape": lambda: (UNIT - sk.Disk(0.2, (0.5, 0.5))).named("rim"),
    "ball": sk.Ball,
    "tree": lambda: sk.Tree.uniform(sk.Disk(), 1),
    "tree in 3D": lambda: sk.Tree.uniform(CUBE, 1),
    "line": lambda: solved(sk.Interval((0, 1)), sk.Operator(), 1),
    "complex": lambda: solved(UNIT, sk.helmholtz(2 + 1j), 1),
    "volume": lambda: solved(CUBE, sk.Operator(), 1),
    "solid": lambda: solved(UNIT, sk.elasticity(1, 0.3, "stress"), (0, -1)),
    "solid in 3D": lambda: solved(CUBE, sk.elasticity(1, 0.3), (0, 0, -1)),
    "fluid": lambda: solved(UNIT, sk.stokes(), lambda x, y: (y, 0)),
    "components": lambda: solved(UNIT, sk.Equation(lambda x, y, du: du, components=3), (1, 2, 3)),
    "wave": soft_rod,
}


def formats(thing):
    return DisplayFormatter().format(thing)[0]


@pytest.mark.parametrize("name", SHOWN)
def test_it_shows_a_picture_and_leaves_pyplot_alone(name, capsys):
    thing, before = SHOWN[name](), pyplot.get_fignums()
    shown = formats(thing)
    assert shown.keys() == {"text/plain", "image/png"}
    assert shown["text/plain"] == repr(thing)
    pixels = pyplot.imread(io.BytesIO(shown["image/png"]))
    assert min(pixels.shape[:2]) > 200
    assert (pixels[..., :3] < 0.95).any(axis=-1).mean() > 0.02
    assert pyplot.get_fignums() == before
    assert capsys.readouterr() == ("", "")


def test_a_plot_after_a_preview_is_pyplot_s_again():
    formats(UNIT)
    figure = UNIT.plot().figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_no_backend_is_chosen():
    code = (
        "import sys, steklov as sk\n"
        "assert sk.solve(sk.Problem(sk.Disk(), source=1), 1e-3)._repr_png_()\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_matplotlib_there_is_text(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for thing in (UNIT, sk.Tree.uniform(UNIT, 1), SHOWN["complex"]()):
        assert formats(thing) == {"text/plain": repr(thing)}
    assert capsys.readouterr() == ("", "")


def test_a_huge_mesh_is_text_and_a_huge_shape_is_not_meshed(capsys):
    tree, angles = sk.Tree.uniform(UNIT, 8), np.arange(3000) * np.pi / 1500
    polygon = sk.Polygon(np.column_stack([np.cos(angles), np.sin(angles)]))
    u = sk.Solution(tree, np.zeros((len(tree), 4, 4)))
    for thing in (tree, u, polygon, polygon.named("rim"), polygon - sk.Disk(0.1)):
        assert formats(thing).keys() == {"text/plain"}
    assert "_core" not in vars(polygon)
    assert capsys.readouterr() == ("", "")


def test_a_solution_on_several_ranks_is_text(capsys):
    """`tests/mpi` has the same with real ranks."""
    u = SHOWN["complex"]()
    u._set(_ranks=SimpleNamespace(size=2))
    assert formats(u).keys() == {"text/plain"}
    assert capsys.readouterr() == ("", "")


def test_a_wave_is_drawn_where_it_is():
    wave = soft_rod()
    ax = wave.plot(part="imag", bounds=((-1, 3), (0, 1)), colorbar=False)
    pyplot.close(ax.figure)
    (image,) = ax.images
    drawn = image.get_array()
    rows, columns = drawn.shape
    x, y = -1 + 4 * (np.arange(columns) + 0.5) / columns, (np.arange(rows)[:, None] + 0.5) / rows
    assert (tuple(image.get_extent()), image.origin) == ((-1, 3, 0, 1), "lower")
    assert np.array_equal(drawn.mask, np.hypot(x, y) < 0.5)
    assert drawn[-1, -1] == pytest.approx(wave(x[-1], y[-1, 0]).imag)
    for bounds in [(0, 1), ((1, 0), (0, 1)), ((0, np.inf), (0, 1))]:
        with pytest.raises(sk.InvalidProblemError, match="bounds"):
            wave.plot(bounds=bounds)
