"""Dickinson's certificate, which decides every matrix."""

from __future__ import annotations

from collections.abc import Callable

from flint import fmpq, fmpz_mat

from polycp.algebra import matrices, monomials
from polycp.algebra.rationals import ZERO, primitive
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.point import Point
from polycp.certificates.supports import Supports, branches, mask
from polycp.errors import InputError


def require_matrix(tensor: SymmetricTensor) -> None:
    if tensor.d != 2:
        raise InputError(f'the method "supports" is for matrices, and this tensor has order {tensor.d}; use "auto"')


def decide_by_supports(
    tensor: SymmetricTensor, tick: Callable[[], None], most: int | None = None
) -> Supports | Point | None:
    """Cover the index sets, smallest first in each branch. None only if that takes over `most` steps."""
    n = tensor.n
    rows = monomials.objects(primitive(tensor.entries)[0])[monomials.products(n, 1, 1)].tolist()
    matrix, vectors, steps = fmpz_mat(rows), [], 0
    covers: list[tuple[int, int]] = []  # each vector's support, and where the matrix makes it negative
    pending = [(inside, outside, covers[:], 0) for inside, outside in branches(0, 0, (1 << n) - 1)]
    while pending:
        tick()
        inside, outside, usable, known = pending.pop()
        steps += 1 + (len(covers) - known + len(usable)) // 200
        if most is not None and steps > most:
            return None
        usable = [c for c in usable + covers[known:] if not (c[0] & outside or c[1] & inside)]
        uncovered = [negative & ~outside for support, negative in usable if not support & ~inside]
        if inside not in (support for support, _ in usable) and all(uncovered):
            u = _vector(rows, [i for i in range(n) if inside >> i & 1], n)
            if max(u) <= 0:
                return Point(tuple(fmpq(-v) for v in u))
            cover = mask(u), mask(v < 0 for v in (fmpz_mat([u]) * matrix).entries())
            if not uncovered or (cover[1] & ~outside).bit_count() < min(map(int.bit_count, uncovered)):
                vectors.append(tuple(fmpq(v) if v else ZERO for v in u))
                covers.append(cover)
                usable.append(cover)
                uncovered.append(cover[1] & ~outside)
        pending += [
            (*part, usable, len(covers)) for part in branches(inside, outside, min(uncovered, key=int.bit_count))
        ]
    return Supports(tuple(vectors))


def _vector(rows: list[list[int]], indices: list[int], n: int) -> list[int]:
    """A positive multiple of the u on these indices with A·u = e, or else a kernel vector with a positive entry."""
    block = fmpz_mat([[rows[i][j] for j in indices] for i in indices])
    try:
        values = primitive(block.solve(fmpz_mat(len(indices), 1, [1] * len(indices))).entries())[0]
    except ZeroDivisionError:
        values = matrices.kernel(block)[0]
        values = values if max(values) > 0 else [-v for v in values]
    u = [0] * n
    for i, value in zip(indices, values, strict=True):
        u[i] = value
    return u
