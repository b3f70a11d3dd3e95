"""Full n × … × n arrays, read into their distinct entries."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from polycp import limits
from polycp.algebra import monomials
from polycp.algebra.rationals import log2, read_entry, to_float
from polycp.errors import InputError, TooLarge

# Mirror entries of float data may differ by this many units in the last place: a long sum, added in another order.
_DOUBLE_NOISE = 4096 * 2.0**-52
_SINGLE_NOISE = 32 * 2.0**-23


def name(index: Sequence[Any]) -> str:
    """An entry as the user would index it."""
    return f"entry [{', '.join(str(int(i)) for i in index)}]"


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple, range)) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _check_size(shape: Sequence[int]) -> None:
    if not shape:
        raise InputError("expected an array or a form, not a single value")
    if 0 in shape:
        raise InputError("the array is empty; a tensor needs at least one entry")
    limits.check_shape(int(shape[0]), len(shape))
    if math.prod(shape) > limits.CELLS:
        raise TooLarge(f"the array is above the limit of {limits.CELLS:,} entries; pass its distinct entries instead")


def _flatten(data: Any) -> tuple[int, int, list[Any]]:
    if isinstance(data, (sympy.MatrixBase, sympy.NDimArray)):
        data = data.tolist()
    elif hasattr(data, "toarray"):
        _check_size(data.shape)
        data = data.toarray()
    elif isinstance(data, np.ma.MaskedArray):
        data = data.tolist()  # masked entries become unknowns
    elif hasattr(data, "__array__"):
        data = np.asarray(data)
    shape: list[int] = []
    first = data
    while _is_list(first) and len(shape) <= limits.DEGREE:
        shape.append(len(first))
        first = first[0] if len(first) else None
    _check_size(shape)
    n, level = shape[0], [data]
    for depth in range(len(shape)):
        for i, part in enumerate(level):
            if not _is_list(part) or len(part) != n:
                where = name(_index(i, n, depth)).replace("entry", "row")
                found = f"has {len(part)} entries" if _is_list(part) else "is a single value"
                raise InputError(f"the array is ragged or not square: {where} {found}, where {n} are expected")
        level = list(itertools.chain.from_iterable(level))
    return n, len(shape), level


def _index(flat: int, n: int, d: int) -> list[int]:
    return [flat // n**j % n for j in reversed(range(d))]


def distinct_entries(data: Any) -> tuple[int, int, list[Any], bool]:
    """n, d, the htms, and whether the data is rounded."""
    n, d, raw = _flatten(data)
    entries, rounded = [], []
    for flat, value in enumerate(raw):
        try:
            if _is_list(value):
                raise InputError("the array is ragged: this is a list, where a number is expected")
            entry, is_rounded = read_entry(value)
        except InputError as error:
            raise type(error)(f"{name(_index(flat, n, d))}: {error}") from None
        entries.append(entry)
        rounded.append(is_rounded)
    strides = n ** np.arange(d - 1, -1, -1)
    indices = np.arange(len(raw))[:, None] // strides % n
    mirrors = (np.sort(indices, axis=1) @ strides).tolist()
    for flat, mirror in enumerate(mirrors):
        a, b = entries[flat], entries[mirror]
        if a is b or (type(a) is type(b) and a == b):
            continue
        if isinstance(a, sympy.Expr) and isinstance(b, sympy.Expr) and sympy.expand(a - b) == 0:
            continue
        if isinstance(a, fmpq) and isinstance(b, fmpq) and (rounded[flat] or rounded[mirror]):
            noise = _SINGLE_NOISE if isinstance(raw[flat], np.float32) else _DOUBLE_NOISE
            if _within_noise(a, b, [entries[i * int(strides.sum())] for i in indices[flat]], noise):
                continue
        a, b = (to_float(v) if isinstance(v, fmpq) and rounded[i] else v for v, i in ((a, flat), (b, mirror)))
        raise InputError(
            f"the array is not symmetric: {name(_index(mirror, n, d))} is {b!s:.40} but {name(indices[flat])} is "
            f"{a!s:.40}; make them equal"
        )
    return n, d, [entries[i] for i in (monomials.labels(n, d) @ strides).tolist()], any(rounded)


def _within_noise(a: fmpq, b: fmpq, diagonals: list[Any], noise: float) -> bool:
    """Rounding error is relative to the terms of a sum, which the diagonal measures, not to what is left of them."""
    size = log2(max(abs(a), abs(b)))
    known = [log2(v) for v in diagonals if isinstance(v, fmpq) and v]
    return log2(a - b) <= math.log2(noise) + max(size, sum(known) / len(known) if known else size)


def agree(a: Any, a_rounded: bool, b: Any, b_rounded: bool) -> bool:
    """Whether two mirror entries are equal, or rounded data that differs by rounding alone."""
    if a is None or b is None:
        return a is b
    return bool(a == b) or ((a_rounded or b_rounded) and _within_noise(a, b, [], _DOUBLE_NOISE))
