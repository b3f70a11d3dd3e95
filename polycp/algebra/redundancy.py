"""Rounded equations that say the same thing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from polycp.algebra.exact import work
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.numbers import ZERO, to_float

_ROUNDING = 1e-10  # what elimination on float data may leave of a dependent row, relative to its terms

REPEATS = "a rounded equation that the others imply within tolerance was left out"


def redundant_rows(
    rows: Sequence[Mapping[Any, Number]], rounded: Sequence[bool], constant: Any, tolerance: float
) -> list[int]:
    """The rounded ones that the others add up to: within tolerance of their own `constant`, and rounding elsewhere."""
    keys = [*dict.fromkeys(key for row in rows for key in row if key != constant), constant]
    table = np.array([[to_float(row.get(key, ZERO)) for key in keys] for row in rows]).reshape(len(rows), len(keys))
    # Exact rows stay, and a large constant can take up a discrepancy that a small one cannot.
    order = np.lexsort((np.abs(table[:, -1]) / np.abs(table[:, :-1]).max(axis=1, initial=0), rounded))
    table = table[order]
    reduced, sizes = table.copy(), np.abs(table)
    found = []
    for i, place in enumerate(order.tolist()):
        work.tick()
        reduced[i, :-1] *= np.abs(reduced[i, :-1]) > min(tolerance, _ROUNDING) * sizes[i, :-1]
        if not reduced[i, :-1].any():
            allowed = tolerance * abs(table[i, -1]) + min(tolerance, _ROUNDING) * sizes[i, -1]
            if tolerance and rounded[place] and abs(reduced[i, -1]) <= allowed:
                found.append(place)
            continue
        pivot = np.nan_to_num(np.abs(reduced[i, :-1]) / np.abs(table[:, :-1]).max(axis=0)).argmax()
        multiples = reduced[i + 1 :, pivot, None] / reduced[i, pivot]
        reduced[i + 1 :] -= multiples * reduced[i]
        sizes[i + 1 :] += np.abs(multiples) * sizes[i]
    return found
