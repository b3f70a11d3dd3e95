"""Linear algebra over the rationals, on FLINT's own matrices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import gcd
from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat

from polycp.algebra.exact import work

_PRIME = 2**61 - 1  # fits a word, and seldom divides a minor by chance
_QUICK_RANK = 20  # elimination of this rank is over before its cost could be measured


def matrix(rows: Iterable[Iterable[Any]]) -> fmpq_mat:
    return fmpq_mat([list(row) for row in rows])


def column(values: Iterable[Any]) -> fmpq_mat:
    entries = list(values)
    return fmpq_mat(len(entries), 1, entries)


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
    work.spend(a.nrows() * a.ncols() * min(a.nrows(), a.ncols()) // 3, overhead=1)
    return _pivots(*nmod_mat(integral(a), _PRIME).rref())


def _charge_elimination(a: fmpz_mat, rank: int) -> None:
    """Fraction-free elimination is one call that nothing can interrupt, on numbers that grow with the rank."""
    if work.is_limited() or rank > _QUICK_RANK:
        bits = max((int(v.bit_length()) for v in a.entries()), default=0)
        work.spend(a.nrows() * a.ncols() * rank // 3, bits * rank // 3, overhead=10)


def basic_columns(a: fmpq_mat | fmpz_mat) -> list[int]:
    """A basis of the column space, as column numbers."""
    quick = independent_columns(a)
    if len(quick) == min(a.nrows(), a.ncols()):
        return quick
    _charge_elimination(integral(a), len(quick))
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
        square = submatrix(a, rows, columns)
        if len(rows) > _QUICK_RANK:  # p-adic lifting takes a matrix-vector product for each word of the answer
            words = 1 + max(int(v.height_bits()) for v in square.entries()) // 64
            work.spend(len(rows) ** 3 * words**2, overhead=2)
        values = square.solve(submatrix(b, rows, [0])).entries()
        for j, value in zip(columns, values, strict=True):
            solution[j] = value
    return solution if a * column(solution) == b else None


def _is_positive_definite(a: fmpz_mat) -> bool:
    """Sylvester's criterion: without row swaps, the pivots of fraction-free elimination are the leading minors."""
    _charge_elimination(a, a.nrows())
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
