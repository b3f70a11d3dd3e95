"""Printing shared by the results."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from flint import fmpq

from polycp.algebra.latex import text

_LONGEST_SHOWN = 10**12  # longer fractions print as decimals


def number(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if value.is_Rational and max(abs(value.p), value.q) > _LONGEST_SHOWN:
        return f"≈{value.evalf(6)}"
    return str(value)


def vector(values: Iterable[Any]) -> str:
    return f"({', '.join(map(number, values))})"


def plain(value: Any) -> Any:
    """A number for JSON: a float as it is, an exact one as a string."""
    if value is None or isinstance(value, float):
        return value
    return str(fmpq(value.p, value.q) if value.is_Rational else value)


def stacked(headline: str, mathematics: str | None) -> str:
    """A headline above a formula, for Jupyter."""
    below = rf" \\ {mathematics.strip('$')}" if mathematics else ""
    return rf"$$\begin{{gathered}} {text(headline)}{below} \end{{gathered}}$$"
