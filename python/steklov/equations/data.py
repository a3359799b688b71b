"""Coefficients, sources and boundary values: numbers, and functions of the coordinates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..base.functions import NORMALS, Vectorized, named_parameters
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from ..geometry.tree import Tree

Datum: TypeAlias = complex | Callable[..., Any] | Mapping[str, Any]


class Concentrated:
    """A source with points in it. It has no values to sample, and so is no datum."""


class Several:
    """A function with several components, each of which is a datum."""

    def __len__(self) -> int:
        raise NotImplementedError

    def __iter__(self) -> Iterator[Any]:
        raise NotImplementedError


def _refuse_concentrated(name: str, datum: object) -> None:
    if isinstance(datum, Concentrated):
        raise InvalidProblemError(
            f"{name} cannot have a PointSource here: one can only be a term of the whole source, "
            "in solve or a Solver. Elsewhere, and in evolve, use a narrow function"
        )


class Regional(NamedTuple):
    """The region of each of some points, as its place among the domain's names."""

    names: tuple[str, ...]
    tags: Array


class Points(NamedTuple):
    """A flat array for each coordinate, and on the boundary for each component of the normal."""

    at: Sequence[Array]
    normal: Sequence[Array] = ()
    regions: Regional | None = None

    def taken(self, which: Any) -> "Points":
        regions = self.regions and self.regions._replace(tags=self.regions.tags[which])
        return Points([x[which] for x in self.at], [n[which] for n in self.normal], regions)

    def joined(self, *others: "Points") -> "Points":
        parts = (self, *others)
        at, normal = (
            [np.concatenate(arrays) for arrays in zip(*lists, strict=True)]
            for lists in ([part.at for part in parts], [part.normal for part in parts])
        )
        tags = [part.regions.tags for part in parts if part.regions]
        return Points(at, normal, self.regions and self.regions._replace(tags=np.concatenate(tags)))


def _regions_of(tree: Tree, leaves: Array) -> Regional | None:
    names = tree.domain.regions
    return Regional(names, tree._region_tags[leaves]) if names else None


def points_on(tree: Tree, nodes: ArrayLike) -> Points:
    """Those of `tree.grid(nodes)`."""
    grid = tree.grid(nodes)
    leaves = np.repeat(np.arange(len(tree)), grid[0][0].size)
    return Points([x.ravel() for x in grid], (), _regions_of(tree, leaves))


def points_at(tree: Tree, at: Sequence[Array]) -> Points:
    """Any points of the tree's domain. One on an interface takes either region."""
    return Points(at, (), _regions_of(tree, tree._leaf_at(at)) if tree.domain.regions else None)


class Batch:
    """A datum of our own making, which needs none of the checks of a user's function."""

    def __init__(self, values_at: Callable[[Points], Any]) -> None:
        self._values_at = values_at

    def __call__(self, *points: Any, t: Any = None) -> Array:
        return np.asarray(self._values_at(Points(*points)))


class ByRegion:
    """A datum for each region. Users give it as a dictionary."""

    def __init__(self, name: str, parts: Mapping[Any, Any]) -> None:
        if not parts or not all(isinstance(region, str) for region in parts):
            raise InvalidProblemError(
                f"{name} must have the names of regions as its keys, not {checks.describe(parts)}"
            )
        self.name = name
        self.parts = {key: validated(f"{name}[{key!r}]", part) for key, part in parts.items()}
        self._samplers = {key: sampler_of(name, part) for key, part in self.parts.items()}

    def check_regions(self, known: Sequence[str]) -> None:
        listed = f"whose regions are {', '.join(map(repr, known))}" if known else "which has none"
        for region in [region for region in self.parts if region not in known][:1]:
            raise InvalidProblemError(
                f"{self.name} is given for {region!r}, which is no region of this domain, {listed}"
            )

    def __call__(self, *fields: Any, **time: Any) -> Array:
        points = Points(*fields)
        if points.regions is None:
            self.check_regions(())
        assert points.regions is not None
        names, tags = points.regions
        self.check_regions(names)
        present = np.flatnonzero(np.bincount(tags)).tolist()
        for tag in [tag for tag in present if names[tag] not in self.parts][:1]:
            raise InvalidProblemError(f"{self.name} has no entry for the region {names[tag]!r}")
        parts = [self.parts.get(name, 0) for name in names]
        values: Array = np.array([0.0 if callable(part) else part for part in parts])[tags]
        for tag in [tag for tag in present if callable(parts[tag])]:
            own = self._samplers[names[tag]](*points.taken(tags == tag), **time)
            values = values.astype(np.result_type(values, own), copy=False)
            values[tags == tag] = own
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return ByRegion, (self.name, self.parts)

    def __repr__(self) -> str:
        return f"{{{', '.join(f'{key!r}: {show(part)}' for key, part in self.parts.items())}}}"


