"""What one relaxation showed."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """The numerical bounds at one order, and the singular values of its moment matrix, largest first."""

    order: int
    degree: int
    lower: float | None = None
    upper: float | None = None
    singular_values: tuple[float, ...] = ()
