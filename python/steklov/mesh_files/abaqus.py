"""Abaqus's and CalculiX's input files.

meshio's reader lacks most types of plane element, and can give a set the elements of another.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base.checks import Array
from ..errors import FileFormatError
from .contents import (
    LINE,
    MOST_BYTES,
    Block,
    Contents,
    Groups,
    Labels,
    add_rows,
    check_size,
    cut_short,
    pyramids,
    unknown_element,
)
from .solid_shapes import CORNERS_BY_NODES, SHAPES, listed_places
from .text import decoded

# The group is the number of nodes.
_SURFACE = re.compile(
    r"(?:D?C(?:PS|PE|PEG|AX|GAX)|(?:D|A|EM)C2D|ACAX|M3D|R3D|D?S|STRI)([34689])\w*"
)
_SOLID = re.compile(r"(?:D|DC|A|EM|Q)?C3D(\d+)[A-Z]*")
_TRUSS = re.compile(r"(?:T[23]D|DC1D|R2D)([23])\w*")
_BEAM = re.compile(r"B[23]([123])\w*")  # here it is the degree
_CORNERS = {3: 3, 6: 3, 4: 4, 8: 4, 9: 4}
_SOLID_NODES = (4, 6, 8, 10, 15, 20)  # Gmsh writes larger ones in an order of its own
# These make or move nodes and elements, so that skipping them would give another mesh.
_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "INSTANCE"}
_LISTS = ("NODE", "ELEMENT", "NSET", "ELSET")
_GMSH_BANNER = "** E L E M E N T S **"
_GMSH_NUMBER = re.compile(r"Physical(?:Line|Surface|Volume)(\d+)")  # a group with no name
_DEEPEST_INCLUDE = 8  # ends a circle of files


@dataclass(frozen=True)
class _Keyword:
    name: str
    options: dict[str, str]
    body: str

    def rows(self) -> list[list[str]]:
        lines = (line.strip().rstrip(",") for line in self.body.split("\n"))
        return [[word.strip() for word in line.split(",")] for line in lines if line]

    def words(self) -> list[str]:
        return [word for row in self.rows() for word in row if word]

    def table(self, words: list[str], width: int, kind: type) -> Array:
        try:
            values: Array = np.array(words, kind)
        except (ValueError, OverflowError) as error:
            raise cut_short(f"under *{self.name}, {error}") from None
        if len(values) % width:
            raise cut_short(f"a line under *{self.name} is incomplete")
        return values.reshape(-1, width)


def _with_includes(text: str, folder: Path, depth: int = 0) -> str:
    def included(found: re.Match[str]) -> str:
        path = folder / found[1].strip().strip('"')
        if depth == _DEEPEST_INCLUDE or not path.is_file():
            raise FileFormatError(f"it includes {path}, which is missing or includes itself")
        check_size(path.stat().st_size, MOST_BYTES, "bytes")
        return _with_includes(decoded(path.read_bytes()), folder, depth + 1)

    return re.sub(r"(?im)^[ \t]*\*include\s*,\s*input\s*=(.*)$", included, text)


def _keywords(text: str) -> Iterator[_Keyword]:
    for part in re.split(r"(?m)^[ \t]*\*", re.sub(r"(?m)^[ \t]*\*\*.*$", "", text))[1:]:
        line, _, body = part.partition("\n")
        name, *options = re.findall(r'(?:"[^"]*"|[^,])+', line) or [""]
        pairs = (option.partition("=") for option in options)
        named = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        yield _Keyword(" ".join(name.upper().split()), named, body)


def _block(kind: str) -> Block:
    """One with no elements, but with room for all the nodes of this type."""
    places = None
    if found := _SURFACE.fullmatch(kind):
        corners, nodes = _CORNERS[int(found[1])], int(found[1])
    elif found := _TRUSS.fullmatch(kind):
        corners, nodes = LINE, int(found[1])
    elif found := _BEAM.fullmatch(kind):
        corners, nodes = LINE, 3 if found[1] == "2" else 2
    elif (found := _SOLID.fullmatch(kind)) and (nodes := int(found[1])) in _SOLID_NODES:
        corners, places = CORNERS_BY_NODES[nodes], listed_places(nodes)
    else:
        raise pyramids() if found and int(found[1]) in (5, 13) else unknown_element(kind)
    return Block(corners, np.zeros((0, nodes), int), places=places)


class _Sets:
    """Labels by name. Names ignore case, and keep their first spelling."""

    def __init__(self) -> None:
        self.labels: Groups = {}
        self.hidden: set[str] = set()
        self._spellings: dict[str, str] = {}

    def spelling(self, word: str) -> str:
        word = word.strip('"')
        for key in (word.upper(), word.upper().partition(".")[2]):  # or after an instance's name
            if key in self._spellings:
                return self._spellings[key]
        raise cut_short(f"it uses the set {word!r}, but does not define it")

    def find(self, word: str) -> Array:
        return np.array([int(word)]) if word.isdigit() else self.labels[self.spelling(word)]

    def add(self, name: str | None, labels: Array, is_hidden: bool = False) -> None:
        if name:
            name = self._spellings.setdefault(name.upper(), name)
            add_rows(self.labels, name, labels)
            self.hidden |= {name} if is_hidden else set()

    def define(self, keyword: _Keyword, most: int) -> None:
        if "GENERATE" in keyword.options:
            parts = []
            for row in keyword.rows():
                first, last, step = keyword.table([*row, "1"][:3], 3, int)[0]
                if step < 1 or (last - first) // step >= most:
                    raise cut_short(f"*{keyword.name} generates labels that it does not define")
                parts.append(np.arange(first, last + 1, step))
        else:
            parts = [self.find(word) for word in keyword.words()]
        labels = np.concatenate([np.zeros(0, int), *parts])
        self.add(keyword.options.get(keyword.name), labels, "INTERNAL" in keyword.options)


def _node_table(keyword: _Keyword) -> Array:
    """Labels and three coordinates."""
    rows = keyword.rows()
    if any(len(row) < 3 for row in rows) or keyword.options.get("SYSTEM", "R").upper() != "R":
        raise cut_short("a line under *NODE does not give x and y")
    return keyword.table([word or "0" for row in rows for word in [*row, "0"][:4]], 4, float)


def _faces(keyword: _Keyword, sets: _Sets, elements: Labels, blocks: list[Block]) -> list[Block]:
    """The edges or faces of a *SURFACE."""
    members: Groups = {}
    for row in keyword.rows():
        add_rows(members, "".join(row[1:2]).upper(), sets.find(row[0]))
    found, start, name = [], 0, keyword.options.get("NAME", "")
    for block in blocks:
        faces = [[k, (k + 1) % block.corners] for k in range(block.corners)]
        faces = SHAPES[block.corners].faces if block.dimension == 3 else faces
        for word, labels in members.items():
            rows = elements.rows(labels) - start
            own = block.nodes[rows[(rows >= 0) & (rows < len(block.nodes))]]
            # With no face it is all that are free. SPOS and SNEG, of shells, are no edges.
            chosen = [f for k, f in enumerate(faces, 1) if word in ("", f"S{k}", f"E{k}")]
            found += [Block(len(f), own[:, f], {name: np.arange(len(own))}) for f in chosen]
        start += len(block.nodes)
    return found


def _check_is_plain(keywords: list[_Keyword]) -> None:
    if sum(keyword.name == "INSTANCE" for keyword in keywords) > 1:
        raise FileFormatError("it has several instances: write it without parts and assemblies")
    for keyword in keywords:
        if "INPUT" in keyword.options and keyword.name in ("NODE", "ELEMENT"):
            raise FileFormatError(f"its *{keyword.name} has INPUT: use *INCLUDE instead")
        if keyword.name in _GENERATORS and (keyword.body.strip() or "COPY" in keyword.name):
            raise FileFormatError(
                f"it makes or moves nodes or elements with *{keyword.name}: write them all out"
            )
    for name in ("NODE", "ELEMENT"):
        if not any(keyword.name == name for keyword in keywords):
            raise cut_short(f"it has no *{name}")


def _check_ending(last: _Keyword) -> None:
    """The format has no last word, so a cut between two lines cannot be seen."""
    if any(name.startswith(last.name) for name in _LISTS):
        if not last.body.strip():
            raise cut_short(f"it ends with *{last.name}")
        if last.body[-1].isdigit():
            raise cut_short(
                f"it ends within a line under *{last.name}. If it is whole, end that line"
            )


def read_abaqus(data: bytes, folder: Path) -> Contents:
    text = _with_includes(decoded(data), folder)
    keywords = list(_keywords(text))
    _check_is_plain(keywords)
    _check_ending(keywords[-1])
    is_from_gmsh = _GMSH_BANNER in text
    node_sets, element_sets = _Sets(), _Sets()
    node_tables: list[Array] = []
    tables: list[tuple[Block, Array]] = []
    for keyword in keywords:
        if keyword.name == "NODE":
            node_tables.append(_node_table(keyword))
            node_sets.add(keyword.options.get("NSET"), node_tables[-1][:, 0].astype(int))
        elif keyword.name == "ELEMENT":
            kind = _block(keyword.options.get("TYPE", "").upper())
            tables.append((kind, keyword.table(keyword.words(), 1 + kind.nodes.shape[1], int)))
            # Gmsh makes a set of each curve and surface, beside those of the groups.
            element_sets.add(keyword.options.get("ELSET"), tables[-1][1][:, 0], is_from_gmsh)
        elif keyword.name in ("NSET", "ELSET"):
            (node_sets if keyword.name == "NSET" else element_sets).define(keyword, len(text))

    points = np.concatenate(node_tables)
    nodes = Labels(points[:, 0].astype(int), "node")
    elements = Labels(np.concatenate([table[:, 0] for _, table in tables]), "element")
    # Abaqus also makes a set of the elements along each named edge, and those are no regions.
    sections = [k.options.get("ELSET", "") for k in keywords if k.name == "SOLID SECTION"]
    shown = [name for name in element_sets.labels if name not in element_sets.hidden]
    regions = [element_sets.spelling(name) for name in sections] or shown
    members = {name: elements.rows(element_sets.labels[name]) for name in {*shown, *regions}}

    blocks, start = [], 0
    dimension = max(2, *(kind.dimension for kind, _ in tables))
    for kind, table in tables:
        rows, groups = nodes.rows(table[:, 1:]), {}
        for name in regions if kind.dimension == dimension else shown:
            own = members[name] - start
            number = _GMSH_NUMBER.fullmatch(name) if is_from_gmsh else None
            groups[number[1] if number else name] = own[(own >= 0) & (own < len(rows))]
        if kind.dimension < 3:  # the middle node of a line comes between its ends
            rows = rows[:, [0, -1]] if kind.corners == LINE else rows[:, : 2 * kind.corners]
        blocks.append(replace(kind, nodes=rows, groups=groups))
        start += len(rows)
    for keyword in keywords:
        if keyword.name == "SURFACE" and keyword.options.get("TYPE", "E")[:1] in "Ee":
            blocks += _faces(keyword, element_sets, elements, blocks[: len(tables)])
    named = {k: v for k, v in node_sets.labels.items() if k not in node_sets.hidden}
    return Contents(points[:, 1:], blocks, {name: nodes.rows(v) for name, v in named.items()})
