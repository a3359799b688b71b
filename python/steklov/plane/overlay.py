"""Lays figures over each other: unions, differences, intersections and regions."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from ..errors import InvalidProblemError, ResourceLimitError
from .contacts import cut_at_contacts
from .curves import counting, place
from .elements import UNNAMED_SIDE, find_edges
from .figure import OUTSIDE, Figure, resolution

MOST_EDGES = 50_000  # their mesh would have about half a million cells
# Details just at the resolution can be judged both ways. A coarser one then takes them for one.
_BLURS = (1, 4, 16, 64)


class Action(Enum):
    """What a layer does to those before it."""

    COVER = "|"
    ERASE = "-"
    CLIP = "&"
    BREAK = "adds its edges as break lines"


class Layer(NamedTuple):
    figure: Figure
    action: Action = Action.COVER


def check_size(edges: int) -> None:
    if edges > MOST_EDGES:
        raise ResourceLimitError(
            f"the shape has {edges} edges, and the limit is {MOST_EDGES}: "
            "simplify its outline, or coarsen its image"
        )


def _originals(edges: Figure, reach: float) -> tuple[Array, Array]:
    """For each edge the first that it coincides with, and whether it runs the other way."""
    original, is_reversed = np.arange(len(edges)), np.zeros(len(edges), bool)
    family = find_edges(edges.ends, edges.ends)
    order = family.argsort(kind="stable")
    later, earlier = counting(np.arange(len(order)) - np.searchsorted(family[order], family[order]))
    a, b = order[later], order[later - 1 - earlier]
    if len(a):
        middles, tangents = edges.curves.jet(edges.curve[a], edges.spans[a].mean(axis=1))
        arcs, owner = edges.taken(b).flattened
        curve = arcs.curve
        points, slopes = arcs.curves.jet(
            curve, arcs.curves.nearest(curve, arcs.spans, middles[owner])
        )
        on = np.flatnonzero(np.abs(points - middles[owner]) <= reach)
        on = on[np.argsort(-b[owner[on]])]  # the earliest is assigned last
        original[a[owner[on]]] = b[owner[on]]
        is_reversed[a[owner[on]]] = (slopes[on] * tangents[owner[on]].conj()).real < 0
    return original, is_reversed


def _regions_of(layers: Sequence[Layer]) -> tuple[str, ...]:
    covering = [figure.regions for figure, action in layers if action is Action.COVER]
    return tuple(dict.fromkeys(name for names in covering for name in names))


def _periods_of(layers: Sequence[Layer]) -> dict[int, tuple[float, float]]:
    given = [f.periods for f, action in layers if f.periods and action is not Action.ERASE]
    if any(periods != given[0] for periods in given):
        raise InvalidProblemError("shapes with different periods cannot be combined")
    return given[0] if given else {}


def _painted(layers: Sequence[Layer], heap: Figure, least: float) -> Figure:
    """With points that are closer than `least` taken for one."""
    edges, old = cut_at_contacts(heap, least)
    check_size(len(edges))
    layer_of = np.repeat(np.arange(len(layers)), [len(layer.figure) for layer in layers])[old]
    original, is_reversed = _originals(edges, 4 * least)
    own_labels = np.where(is_reversed[:, None], edges.labels[:, ::-1], edges.labels)
    is_original = original == np.arange(len(edges))
    middles = edges.traced(np.array([0.5]))[:, 0]

    regions = _regions_of(layers)
    labels, is_break = np.zeros((len(edges), 2), int), np.zeros(len(edges), bool)
    sides, claims = edges.sides.copy(), np.full(len(edges), -1)
    firsts = np.searchsorted(layer_of, np.arange(len(layers) + 1))
    for number, (figure, action) in enumerate(layers):
        own = slice(firsts[number], firsts[number + 1])
        shared = original[own]
        is_inner = (own_labels[own] != OUTSIDE).all(axis=1)
        is_break[shared[is_inner | (action is Action.BREAK)]] = True
        if action is Action.BREAK:
            continue
        # Of names for one side, a solid's beats a hole's, a chosen one the default, then the later.
        claim = np.where(
            is_inner, -1, 2 * (action is not Action.ERASE) + (edges.sides[own] != UNNAMED_SIDE)
        )
        wins = claim >= claims[shared]
        sides[shared[wins]], claims[shared[wins]] = edges.sides[own][wins], claim[wins]

        centre, half = figure.box.mean(), 0.55 * np.diff(figure.box)[0]
        offset = middles - centre
        asked = (
            is_original & (np.abs(offset.real) <= half.real) & (np.abs(offset.imag) <= half.imag)
        )
        asked[shared] = False
        under = np.zeros_like(labels)
        under[shared] = own_labels[own]
        if asked.any():
            under[asked] = figure.labels_at(middles[asked])[:, None]
        if action is Action.COVER:
            renamed = np.array([OUTSIDE, *([regions.index(n) + 1 for n in figure.regions] or [1])])
            labels = np.where(under != OUTSIDE, renamed[under], labels)
        else:
            labels[(under != OUTSIDE) == (action is Action.ERASE)] = OUTSIDE

    kept = is_original & ((labels[:, 0] != labels[:, 1]) | (is_break & (labels[:, 0] != OUTSIDE)))
    return replace(edges, labels=labels, sides=sides, regions=regions).taken(kept)


def overlay(layers: Sequence[Layer]) -> Figure:
    """Each layer acts on the result of those before it. The result may have no edges."""
    check_size(sum(len(layer.figure) for layer in layers))
    heap = Figure.heap([layer.figure for layer in layers])
    covered = np.concatenate([f.box for f, action in layers if action is Action.COVER])
    for blur in _BLURS:
        result = _painted(layers, heap, blur * resolution(covered, heap.vertices))
        if len(result) == 0:
            return result
        # Around a vertex the labels come back to where they began, unless a contact was misjudged.
        steps = np.diff(result.labels) * np.array([1, -1])
        if len(amiss := np.flatnonzero(np.bincount(result.ends.ravel(), steps.ravel()))) == 0:
            return replace(result, periods=_periods_of(layers)).tidied()
    raise InvalidProblemError(
        f"edges near {place(result.vertices[amiss[0]])} are too close to tell whether they meet: "
        "make them coincide, or move them apart"
    )


def simple_loop(what: str, loop: Figure) -> Figure:
    """The inside of a closed chain of either orientation, which must not meet itself."""
    check_size(len(loop))
    edges, _ = cut_at_contacts(loop, loop.resolution)
    if len(edges) == 0:
        raise InvalidProblemError(f"{what} has no area: it is the point {place(loop.vertices[0])}")
    for vertex in np.flatnonzero(np.bincount(edges.ends.ravel()) > 2)[:1]:
        raise InvalidProblemError(
            f"{what} crosses or touches itself at {place(edges.vertices[vertex])}"
        )
    points = edges.flattened[0].traced(np.linspace(0, 1, 9)) - loop.vertices[0]
    area = (points[:, :-1].conj() * points[:, 1:]).imag.sum() / 2
    if abs(area) <= loop.resolution * np.abs(np.diff(points)).sum():
        raise InvalidProblemError(f"{what} from {place(loop.vertices[0])} encloses no area")
    return replace(edges, labels=edges.labels[:, :: 1 if area > 0 else -1]).tidied()
