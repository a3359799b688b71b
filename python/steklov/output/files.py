"""Writing a file so that a failure loses nothing."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base import checks
from ..errors import InvalidProblemError


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InvalidProblemError(f"path must be a file name, not {checks.describe(path)}")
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
        mode = target.stat().st_mode if target.exists() else None
        if mode is not None:
            draft.chmod(mode | stat.S_IWUSR)  # Windows could not delete a read-only draft
        draft.replace(target)
        if mode is not None and not mode & stat.S_IWUSR:
            target.chmod(mode)
    finally:
        draft.unlink(missing_ok=True)
