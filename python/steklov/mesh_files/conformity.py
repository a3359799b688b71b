"""Joins the parts of a mesh where they match, and refuses them where they do not.

An edge with one element is free. It becomes boundary, so a false one insulates its neighbours.
Points of the plane are complex numbers here.
"""

import numpy as np

from ..base.checks import Array
from ..errors import InvalidProblemError
from ..plane.curves import place
from ..plane.nearby import groups, within

# Nodes nearer than this share of their shortest edge are one node, written with few digits.
SAME_PLACE = 1e-4
# A gap below this share of the edges beside it is taken for an interface that was meant to close.
NARROWEST_GAP = 1e-3
# A node this share behind a free edge is still on it. One farther may be across a thin wall.
_DEEPEST_TOUCH = 1e-6
# A chord of a third of a circle, the coarsest that meshers make, leaves its arc at 60 degrees.
_WIDEST_SLIVER = np.radians(60)
# Turns a mesh so that none of its edges is likely to be vertical.
_ODD_TURN = np.exp(0.7j)


def mismatch(what: str, point: complex | Array) -> InvalidProblemError:
    parts = "Volumes" if np.ndim(point) else "Surfaces"
    return InvalidProblemError(
        f"{what} near {place(point)}. {parts} that meet must share their nodes: in Gmsh, apply "
        "BooleanFragments (occ.fragment) to them before meshing"
    )


def inverted(corners: Array, is_curved: bool) -> InvalidProblemError:
    advice = ". For curved elements, set Gmsh's Mesh.HighOrderOptimize or mesh more finely"
    return InvalidProblemError(
        f"the element with corners {', '.join(map(place, corners))} is inverted, flat or not convex"
        + (advice if is_curved else "")
    )


def _neighbours(points: Array, reach: Array) -> tuple[Array, Array]:
    """The pairs of different points of which the second is within the reach of the first."""
    first, second = within(points, reach, points)
    return first[first != second], second[first != second]


def shortest_at(count: int, nodes: Array, lengths: Array) -> Array:
    """For each of `count` points, the least of the lengths of the rows that it is in."""
    shortest = np.full(count, np.inf)
    np.minimum.at(shortest, nodes.ravel(), np.repeat(lengths, nodes.shape[1]))
    return shortest


def coincident(points: Array, shortest: Array, free: Array) -> Array:
    """For each point the first that is in its place, among the `free` ones. In space too."""
    ends = np.unique(free)
    reach = SAME_PLACE * shortest[ends]
    first, second = _neighbours(points[ends], reach)
    steps = points[ends[first]] - points[ends[second]]
    is_mutual = np.linalg.norm(steps.reshape(-1, points[0].size), axis=1) <= reach[second]
    clusters = groups(len(ends), first[is_mutual], second[is_mutual])
    same = np.arange(len(points))
    same[ends] = ends[np.unique(clusters, return_index=True)[1]][clusters]
    return same


def _cross(a: Array, b: Array) -> Array:
    product: Array = a.real * b.imag - a.imag * b.real
    return product


