"""Exact linear algebra, on FLINT."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from math import gcd
from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat

from polycp.algebra.monomials import Array

_PRIME = 2**61 - 1


def matrix(rows: Array | Sequence[Sequence[Any]]) -> fmpq_mat:
    return fmpq_mat([list(row) for row in rows])


def column(values: Sequence[Any] | Array) -> fmpq_mat:
    return fmpq_mat(len(values), 1, list(values))


def integral(a: fmpq_mat | fmpz_mat) -> fmpz_mat:
    """A positive multiple with integer entries."""
    return a.numer_denom()[0] if isinstance(a, fmpq_mat) else a


def submatrix(a: Any, rows: Sequence[int], columns: Sequence[int]) -> Any:
    return type(a)(len(rows), len(columns), [a[i, j] for i in rows for j in columns])


def _pivots(echelon: Any, rank: int) -> list[int]:
    found, j = [], 0
    for i in range(rank):
        while echelon[i, j] == 0:
            j += 1
        found.append(j)
    return found


def independent_columns(a: fmpq_mat | fmpz_mat) -> list[int]:
    """Columns that are certainly independent, found modulo a prime. Only bad luck leaves them short of a basis."""
    return _pivots(*nmod_mat(integral(a), _PRIME).rref())


def basic_columns(a: fmpq_mat | fmpz_mat) -> list[int]:
    """A basis of the column space, as column numbers."""
    quick = independent_columns(a)
    if len(quick) == min(a.nrows(), a.ncols()):
        return quick
    echelon, _, rank = integral(a).rref()
    return _pivots(echelon, rank)


def kernel(a: fmpq_mat | fmpz_mat) -> list[list[int]]:
    """A basis of the null space, as coprime integer vectors, each with a coordinate of its own."""
    basis, dimension = integral(a).nullspace()
    vectors = [[int(basis[i, j]) for i in range(a.ncols())] for j in range(dimension)]
    return [[v // divisor for v in vector] for vector in vectors for divisor in [gcd(*vector)]]


def short_basis(vectors: Sequence[Sequence[int]]) -> list[list[int]]:
    """Short integer vectors with the same span as these independent ones."""
    return [[int(v) for v in row] for row in fmpz_mat(vectors).lll().tolist()] if vectors else []


def solve_overdetermined(a: fmpq_mat, b: fmpq_mat) -> list[fmpq] | None:
    """A solution of a·x = b that is zero outside the first independent columns, or None."""
    columns = independent_columns(a)
    solution = [fmpq(0)] * a.ncols()
    if columns:
        rows = independent_columns(submatrix(a, range(a.nrows()), columns).transpose())
        if len(rows) < len(columns):
            return None
        values = submatrix(a, rows, columns).solve(submatrix(b, rows, [0])).entries()
        for j, value in zip(columns, values, strict=True):
            solution[j] = value
    return solution if a * column(solution) == b else None


def _is_positive_definite(a: fmpz_mat) -> bool:
    """Sylvester's criterion: without row swaps, the pivots of fraction-free elimination are the leading minors."""
    swaps, _, _, upper = a.fflu()
    return swaps.is_one() and all(upper[i, i] > 0 for i in range(a.nrows()))


def semidefinite_rank(a: fmpq_mat | fmpz_mat) -> int | None:
    """The rank of a symmetric matrix if it is positive semidefinite, else None."""
    a = integral(a)
    if a.is_zero():
        return 0
    # A symmetric matrix is congruent to its block on a basis of its columns, padded with zeros.
    basis = basic_columns(a)
    return len(basis) if _is_positive_definite(a if len(basis) == a.nrows() else submatrix(a, basis, basis)) else None


def deflate(a: fmpq_mat, i: int) -> tuple[fmpq_mat, list[fmpq]]:
    """The Schur complement of pivot i, and the pivot's row divided by it."""
    row = fmpq_mat(1, a.ncols(), [a[i, j] for j in range(a.ncols())])
    unit = row / a[i, i]
    return a - row.transpose() * unit, unit.entries()


def weighted_squares(a: fmpq_mat) -> Iterator[tuple[fmpq, list[fmpq]]]:
    """A positive semidefinite matrix as Σ w·v·vᵀ with w > 0."""
    for i in range(a.nrows()):
        if weight := a[i, i]:
            a, vector = deflate(a, i)
            yield weight, vector


def negative_direction(a: fmpq_mat, tick: Callable[[], None]) -> list[fmpq] | None:
    """A vector v with vᵀ·a·v < 0, or None if the symmetric matrix is positive semidefinite."""
    size, steps = a.nrows(), []
    vector = [fmpq(0)] * size
    for i in range(size):
        tick()
        if a[i, i] > 0:
            a, row = deflate(a, i)
            steps.append((i, row))
            continue
        if a[i, i] < 0:
            vector[i] = fmpq(1)
        elif (j := next((j for j in range(size) if a[i, j]), None)) is not None:
            vector[i], vector[j] = -(abs(a[j, j]) + 1) / a[i, j], fmpq(1)
        else:
            continue
        for pivot, row in reversed(steps):
            vector[pivot] = -sum(u * v for u, v in zip(row, vector, strict=True))
        return vector
    return None
