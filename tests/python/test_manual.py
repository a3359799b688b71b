"""Runs every example, and every block of code in the manual."""

import doctest
import re
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import steklov as sk
from matplotlib import pyplot
from support import real_gmsh

matplotlib.use("Agg")
ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# What each example found, and what it should have.
ANSWERS = {
    "bratu_newton": lambda v: (v["u"](0, 0), np.log(8 * (3 - np.sqrt(8))), 1e-9),
    "domains_and_materials": lambda v: (
        v["lagged"](1, 0),
        1 / (1 + 4 * (np.log(0.7 / 0.4) / 5 - np.log(0.7))),
        1e-8,
    ),
    "drum_modes": lambda v: (v["values"], [9.63972384402194, 15.1972519264543, 2 * np.pi**2], 2e-6),
    "heat_flow": lambda v: ([u.integral() for u in v["solutions"]], v["times"], 1e-5),
    "lens_scattering": lambda v: (v["scattered"], v["missing"], 1e-5),
    "recover_medium": lambda v: (v["found"], v["truth"], 1e-4),
}


@pytest.fixture(autouse=True)
def _closing_figures():
    yield
    pyplot.close("all")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found, expected, tol = ANSWERS[script.stem](runpy.run_path(str(script)))
    assert found == pytest.approx(expected, abs=tol)
    assert (tmp_path / f"{script.stem}.png").exists()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda path: path.name
)
def test_a_page_prints_what_it_says(page, tmp_path, monkeypatch):
    """A comment after `print(...)` is its output, with `...` for any text."""
    monkeypatch.chdir(tmp_path)
    code, printed = "\n".join(blocks(page, "python")), []
    if "import gmsh" in code:
        real_gmsh()
    exec(code, {"print": lambda *parts: printed.append(" ".join(map(str, parts)))})
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised
    for want, got in zip(promised, printed, strict=True):
        assert doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS), got


def test_the_cpp_in_the_manual_is_the_example_that_is_built():
    source = (ROOT / "examples/cpp/heated_plate.cpp").read_text()
    assert [block for page in PAGES for block in blocks(page, "cpp")] == [source]


def test_links_lead_somewhere_and_the_reference_is_whole():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target in re.findall(r"(?<!\[)\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), target
    reference = (ROOT / "docs/reference.md").read_text()
    assert [name for name in sk.__all__ if name not in reference] == []
