"""The options that the solving calls share, each with its default, its meaning and its check."""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar, cast

import numpy as np

from .. import _core
from ..base import checks
from ..base.ranks import ALONE, Ranks, is_communicator
from ..equations.problem import Problem
from ..errors import InvalidProblemError
from ..geometry.domain import Domain

STRATEGIES = ("auto", "geldermans-gillman")
MERGES = ("auto", "dtn", "iti")

_DEFAULT_ORDER = 16
# By dimension, for a mesh of more than so many cells. That keeps the memory to a few gigabytes.
_ORDERS_BY_CELLS = {
    2: {1500: 12, 4000: 10, 12_000: 8, 50_000: 6},
    3: {300: 12, 2000: 10, 8000: 8, 30_000: 6},
}
# By dimension. A leaf's factors cost the cube of its unknowns, and systems in 3D do not iterate.
_ORDERS_OF_SYSTEMS = {1: 16, 2: 12, 3: 8}
# But in 3D many digits take that order dozens of times the leaves and the time of a higher one.
# Each is for a tolerance up to the first number, on up to as many cells as fit in a few gigabytes.
_ORDERS_FOR_DIGITS = {10: (3e-5, 128), 12: (2e-6, 32)}
_LOWEST_ORDER = 4
_LARGEST_INT = 2**31 - 1

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _option(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked, and with the defaults filled in. Hand them on as `**vars(options)`."""

    order: int = _option(
        None,
        "the most Chebyshev points a side of a leaf, 4 to 40; 16, less for a large mesh or a "
        "system, and more for a `Scatterer` with many waves",
    )
    min_order: int = _option(_LOWEST_ORDER, "the fewest; at `order`, all leaves have the same")
    strategy: str = _option(
        "auto", '`"auto"`, or `"geldermans-gillman"` for the paper\'s steps and meaning of `tol`'
    )
    merge: str = _option(
        "auto",
        '`"auto"` is safe at any frequency, and iterates in 3D. `"dtn"`, which refuses a resonant '
        'box, and `"iti"` never iterate',
    )
    refine_near: Sequence[tuple[float, ...]] = _option(
        (), "points with features under a thousandth of the domain's width, or in 3D a fiftieth"
    )
    max_leaves: int | None = _option(
        None, "by default as many as hold `2**23` points, or `2**26` where the solver iterates"
    )
    max_memory: int | None = _option(None, "bytes; by default what the process may use")
    threads: int | None = _option(None, "by default all the cores the process may use")
    comm: object = _option(
        None, "an mpi4py communicator, whose ranks all make this call and share the work"
    )

    @property
    def ranks(self) -> Ranks:
        return ALONE if self.comm is None else Ranks(self.comm)

    def at_one_order(self) -> "Options":
        return replace(self, min_order=self.order)

    def to_core(self) -> _core.SolverOptions:
        merge = MERGES.index(self.merge)
        return _core.SolverOptions(
            self.order, merge, self.threads, self.max_memory, self.ranks.core
        )


def _points(given: Any, dimension: int) -> tuple[tuple[float, ...], ...]:
    is_number = dimension == 1 and np.isscalar(given)
    listed = [given] if is_number else checks.items("refine_near", given)
    if all(map(np.isscalar, listed)):
        listed = [[x] for x in listed] if dimension == 1 or not listed else [listed]
    return tuple(checks.vector("each point of refine_near", point, dimension) for point in listed)


def _bytes(given: Any) -> int | None:
    if given is None or given == math.inf:
        return None
    if (limit := min(math.ceil(checks.real("max_memory", given)), 2**62)) <= 0:
        raise InvalidProblemError(f"max_memory must be a positive number of bytes, not {given}")
    return limit


def _communicator(given: Any) -> Any:
    if given is not None and not is_communicator(given):
        raise InvalidProblemError(
            "comm must be an mpi4py communicator, such as MPI.COMM_WORLD, not "
            f"{checks.describe(given)}. For MPI, install with: "
            'pip install ".[mpi]" -Ccmake.define.STEKLOV_MPI=ON'
        )
    return given


def _order_of_systems(domain: Domain, tol: float) -> int:
    cells = domain._core.cell_count()
    higher = _ORDERS_FOR_DIGITS.items() if domain.dimension == 3 else ()
    suitable = (order for order, (loosest, most) in higher if tol <= loosest and cells <= most)
    return max(suitable, default=_ORDERS_OF_SYSTEMS[domain.dimension])


def _default_order(domain: Domain, components: int, tol: float) -> int:
    cells = 0 if domain._has_chosen_cells else domain._core.cell_count() * components**2
    table = _ORDERS_BY_CELLS.get(domain.dimension, {})
    highest = _DEFAULT_ORDER if components == 1 else _order_of_systems(domain, tol)
    return min([highest, *(order for least, order in table.items() if cells > least)])


def iterates(problem: Problem) -> bool:
    """Whether solves do by default. Then they cost far more, and are exact only as `tol` needs."""
    return problem.domain.dimension == 3 and (problem.components or 1) == 1


def _checked(given: Options, domain: Domain, components: int, tol: float) -> Options:
    order, most, threads = given.order, given.max_leaves, given.threads
    if isinstance(most, int | float) and most > _LARGEST_INT:
        most = _LARGEST_INT
    return Options(
        order=_default_order(domain, components, tol)
        if order is None
        else checks.integer("order", order),
        min_order=checks.integer("min_order", given.min_order),
        strategy=STRATEGIES[checks.choice("strategy", given.strategy, STRATEGIES)],
        merge=MERGES[checks.choice("merge", given.merge, MERGES)],
        refine_near=_points(given.refine_near, domain.dimension),
        max_leaves=None if most is None else checks.integer("max_leaves", most),
        max_memory=_bytes(given.max_memory),
        threads=None if threads is None else checks.integer("threads", threads),
        comm=_communicator(given.comm),
    )


def collective(function: _Function) -> _Function:
    """For a call that takes `comm` among its options: what one rank raises in it, all raise."""

    @functools.wraps(function)
    def run(*arguments: Any, **named: Any) -> Any:
        with Options(comm=_communicator(named.get("comm"))).ranks.together(function.__qualname__):
            return function(*arguments, **named)

    return cast(_Function, run)


class OptionSet:
    """Those of the options that a call takes as `**options`."""

    def __init__(self, *names: str) -> None:
        self._fields = {f.name: f for f in fields(Options) if f.name in names}

    def read(
        self, caller: str, given: dict[str, Any], posed: Problem | Domain, tol: float = math.inf
    ) -> Options:
        """`tol` is that of a call that finds its own mesh."""
        for name in sorted(given.keys() - self._fields.keys())[:1]:
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
        if isinstance(posed, Domain):
            return _checked(Options(**given), posed, 1, tol)
        return _checked(Options(**given), posed.domain, posed.components or 1, tol)

    def of(self, options: Options) -> dict[str, Any]:
        """The keyword arguments that hand them on to such a call."""
        return {name: getattr(options, name) for name in self._fields}

    def documented(self, function: _Function) -> _Function:
        """Spells them out in the function's signature and docstring, for `help` and editors."""
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        kind = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(n, kind, default=f.default) for n, f in self._fields.items()]
        function.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        lines = [f"    {name}: {f.metadata['meaning']}." for name, f in self._fields.items()]
        function.__doc__ = "\n".join(
            [inspect.cleandoc(function.__doc__ or ""), "\nOptions:", *lines]
        )
        return function


_LIMITS = ("order", "max_memory", "threads")
OF_SOLVE = OptionSet(*(f.name for f in fields(Options)))
OF_SOLVER = OptionSet(*_LIMITS, "merge", "comm")
OF_SOLUTION_MAP = OptionSet(*_LIMITS, "merge")
OF_EIGS_AND_EVOLVE = OptionSet(*_LIMITS, "max_leaves", "refine_near", "comm")
OF_SCATTERER = OptionSet(*_LIMITS, "max_leaves")
