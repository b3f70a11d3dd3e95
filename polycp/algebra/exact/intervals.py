"""Covering the nonempty subsets of n indices by intervals. Sets are held as bits."""

from __future__ import annotations

from collections.abc import Iterator

from polycp.algebra.exact import work
from polycp.algebra.exact.labels import members

_CANDIDATES = 24  # intervals compared at one branching; the newest are usually the best fitted


class Intervals:
    """Each interval is the sets that hold all of one set of indices, and avoid all of another."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.avoided: list[int] = []
        self._holding = [0] * n  # for each index, the intervals that hold it
        self._avoiding = [0] * n

    def add(self, held: int, avoided: int) -> None:
        bit = 1 << len(self.avoided)
        work.spend(held.bit_count() + avoided.bit_count(), overhead=work.STEP + len(self.avoided) // 30)
        for i in members(held):
            self._holding[i] |= bit
        for i in members(avoided):
            self._avoiding[i] |= bit
        self.avoided.append(avoided)

    def escape(self, inside: int, outside: int) -> int | None:
        """The fewest indices, none in `outside`, that a set must avoid to share an interval with `inside`.

        None if `inside` lies in no interval.
        """
        work.spend(self.n + _CANDIDATES, overhead=50 + len(self.avoided) // 30)
        barred = 0
        for i in range(self.n):
            barred |= self._avoiding[i] if inside >> i & 1 else self._holding[i]
        usable = ~barred & ((1 << len(self.avoided)) - 1)
        best = None
        for _ in range(_CANDIDATES):
            if not usable or best == 0:
                break
            newest = usable.bit_length() - 1
            usable ^= 1 << newest
            left = self.avoided[newest] & ~outside
            if best is None or left.bit_count() < best.bit_count():
                best = left
        return best

    def gaps(self) -> Iterator[int]:
        """Sets that lie in no interval. The caller must add one for each before it asks for the next."""
        pending = list(branchings(0, 0, (1 << self.n) - 1))
        while pending:
            inside, outside = pending.pop()
            while (escape := self.escape(inside, outside)) is None:
                yield inside
            pending += branchings(inside, outside, escape)


def branchings(inside: int, outside: int, escape: int) -> Iterator[tuple[int, int]]:
    """Split the sets that hold `inside`, avoid `outside` and meet `escape`, by their first index in `escape`."""
    while escape:
        bit = escape & -escape
        yield inside | bit, outside
        escape ^= bit
        outside |= bit
