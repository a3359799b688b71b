"""Gmsh's MSH format, in versions 2 and 4.

meshio's reader fails on files with ungrouped or serendipity elements, loses all but the first
unnamed group of an element, and accepts files that are cut short.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.checks import Array
from ..errors import FileFormatError
from .contents import (
    LINE,
    MOST_ELEMENTS,
    MOST_NODES,
    Block,
    Contents,
    Labels,
    check_size,
    cut_short,
    numbered_groups,
    pyramids,
    unknown_element,
)
from .solid_shapes import gmsh_places
from .text import decoded

# Gmsh's numbers for the types of degree 1, 2, ...
_LINES = (1, 8, 26, 27, 28, 62, 63, 64, 65, 66)
_TRIANGLES = (2, 9, 21, 23, 25, 42, 43, 44, 45, 46)
_QUADRILATERALS = (3, 10, 36, 37, 38, 47, 48, 49, 50, 51)
_SERENDIPITY_TRIANGLES = (2, 9, 20, 22, 24, 52, 53, 54, 55, 56)
_SERENDIPITY_QUADRILATERALS = (3, 16, 39, 40, 41, 57, 58, 59, 60, 61)
_SOLIDS = {  # by their corners
    4: (4, 11, 29, 30, 31, 71, 72, 73, 74, 75),
    6: (6, 13, 90, 91, 106, 107, 108, 109, 110),
    8: (5, 12, 92, 93, 94, 95, 96, 97, 98),
}
_PYRAMIDS = {7, 14, 19, *range(118, 133)}
# Above degree 2. With no nodes within their faces, they follow a surface no better than those.
_SERENDIPITY_SOLIDS = {32, 33, *range(79, 84), *range(99, 106), *range(111, 118), 137}
# The count in a header includes lines, and in version 2 an element once for each of its groups.
_MOST_RECORDS = 4 * MOST_ELEMENTS
_HEAD_BYTES = 4096  # room for a comment before the format's line


@dataclass(frozen=True)
class _Type:
    corners: int
    nodes: int
    kept: int
    """Its first nodes, which are those of a `Block`."""
    solid_degree: int = 0


def _solid(corners: int, p: int) -> _Type:
    triangle = (p + 1) * (p + 2) // 2
    nodes = {4: triangle * (p + 3) // 3, 6: triangle * (p + 1), 8: (p + 1) ** 3}[corners]
    return _Type(corners, nodes, nodes, p)


_TYPES = {
    15: _Type(1, 1, 1),
    17: _Type(8, 20, 20, 2),
    18: _Type(6, 15, 15, 2),
    **{code: _solid(n, p) for n, codes in _SOLIDS.items() for p, code in enumerate(codes, 1)},
    **{code: _Type(LINE, p + 1, 2) for p, code in enumerate(_LINES, 1)},
    **{code: _Type(3, (p + 1) * (p + 2) // 2, 3 * p) for p, code in enumerate(_TRIANGLES, 1)},
    **{code: _Type(4, (p + 1) ** 2, 4 * p) for p, code in enumerate(_QUADRILATERALS, 1)},
    **{code: _Type(3, 3 * p, 3 * p) for p, code in enumerate(_SERENDIPITY_TRIANGLES, 1)},
    **{code: _Type(4, 4 * p, 4 * p) for p, code in enumerate(_SERENDIPITY_QUADRILATERALS, 1)},
}

# Elements of one type: their nodes' labels, and the number of a group for each, or 0.
_Run = tuple[_Type, Array, Array]


def _type(code: int) -> _Type:
    if code in _SERENDIPITY_SOLIDS:
        raise FileFormatError(
            "it has serendipity solids of an order above 2: set Mesh.SecondOrderIncomplete to 0"
        )
    if code not in _TYPES:
        raise pyramids() if code in _PYRAMIDS else unknown_element(str(code))
    return _TYPES[code]


def _head(data: bytes) -> str:
    return decoded(data[:_HEAD_BYTES])


def is_gmsh(data: bytes) -> bool:
    return re.search(r"^\s*\$(MeshFormat|NOD)\s", _head(data), re.MULTILINE) is not None


class _Numbers:
    """The numbers of a section in turn. Their kinds are NumPy's: "i4", "u8", "f8"."""

    def __init__(self, name: str, body: bytes, byte_order: str | None) -> None:
        self._name, self._byte_order, self._used = name, byte_order, 0
        self._source = np.frombuffer(body, np.uint8) if byte_order else self._parsed(body)

    def _parsed(self, body: bytes) -> Array:
        try:
            return np.array(body.split(), float)
        except ValueError as error:
            word = str(error).partition(": b")[2]
            raise self.damaged(f"has {word} in place of a number") from None

    def damaged(self, detail: str) -> FileFormatError:
        return cut_short(f"its section ${self._name} {detail}")

    def _next(self, count: int) -> Array:
        if not 0 <= count <= len(self._source) - self._used:
            raise self.damaged("holds less than it announces")
        self._used += count
        return self._source[self._used - count : self._used]

    def _whole(self, values: Array) -> Array:
        if not ((np.abs(values) <= 2**53) & (values == np.rint(values))).all():
            raise self.damaged("has a label or a count that is no whole number")
        return values.astype(np.int64)

    def take(self, count: int, kind: str) -> Array:
        if self._byte_order:
            values = self._next(count * int(kind[1])).view(self._byte_order + kind)
            return values.astype(float if kind == "f8" else np.int64)
        return self._next(count) if kind == "f8" else self._whole(self._next(count))

    def one(self, kind: str) -> int:
        return int(self.take(1, kind)[0])

    def labelled_points(self, count: int, width: int = 3) -> tuple[Array, Array]:
        if self._byte_order:
            record = np.dtype([("label", "i4"), ("at", "f8", width)]).newbyteorder(self._byte_order)  # type: ignore[arg-type]
            rows = self._next(count * record.itemsize).view(record)
            return rows["label"].astype(np.int64), rows["at"][:, :3].astype(float)
        rows = self._next(count * (1 + width)).reshape(count, 1 + width)
        return self._whole(rows[:, 0]), rows[:, 1:4]

    def remaining_integers(self) -> Array:
        return self.take((len(self._source) - self._used) // (4 if self._byte_order else 1), "i4")

    def finish(self) -> None:
        rest = self._source[self._used :]
        if rest.tobytes().strip() if self._byte_order else len(rest):
            raise self.damaged("holds more than it announces")


def _sections(data: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    opening, place = re.compile(rb"\$(\w*)[ \t\r]*\n?"), 0
    while found := opening.search(data, place):
        name, closing = found[1].decode(), b"$End" + found[1]
        end = data.find(closing, found.end())
        if end < 0:
            raise cut_short(f"it ends within its section ${name}")
        if name in sections and name in ("Nodes", "Elements"):
            raise FileFormatError(f"it has two sections ${name}: save one mesh to a file")
        sections[name], place = data[found.end() : end], end + len(closing)
    return sections


class _File:
    def __init__(self, data: bytes) -> None:
        if re.match(r"\s*\$NOD\s", _head(data)):
            raise FileFormatError("it is in version 1 of Gmsh's format: save it as 2.2 or 4.1")
        header = re.search(r"\$MeshFormat\s+(\d(?:\.\d+)?)\s+([01])\s+([48])\s", _head(data))
        if not header:
            raise cut_short("its section $MeshFormat does not give a version, a type and a size")
        self.version, is_binary = float(header[1]), header[2] == "1"
        if not (2 <= self.version < 3 or self.version in (4, 4.1)):
            raise FileFormatError(
                f"it is in version {header[1]} of Gmsh's format: save it as 2.2 or 4.1"
            )
        self.size = f"u{header[3]}"
        self.sections = _sections(data if is_binary else decoded(data).encode())
        self.byte_order = None
        if is_binary:
            self.byte_order = ">" if b"\0\0\0\1" in self.body("MeshFormat") else "<"

    def body(self, name: str) -> bytes:
        if name not in self.sections:
            raise FileFormatError(
                f"it has no section ${name}: it is cut short, or was saved before it was meshed"
            )
        return self.sections[name]

    def numbers(self, name: str) -> _Numbers:
        return _Numbers(name, self.body(name), self.byte_order)

    def counted(self, name: str, most: int) -> tuple[int, _Numbers]:
        """A section's number of records, or in version 4 of blocks, and what follows its header."""
        body = self.body(name)
        if self.version >= 4 and self.byte_order:
            end = (2 if self.version == 4 else 4) * int(self.size[1])
            header = _Numbers(name, body[:end], self.byte_order)
        else:
            end = body.find(b"\n", len(body) - len(body.lstrip())) + 1
            header = _Numbers(name, body[:end], None)
        counts = header.take(1 if self.version < 4 else 2, self.size)
        check_size(int(counts[-1]), most, name.lower())
        return int(counts[0]), _Numbers(name, body[end:], self.byte_order)

    def names(self) -> dict[int, dict[int, str]]:
        """Of the groups, by their dimension and number."""
        names: dict[int, dict[int, str]] = defaultdict(dict)
        lines = decoded(self.sections.get("PhysicalNames", b"")).strip().split("\n")[1:]
        for line in filter(str.strip, lines):
            found = re.fullmatch(r'\s*(\d)\s+-?(\d+)\s+"?(.*?)"?\s*', line)
            if not found:
                raise cut_short(f"its section $PhysicalNames has the line {line!r}")
            names[int(found[1])][int(found[2])] = found[3]
        return names


def _nodes(file: _File) -> tuple[Array, Array]:
    if file.version < 4:
        count, numbers = file.counted("Nodes", MOST_NODES)
        labels, points = numbers.labelled_points(count)
        numbers.finish()
        return labels, points
    parts = [(np.zeros(0, np.int64), np.zeros((0, 3)))]
    blocks, numbers = file.counted("Nodes", MOST_NODES)
    for _ in range(blocks):
        dimension, _, is_parametric, count = _block_header(file, numbers)
        width = 3 + (dimension if is_parametric else 0)
        if file.version == 4:
            parts.append(numbers.labelled_points(count, width))
        else:
            labels = numbers.take(count, file.size)
            parts.append((labels, numbers.take(count * width, "f8").reshape(count, width)[:, :3]))
    numbers.finish()
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _block_header(file: _File, numbers: _Numbers) -> tuple[int, int, int, int]:
    """The dimension and number of its entity, the type of its records, and their count."""
    dimension, entity, kind = numbers.take(3, "i4").tolist()
    if file.version == 4:
        dimension, entity = entity, dimension
    return dimension, entity, kind, numbers.one(file.size)


def _groups_of_entities(file: _File, section: str) -> dict[tuple[int, int], list[int]]:
    if section not in file.sections:
        return {}
    numbers, groups = file.numbers(section), {}
    is_partitioned = section == "PartitionedEntities"

    def listed() -> list[int]:
        return list(map(int, numbers.take(numbers.one(file.size), "i4")))

    if is_partitioned:
        numbers.one(file.size)  # of partitions
        numbers.take(2 * numbers.one(file.size), "i4")  # the ghosts
    for dimension, count in enumerate(numbers.take(4, file.size)):
        for _ in range(count):
            entity, parent_dimension = numbers.one("i4"), dimension
            if is_partitioned:
                parent_dimension = int(numbers.take(2, "i4")[0])
                listed()  # its partitions
            numbers.take(3 if dimension == 0 and file.version > 4 else 6, "f8")  # its box
            own = listed()
            groups[dimension, entity] = own if parent_dimension == dimension else []
            if dimension > 0:
                listed()  # its boundary
    return groups


def _elements_of_version_4(file: _File) -> Iterator[_Run]:
    blocks, numbers = file.counted("Elements", _MOST_RECORDS)
    groups = _groups_of_entities(file, "Entities")
    groups |= _groups_of_entities(file, "PartitionedEntities")
    for _ in range(blocks):
        dimension, entity, code, count = _block_header(file, numbers)
        kind = _type(code)
        rows = numbers.take(count * (1 + kind.nodes), "i4" if file.version == 4 else file.size)
        for group in groups.get((dimension, entity)) or [0]:
            yield kind, rows.reshape(count, 1 + kind.nodes)[:, 1:], np.full(count, group)
    numbers.finish()


def _elements_of_version_2(file: _File) -> Iterator[_Run]:
    left, numbers = file.counted("Elements", _MOST_RECORDS)
    values = numbers.remaining_integers()
    numbers.finish()
    # Records differ in length, so only a walk finds where each one's tags start.
    starts: dict[tuple[int, int], list[int]] = defaultdict(list)
    view, place = values.data, 0
    while left > 0 and place + 3 <= len(values):
        if file.byte_order:  # a header for several elements, and then each one's label
            (code, count, tags), label = view[place : place + 3], 1
        else:
            (_, code, tags), count, label = view[place : place + 3], 1, 0
        width = label + tags + _type(code).nodes
        end = place + 3 + count * width
        if count < 1 or tags < 0 or end > len(values):
            break
        starts[code, tags].extend(range(place + 3 + label, end, width))
        place, left = end, left - count
    if left != 0 or place != len(values):
        raise numbers.damaged("does not hold the elements that it announces")
    for (code, tags), listed in starts.items():
        kind, first = _type(code), np.array(listed)
        groups = values[first] if tags else np.zeros(len(first), int)
        yield kind, values[first[:, None] + tags + np.arange(kind.nodes)], groups


def read_gmsh(data: bytes) -> Contents:
    file = _File(data)
    runs = list((_elements_of_version_2 if file.version < 4 else _elements_of_version_4)(file))
    labels, points = _nodes(file)
    nodes, names, blocks = Labels(labels, "node"), file.names(), []
    for kind in dict.fromkeys(run[0] for run in runs if run[0].corners >= LINE):
        rows = np.concatenate([run[1][:, : kind.kept] for run in runs if run[0] == kind])
        # A negative number says that the group runs the other way.
        tags = np.abs(np.concatenate([run[2] for run in runs if run[0] == kind]))
        degree = kind.solid_degree
        places = gmsh_places(3, kind.corners, degree)[: kind.kept] if degree else None
        block = Block(kind.corners, nodes.rows(rows), places=places)
        blocks.append(replace(block, groups=numbered_groups(tags, names[block.dimension])))
    return Contents(points, blocks)
