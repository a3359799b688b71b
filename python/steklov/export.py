"""Solutions as unstructured grids, for VTK files and for pictures."""

import os

import numpy as np

from ._checks import Array
from .solution import Solution
from .storage import as_path, replacing


def quadrilaterals(leaves: int, side: int) -> Array:
    """The corners of each cell of `leaves` flattened grids of `side` points a side."""
    index = np.arange(leaves * side * side).reshape(leaves, side, side)
    corners = (index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:])
    return np.stack(corners, axis=-1).reshape(-1, 4)


def to_vtk(u: Solution, path: str | os.PathLike[str]) -> None:
    try:
        import meshio
    except ImportError as error:
        raise ImportError("to_vtk needs meshio: pip install 'meshio>=5.3.5'") from error

    x, y = (coordinate.ravel() for coordinate in u.points)
    cells = quadrilaterals(len(u.tree), u.order)
    # A patch may reverse orientation; VTK wants every cell anticlockwise.
    a, b, c, d = cells.T
    clockwise = (x[c] - x[a]) * (y[d] - y[b]) < (y[c] - y[a]) * (x[d] - x[b])
    cells[clockwise] = cells[clockwise, ::-1]
    values = u.values.ravel()
    fields = {"u": values}
    if np.iscomplexobj(values):
        fields = {"u_real": values.real, "u_imag": values.imag, "u_abs": np.abs(values)}
    mesh = meshio.Mesh(
        np.column_stack([x, y, np.zeros_like(x)]),
        [("quad", cells)],
        point_data={name: np.ascontiguousarray(field) for name, field in fields.items()},
        cell_data={"leaf": [np.repeat(np.arange(len(u.tree)), (u.order - 1) ** 2)]},
    )
    with replacing(path) as draft:
        is_legacy = as_path(path).suffix.lower() == ".vtk"
        meshio.write(draft, mesh, file_format="vtk42" if is_legacy else "vtu")