class FreeEdges:
    """Each has its element on its left. `paths` has points along each, from end to end."""

    def __init__(self, ends: Array, paths: Array, is_curved: Array, is_joined: Array) -> None:
        self.ends, self._paths = ends, paths
        self._lengths = np.abs(paths[:, -1] - paths[:, 0])
        self._is_fork = np.bincount(ends.ravel(), minlength=len(is_joined)) > 2
        self._is_contact = self._is_fork | is_joined
        # Straight segments: one for a straight edge, and several for a curved one.
        straight, curved = np.flatnonzero(~is_curved), np.flatnonzero(is_curved)
        self._edge = np.concatenate([straight, np.repeat(curved, paths.shape[1] - 1)])
        self._start = np.concatenate([paths[straight, 0], paths[curved, :-1].ravel()])
        self._stop = np.concatenate([paths[straight, -1], paths[curved, 1:].ravel()])

    def under(self, lines: Array) -> Array:
        """The edge with the same two end points as each line, or -1 if it runs elsewhere."""
        found = np.full(len(lines), -1)
        if len(lines) == 0 or not np.isfinite(lines).all():
            return found
        tips = self._paths[:, [0, -1]]
        edge, line = within(tips.mean(axis=1), SAME_PLACE * self._lengths, lines.mean(axis=1))
        gaps = np.abs(lines[line] - tips[edge, :1]).min(axis=1)
        is_same = gaps <= SAME_PLACE * self._lengths[edge]
        found[line[is_same]] = edge[is_same]
        # A line along the boundary that is no edge would leave a part of its group out.
        others = lines[found < 0]
        probes = np.column_stack([others, others.mean(axis=1)]).ravel()
        step = self._stop - self._start
        segment, probe = within(self._start + step / 2, np.abs(step), probes)
        local = (probes[probe] - self._start[segment]) / step[segment]
        is_on = np.zeros(len(probes), bool)
        is_on[probe[np.abs(local - local.real.clip(0, 1)) < NARROWEST_GAP]] = True
        for stray in others[is_on.reshape(-1, 3).all(axis=1)][:1]:
            raise InvalidProblemError(
                f"the line of a group from {place(stray[0])} to {place(stray[1])} lies on the "
                "boundary but is no element's edge: put the surface's own curve in the group"
            )
        return found

    def check(self) -> None:
        middles, lengths = (self._start + self._stop) / 2, np.abs(self._stop - self._start)
        # Of two segments that meet, the longer reaches the middle of the other.
        near = _neighbours(middles, lengths + NARROWEST_GAP * self._lengths[self._edge])
        is_apart = self._edge[near[0]] != self._edge[near[1]]
        first, second = near[0][is_apart], near[1][is_apart]
        self._check_no_hanging_node(np.append(first, second), np.append(second, first))
        self._check_no_crossing(first, second)
        self._check_covered_once()
        self._check_no_sliver()

    def _check_no_hanging_node(self, segments: Array, others: Array) -> None:
        start, step = self._start[segments], (self._stop - self._start)[segments]
        edges = self._edge[segments]
        shortest = shortest_at(len(self._is_fork), self.ends, self._lengths)
        for end in (0, -1):
            node, point = self.ends[self._edge[others], end], self._paths[self._edge[others], end]
            size = np.minimum(self._lengths[edges], shortest[node])
            local = (point - start) / step
            offset = (local - local.real.clip(0, 1)) * np.abs(step) / size
            touches = (np.abs(offset) < NARROWEST_GAP) & (offset.imag < _DEEPEST_TOUCH)
            for at in point[touches & (self.ends[edges] != node[:, None]).all(axis=1)][:1]:
                raise mismatch("a hanging node lies on or just off another element's edge", at)

    def _check_no_crossing(self, first: Array, second: Array) -> None:
        def straddles(line: Array, segment: Array) -> Array:
            start, step = self._start[line], self._stop[line] - self._start[line]
            a, b = (_cross(step, end[segment] - start) for end in (self._start, self._stop))
            noise = 1e-9 * np.abs(step) ** 2  # or segments of one straight side might cross
            result: Array = (np.minimum(a, b) < -noise) & (np.maximum(a, b) > noise)
            return result

        for k in second[straddles(first, second) & straddles(second, first)][:1]:
            raise mismatch("edges cross, so that elements overlap", self._start[k])

    def _check_covered_once(self) -> None:
        """No element may lie beyond a free edge. Without crossings, that changes only at forks."""
        count = len(self.ends)
        edge, end = np.nonzero(~self._is_fork[self.ends])
        chains = groups(count + len(self._is_fork), edge, count + self.ends[edge, end])
        probes = np.unique(chains[self._edge], return_index=True)[1]
        start, stop = ((z - self._start[0]) * _ODD_TURN for z in (self._start, self._stop))
        middles, step = (start + stop) / 2, stop - start
        probes = probes[middles[probes].real.argsort()]
        # The segments that a ray upward from each probe meets give its winding number.
        low, high = np.sort(np.searchsorted(middles[probes].real, [start.real, stop.real]), axis=0)
        segment = np.repeat(np.arange(len(start)), high - low)
        ray = np.arange(len(segment)) - np.repeat(np.cumsum(high - low) - high, high - low)
        heading = np.sign(step.real[segment])
        is_above = heading * _cross(step[segment], middles[probes[ray]] - start[segment]) < 0
        counted = is_above & (segment != probes[ray])
        layers = np.bincount(ray, -heading * counted, len(probes))
        for k in probes[layers != (step.real[probes] > 0)][:1]:
            raise mismatch("elements overlap", self._start[k])

    def _check_no_sliver(self) -> None:
        """One edge of a part may be a chord of several of another, and leave only a gap."""
        edge, end = np.nonzero(self._is_contact[self.ends])
        node = self.ends[edge, end]
        away = self._paths[edge, np.where(end, -2, 1)] - self._paths[edge, -end]
        order = np.lexsort([np.angle(away), node])
        edge, end, node, away = edge[order], end[order], node[order], away[order]
        following = np.arange(1, len(node) + 1)
        is_last = np.diff(node, append=-1) != 0
        following[is_last] = np.searchsorted(node, node[is_last])
        # Counter-clockwise round a node, a gap opens after an edge that arrives.
        is_sharp = (end == 1) & (np.angle(away[following] / away) % (2 * np.pi) < _WIDEST_SLIVER)
        sharp_ends = np.bincount(np.append(edge[is_sharp], edge[following[is_sharp]]))
        for path in self._paths[np.flatnonzero(sharp_ends == 2)[:1]]:
            raise mismatch("a sliver is left between edges that do not match", path[len(path) // 2])