def ingredients(datum: object) -> Iterator[Any]:
    """A datum, and all those that it is made of."""
    parts: Any = datum
    if not isinstance(datum, tuple):
        yield datum
        parts = getattr(datum, "parts", ()) if isinstance(datum, ByRegion | Composite) else ()
    for part in parts.values() if isinstance(parts, dict) else parts:
        yield from ingredients(part)


def _named_parameters(name: str, datum: object, *dimensions: int) -> dict[str, bool]:
    named: dict[str, bool] = {}
    for part in ingredients(datum):
        if callable(part) and not isinstance(part, _OUR_OWN):
            for key, is_required in named_parameters(name, part, dimensions).items():
                named[key] = named.get(key, False) or is_required
    return named


def validated(name: str, datum: object, dimension: int | None = None) -> Datum:
    """Without a `dimension`, a function need only suit some domain."""
    _refuse_concentrated(name, datum)
    if isinstance(datum, Mapping):
        datum = ByRegion(name, datum)
    if callable(datum):
        _named_parameters(name, datum, *([dimension] if dimension else [2, 1, 3]))
        return datum
    if checks.numeric(name, datum).ndim != 0:
        raise InvalidProblemError(
            f"{name} must be a number or a function, not an array; "
            "for samples on a regular grid, use steklov.gridded"
        )
    return checks.scalar(name, datum)  # type: ignore[no-any-return]


def depends_on_time(datum: object, dimension: int) -> bool:
    return "t" in _named_parameters("the datum", datum, dimension)


