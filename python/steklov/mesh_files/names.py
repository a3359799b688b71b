"""One name for each element, edge or face, from groups that may overlap or leave some out."""

from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from .contents import Block, Contents, Groups, add_rows

UNNAMED = "unnamed"

Unions = dict[str, tuple[str, ...]]


class Partition(NamedTuple):
    tags: Array
    names: list[str]
    unions: Unions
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


def gathered(blocks: list[Block], places: Array) -> Groups:
    """The groups of all blocks, with each row replaced by its place. A place of -1 is left out."""
    groups: Groups = {}
    start = 0
    for block in blocks:
        for name, rows in block.groups.items():
            found = places[start + rows]
            add_rows(groups, name, found[found >= 0])
        start += len(block.nodes)
    return groups


def regions_of(blocks: list[Block], places: Array) -> tuple[Array, list[str]]:
    """The tag of the element at each place, and the names: none if no element is in a group."""
    groups = gathered(blocks, places)
    tags, names, _ = partition(places.max() + 1, groups, UNNAMED)
    return tags, [] if names == [UNNAMED] and UNNAMED not in groups else names


def marked_by_nodes(
    groups: Groups, contents: Contents, same: Array, facets: Array, free: Array
) -> Groups:
    """With the groups that sets of nodes mark on the `free` ones among all edges or faces."""
    for name, members in contents.node_groups.items():
        is_member = np.isin(facets, same[members])
        # A set with all the nodes, or with any within, marks a part of the domain.
        if not is_member.all() and np.isin(facets[is_member], free).all():
            groups.setdefault(name, np.flatnonzero(np.isin(free, same[members]).all(axis=1)))
    return groups
