"""What one relaxation showed, and what one stage did."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """The numerical bounds at one order, and the singular values of its moment matrix, largest first."""

    order: int
    degree: int
    lower: float | None = None
    upper: float | None = None
    singular_values: tuple[float, ...] = ()


@dataclass(frozen=True)
class Attempt:
    """One stage that ran. Its `outcome` is "decided", "nothing", or what stopped it."""

    stage: str
    outcome: str
    seconds: float = dataclasses.field(compare=False)
    order: int | None = None

    def __str__(self) -> str:
        where = self.stage + ("" if self.order is None else f", order {self.order}")
        return f"{self.seconds:8.3f} s  {where}: {self.outcome}"
