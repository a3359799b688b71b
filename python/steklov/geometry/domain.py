"""What all domains have in common."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._core import Domain as CoreDomain
from ..base import checks
from ..base.checks import Array


class Domain(checks.Immutable):
    """The base of all domains. Two are equal if they have the same cells."""

    _core: CoreDomain
    _text: str

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> "Domain":
        core = _core.Domain(record)
        bounds = [tuple(ends) for ends in core.bounds()[0].tolist()]
        return cls._of(core, f"<Domain of {core.cell_count()} cells in {bounds}>")

    @classmethod
    def _of(cls, core: CoreDomain, text: str) -> "Domain":
        domain = object.__new__(cls)
        domain._set(_core=core, _text=text)
        return domain

    @property
    def dimension(self) -> int:
        return self._core.dimension()

    @property
    def bounds(self) -> Array:
        """The bounding box: `[[x0, x1], [y0, y1]]`, with a row for each dimension."""
        return self._core.bounds().reshape(-1, 2)

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of the parts of its boundary."""
        return tuple(self._core.sides())

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of its regions, if it has any."""
        return tuple(self._core.regions())

    def _side_tags(self, names: Sequence[str]) -> list[int]:
        return self._core.side_tags(list(names))

    @property
    def is_curved(self) -> bool:
        """Whether it is made of mapped patches."""
        return self._core.is_curved()

    def contains(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> Array:
        """Whether each point is in the domain or on its boundary."""
        at = checks.points(self.dimension, x, y, z, of="a domain")
        return self._core.contains(at).reshape(at[0].shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Domain) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(tuple(self.bounds.flat))

    def __repr__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_core": self._core.record()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = state["_core"]
        is_format_1 = not isinstance(record, dict)
        core = _core.domain_of_format_1(*record) if is_format_1 else _core.Domain(record)
        self._set(**{**state, "_core": core})
