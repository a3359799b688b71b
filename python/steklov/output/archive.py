"""Reading an `.npz` archive that may be damaged."""

import math
import os
import zipfile
from typing import IO, Any

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import ResourceLimitError

_BEST_COMPRESSION = 1100  # of deflate


class Archive:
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
