"""Everything the package raises or warns with."""

import contextvars
import inspect
import warnings

import numpy as np

# False on all but one of the ranks that solve together, so that a warning is given once.
rank_warns = contextvars.ContextVar("rank_warns", default=True)


class SteklovError(Exception):
    """The base of every error that steklov raises."""


class InvalidProblemError(SteklovError, ValueError):
    """An argument or datum is unusable. The message names it."""


class SingularProblemError(SteklovError, np.linalg.LinAlgError):
    """The problem has no solution, or no unique one."""


class ConvergenceError(SteklovError, RuntimeError):
    """No solution of a nonlinear problem was found. The message says how far it got."""


class ResourceLimitError(SteklovError, MemoryError):
    """The work would pass a limit on memory or mesh size. Nothing was changed."""


class FileFormatError(SteklovError, ValueError):
    """A file is not a solution or a mesh that this version can read."""


class AccuracyWarning(SteklovError, UserWarning):
    """A tolerance was not reached. The message says why and where."""


def _is_ours(package: object) -> bool:
    return str(package).partition(".")[0] == __package__


def warn_inaccurate(message: str) -> None:
    """Warn from the first line of the call stack that is the user's."""
    if not rank_warns.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and _is_ours(frame.f_globals.get("__package__")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
