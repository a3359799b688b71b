"""`read_mesh`, and the choice of a reader."""

import gzip
import os
import zlib
from pathlib import Path

from .. import _core
from ..errors import FileFormatError, InvalidProblemError, ResourceLimitError
from ..geometry.domain import Domain
from ..output.files import as_path
from ..plane.cells import to_core
from ..plane.pairing import paired_within_regions
from .abaqus import read_abaqus
from .assembly import assemble
from .contents import MOST_BYTES, Contents, check_size, cut_short
from .gmsh import is_gmsh, read_gmsh
from .med import read_med
from .names import Unions
from .netgen import read_netgen
from .other_formats import read_other
from .solids import assemble_solids

_FEW_TRIANGLES = 2000  # at three cells each they solve in about a second
_GEOMETRY_SUFFIXES = (".geo", ".step", ".stp", ".iges", ".igs", ".brep", ".dxf")


def _unpacked(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(MOST_BYTES + 1)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise cut_short(f"it cannot be unpacked ({error})") from error
    check_size(len(data), MOST_BYTES, "bytes or more")
    return data


def _contents(path: Path) -> Contents:
    check_size(path.stat().st_size, MOST_BYTES, "bytes")
    is_packed = path.suffix.lower() == ".gz"
    if is_packed:
        data, path = _unpacked(path), path.with_suffix("")
    else:
        data = path.read_bytes()
    suffix = path.suffix.lower()
    if not data:
        raise FileFormatError("the file is empty")
    if is_gmsh(data):
        return read_gmsh(data)
    if suffix in _GEOMETRY_SUFFIXES:
        raise FileFormatError(
            f"it is a geometry, not a mesh. Mesh it: gmsh -2 -order 4 {path.name}, or -3 if solid"
        )
    if suffix == ".inp":
        return read_abaqus(data, path.parent)
    if suffix == ".vol":
        return read_netgen(data)
    return read_med(data) if suffix in (".med", ".rmed") else read_other(data, path, is_packed)


def _assembled(contents: Contents, keep_edges: bool) -> tuple[_core.Domain, int, Unions]:
    """The cells, the number of elements, and the groups that are several sides."""
    contents.check()
    if contents.of_dimension(3):
        return assemble_solids(contents)
    elements, unions = assemble(contents)
    is_large = not keep_edges and len(elements.with_corners(3)[0]) > _FEW_TRIANGLES
    core = to_core(paired_within_regions(elements) if is_large else elements)
    return core, len(elements.corners), unions


def read_mesh(path: str | os.PathLike[str], *, keep_edges: bool = False) -> Domain:
    """The domain of the mesh file at `path`, from Gmsh or in a format of meshio.

    It has triangles and quadrilaterals in a plane, or tetrahedra, wedges and hexahedra. Groups of
    those name the domain's `regions`, and groups of their edges or faces its `sides`. A group
    with no name has its number as one, and boundary in no group is `"outer"`. Parts are joined
    where their nodes coincide, and refused where they touch or overlap otherwise.

    Above 2,000 triangles, those of one region are joined in pairs, which saves most of the memory.
    `keep_edges` prevents that, for data that jump along edges within a region.
    """
    file = as_path(path)
    if not file.is_file():
        if file.is_dir():
            raise IsADirectoryError(f"cannot read {file}: it is a folder")
        raise FileNotFoundError(f"cannot read {file}: there is no such file")
    try:
        core, count, unions = _assembled(_contents(file), keep_edges)
    except (FileFormatError, InvalidProblemError, ResourceLimitError) as error:
        error.args = (f"cannot read {file}: {error}",)
        raise
    domain = Domain._of(core, f"<Domain of {count} elements from {file.name}>")
    domain._set(_side_groups=unions)
    return domain
