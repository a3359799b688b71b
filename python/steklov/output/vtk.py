"""Values on the grids of leaves, as an unstructured grid in a VTK file."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np

from ..base.checks import Array
from ..base.ranks import Ranks
from .files import as_path, replacing
from .grids import CORNERS, grid_cells

_CELL_TYPES = {1: "line", 2: "quad", 3: "hexahedron"}


def _oriented_cells(shape: tuple[int, ...], points: Array) -> Array:
    """A patch may reverse orientation, and VTK wants every cell right-handed."""
    dimension = len(shape) - 1
    cells = grid_cells(shape).reshape(shape[0], -1, 2**dimension)
    # Each leaf's largest cell, in the middle, is the least spoilt by rounding.
    middle = np.ravel_multi_index([(n - 1) // 2 for n in shape[1:]], [n - 1 for n in shape[1:]])
    corners = points[cells[:, middle], :dimension]
    along = 2 * CORNERS[: 2**dimension, :dimension] - 1
    is_mirrored = np.linalg.det(along.T @ (corners - corners[:, :1])) < 0
    cells[is_mirrored] = cells[is_mirrored][..., np.arange(2**dimension) ^ 1]
    return cells.reshape(-1, 2**dimension)


def _field_name(region: str) -> str:
    """Legacy files allow no space in it, and meshio escapes nothing. VTK undoes this quoting."""
    return f"region:{quote(region, safe='')}"


def _tuples(field: Array, grid: tuple[int, ...]) -> Array:
    """A row for each point. Vectors and tensors are padded with zeros to three axes."""
    leading = field.shape[: field.ndim - len(grid)]
    if not leading:
        return field.flatten()
    padded = np.pad(field, [*((0, 3 - n) for n in leading), *[(0, 0)] * len(grid)])
    return padded.reshape(3 ** len(leading), -1).T.copy()


class Piece(NamedTuple):
    """Some leaves."""

    at: Sequence[Array]
    by_point: Mapping[str, Array]
    """Scalars, and vectors or tensors with their axes first."""
    by_leaf: Mapping[str, Array]
    """Fields for the cells. Its `"region"` is a place among the regions, if there are any."""


def _write_piece(path: Path, piece: Piece, regions: Sequence[str], form: str = "vtu") -> None:
    at, by_point, by_leaf = piece
    import meshio

    grid = at[0].shape
    points = _tuples(np.array(at), grid)
    cells = _oriented_cells(grid, points)
    fields: dict[str, Array] = {}
    for name, values in by_point.items():
        parts = (
            {"_real": values.real, "_imag": values.imag, "_abs": np.abs(values)}
            if np.iscomplexobj(values)
            else {"": values}
        )
        fields |= {name + suffix: _tuples(part, grid) for suffix, part in parts.items()}
    # Few readers take arrays of strings, so each name is that of a field that is 1 in its region.
    masks = {
        _field_name(name): (by_leaf["region"] == tag).astype(np.uint8)
        for tag, name in enumerate(regions)
    }
    of_leaves = {**by_leaf, **masks}
    each = len(cells) // grid[0]
    mesh = meshio.Mesh(
        points,
        [(_CELL_TYPES[len(at)], cells)],
        point_data=fields,
        cell_data={name: [field.repeat(each)] for name, field in of_leaves.items()},
    )
    meshio.write(path, mesh, file_format=form)


def _write_in_one_file(path: Path, pieces: Iterator[Piece], regions: Sequence[str]) -> None:
    """meshio writes one piece to a file, so the others' are spliced into the first's."""
    _write_piece(path, next(pieces), regions)
    for piece in pieces:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder, path.open("r+b") as file:
            _write_piece(own := Path(folder) / "piece", piece, regions)
            text = own.read_bytes()
            ending = len(text) - text.rindex(b"</UnstructuredGrid>")
            file.seek(-ending, os.SEEK_END)
            file.write(text[text.index(b"<Piece") :])


def _write_index(path: Path, pieces: Sequence[Path]) -> None:
    """Its arrays are those of the first piece, without their data."""
    first = ElementTree.parse(pieces[0]).getroot()
    root = ElementTree.Element("VTKFile", first.attrib, type="PUnstructuredGrid")
    grid = ElementTree.SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    for kind in ("PointData", "CellData", "Points"):
        group = ElementTree.SubElement(grid, f"P{kind}")
        for array in first.iterfind(f".//{kind}/DataArray"):
            ElementTree.SubElement(group, "PDataArray", array.attrib)
    for piece in pieces:
        ElementTree.SubElement(grid, "Piece", Source=piece.name)
    ElementTree.ElementTree(root).write(path, xml_declaration=True, encoding="utf-8")


def write(
    path: str | os.PathLike[str],
    leaves: int,
    piece: Callable[[range], Piece],
    regions: Sequence[str],
    ranks: Ranks,
) -> None:
    """Collective. Each rank may ask `piece` for any of the leaves."""
    target = as_path(path)
    suffix = target.suffix.lower()
    runs = {rank: run for rank in range(ranks.size) if (run := ranks.part_of(leaves, rank))}
    if suffix != ".pvtu":
        with ranks.together("write", apart=True), ExitStack() as files:
            draft = files.enter_context(replacing(path)) if ranks.is_first else None
            if draft and suffix == ".vtk":
                _write_piece(draft, piece(range(leaves)), regions, "vtk42")
            elif draft:
                _write_in_one_file(draft, map(piece, runs.values()), regions)
        return
    names = {rank: target.with_name(f"{target.stem}_{rank}.vtu") for rank in runs}
    # No piece takes the place of an old one until all are written.
    with (
        ranks.together("pieces", apart=True),
        ExitStack() as files,
        ranks.together("write", apart=True),
    ):
        if ranks.rank in runs:
            draft = files.enter_context(replacing(names[ranks.rank]))
            _write_piece(draft, piece(runs[ranks.rank]), regions)
    if ranks.is_first:
        with replacing(path) as draft:
            _write_index(draft, list(names.values()))
