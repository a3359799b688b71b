"""What all domains have in common."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._core import Domain as CoreDomain
from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..output import legend, notebook, pictures, slices
from ..plane import cells, mesher, outlines
from ..plane.curves import parts, place
from ..plane.figure import Figure
from ..plane.overlay import Action, Layer, overlay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_TEXT = 200
_CELLS_AN_EDGE = 10  # that the mesher makes, on the high side


def check_name(what: str, name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InvalidProblemError(f"{what} must be a string, not {checks.describe(name)}")
    return str(name)


class Domain(checks.Immutable):
    """The base of all domains. Two are equal if they have the same cells.

    Plane ones combine: `a | b` is their union, `a - b` their difference, `a & b` what is in both.

    In a notebook a domain shows itself, with the names of its sides and regions.
    """

    _text: str
    _layers: tuple[Layer, ...] = ()  # of a combination, which is worked out when first needed
    # Further names, each for several sides: the groups of a mesh file may overlap.
    _side_groups: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    _has_chosen_cells = False  # whether the user gave each, so that many need not mean small ones
    _has_breaks = False  # whether data may jump between any two of its cells
    _images_followed: tuple[str, ...] = ()  # the fingerprints of those that it was cut for

    @cached_property
    def _core(self) -> CoreDomain:
        return self._cells()

    @cached_property
    def _figure(self) -> Figure:
        return self._edges()

    def _cells(self) -> CoreDomain:
        """A domain starts with its cells or its figure, and makes the other when it is needed."""
        return cells.to_core(mesher.mesh(self._figure))

    def _edges(self) -> Figure:
        if self._layers:
            return self._overlaid()
        if self.dimension != 2:
            raise InvalidProblemError(f"only plane shapes combine, and {self} is {self.dimension}D")
        return outlines.figure_of(self._core, self._has_breaks or not self.is_curved)

    def _overlaid(self) -> Figure:
        figure = overlay(self._layers)
        if len(figure) == 0:
            low, high = map(place, self._layers[0].figure.box)
            raise InvalidProblemError(
                f"{self} is empty: nothing is left of its first shape, between {low} and {high}"
            )
        return figure

    def _combined(self, action: Action, other: "Domain") -> "Domain":
        text = f"({self} {action.value} {other})"
        own = (
            self._layers if self._layers and "_figure" not in vars(self) else [Layer(self._figure)]
        )
        layers = (*own, Layer(other._figure, action))
        has_regions = [bool(layer.figure.regions) for layer in (layers[0], layers[-1])]
        if action is Action.COVER and has_regions[0] != has_regions[1]:
            raise InvalidProblemError(
                f"in {text}, only one shape has regions: name the other's with Regions too"
            )
        if action is Action.CLIP and has_regions == [False, True]:
            return other & self
        result = Domain._blank(text if len(text) <= _LONGEST_TEXT else f"<{len(layers)} shapes>")
        result._set(_layers=layers)
        # A loop that drills many holes would take quadratic time if each step were worked out.
        inner, outer = parts(layers[0].figure.box), parts(other._figure.box)
        could_cover = (np.diff(outer, axis=0) >= 0.4 * np.diff(inner, axis=0)).all()
        if action is Action.CLIP or (action is Action.ERASE and could_cover):
            result._set(_figure=result._overlaid())
        return result

    def __or__(self, other: "Domain") -> "Domain":
        return self._combined(Action.COVER, other) if isinstance(other, Domain) else NotImplemented

    def __sub__(self, other: "Domain") -> "Domain":
        return self._combined(Action.ERASE, other) if isinstance(other, Domain) else NotImplemented

    def __and__(self, other: "Domain") -> "Domain":
        return self._combined(Action.CLIP, other) if isinstance(other, Domain) else NotImplemented

    def __add__(self, other: object) -> "Domain":
        raise TypeError("shapes are not added: their union is a | b")

    def named(self, name: str) -> "Domain":
        """The same shape, with its whole boundary under one `name`, for a condition's `where`."""
        return _Named(self, check_name("name", name))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
    ) -> "Axes":
        """Draw it, with the names of its sides and regions.

        Args:
            ax: the Matplotlib axes to draw in, which are returned; by default new ones.
            x, y, z: the planes in which to slice a solid. Without them it is drawn whole and
                translucent.
        """
        pictures.require()
        return legend.draw(ax, self._core, slices.asked_for(self.dimension, (x, y, z)))

    def _repr_png_(self) -> bytes | None:
        """For IPython."""
        return notebook.png(self.plot, self._part_count())

    def _part_count(self) -> int:
        """Its cells; or if it has yet to be meshed, which may take long, a guess from its edges."""
        if "_core" in vars(self):
            return self._core.cell_count()
        figures = [layer.figure for layer in self._layers] or [self._figure]
        return _CELLS_AN_EDGE * sum(map(len, figures))

    @classmethod
    def _blank(cls, text: str) -> "Domain":
        domain = object.__new__(cls)
        domain._set(_text=text)
        return domain

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> "Domain":
        core = _core.Domain(record)
        bounds = [tuple(ends) for ends in core.bounds()[0].tolist()]
        return cls._of(core, f"<Domain of {core.cell_count()} cells in {bounds}>")

    @classmethod
    def _of(cls, core: CoreDomain, text: str) -> "Domain":
        domain = cls._blank(text)
        domain._set(_core=core)
        return domain

    @property
    def dimension(self) -> int:
        """The number of coordinates: 1, 2 or 3."""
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
        return self._core.side_tags(self._sides_meant(names))

    def _sides_meant(self, names: Sequence[str]) -> list[str]:
        return [side for name in names for side in self._side_groups.get(name, [name])]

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
        kept = {k: v for k, v in vars(self).items() if k not in ("_figure", "_layers", "_shape")}
        return {**kept, "_core": self._core.record()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = state["_core"]
        is_format_1 = not isinstance(record, dict)
        core = _core.domain_of_format_1(*record) if is_format_1 else _core.Domain(record)
        self._set(**{**state, "_core": core})


class _Named(Domain):
    """Another domain, whose cells it shares."""

    _shape: Domain | None = None  # a copy has only the cells
    _name: str

    def __init__(self, shape: Domain, name: str) -> None:
        self._set(_shape=shape, _name=name, _text=f"{shape}.named({name!r})")
        self._set(_has_breaks=shape._has_breaks)

    def _cells(self) -> CoreDomain:
        assert self._shape is not None
        record = self._shape._core.record()
        return _core.Domain(
            record | {"side_names": [self._name], "side_tags": 0 * record["side_tags"]}
        )

    def _part_count(self) -> int:
        return super()._part_count() if self._shape is None else self._shape._part_count()

    def _edges(self) -> Figure:
        return super()._edges() if self._shape is None else self._shape._figure.named(self._name)
