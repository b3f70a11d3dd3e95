"""What the kinds of proof share: the reading of JSON fields, and the meter on verification."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flint import fmpq, fmpz

from polycp import limits
from polycp.algebra import matrices
from polycp.algebra.monomials import Array, Exponent
from polycp.errors import InputError, InvalidProof, TooLarge

_RATIONAL = re.compile(r"(-?[0-9]+)(?:/([0-9]+))?")
STEP = 150  # one step of the interpreter costs about this many word operations


class Meter:
    """Counts work before it is done, so that a certificate from outside cannot hold the verifier for long."""

    def __init__(self, limit: int | None, tick: Callable[[], None] = lambda: None) -> None:
        self.left, self.tick = limit, tick

    def spend(self, operations: int, bits: int = 0, overhead: int = STEP) -> None:
        """Charge for operations on numbers of this length."""
        self.tick()
        if self.left is not None:
            words = bits // 64 + 1
            self.left -= operations * (overhead + words * min(words, 16 * words.bit_length()))
            if self.left < 0:
                raise TooLarge(
                    "verifying this certificate is above the limit on work; "
                    "lift it with verify(unlimited=True), or --unlimited"
                )

    def height(self, values: Iterable[fmpq]) -> int:
        """A bound on the bits of these numbers over a common denominator. Without a limit it is not worth finding."""
        bits, common = 0, fmpz(1)
        for value in () if self.left is None else values:
            bits = max(bits, value.p.bit_length())
            if value.q != 1 and common.bit_length() < 2**22:  # beyond this any use is far above the limit
                common = common.lcm(value.q)
        return int(bits + common.bit_length())


def require(condition: object, flaw: str) -> None:
    if not condition:
        raise InvalidProof(flaw)


def semidefinite_rank(rows: Array | Sequence[Sequence[fmpq]], what: str, meter: Meter) -> int:
    """The rank of a matrix that the proof needs to be symmetric and positive semidefinite."""
    size = len(rows)
    if size == 1:
        require(rows[0][0] >= 0, f"{what} is not positive semidefinite")
        return int(rows[0][0] > 0)
    meter.spend(size**2)
    matrix = matrices.matrix(rows)
    require(matrix == matrix.transpose(), f"{what} is not symmetric")
    if meter.left is not None:
        bits = meter.height(matrix.entries())
        meter.spend(size**2, bits)
        meter.spend(size**3 // 3, overhead=1)
        estimate = len(matrices.independent_columns(matrix))
        meter.spend(size**2 * estimate // 3, bits * estimate // 3, overhead=10)
    rank = matrices.semidefinite_rank(matrix)
    if rank is None:
        raise InvalidProof(f"{what} is not positive semidefinite")
    return rank


def field(data: Any, key: str, kind: type) -> Any:
    if not isinstance(data, dict) or key not in data:
        raise InputError(f'the certificate lacks the field "{key}"')
    if type(data[key]) is not kind:
        expected = {int: "an integer", str: "a string", list: "a list", dict: "an object"}[kind]
        raise InputError(f'the certificate\'s field "{key}" must be {expected}')
    return data[key]


def read_list(data: Any, what: str, length: int | None = None) -> list[Any]:
    if not isinstance(data, list):
        raise InputError(f"{what} must be a list, not {data!r:.40}")
    if length is not None and len(data) != length:
        raise InputError(f"{what} has {len(data)} entries, where {length} are expected")
    return data


def read_rational(text: Any, what: str) -> fmpq:
    if isinstance(text, str) and len(text) > limits.CERTIFICATE_DIGITS:
        raise TooLarge(f"a number in {what} is above the limit of {limits.CERTIFICATE_DIGITS:,} digits")
    match = _RATIONAL.fullmatch(text) if isinstance(text, str) else None
    if not match or not (denominator := fmpz(match[2] or 1)):
        raise InputError(f'{text!r:.40} in {what} is not a rational written as a string, "p" or "p/q"')
    return fmpq(fmpz(match[1]), denominator)


def read_vector(data: Any, what: str, length: int | None = None) -> tuple[fmpq, ...]:
    return tuple(read_rational(text, what) for text in read_list(data, what, length))


def read_exponent(data: Any, n: int) -> Exponent:
    if not all(type(e) is int and e >= 0 for e in read_list(data, "an exponent list", n)):
        raise InputError(f"the exponents {data!r:.40} must be nonnegative integers")
    if sum(data) > limits.DEGREE:
        raise TooLarge(f"a monomial's degree is above the limit of {limits.DEGREE}")
    return tuple(data)


def read_polynomial(data: Any, n: int) -> dict[Exponent, fmpq]:
    terms: dict[Exponent, fmpq] = {}
    for term in read_list(data, "a polynomial"):
        exponent, coefficient = read_list(term, "a term [exponents, coefficient]", 2)
        a = read_exponent(exponent, n)
        terms[a] = terms.get(a, 0) + read_rational(coefficient, "a polynomial")
    return terms


def texts(values: Iterable[fmpq]) -> list[str]:
    return list(map(str, values))


def polynomial_data(terms: Any) -> list[list[Any]]:
    return [[list(a), str(c)] for a, c in terms.items()]
