"""The formats that meshio reads for us, with its faults kept from the user."""

import io
import re
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ..base.checks import Array
from ..errors import FileFormatError, SteklovError
from ..plane.elements import edges_of
from .contents import (
    LINE,
    Block,
    Contents,
    Groups,
    cut_short,
    numbered_groups,
    pyramids,
    unknown_element,
)
from .rows import as_sets, find_rows
from .solid_shapes import CORNERS_BY_NODES, SHAPES, listed_places
from .text import decoded

_Names = dict[int, dict[int, str]]  # of groups, by their dimension and number

_TEXT_FORMATS = {"avsucd", "mdpa", "medit", "nastran", "obj", "off", "permas", "su2", "tecplot"}
# meshio would take what comes before a cut for the whole mesh.
_LAST_WORDS = {"medit": "End", "nastran": "ENDDATA", "permas": "$FIN"}
# At the end of a file that is cut short, these readers ask for the next line for ever.
_ENDLESS_ON_TEXT = {"nastran", "off", "permas", "tecplot"}
_ENDLESS_ON_BYTES = {"ansys", "mdpa", "ply"}
_MOST_READS_AT_END = 100  # a reader that works makes one or two
# meshio only prints these, and goes on with a part of the mesh.
_LOSSES = re.compile(
    r"cannot handle|End-of-file reached|markers according|know Gmf(Tri|Quad|Tet|Pri|Pyr|Hex)"
)
# What meshio would skip or misread with no word, or fail on with none that helps.
_UNREADABLE = {
    "medit": (
        r"(?:Edges|Triangles|Quadrilaterals|Tetrahedra|Prisms|Hexahedra)[PQ]\d",
        "curved elements",
    ),
    "nastran": (
        r"(?m)^(?:INCLUDE|CPLST|CQUADX|CTRIAX|CQUAD\b|C(?:TRIA|QUAD|TETRA|PENTA|HEXA)\w*\*)",
        "an included file or a special element",
    ),
    "su2": (r"(?m)NELEM.*\n\s*2[2-9]\s|^\s*NZONE\s*=\s*(?!1\b)\d", "curved elements or zones"),
    "tecplot": (r"(?ims)^\s*ZONE\b.*^\s*ZONE\b", "several zones"),
}

# Arrays of cell data that hold the numbers of groups, the most certain first.
_GROUP_ARRAYS = (
    r"gmsh:physical|CellEntityIds|(medit|nastran|ugrid):ref|netgen:index|su2:tag|avsucd:material",
    r"(?i)(.*[ _:])?(mat|material|region|subdomain|physical|marker|group|tag)s?[ _]?(ids?)?",
)
_NO_GROUP_ARRAYS = r"(?i)gmsh:.*|vtk.*|.*(partition|rank|ghost|global|level).*"

_printing = threading.Lock()  # redirections that interleave would never be undone


class _EndingFile(io.BufferedReader):
    """Raises if it is read again and again at its end."""

    _reads_at_end = 0

    def _counted(self, data: bytes) -> bytes:
        self._reads_at_end += not data
        if self._reads_at_end > _MOST_READS_AT_END:
            raise EOFError("it ends too early")
        return data

    def read(self, size: int | None = -1, /) -> bytes:
        return self._counted(super().read(size))

    def read1(self, size: int = -1, /) -> bytes:
        return self._counted(super().read1(size))

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._counted(super().readline(size))


def _format_of(path: Path) -> str:
    import meshio

    known = meshio.extension_to_filetypes
    formats = [name for name in known.get(path.suffix.lower(), []) if name not in ("gmsh", "svg")]
    if not formats:
        raise FileFormatError(
            f"{path.suffix!r} is not the suffix of a mesh format. Those are "
            + ", ".join(sorted(set(known) - {".svg"}))
        )
    if formats[0] == "tetgen":
        raise _unreadable("its mesh in several files", "tetgen")
    return str(formats[0])


def _unreadable(what: str, kind: str) -> FileFormatError:
    return FileFormatError(
        f"it has {what}, which cannot be read from the {kind} format: save it as Gmsh's .msh"
    )


def _su2_with_numbers(text: str) -> tuple[str, _Names]:
    """meshio drops the names of markers, so they are numbered for it."""
    names: dict[int, str] = {}

    def numbered(found: re.Match[str]) -> str:
        names[len(names) + 1] = found[1].strip()
        return f"MARKER_TAG= {len(names)}"

    if not re.search(r"NMARK\s*=\s*\d", text):
        raise cut_short("it does not give NMARK")
    text = re.sub(r"(?m)^[ \t]*MARKER_TAG\s*=(.*)$", numbered, text)
    for marker in text.split("MARKER_TAG")[1:]:
        found = re.search(r"MARKER_ELEMS\s*=\s*(\d+)([\d\s]*)", marker)
        if not found or len(found[2].split()) < 3 * int(found[1]):
            raise cut_short("a marker has fewer elements than it announces")
    return text, {1: names, 2: names}


