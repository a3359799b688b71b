"""Holds the factors of a forward pass until its derivatives are taken.

A framework can carry only arrays from one to the other, so each solve gets a numbered ticket.
"""

import itertools
import threading
import weakref
from collections import deque
from collections.abc import Callable, Sequence

from .sampled_map import Solved

# Compiled code cannot tell us that it has dropped a ticket. So only this many of its passes wait
# for their derivatives, and an older one is solved again if it is asked for after all.
_MOST_WAITING = 8
_NUMBERS = 2**31  # they go round, so that a ticket fits the integers of every framework


class Tickets:
    def __init__(self) -> None:
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self._owned: dict[int, Solved] = {}
        self._waiting: deque[dict[int, Solved]] = deque(maxlen=_MOST_WAITING)
        self._remade: dict[int, Solved] = {}

    def __len__(self) -> int:
        """The solves that are held."""
        return len(self._owned) + sum(map(len, self._waiting)) + len(self._remade)

    def issue(self, solves: Sequence[Solved]) -> list[int]:
        """They are held until they are first redeemed, unless `keep_with` follows."""
        with self._lock:
            issued = {next(self._numbers) % _NUMBERS: solved for solved in solves}
            self._waiting.append(issued)
            self._remade = {}
        return [*issued]

    def keep_with(self, owner: object, tickets: Sequence[int]) -> None:
        """Holds these for as long as `owner` lives, and no longer."""
        self._owned.update(self._withdraw(tickets))
        weakref.finalize(owner, self._release, tickets)

    def _release(self, tickets: Sequence[int]) -> None:
        for ticket in tickets:  # with no lock, since the collector may call it at any time
            self._owned.pop(ticket, None)

    def _withdraw(self, tickets: Sequence[int]) -> dict[int, Solved]:
        with self._lock:
            found = {t: own.pop(t) for own in self._waiting for t in tickets if t in own}
            self._waiting = deque(filter(None, self._waiting), _MOST_WAITING)
        return found

    def redeem(
        self, tickets: Sequence[int], remake: Callable[[list[int]], Sequence[Solved]]
    ) -> dict[int, Solved]:
        """`remake` solves again for those that are gone. What is asked for twice, as by the steps
        of a Gauss-Newton method, is likely to be asked for often, so it stays until the next pass.
        """
        found = self._withdraw(tickets)
        for held in (self._owned, self._remade):
            found |= {t: solved for t in tickets if (solved := held.get(t)) is not None}
        if missing := [ticket for ticket in tickets if ticket not in found]:
            self._remade = {}  # before the new factors take their memory
            self._remade = remade = dict(zip(missing, remake(missing), strict=True))
            found |= remade
        return found
