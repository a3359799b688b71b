"""Salome's MED format.

meshio's reader fails on names with accents, on families with no group, and on nine-node elements.
"""

import io
import re
from typing import Any

import numpy as np

from ..base.checks import Array
from ..errors import FileFormatError, SteklovError
from .contents import (
    LINE,
    MOST_NODES,
    Block,
    Contents,
    Groups,
    add_rows,
    check_size,
    cut_short,
    pyramids,
    rows_by_value,
    unknown_element,
)
from .solid_shapes import CORNERS_BY_NODES, USUAL_MIDDLES, listed_places
from .text import decoded

# The corners of each type, and how many of its nodes a `Block` has.
_TYPES = {
    **dict.fromkeys(["SE2", "SE3", "SE4"], (LINE, 2)),
    **{"TR3": (3, 3), "TR6": (3, 6), "TR7": (3, 6), "QU4": (4, 4), "QU8": (4, 8), "QU9": (4, 8)},
}
_SOLIDS = {"TE4": 4, "T10": 10, "PE6": 6, "P15": 15, "P18": 18, "HE8": 8, "H20": 20, "H27": 27}
_TYPES |= {kind: (CORNERS_BY_NODES[nodes], nodes) for kind, nodes in _SOLIDS.items()}
_MIDDLES = USUAL_MIDDLES | {
    8: "01 12 23 30 45 56 67 74 04 15 26 37 0123 0154 1265 2376 3047 4567 01234567"
}


def _only(group: Any, what: str) -> str:
    if len(group) != 1:
        raise FileFormatError(f"it has {len(group)} {what}: save one to a file")
    return str(next(iter(group)))


def _name(padded: Array) -> str:
    name = decoded(padded.tobytes().partition(b"\0")[0]).strip()
    number = re.fullmatch(r"G_[123]D_(-?\d+)", name)  # Gmsh's, for a group with no name
    if number and int(number[1]) < 0:
        raise FileFormatError(
            f"Gmsh has split the reversed part of group {number[1][1:]} from the rest, as "
            f"{name!r}: save the mesh as .msh, or give the group only positive tags"
        )
    return number[1] if number else name


def _groups_of_families(families: Any) -> dict[int, list[str]]:
    return {
        int(family.attrs["NUM"]): list(map(_name, family["GRO/NOM"][()]))
        for family in families.get("ELEME", {}).values()
        if "GRO" in family
    }


def _contents(file: Any) -> Contents:
    name = _only(file["ENS_MAA"], "meshes")
    mesh = file["ENS_MAA"][name]
    if "NOE" not in mesh:
        mesh = mesh[_only(mesh, "time steps")]
    families = _groups_of_families(mesh["FAS"] if "FAS" in mesh else file["FAS"][name])

    def table(columns: Any) -> Any:
        check_size(int(columns.attrs["NBR"]), MOST_NODES, "nodes or elements")
        return columns[()].reshape(-1, columns.attrs["NBR"]).T

    blocks = []
    for kind, elements in mesh.get("MAI", {}).items():
        if kind in _TYPES:
            corners, kept = _TYPES[kind]
            groups: Groups = {}
            for family, rows in rows_by_value(np.array(elements.get("FAM", []))).items():
                for group in families.get(family, []):
                    add_rows(groups, group, rows)
            places = listed_places(kept, _MIDDLES) if kind in _SOLIDS else None
            blocks.append(Block(corners, table(elements["NOD"])[:, :kept] - 1, groups, places))
        elif kind != "PO1":
            raise pyramids() if kind in ("PY5", "P13") else unknown_element(kind)
    return Contents(table(mesh["NOE/COO"]), blocks)


def read_med(data: bytes) -> Contents:
    try:
        import h5py  # type: ignore[import-untyped, unused-ignore]
    except ImportError as error:
        raise ImportError("MED files need h5py: pip install h5py") from error
    try:
        with h5py.File(io.BytesIO(data)) as file:
            return _contents(file)
    except SteklovError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise cut_short(f"it is not a whole MED file ({error})") from error