def _check_markers(contents: Contents) -> None:
    """SU2 has no last word, so only this shows a cut within its last number."""
    solids, surfaces = contents.of_dimension(3), contents.of_dimension(2)
    facets = [block.nodes[:, face] for block in solids for face in SHAPES[block.corners].faces]
    facets = facets or [edges_of(block.nodes).reshape(-1, 2) for block in surfaces]
    for block in (surfaces if solids else contents.of_dimension(1)) if facets else ():
        known = np.vstack([as_sets(rows, 4) for rows in facets])
        if find_rows(as_sets(block.nodes, 4), known).min() < 0:
            raise cut_short("a line of a marker is no element's edge or face")


def _prepared(text: str, kind: str) -> tuple[str, _Names]:
    """The text as meshio needs it, and the names that meshio would lose."""
    last_word = _LAST_WORDS.get(kind)
    if last_word and not re.search(rf"(?m)^\s*{re.escape(last_word)}\b", text):
        raise cut_short(f"it does not end with {last_word}")
    if kind in _UNREADABLE and re.search(_UNREADABLE[kind][0], text):
        raise _unreadable(_UNREADABLE[kind][1], kind)
    text = re.sub(r"\n\s*\n", "\n", text.lstrip("\n") + "\n")
    if kind == "su2":
        return _su2_with_numbers(text)
    if kind == "medit":  # with version 1, meshio rounds the text to single precision
        return re.sub(r"MeshVersionFormatted\s+[01]", "MeshVersionFormatted 2", text), {}
    if kind == "nastran":
        text = re.sub(r"(?m)^(.{80})[ \t]+$", r"\1", text)  # meshio would count a further field
        return text if "BEGIN BULK" in text else "BEGIN BULK\n" + text, {}  # which Gmsh omits
    return text, {}


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[object]:
    if kind in _ENDLESS_ON_TEXT | _ENDLESS_ON_BYTES:
        file = _EndingFile(io.FileIO(path))
        with io.TextIOWrapper(file, "ascii") if kind in _ENDLESS_ON_TEXT else file as source:
            yield source
    else:
        yield str(path)


