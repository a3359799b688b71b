"""Solids that plane domains sweep out."""

from collections.abc import Iterable

from .. import _core
from ..base import checks
from ..base.checks import Pair
from .cuboids import breaks_of
from .domain import Domain


def _solid(plane: Domain, core: _core.Domain, text: str) -> Domain:
    solid = Domain._of(core, text)
    solid._set(_side_groups=dict(plane._side_groups), _has_chosen_cells=plane._has_chosen_cells)
    return solid


def extrude(domain: Domain, z: Pair, *, z_breaks: Iterable[float] = ()) -> Domain:
    """The prism on a plane domain, over the interval `z`.

    It keeps the names of the sides, the regions and the periods, and adds the sides `"zmin"` and
    `"zmax"`. Data may jump across the planes at `z_breaks`.
    """
    plane = checks.instance("domain", domain, Domain)
    ends, breaks = checks.pair("z", z), breaks_of("z", z_breaks)
    text = f"extrude({plane}, {ends}{f', z_breaks={breaks}' if breaks else ''})"
    return _solid(plane, _core.extrude(plane._core, ends, breaks), text)


def revolve(domain: Domain) -> Domain:
    """A full turn about the z axis of a plane domain whose `(x, y)` are `(r, z)`, with `r > 0`.

    It keeps the names of the sides, the regions, and a period along the axis.
    """
    plane = checks.instance("domain", domain, Domain)
    return _solid(plane, _core.revolve(plane._core), f"revolve({plane})")
