"""The source and the coefficients as arrays at a solver's points, by their names."""

from collections.abc import Collection, Mapping

from ..base.checks import Array
from ..equations.operators import COEFFICIENTS, second_order_name
from ..errors import InvalidProblemError

NAMES = ("source", *COEFFICIENTS)
"""In the order of the core."""


def names_in(dimension: int) -> list[str]:
    """Those that have no axis beyond it."""
    return [name for name in NAMES if not name[-1].isdigit() or int(name[-1]) <= dimension]


def meant_by(name: str, dimension: int) -> list[str]:
    """`a` stands for the whole diagonal of the second-order matrix."""
    return [second_order_name(k, k) for k in range(dimension)] if name == "a" else [name]


def check_names(names: Collection[str], dimension: int) -> None:
    known = [*names_in(dimension), "a"]
    for name in names:
        if name in NAMES and name not in known:
            raise InvalidProblemError(f"{name} is given, but the domain is {dimension}D")
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}: it takes {', '.join(known)}")
        if name != "a" and "a" in names and name in meant_by("a", dimension):
            raise InvalidProblemError(f"a stands for {name} too: give only one of them")


def check_shape(name: str, shape: tuple[int, ...], of_points: tuple[int, ...]) -> None:
    if shape not in ((), of_points):
        raise InvalidProblemError(
            f"{name} has shape {shape}, but must be a number or shaped like points[0], {of_points}"
        )


def numbered(arrays: Mapping[str, Array], dimension: int) -> list[tuple[int, Array]]:
    """As the core takes them."""
    return [
        (NAMES.index(own), array)
        for name, array in arrays.items()
        for own in meant_by(name, dimension)
    ]
