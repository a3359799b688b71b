"""Includes and imports point one way, up the tables of CONTRIBUTING.md."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CORE, PACKAGE = ROOT / "cpp/src", ROOT / "python/steklov"


def layers(heading):
    table = (ROOT / "CONTRIBUTING.md").read_text().split(f"| {heading} | Job |")[1].split("\n\n")[0]
    return re.findall(r"^\| `(\w+)`", table, re.MULTILINE)


def includes(file):
    return {CORE / name for name in re.findall(r'#include "(.+)"', file.read_text())}


def running(node):
    """The nodes of a syntax tree, but for those that only a type checker reads."""
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from running(child)


def imports(file):
    """The package's files that it imports, at its top or within a function."""
    found = set()
    for node in running(ast.parse(file.read_text())):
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
