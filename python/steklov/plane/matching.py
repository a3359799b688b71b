"""Edmonds's maximum matching. SciPy has it only for bipartite graphs."""

import numpy as np

from ..base.checks import Array


class _Search:
    """Grows paths of alternating steps from a single vertex, to find another."""

    def __init__(self, root: int, partner: list[int]) -> None:
        self._partner = partner
        self._queue, self._outer = [root], {root}  # those at an even number of steps from the root
        self._came_from: dict[int, int] = {}
        self._base: dict[int, int] = {}  # a ring of odd length counts as one vertex, its base

    def _base_of(self, vertex: int) -> int:
        top = vertex
        while top in self._base:
            top = self._base[top]
        while vertex != top:
            self._base[vertex], vertex = top, self._base[vertex]
        return top

    def _reach(self, vertex: int) -> None:
        if vertex not in self._outer:
            self._outer.add(vertex)
            self._queue.append(vertex)

    def _fork(self, first: int, second: int) -> int:
        """Where the ways from these two back to the root meet."""
        passed = set()
        while True:
            if first >= 0:
                if (first := self._base_of(first)) in passed:
                    return first
                passed.add(first)
                first = self._came_from.get(self._partner[first], -1)
            first, second = second, first

    def _shrink(self, here: int, other: int, base: int) -> None:
        """One half of a ring, whose vertices can now be reached from either side."""
        while self._base_of(here) != base:
            self._came_from[here], other = other, self._partner[here]
            self._reach(other)
            self._base.update((v, base) for v in (here, other) if v not in self._base and v != base)
            here = self._came_from[other]

    def run(self, neighbours: list[list[int]]) -> set[int]:
        """Changes partners along the path. If there is none, gives those that no path can use."""
        partner = self._partner
        for here in self._queue:
            for other in neighbours[here]:
                if other in self._outer:
                    if self._base_of(here) != self._base_of(other):
                        base = self._fork(here, other)
                        self._shrink(here, other, base)
                        self._shrink(other, here, base)
                elif other not in self._came_from and neighbours[other]:
                    self._came_from[other] = here
                    if partner[other] >= 0:
                        self._reach(partner[other])
                        continue
                    while other >= 0:
                        here = self._came_from[other]
                        partner[other], partner[here], other = here, other, partner[here]
                    return set()
        return self._outer | self._came_from.keys()


def maximum_matching(pairs: Array, start: Array) -> Array:
    """A partner for as many as can have one among these pairs, and -1 for the others.

    It improves on `start`, which is of the same form.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    count = len(start)
    both = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32)
    graph = csr_array((np.ones(len(both), bool), tuple(both.T)), shape=(count, count))
    flat, starts, partner = graph.indices.tolist(), graph.indptr.tolist(), start.tolist()
    neighbours = [flat[starts[k] : starts[k + 1]] for k in range(count)]
    # In this order they form a front, so that a single one is never far away.
    for root in reverse_cuthill_mckee(graph, symmetric_mode=True).tolist():
        if partner[root] < 0:
            for useless in _Search(root, partner).run(neighbours):
                neighbours[useless] = []
    return np.array(partner)
