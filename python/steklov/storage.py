"""Solutions on disk: an `.npz` archive of plain arrays. docs/reference.md gives the format."""

import math
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from . import _checks, _core
from ._checks import Array
from .domains import Domain
from .errors import FileFormatError, InvalidProblemError, ResourceLimitError
from .solution import Accuracy, Round, Solution
from .tree import Tree

FORMAT = "steklov.solution"
VERSION = 1
_MAP_ORDER = 20
_BEST_COMPRESSION = 1100  # of deflate


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InvalidProblemError(f"path must be a file name, not {_checks.describe(path)}")
    return Path(path)


@contextmanager
def replacing(path: object) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place only if the block succeeds."""
    target = as_path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def save(u: Solution, path: str | os.PathLike[str]) -> None:
    cells, names, periodic, pieces, samples = u.tree.domain._core.record()
    with replacing(path) as draft, draft.open("xb") as file:
        np.savez(
            file,
            format=FORMAT,
            version=VERSION,
            cells=cells,
            side_names=names,
            periodic=periodic,
            map_pieces=pieces,
            map_samples=samples.astype(complex).reshape(-1, _MAP_ORDER, _MAP_ORDER),
            leaves=u.tree.leaves,
            values=u.values,
            converged=u.converged,
            error_estimate=u.error_estimate,
            warning=u.warning,
            history=np.array(u.history, float).reshape(-1, 4),
        )
        file.flush()
        os.fsync(file.fileno())


class _Archive:
    """Reads arrays only after their headers have been checked against what the file can hold."""

    def __init__(self, file: IO[bytes]) -> None:
        self._size = os.fstat(file.fileno()).st_size
        is_zip = file.read(2) == b"PK"
        try:
            self._zip = zipfile.ZipFile(file)
        except zipfile.BadZipFile:
            cause = "truncated or damaged" if is_zip or self._size < 2 else "not an .npz archive"
            raise ValueError(f"it is {cause}") from None

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._zip.namelist()

    def read(self, name: str, kinds: str, *shape: int | None) -> Any:
        """The array `name`, whose dtype is of one of `kinds`. `None` in `shape` is any length."""
        if name not in self:
            raise ValueError(f"its array {name!r} is missing")
        member = self._zip.getinfo(f"{name}.npy")
        with self._zip.open(member) as stream:
            if np.lib.format.read_magic(stream) != (1, 0):
                raise ValueError(f"its array {name!r} has an unknown header")
            found, _, dtype = np.lib.format.read_array_header_1_0(stream)
            declared, header = math.prod(found) * dtype.itemsize, stream.tell()
        if dtype.kind not in kinds:
            raise ValueError(f"its array {name!r} has the wrong type, {dtype}")
        if len(found) != len(shape) or any(
            n not in (None, m) for n, m in zip(shape, found, strict=True)
        ):
            raise ValueError(f"its array {name!r} has the wrong shape, {found}")
        stored = member.compress_type == zipfile.ZIP_STORED
        if header + declared != member.file_size or declared > self._size * (
            1 if stored else _BEST_COMPRESSION
        ):
            raise ValueError(
                f"its array {name!r} declares a size of {declared} bytes, which it does not hold"
            )
        if declared > 1e7 and 3 * declared > _core.available_memory():
            raise ResourceLimitError(
                f"its array {name!r} of {declared} bytes does not fit in memory"
            )
        with self._zip.open(member) as stream:
            array: Array = np.lib.format.read_array(stream, allow_pickle=False)
        return array if shape else array.item()


def _read_solution(archive: _Archive) -> Solution:
    if "format" not in archive or archive.read("format", "U") != FORMAT:
        raise ValueError("it is not a steklov solution")
    if (version := archive.read("version", "iu")) != VERSION:
        advice = ", which is newer: upgrade steklov" if version > VERSION else ", which is unknown"
        raise ValueError(f"it has format version {version}{advice} (this one reads {VERSION})")
    cells = archive.read("cells", "f", None, 4)
    pieces = archive.read("map_pieces", "i", None, 5)
    domain = Domain._from_record(
        cells,
        archive.read("side_names", "u", len(cells), 4),
        min(abs(archive.read("periodic", "iu")), 255),
        pieces,
        archive.read("map_samples", "c", len(pieces), _MAP_ORDER, _MAP_ORDER),
    )
    tree = Tree(domain, archive.read("leaves", "i", None, 5))
    values = archive.read("values", "fc", len(tree), None, None)
    history = archive.read("history", "f", None, 4).tolist()
    accuracy = Accuracy(
        archive.read("converged", "b"),
        archive.read("error_estimate", "f"),
        archive.read("warning", "U"),
        tuple(Round(int(number), int(leaves), *rest) for number, leaves, *rest in history),
    )
    return Solution(tree, values, accuracy)


def load(path: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` wrote. It has no solver."""
    with as_path(path).open("rb") as file:
        try:
            return _read_solution(_Archive(file))
        except ValueError as error:
            raise FileFormatError(f"cannot load {path}: {error}") from None
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            RuntimeError,
            OverflowError,
            SyntaxError,
            TokenError,
        ) as error:
            raise FileFormatError(f"cannot load {path}: it is damaged ({error})") from None
