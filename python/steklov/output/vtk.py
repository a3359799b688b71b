"""Values on the grids of leaves, as an unstructured grid in a VTK file."""

import os
from collections.abc import Mapping, Sequence
from urllib.parse import quote

import numpy as np

from ..base.checks import Array
from .files import as_path, replacing

_CELL_TYPES = {1: "line", 2: "quad", 3: "hexahedron"}
# The corners of a hexahedron in VTK's order. The first four are a quadrilateral's, and so on.
_CORNERS = np.array([(*corner, z) for z in (0, 1) for corner in ((0, 0), (1, 0), (1, 1), (0, 1))])


def grid_cells(shape: tuple[int, ...]) -> Array:
    """The corners of each cell between the points of flattened grids, one for each leaf."""
    index, dimension = np.arange(np.prod(shape)).reshape(shape), len(shape) - 1
    corners = [
        index[(slice(None), *(slice(1, None) if far else slice(-1) for far in corner))]
        for corner in _CORNERS[: 2**dimension, :dimension]
    ]
    return np.stack(corners, axis=-1).reshape(-1, len(corners))


def _oriented(cells: Array, points: Array) -> Array:
    """A patch may reverse orientation, and VTK wants every cell right-handed."""
    dimension = points.shape[1]
    along = 2 * _CORNERS[: cells.shape[1], :dimension] - 1
    mirrored = np.linalg.det(np.einsum("ka,ckb->cab", along, points[cells] - points[cells[:, :1]]))
    return np.where(mirrored[:, None] < 0, cells[:, np.arange(cells.shape[1]) ^ 1], cells)


def _field_name(region: str) -> str:
    """Legacy files allow no space in it, and meshio escapes nothing. VTK undoes this quoting."""
    return f"region:{quote(region, safe='')}"


def write(
    path: str | os.PathLike[str],
    at: Sequence[Array],
    values: Array,
    by_leaf: Mapping[str, Array],
    regions: Sequence[str],
) -> None:
    """`by_leaf` has fields for the cells. Its `"region"` is a place among `regions`, if any."""
    import meshio

    points = np.column_stack([coordinate.ravel() for coordinate in at])
    cells = _oriented(grid_cells(values.shape), points)
    fields = {"u": values}
    if np.iscomplexobj(values):
        fields = {"u_real": values.real, "u_imag": values.imag, "u_abs": np.abs(values)}
    # Few readers take arrays of strings, so each name is that of a field that is 1 in its region.
    masks = {
        _field_name(name): (by_leaf["region"] == tag).astype(np.uint8)
        for tag, name in enumerate(regions)
    }
    of_leaves = {"leaf": np.arange(len(values)), **by_leaf, **masks}
    each = len(cells) // len(values)
    mesh = meshio.Mesh(
        np.pad(points, ((0, 0), (0, 3 - len(at)))),
        [(_CELL_TYPES[len(at)], cells)],
        point_data={name: field.flatten() for name, field in fields.items()},
        cell_data={name: [field.repeat(each)] for name, field in of_leaves.items()},
    )
    with replacing(path) as draft:
        is_legacy = as_path(path).suffix.lower() == ".vtk"
        meshio.write(draft, mesh, file_format="vtk42" if is_legacy else "vtu")