def _read_quietly(path: Path, kind: str) -> Any:
    from meshio._helpers import reader_map  # `meshio.read` exits if a reader fails

    printed = io.StringIO()
    try:
        with (
            _opened(path, kind) as source,
            _printing,
            redirect_stdout(printed),
            redirect_stderr(printed),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            mesh = reader_map[kind](source)
    except ImportError as error:
        raise ImportError(f"this file needs {error.name}: pip install {error.name}") from error
    except (SteklovError, PermissionError):
        raise
    except (Exception, SystemExit) as error:  # its readers fail in whatever way the data lead to
        raise FileFormatError(
            f"the file is cut short or damaged, or has a part of the {kind} format that cannot be "
            f"read ({type(error).__name__}: {error})"
        ) from error
    said = " ".join(printed.getvalue().split())
    if _LOSSES.search(said):
        raise FileFormatError(f"only a part of it can be read as {kind} ({said})")
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise _unreadable("nodes in local coordinate systems", kind)
    return mesh


def _group_array(mesh: Any) -> str | None:
    """The name of the cell data that number the groups, unless that would be a guess."""

    def is_whole(blocks: list[Array], kinds: str) -> bool:
        return [b.size for b in blocks] == list(map(len, mesh.cells)) and all(
            b.dtype.kind in kinds and (b == np.rint(b)).all() for b in blocks
        )

    data: dict[str, list[Array]] = mesh.cell_data
    choices = [
        [name for name in data if re.fullmatch(pattern, name) and is_whole(data[name], "iuf")]
        for pattern in _GROUP_ARRAYS
    ]
    plain = [name for name in data if not re.fullmatch(_NO_GROUP_ARRAYS, name)]
    choices.append([name for name in plain if is_whole(data[name], "iu")])
    found = next(filter(None, choices), [])
    return found[0] if len(found) == 1 else None


def _shape(cells: Any) -> tuple[int, int]:
    """The corners of meshio's cells, and how many of their nodes a `Block` has."""
    if cells.dim == 3:
        if "pyramid" in cells.type.lower():
            raise pyramids()
        if not re.fullmatch(r"(tetra|wedge|hexahedron)\d*", cells.type) or (
            cells.data.shape[1] not in CORNERS_BY_NODES
        ):
            raise FileFormatError(
                f"it has solids of type {cells.type}. Only tetrahedra, wedges and hexahedra can be "
                "read, and above order 2 only from Gmsh's .msh"
            )
        return CORNERS_BY_NODES[cells.data.shape[1]], cells.data.shape[1]
    if cells.dim == 1:
        return LINE, 2
    width = cells.data.shape[1]
    if cells.type == "polygon" and width in (3, 4):
        return width, width
    if cells.type == "quad8":
        return 4, 8
    for degree in range(1, width):
        if "triangle" in cells.type.lower() and width == (degree + 1) * (degree + 2) // 2:
            return 3, 3 * degree
        if "quad" in cells.type.lower() and width == (degree + 1) ** 2:
            return 4, 4 * degree
    raise unknown_element(cells.type)


def _nodes(cells: Any, corners: int, kept: int) -> Array:
    nodes: Array = np.array(cells.data[:, :kept], np.int64)
    if cells.type == "VTK_LAGRANGE_QUADRILATERAL":  # its last two edges run with the axes
        within = kept // corners - 1
        for start in (corners + 2 * within, corners + 3 * within):
            nodes[:, start : start + within] = nodes[:, start : start + within][:, ::-1]
    return nodes


def _contents(mesh: Any, names: _Names) -> Contents:
    for name, value in mesh.field_data.items():  # as meshio keeps those of a Gmsh file
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu":
            names.setdefault(int(value[1]), {}).setdefault(int(value[0]), name)
    if not mesh.cells:
        raise cut_short("it has no elements")
    array, blocks = _group_array(mesh), []
    dimension = max(2, *(cells.dim for cells in mesh.cells))
    for k, cells in enumerate(mesh.cells):
        if cells.dim == 0 or len(cells) == 0:
            continue
        corners, kept = _shape(cells)
        groups: Groups = {}
        if array:
            tags = mesh.cell_data[array][k].ravel().astype(np.int64)
            if array in ("CellEntityIds", "gmsh:physical"):  # Gmsh's signs are directions
                tags = np.where((tags == -1) & (array == "CellEntityIds"), 0, np.abs(tags))
            # Users count materials from 0, where formats mean no group by it.
            has_zero = cells.dim == dimension and not re.fullmatch(_GROUP_ARRAYS[0], array)
            groups = numbered_groups(tags, names.get(cells.dim, {}), None if has_zero else 0)
        for name, rows in mesh.cell_sets.items():
            if not name.startswith("gmsh:") and len(rows) == len(mesh.cells):
                groups[name] = np.array([] if rows[k] is None else rows[k], np.int64)
        places = listed_places(kept) if cells.dim == 3 else None
        blocks.append(Block(corners, _nodes(cells, corners, kept), groups, places))
    node_groups = {name: np.array(nodes, np.int64) for name, nodes in mesh.point_sets.items()}
    return Contents(np.asarray(mesh.points), blocks, node_groups)


def read_other(data: bytes, path: Path, was_packed: bool) -> Contents:
    """If it `was_packed`, `path` has lost its suffix ".gz" and only gives the format."""
    kind = _format_of(path)
    if kind == "ansys" and not data.lstrip().startswith(b"("):
        raise cut_short("it starts with neither Gmsh's $MeshFormat nor Fluent's parenthesis")
    if kind == "vtu" and data.count(b"<Piece ") > 1:  # meshio keeps the cells of only one
        raise _unreadable("several pieces", kind)
    if kind in ("xdmf", "dolfin-xml") and not was_packed:  # these have other files beside them
        return _contents(_read_quietly(path, kind), {})
    names: _Names = {}
    is_text_vtk = kind == "vtk" and re.search(r"(?m)^ASCII\s*$", decoded(data[:1024]))
    if is_text_vtk:
        data = decoded(data).encode()
        if data[-1:].isdigit():
            raise cut_short("it ends within a line of numbers. If it is whole, end that line")
    elif kind in _TEXT_FORMATS and path.suffix.lower() != ".meshb":
        text, names = _prepared(decoded(data), kind)
        data = text.encode("ascii", errors="replace")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, path.name.lower())
        copy.write_bytes(data)
        mesh = _read_quietly(copy, kind)
    announced = re.search(rb"\nCELL_TYPES\s+(\d+)", data) if kind == "vtk" else None
    if announced and int(announced[1]) != sum(map(len, mesh.cells)):
        raise cut_short("it has fewer CELL_TYPES than it announces")
    contents = _contents(mesh, names)
    if kind == "su2":
        _check_markers(contents)
    return contents
