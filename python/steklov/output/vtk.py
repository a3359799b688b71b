"""Values on the grids of leaves, as an unstructured grid in a VTK file."""

import os
from collections.abc import Mapping, Sequence
from urllib.parse import quote

import numpy as np

from ..base.checks import Array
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


def write(
    path: str | os.PathLike[str],
    at: Sequence[Array],
    by_point: Mapping[str, Array],
    by_leaf: Mapping[str, Array],
    regions: Sequence[str],
) -> None:
    """`by_point` has scalars, and vectors or tensors with their axes first.

    `by_leaf` has fields for the cells. Its `"region"` is a place among `regions`, if any.
    """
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
    of_leaves = {"leaf": np.arange(grid[0], dtype=np.int32), **by_leaf, **masks}
    each = len(cells) // grid[0]
    mesh = meshio.Mesh(
        points,
        [(_CELL_TYPES[len(at)], cells)],
        point_data=fields,
        cell_data={name: [field.repeat(each)] for name, field in of_leaves.items()},
    )
    with replacing(path) as draft:
        is_legacy = as_path(path).suffix.lower() == ".vtk"
        meshio.write(draft, mesh, file_format="vtk42" if is_legacy else "vtu")
