"""Seeded random shapes, each with a fine polygon made by Shapely to check its geometry against."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
import steklov as sk
from shapely.geometry.base import BaseGeometry

from .random_problems import Rng, log_uniform

_FINE = np.linspace(0, 1, 12_001)  # so that a shadow of a wavy curve is good to 3e-6 in area


@dataclass
class Shape:
    """All but `domain` is in units in which the shape lies about the origin, with a size near 1."""

    domain: sk.Domain
    shadow: BaseGeometry
    levels: list[Callable[..., Any]] = field(default_factory=list)
    """Smooth functions that are all negative just inside it, if it is convex."""
    corners: list[complex] = field(default_factory=list)
    """Points from which the ray away from the origin is outside it."""
    regions: dict[str, "Shape"] = field(default_factory=dict)

    def combined(self, action: Callable[..., Any], other: "Shape") -> "Shape":
        """Itself, if next to nothing would be left."""
        shadow = action(self.shadow, other.shadow)
        return Shape(action(self.domain, other.domain), shadow) if shadow.area > 0.01 else self


@dataclass
class Maker:
    """Draws shapes, and puts them at `origin` in a `unit` of length."""

    rng: Rng
    origin: complex = 0
    unit: float = 1

    def placed(self, z: Any) -> Any:
        z = self.origin + self.unit * np.asarray(z)
        return np.stack([z.real, z.imag], axis=-1)

    def _traced(self, curves: list[Any]) -> BaseGeometry:
        x, y = np.hstack([curve(_FINE[:-1]) for curve in curves])
        z = (x + 1j * y - self.origin) / self.unit
        return shapely.Polygon(np.column_stack([z.real, z.imag]))

    def polygon(self, z: Any) -> Shape:
        def level(a: complex, b: complex) -> Callable[..., Any]:
            normal = -1j * (b - a) / abs(b - a)
            return lambda x, y: (x - a.real) * normal.real + (y - a.imag) * normal.imag

        levels = list(map(level, z, np.roll(z, -1)))
        given = self.placed(z)[:: self.rng.choice([-1, 1])]
        return Shape(sk.Polygon(given), shapely.Polygon(np.column_stack([z.real, z.imag])), levels)

    def rectangle(self, low: complex, high: complex) -> Shape:
        corners = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])
        shape = self.polygon(corners)
        shape.domain = sk.Rectangle(*self.placed([low, high]).T)
        return shape

    def ellipse(self, center: complex, a: float, b: float, angle: float = 0) -> Shape:
        cos, sin = np.cos(angle), np.sin(angle)

        def level(x: Any, y: Any) -> Any:
            x, y = x - center.real, y - center.imag
            along, across = (x * cos + y * sin) / a, (y * cos - x * sin) / b
            return (along * along + across * across - 1) * min(a, b) / 2

        turn = 2 * np.pi * _FINE[:-1]
        z = center + np.exp(1j * angle) * (a * np.cos(turn) + 1j * b * np.sin(turn))
        at, axes = self.placed(center), (a * self.unit, b * self.unit)
        domain = sk.Disk(axes[0], at) if a == b else sk.Ellipse(axes, at, angle)
        return Shape(domain, shapely.Polygon(np.column_stack([z.real, z.imag])), [level])

    def _around(self, count: int, least_radius: float) -> Any:
        """Points in order around the origin, which sees them all."""
        jitter = self.rng.uniform(-1, 1, count) * (0.49 if count > 4 else 0.2)
        turns = (np.arange(count) + jitter) / count + self.rng.random()
        return self.rng.uniform(least_radius, 1, count) * np.exp(2j * np.pi * turns)

    def star(self) -> Shape:
        z = self._around(int(log_uniform(self.rng, 3, 30)), self.rng.uniform(0.05, 0.9))
        shape = self.polygon(z)
        shape.corners = list(z)
        return shape

    def outline(self, kind: str) -> Shape:
        rng = self.rng
        while True:
            z = self._around(rng.integers(4, 14), rng.uniform(0.3, 0.9))
            if kind == "spline":
                curves = [sk.spline(self.placed(z), closed=True)]
            elif kind == "formula":
                sizes = rng.uniform(-0.2, 0.2, 4) + 1j * rng.uniform(-0.1, 0.1, 4)
                waves = rng.integers(2, 9, 4)

                def curve(t: Any, sizes: Any = sizes, waves: Any = waves) -> Any:
                    turn = np.exp(2j * np.pi * t)
                    return self.placed(turn * (0.8 + (turn[:, None] ** waves @ sizes).real)).T

                curves = [curve]
            else:
                curves = [self._side(a, b) for a, b in zip(z, np.roll(z, -1), strict=True)]
            if (shadow := self._traced(curves)).is_valid:
                return Shape(sk.Outline(curves), shadow)

    def _side(self, a: complex, b: complex) -> Any:
        bulges = self.rng.uniform(-0.3, 0.3, 2)
        kind = self.rng.integers(3)
        if kind == 0:
            return sk.segment(*self.placed([a, b]))
        if kind == 1:
            return sk.arc(*self.placed([a, a + (b - a) * (0.5 + 1j * bulges[0]), b]))
        return sk.spline(self.placed([a, *a + (b - a) * ([1 / 3, 2 / 3] + 0.5j * bulges), b]))

    def convex(self, on_lattice: bool) -> Shape:
        """Those on a lattice often share edges and corners, or touch tangentially."""
        rng, kind = self.rng, self.rng.integers(4)
        center, (a, b) = complex(*rng.uniform(-0.6, 0.6, 2)), rng.uniform(0.1, 0.7, 2)
        angle = rng.uniform(0, np.pi)
        if on_lattice:
            center, (a, b) = complex(*rng.integers(-3, 4, 2)) * 0.2, rng.integers(1, 4, 2) * 0.2
            angle = rng.integers(2) * np.pi / 2
        if kind == 0:
            return self.rectangle(center - complex(a, b), center + complex(a, b))
        if kind == 1:
            return self.polygon(center + np.exp(1j * angle) * np.array([-a, a - 1j * b, 1j * b]))
        return self.ellipse(center, a, a if kind == 2 else b, angle)

    def boolean(self, on_lattice: bool) -> Shape:
        rng = self.rng
        is_plain = on_lattice or rng.random() < 0.6
        shape = (
            self.convex(on_lattice) if is_plain else self.outline(rng.choice(["spline", "formula"]))
        )
        for _ in range(rng.integers(1, 6)):
            action = rng.choice([operator.or_, operator.sub, operator.and_], p=[0.45, 0.45, 0.1])
            shape = shape.combined(action, self.convex(on_lattice))
        return shape

    def holes(self) -> Shape:
        """A plate in which each hole leaves a thin gap to what is nearest, or a wide one."""
        rng, shape = self.rng, self.rectangle(-1 - 0.7j, 1 + 0.7j)
        holes: list[tuple[complex, float]] = []
        for _ in range(rng.integers(1, 16)):
            z = complex(rng.uniform(-1, 1), rng.uniform(-0.7, 0.7))
            room = min(1 - abs(z.real), 0.7 - abs(z.imag), *(abs(z - c) - r for c, r in holes))
            if room > 0.01:
                is_tight = rng.random() < 0.3
                share = 1 - log_uniform(rng, 1e-5, 0.1) if is_tight else log_uniform(rng, 0.01, 0.9)
                holes.append((z, share * room))
                shape = shape.combined(operator.sub, self.ellipse(z, share * room, share * room))
        return shape

    def regions(self, on_lattice: bool) -> Shape:
        """Inclusions that may overlap, and are cut off at the edge of their host."""
        host = (
            self.rectangle(-1 - 0.8j, 1 + 0.8j)
            if self.rng.random() < 0.6
            else self.ellipse(0j, 1, 1)
        )
        parts = {"host": host}
        for k in range(self.rng.integers(1, 4)):
            more = parts | {f"part {k}": self.convex(on_lattice)}
            if min(areas(host.shadow, more).values()) > 0.01:
                parts = more
        domain = sk.Regions({name: part.domain for name, part in parts.items()}) & host.domain
        return Shape(domain, host.shadow, regions=parts)


def areas(whole: BaseGeometry, regions: dict[str, Shape]) -> dict[str, float]:
    """What later ones leave of each region."""
    result = {}
    for name, region in reversed(regions.items()):
        result[name], whole = (whole & region.shadow).area, whole - region.shadow
    return result


KINDS: dict[str, Callable[[Maker], Shape]] = {
    "polygon": Maker.star,
    "spline": lambda maker: maker.outline("spline"),
    "formula": lambda maker: maker.outline("formula"),
    "chain": lambda maker: maker.outline("chain"),
    "boolean": lambda maker: maker.boolean(False),
    "lattice boolean": lambda maker: maker.boolean(True),
    "holes": Maker.holes,
    "regions": lambda maker: maker.regions(False),
    "lattice regions": lambda maker: maker.regions(True),
}


def random_shape(seed: int) -> tuple[str, Maker, Shape]:
    """One in five is in nanometres or the like, and one in ten on a map grid."""
    rng = np.random.default_rng([7, seed])
    kind, where = list(KINDS)[seed % len(KINDS)], rng.random()
    maker = Maker(rng)
    if where < 0.2:
        maker = Maker(rng, 0, log_uniform(rng, 1e-9, 1e4))
    elif where < 0.3:
        maker = Maker(rng, complex(*rng.uniform(1e5, 6e6, 2)), log_uniform(rng, 50, 5000))
    return kind, maker, KINDS[kind](maker)


def has_right_areas(maker: Maker, shape: Shape) -> bool:
    """Whether the cells of each region cover as much as they should, to the shadow's accuracy."""
    tree, (nodes, weights) = sk.Tree.uniform(shape.domain, 0), np.polynomial.legendre.leggauss(12)
    jacobians = np.linalg.det(np.moveaxis(tree._jacobians(nodes), (1, 2), (3, 4)))
    cells = jacobians @ weights @ weights / maker.unit**2
    found, expected = {"": cells.sum()}, {"": shape.shadow.area}
    if shape.regions:
        found = dict(zip(shape.domain.regions, np.bincount(tree._region_tags, cells), strict=True))
        expected = areas(shape.shadow, shape.regions)
    return found.keys() == expected.keys() and all(
        abs(found[k] - expected[k]) < 2e-5 for k in found
    )
