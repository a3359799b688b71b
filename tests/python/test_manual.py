"""Runs every block of code in the manual, and checks that its pages leave nothing out."""

import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import matplotlib
import pytest
import steklov as sk
from matplotlib import pyplot
from support import real_gmsh, require_frameworks

matplotlib.use("Agg")
ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
COMPARISON = DOCS / "finite-elements.md"
LIBRARIES = ("steklov", "scikit-fem", "DOLFINx")


@pytest.fixture(autouse=True)
def _closing_figures():
    yield
    pyplot.close("all")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language, label=None):
    """With a label, only those that come straight after it, in bold."""
    before = rf"^\*\*{label}\*\*\n\n" if label else "^"
    return re.findall(rf"{before}```{language}\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


def promises(code):
    return re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)


def check_prints(code):
    """A comment after `print(...)` is its output, with `...` for any text."""
    printed = []
    exec(code, {"print": lambda *parts: printed.append(" ".join(map(str, parts)))})
    assert promises(code)
    for want, got in zip(promises(code), printed, strict=True):
        assert doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS), got


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page != COMPARISON],
    ids=lambda path: path.name,
)
def test_a_page_prints_what_it_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    if "import gmsh" in code:
        real_gmsh()
    require_frameworks(code)
    check_prints(code)


@pytest.mark.parametrize("library", LIBRARIES)
def test_another_library_gives_our_answer(library):
    programs = {name: blocks(COMPARISON, "python", name) for name in LIBRARIES}
    assert sum(map(len, programs.values())) == len(blocks(COMPARISON, "python"))
    code, ours = ("\n".join(programs[name]) for name in (library, "steklov"))
    assert promises(code) == promises(ours)
    if library == "DOLFINx":  # it is not on PyPI
        pytest.importorskip("dolfinx")
    check_prints(code)


def test_the_cpp_in_the_manual_is_the_example_that_is_built():
    source = (ROOT / "examples/cpp/heated_plate.cpp").read_text("utf-8")
    assert [block for page in PAGES for block in blocks(page, "cpp")] == [source]


def test_links_lead_somewhere_and_every_picture_is_shown():
    """In the repository. `make docs` checks the site, and the anchors."""
    targets = {
        (page.parent / target).resolve()
        for page in [*PAGES, ROOT / "CONTRIBUTING.md"]
        for target in re.findall(r'(?:(?<!\[)\]\(|src=")(?!http)([^)#"]+)', text_of(page))
    }
    assert [target for target in targets if not target.exists()] == []
    assert {picture.resolve() for picture in DOCS.rglob("*.png")} - targets == set()


def test_the_gallery_has_every_example():
    names = sorted(script.stem for script in ROOT.glob("examples/*.py"))
    cards = re.findall(r"thumbnails/(\w+)\.png.*\(gallery/\1\.md\)", text_of(DOCS / "gallery.md"))
    assert sorted(cards) == names
    for name in names:
        page = text_of(DOCS / f"gallery/{name}.md")
        assert f"(../images/{name}.png)" in page
        assert f"{{literalinclude}} ../../examples/{name}.py" in page


def test_the_reference_has_every_name_once():
    pages = "".join(map(text_of, DOCS.glob("reference/*.md")))
    listed = re.findall(r"^\.\. auto\w+:: steklov\.(\w+)", pages, re.MULTILINE)
    assert sorted(name for name in listed if name in sk.__all__) == sorted(sk.__all__)


def public_calls():
    """The name, the docstring and any function, of all that the reference shows."""
    in_gallery = {
        f"gallery.{name}": value
        for name, value in vars(sk.gallery).items()
        if getattr(value, "__module__", None) == sk.gallery.__name__ and name[0] != "_"
    }
    for name, value in ({name: getattr(sk, name) for name in sk.__all__} | in_gallery).items():
        if not inspect.isclass(value):
            yield name, value.__doc__, value if callable(value) else None
            continue
        # Only a scatterer makes a wave, and an exception takes just its message.
        has_arguments = value is not sk.Wave and inspect.isfunction(value.__init__)
        more = value.__init__.__doc__ if has_arguments else None
        yield name, value.__doc__ and value.__doc__ + (more or ""), has_arguments and value.__init__
        for key, member in vars(value).items():
            if key[0] != "_" and isinstance(member, property | cached_property):
                yield f"{name}.{key}", member.__doc__, None
            elif key[0] != "_" and inspect.isroutine(member):
                yield f"{name}.{key}", member.__doc__, getattr(value, key)


def test_the_docstrings_explain_every_name_and_argument():
    missing = set()
    for name, text, function in public_calls():
        words = {"self", "x", "y", "z", *re.findall(r"\w+", text or "")}
        arguments = inspect.signature(function).parameters if function else ()
        missing |= {f"{name}({each})" for each in arguments if each not in words and each[0] != "_"}
        missing |= set() if text else {name}
    assert sorted(missing) == []
