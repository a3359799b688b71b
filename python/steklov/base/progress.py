"""Reports on long work: a bar, a callback, and the log."""

import logging
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..errors import InvalidProblemError
from . import checks, ranks

Progress: TypeAlias = bool | Callable[[Any], object] | None

logger = logging.getLogger("steklov")
_PATIENCE = 1.0  # seconds before a bar appears unasked


class Reporter:
    """A context in which each report goes wherever `progress` asks."""

    def __init__(self, progress: Progress, task: str, total: float | None = None) -> None:
        if not (progress is None or isinstance(progress, bool | np.bool_) or callable(progress)):
            raise InvalidProblemError(
                f"progress must be a bool, None or a function, not {checks.describe(progress)}"
            )
        self._speaks = ranks.current().is_first
        self._progress, self._task, self._total = self._speaks and progress, task, total
        self._bar: Any = None

    def __enter__(self) -> "Reporter":
        asked = not callable(self._progress) and bool(self._progress)
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        if asked or (self._progress is None and on_terminal):
            from tqdm import tqdm

            shape = "{percentage:3.0f}%|{bar}| " if self._total else ""
            self._bar = tqdm(
                desc=self._task,
                total=self._total,
                bar_format="{desc}: " + shape + "{elapsed}{postfix}",
                delay=0 if asked else _PATIENCE,
                miniters=0,
                leave=asked,
            )
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def __call__(self, report: object, text: str, done: float = 1) -> None:
        """`report` is for a callback, `text` for people; `done` is the work since the last one."""
        if self._speaks:
            logger.info("%s: %s", self._task, text)
        if callable(self._progress):
            self._progress(report)
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)
            self._bar.update(min(done, self._total - self._bar.n) if self._total else done)

    def restart(self) -> None:
        """Empties a bar that has a total, for another attempt at the same work."""
        if self._bar is not None:
            self._bar.n = 0

    def round(self, report: Any) -> None:
        estimate = f"error estimate {report.error_estimate:.1e}"
        if report.newton_step:
            estimate = f"Newton step {report.newton_step} of size {report.error_estimate:.1e}"
        self(report, f"round {report.round}, {report.leaves} leaves, {estimate}")