class Sampler:
    """A user's function on flat arrays, given the normal and the time if it takes them."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self._name, self._function = name, Vectorized(name, function)

    @cached_property
    def _named_by_dimension(self) -> dict[int, dict[str, bool]]:
        return {}

    def named(self, dimension: int) -> dict[str, bool]:
        """The parameters that are filled by name, and whether each is required."""
        known = self._named_by_dimension
        if dimension not in known:
            known[dimension] = _named_parameters(self._name, self._function.function, dimension)
        return known[dimension]

    def __call__(
        self,
        at: Sequence[Array],
        normal: Sequence[Array] = (),
        regions: object = None,
        t: Any = None,
    ) -> Array:
        if not (named := self.named(len(at))):
            return self._function(*at)
        if t is None and named.get("t"):
            raise InvalidProblemError(
                f"{self._name} asks for t, but only the source and boundary values of evolve get it"
            )
        known = dict(zip(NORMALS, normal, strict=False)) | ({} if t is None else {"t": t})
        for key in [key for key in named if named[key] and key not in known][:1]:
            raise InvalidProblemError(f"{self._name} asks for {key}, which it is not given here")
        return self._function(*at, **{key: known[key] for key in named if key in known})


def sampler_of(name: str, datum: Any) -> Callable[..., Array]:
    """Any datum as a function of the fields of `Points`. Several give a row for each."""
    _refuse_concentrated(name, datum)
    if isinstance(datum, Several | tuple):
        return partial(_rows, [sampler_of(name, entry) for entry in datum])
    if not callable(datum):
        return partial(_constant, datum)
    if isinstance(datum, Composite):
        return datum.sample
    return datum if isinstance(datum, _OUR_OWN) else Sampler(name, datum)


def _rows(
    samplers: list[Callable[..., Array]], at: Sequence[Array], *rest: Any, **time: Any
) -> Array:
    rows = (sampler([x.copy() for x in at], *rest, **time) for sampler in samplers)
    return np.array([np.broadcast_to(row, at[0].shape) for row in rows])


def _constant(value: Any, *points: Any, t: Any = None) -> Array:
    return np.asarray(value)


def check_for(name: str, datum: object, domain: Domain) -> None:
    """Raises unless the datum suits this domain."""
    _named_parameters(name, datum, domain.dimension)
    for part in ingredients(datum):
        if isinstance(part, ByRegion):
            part.check_regions(domain.regions)


def to_core(name: str, datum: Datum, domain: Domain) -> _core.Datum:
    if not callable(datum):
        return _core.Datum(np.array([datum]))
    sampler, names = sampler_of(name, datum), domain.regions

    def values(at: list[Array], normal: list[Array], tags: Array | None) -> Array:
        return sampler(at, normal, None if tags is None else Regional(names, tags))

    named = _named_parameters(name, datum, domain.dimension)
    return _core.Datum(values, any(named.get(key) for key in NORMALS))


def sample_unchecked(name: str, datum: Datum, points: Points) -> Array:
    own = points._replace(at=[x.copy() for x in points.at])  # the function may write to them
    return np.broadcast_to(sampler_of(name, datum)(*own), points.at[0].size)


def sample(name: str, datum: Datum, points: Points) -> Array:
    """A finite value at each point."""
    values = sample_unchecked(name, datum, points)
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InvalidProblemError(f"{name} is {values[k]} at {checks.place(points.at, k)}")
    return values


def sample_on(name: str, datum: Any, tree: Tree, nodes: ArrayLike) -> Array:
    """Likewise, shaped like `tree.grid(nodes)`, after an axis for the entries of a tuple."""
    if isinstance(datum, Several | tuple):
        return np.array([sample_on(name, entry, tree, nodes) for entry in datum])
    shape = tree._grid_shape(np.size(nodes))
    if not callable(datum):
        return np.broadcast_to(np.asarray(datum), shape)
    return sample(name, datum, points_on(tree, nodes)).reshape(shape)


class Composite:
    """A datum that is made of others. Users can call it with the coordinates."""

    @property
    def parts(self) -> Sequence[Any]:
        raise NotImplementedError

    def sample(self, *points: Any, **time: Any) -> Array:
        """At the fields of `Points`."""
        raise NotImplementedError

    def __call__(self, *at: ArrayLike) -> Array:
        return self.sample([np.asarray(x) for x in at])


_OUR_OWN = (Batch, ByRegion, Composite)


class Affine(Composite):
    """`shift + scale * function`."""

    def __init__(self, name: str, function: Callable[..., Any], scale: complex, shift: complex):
        self.name, self.function, self.scale, self.shift = name, function, scale, shift
        self._sampler = sampler_of(name, function)

    @property
    def parts(self) -> Sequence[Any]:
        return (self.function,)

    def sample(self, *points: Any, **time: Any) -> Array:
        return np.asarray(self.shift + self.scale * self._sampler(*points, **time))

    def __repr__(self) -> str:
        return f"{f'{self.shift} + ' if self.shift else ''}{self.scale} * {show(self.function)}"


def affine(name: str, datum: Any, scale: complex = 1, shift: complex = 0) -> Datum:
    return Affine(name, datum, scale, shift) if callable(datum) else shift + scale * datum


def show(datum: object) -> str:
    if isinstance(datum, np.ndarray):
        return f"<samples of shape {datum.shape}>"
    if isinstance(datum, tuple) and not any(isinstance(entry, str) for entry in datum):
        return f"({', '.join(map(show, datum))})"
    return f"{datum:g}" if isinstance(datum, float) else getattr(datum, "__name__", repr(datum))
