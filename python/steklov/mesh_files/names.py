"""One name for each element or edge, from groups that may overlap or leave some out."""

from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from .contents import Groups

UNNAMED = "unnamed"


class Partition(NamedTuple):
    tags: Array
    names: list[str]
    unions: dict[str, tuple[str, ...]]
    """The names of the pieces of each group that has no tag of its own."""


def _pieces(count: int, groups: Groups) -> tuple[Array, list[frozenset[str]]]:
    """The piece of each item, and the groups of each piece. Those of a piece have the same."""
    pieces = np.zeros(count, int)
    members: list[frozenset[str]] = [frozenset()]
    for name, rows in groups.items():
        split, renumbered = np.unique(pieces[rows], return_inverse=True)
        pieces[rows] = len(members) + renumbered
        members += [members[piece] | {name} for piece in split]
    present, pieces = np.unique(pieces, return_inverse=True)
    return pieces, [members[piece] for piece in present]


def partition(count: int, groups: Groups, rest: str) -> Partition:
    """Of `count` items. Those in no group are `rest`.

    A piece has the name of a group only if it is the whole group, so that data given for that
    cannot silently miss a part. Other pieces are named as shapes combine: "a - b", "a & b".
    """
    tags, members = _pieces(count, groups)
    rank = {name: k for k, name in enumerate(groups)}
    extents: dict[str, set[int]] = {name: set() for name in groups}
    for piece, own in enumerate(members):
        for name in own:
            extents[name].add(piece)

    def name_of(own: frozenset[str]) -> str:
        narrowest: list[str] = []
        # Of equal groups, one with a name goes before one with a number.
        for name in sorted(own, key=lambda g: (len(extents[g]), g.isdigit(), rank[g])):
            if not any(extents[kept] <= extents[name] for kept in narrowest):
                narrowest.append(name)
        common = set.intersection(*(extents[name] for name in narrowest))
        others = {name for piece in common for name in members[piece]} - own
        narrowest.sort(key=rank.__getitem__)
        return " - ".join([" & ".join(narrowest), *sorted(others, key=rank.__getitem__)])

    while extents.get(rest):
        rest = UNNAMED if rest != UNNAMED and not extents.get(UNNAMED) else rest + "_"
    names = [name_of(own) if own else rest for own in members]
    unions = {group: tuple(names[piece] for piece in sorted(extents[group])) for group in groups}
    return Partition(tags, names, {k: own for k, own in unions.items() if own and k not in names})
