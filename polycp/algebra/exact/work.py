"""The meter on exact arithmetic. Work is counted before it is done, in operations on machine words.

A certificate from outside is checked under a limit, and a search under its clock. The arithmetic reports here, so that
neither the rules nor the stages have to.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from polycp.errors import TooLarge

STEP = 150  # one step of the interpreter costs about this many word operations


@dataclass
class Meter:
    """`announce` hears of each piece of work, and may raise to stop it. `extend` is asked once for more."""

    left: float = math.inf
    announce: Callable[[float], None] | None = None
    extend: Callable[[], float] | None = None

    def charge(self, cost: float) -> None:
        if self.announce is not None:
            self.announce(cost)
        self.left -= cost
        if self.left < 0 and self.extend is not None:
            self.left += self.extend()
            self.extend = None
        if self.left < 0:
            raise TooLarge(
                "verifying this certificate is above the limit on work; "
                "lift it with verify(unlimited=True), or --unlimited"
            )


_current: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered(meter: Meter) -> Iterator[None]:
    token = _current.set(meter)
    try:
        yield
    finally:
        _current.reset(token)


def is_limited() -> bool:
    """Whether lengths of numbers are worth measuring."""
    meter = _current.get()
    return meter is not None and meter.left < math.inf


def spend(operations: int, bits: int = 0, overhead: int = STEP) -> None:
    """Charge for operations on numbers of this length."""
    if (meter := _current.get()) is not None:
        words = bits // 64 + 1
        product = words * min(words, 16 * words.bit_length())  # long numbers multiply in nearly linear time
        meter.charge(float(min(operations * (overhead + product), 10**300)))


def tick() -> None:
    """Look at the clock, inside a loop."""
    if (meter := _current.get()) is not None:
        meter.charge(STEP)
