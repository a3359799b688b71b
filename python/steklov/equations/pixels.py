"""Images as data, and domains whose cells follow their jumps."""

import hashlib
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.checks import Array
from ..geometry import breaks
from ..geometry.domain import Domain
from . import data
from .grids import Grid, check_within


class Pixels:
    """A datum that is constant between the lines of a grid. `gridded` makes one."""

    def __init__(self, axes: list[ArrayLike], values: ArrayLike) -> None:
        self._grid = Grid.read(axes, values, between_lines=True)

    def __call__(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> Array:
        lines, table = self._grid
        at = checks.points(table.ndim, x, y, z, of="gridded data")
        check_within(at, [(line[0], line[-1]) for line in lines], self)
        pixel = [np.searchsorted(line[1:-1], x, "right") for line, x in zip(lines, at, strict=True)]
        return table[tuple(pixel)]

    @cached_property
    def jumps(self) -> breaks.Walls:
        lines, table = self._grid
        return breaks.Walls(lines, [np.diff(table, axis=axis) != 0 for axis in range(table.ndim)])

    @cached_property
    def fingerprint(self) -> str:
        """The same for images that jump at the same places."""
        arrays = (*self.jumps.lines, *self.jumps.present)
        return hashlib.sha256(b"|".join(array.tobytes() for array in arrays)).hexdigest()

    def __repr__(self) -> str:
        lines, table = self._grid
        extent = " by ".join(f"[{line[0]:g}, {line[-1]:g}]" for line in lines)
        return f"<gridded data: {' by '.join(map(str, table.shape))} pixels on {extent}>"


def following_jumps(domain: Domain, given: Iterable[object]) -> Domain:
    """The domain, with edges of cells wherever an image among these data jumps."""
    for image in (part for datum in given for part in data.ingredients(datum)):
        is_image = isinstance(image, Pixels) and len(image.jumps.lines) == domain.dimension
        if is_image and image.fingerprint not in domain._images_followed:
            followed = (*domain._images_followed, image.fingerprint)
            if (cut := breaks.cut_along(domain, image.jumps)) is not domain:
                cut._set(_images_followed=followed)
                domain = cut
    return domain
