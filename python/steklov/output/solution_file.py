"""Solutions on disk: an `.npz` archive of plain arrays. See docs/reference/file-format.md."""

import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import FileFormatError
from .archive import Archive
from .files import as_path, replacing

Record: TypeAlias = dict[str, Any]
"""The arrays of a file of the newest format, by name."""

FORMAT = "steklov.solution"
VERSION = 2
_MAP_ORDER_OF_FORMAT_1 = 20
_LARGEST_PERIODIC = 255  # that the core takes in, to refuse it there with its reason
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    OverflowError,
    SyntaxError,
    TokenError,
)


class InParts(NamedTuple):
    """An array that is never held whole. Its parts follow each other in C order."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    parts: Iterable[Array]


def write(path: str | os.PathLike[str], record: Record, values: InParts) -> None:
    names: Record = {key: np.array(record[key], str) for key in ("side_names", "region_names")}
    with replacing(path) as draft, draft.open("x+b") as file:
        np.savez(file, format=FORMAT, version=VERSION, **record | names)
        with (
            zipfile.ZipFile(file, "a") as archive,
            archive.open("values.npy", "w", force_zip64=True) as entry,
        ):
            header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
            np.lib.format.write_array_header_1_0(entry, header)
            for part in values.parts:
                entry.write(part.astype(values.dtype, copy=False).tobytes())
        file.flush()
        os.fsync(file.fileno())


def _periodic(archive: Archive) -> int:
    return min(abs(int(archive.read("periodic", "iu"))), _LARGEST_PERIODIC)


def _domain_of_format_1(archive: Archive) -> Record:
    cells = archive.read("cells", "f", None, 4)
    pieces = archive.read("map_pieces", "i", None, 5)
    return _core.domain_of_format_1(
        cells,
        archive.read("side_names", "u", len(cells), 4),
        _periodic(archive),
        pieces,
        archive.read("map_samples", "c", len(pieces), *[_MAP_ORDER_OF_FORMAT_1] * 2),
    ).record()


def _domain(archive: Archive) -> Record:
    if (d := archive.read("dimension", "iu")) not in (1, 2, 3):
        raise ValueError(f"it has the dimension {d}")
    cells = archive.read("cells", "f", None, d, 2)
    pieces = archive.read("map_pieces", "i", None, 1 + 2 * d)
    return {
        "dimension": d,
        "cells": cells,
        "seams": archive.read("seams", "i", len(cells), 2 * d, 3),
        "side_tags": archive.read("side_tags", "i", len(cells), 2 * d),
        "side_names": archive.read("side_names", "U", None).tolist(),
        "region_tags": archive.read("region_tags", "i", None),
        "region_names": archive.read("region_names", "U", None).tolist(),
        "periodic": _periodic(archive),
        "map_pieces": pieces,
        "map_samples": archive.read("map_samples", "f", len(pieces), d, *[None] * d),
    }


def _accuracy(archive: Archive, dimension: int) -> Record:
    arrays: dict[str, tuple[Any, ...]] = {
        "converged": ("b",),
        "error_estimate": ("f",),
        "warning": ("U",),
        "history": ("f", None, 4),
    }
    if "newton_steps" in archive:
        arrays["newton_steps"] = ("i", None)
    if "reason" in archive:
        arrays |= {"reason": ("U",), "explanation": ("U",), "places": ("f", None, dimension)}
    if "jump_datum" in archive:
        arrays |= {"jump_datum": ("U",), "jump_place": ("f", dimension), "jump_axis": ("i",)}
    return {name: archive.read(name, *form) for name, form in arrays.items()}


def _of_system(archive: Archive, shape: tuple[int, ...], dimension: int) -> Record:
    record, (components, *grid) = {"kind": archive.read("kind", "U")}, shape
    if components < 1 or (
        record["kind"] != "scalars"
        and (record["kind"] not in ("solid", "fluid") or components != dimension)
    ):
        raise ValueError(f"it has {components} components of the kind {record['kind']!r}")
    if "pressure" in archive:
        record["pressure"] = archive.read("pressure", "fc", *grid)
        record["pressure_errors"] = np.abs(archive.read("pressure_errors", "f", grid[0]))
    for name in ("shear", "lame") if "shear" in archive and components == dimension else ():
        record[name] = archive.read(name, "fc", *[None] * len(grid))
        record["is_plate"] = archive.read("is_plate", "b")
    return record


def _record(archive: Archive) -> Record:
    if "format" not in archive or archive.read("format", "U") != FORMAT:
        raise ValueError("it is not a steklov solution")
    if not 1 <= (version := archive.read("version", "iu")) <= VERSION:
        advice = ", which is newer: upgrade steklov" if version > VERSION else ", which is unknown"
        raise ValueError(f"it has format version {version}{advice} (this one reads 1 to {VERSION})")
    record = _domain_of_format_1(archive) if version == 1 else _domain(archive)
    d = record["dimension"]
    leaves = archive.read("leaves", "i", None, 1 + 2 * d)
    components = archive.read("components", "iu") if version > 1 else 1
    leading = (components,) if components != 1 or "kind" in archive else ()
    values = archive.read("values", "fc", *leading, None, *[None] * d)
    if leading:
        record |= _of_system(archive, values.shape, d)
    uniform = np.full(len(leaves), values.shape[-1])
    orders = uniform if version == 1 else archive.read("orders", "i", len(leaves))
    if leading or "leaf_errors" in archive:
        record["leaf_errors"] = archive.read("leaf_errors", "f", *leading, len(leaves)).astype(
            float
        )
        if (record["leaf_errors"] < 0).any():
            raise ValueError("its array 'leaf_errors' has a negative entry")
    return record | {"leaves": leaves, "values": values, "orders": orders} | _accuracy(archive, d)


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Record]:
    """The record in a file of any format. What the block refuses in it is a fault of the file."""
    with as_path(path).open("rb") as file:
        try:
            yield _record(Archive(file))
        except ValueError as error:
            raise FileFormatError(f"cannot load {path}: {error}") from None
        except _DAMAGE as error:
            raise FileFormatError(f"cannot load {path}: it is damaged ({error})") from None
