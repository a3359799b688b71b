"""The processes that solve a problem together."""

import contextvars
import functools
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from .. import _core
from ..errors import SteklovError, rank_warns

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Ranks:
    """Those of an mpi4py communicator, or by default this process alone."""

    def __init__(self, comm: Any = None) -> None:
        self.core = (
            _core.Communicator.from_fortran(comm.py2f())
            if comm is not None
            else _core.Communicator()
        )
        self.rank, self.size = self.core.rank(), self.core.size()

    @property
    def is_first(self) -> bool:
        return self.rank == 0

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Within it only the first rank warns and reports, and new solutions are of these ranks."""
        ranks_before, warns_before = _current.set(self), rank_warns.set(self.is_first)
        try:
            yield
        finally:
            _current.reset(ranks_before)
            rank_warns.reset(warns_before)

    @contextmanager
    def together(self, name: str, apart: bool = False) -> Iterator[None]:
        """As `in_use`, and what one rank raises within it, all raise.

        If they are `apart`, each may read solutions by itself.
        """
        before = self.core.open_stretches()
        try:
            self.core.begin(name, apart)  # Ctrl-C may come just as this returns
            with self.in_use():
                yield
        except BaseException as error:
            if self.core.open_stretches() == before:
                raise
            self.core.end(error)
        else:
            self.core.end(None)

    def part_of(self, count: int, rank: int | None = None) -> range:
        """A rank's even share of so many things."""
        own = self.rank if rank is None else rank
        return range(count * own // self.size, count * (own + 1) // self.size)


ALONE = Ranks()
_current = contextvars.ContextVar("ranks", default=ALONE)


def current() -> Ranks:
    return _current.get()


def is_communicator(given: object) -> bool:
    """It does not import mpi4py, which would start MPI."""
    module = sys.modules.get("mpi4py.MPI")
    return module is not None and isinstance(given, module.Comm)


def with_own_ranks(method: _Method) -> _Method:
    """For a method of something that has `_ranks`: it runs with those `in_use`."""

    @functools.wraps(method)
    def run(self: Any, *arguments: Any, **named: Any) -> Any:
        if self._ranks is current():
            return method(self, *arguments, **named)
        with self._ranks.in_use():
            return method(self, *arguments, **named)

    return cast(_Method, run)


def packed(error: BaseException) -> bytes:
    """For the core, which sends it to the other ranks. Not every exception survives a pickle."""
    words = f"another rank raised {type(error).__name__}: {error}"
    try:
        return pickle.dumps((words, pickle.dumps(error)))
    except Exception:
        return pickle.dumps((words, b""))


def unpacked(packet: bytes) -> BaseException:
    words, inner = pickle.loads(packet)
    try:
        return cast(BaseException, pickle.loads(inner))
    except Exception:
        return SteklovError(words)
