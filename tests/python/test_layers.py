"""Includes and imports point one way, up the tables of CONTRIBUTING.md."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CORE, PACKAGE = ROOT / "cpp/src", ROOT / "python/steklov"


def layers(heading):
    table = (
        (ROOT / "CONTRIBUTING.md")
        .read_text("utf-8")
        .split(f"| {heading} | Job |")[1]
        .split("\n\n")[0]
    )
    return re.findall(r"^\| `(\w+)`", table, re.MULTILINE)


def includes(file):
    return {CORE / name for name in re.findall(r'#include "(.+)"', file.read_text("utf-8"))}


def running(node):
    """The nodes of a syntax tree, but for those that only a type checker reads."""
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from running(child)


def imports(file):
    """The package's files that it imports, at its top or within a function."""
    found = set()
    for node in running(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not re.match(r"(import|from) steklov", ast.unparse(node))
        if isinstance(node, ast.ImportFrom) and node.level:
            home = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                named = home / alias.name
                options = [
                    *named.parent.glob(f"{alias.name}.py*"),
                    *home.parent.glob(f"{home.name}.py*"),
                ]
                found.add(next(iter(options), home / "__init__.py"))
    return found


@pytest.mark.parametrize(
    ("heading", "root", "pattern", "uses"),
    [("Stage", CORE, "*.?pp", includes), ("Package", PACKAGE, "*.py", imports)],
)
def test_nothing_uses_a_later_layer_and_there_is_no_circle(heading, root, pattern, uses):
    order = layers(heading)
    graph = {file: uses(file) for file in root.rglob(pattern)}
    assert {file.parent.name for file in graph if file.parent != root} == set(order)

    def rank(file):
        if file.parent != root:
            return order.index(file.parent.name)
        return -1 if file.stem in ("errors", "_core") else len(order)

    assert [(a, b) for a in graph for b in graph[a] if rank(b) > rank(a)] == []
    assert sum(map(len, graph.values())) > len(graph)
    graphlib.TopologicalSorter(graph).prepare()


def test_the_merge_knows_no_geometry():
    used = {used.parent.name for file in (CORE / "merge").iterdir() for used in includes(file)}
    assert used <= {"runtime", "linalg", "merge"}


def test_the_public_headers_and_the_bindings_need_no_private_header():
    files = [*(ROOT / "cpp/include").rglob("*.hpp"), *(ROOT / "python/bindings").glob("*.?pp")]
    assert [file for file in files if any(used.exists() for used in includes(file))] == []


def lines_matching(pattern, files):
    """The lines of code, without C++ comments and strings, in which `pattern` is found."""
    return [
        f"{file.name}: {line}"
        for file in files
        for line in file.read_text("utf-8").splitlines()
        if re.search(pattern, re.sub(r'"[^"]*"|//.*', "", line))
    ]


CPP_FILES = [
    file
    for top in ("cpp", "python/bindings", "tests")
    for file in (ROOT / top).rglob("*.[ch]pp")
    if file.parent != CORE / "platform"
]


def test_only_the_platform_stage_knows_the_operating_system():
    # The standard library's headers have no suffix. The system's end in .h, as a few others do.
    header = r"#\s*include <(?!pybind11/|mpi\.h|[dz]mumps_c\.h).*\.h>"
    macro = r"\b(_WIN(32|64)|_MSC_VER|__(APPLE|MACH|MINGW\d+|CYGWIN|linux|unix|GLIBC)__)\b"
    for pattern in (header, macro, "__builtin_cpu_"):
        assert lines_matching(pattern, CPP_FILES) == []
        assert lines_matching(pattern, (CORE / "platform").iterdir())


def test_the_core_uses_nothing_that_differs_between_systems():
    # `long` has 32 bits on Windows. The others are missing there or from Apple's libc++.
    narrow = r"(?<!long )\blong\b(?! long| double)|\bl(round|rint)\b"
    missing = r"\bM_PI|std::(jthread|from_chars|to_chars|format|osyncstream|cyl_\w+|legendre)\b"
    assert lines_matching(f"{narrow}|{missing}", CPP_FILES) == []


def test_the_package_runs_on_any_operating_system():
    posix = r"(import|from) (resource|fcntl|pwd|termios)\b|\bos\.(fork|sched_|uname|getuid|sysconf)"
    by_locale = r"\.read_text\(\)|\.write_text\((?!.*encoding=)"
    branch = r"\bsys\.platform\b|\bos\.name\b"
    assert lines_matching(f"{posix}|{by_locale}|{branch}", PACKAGE.rglob("*.py")) == []
