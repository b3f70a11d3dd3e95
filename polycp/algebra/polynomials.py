"""Polynomials: sympy at the boundary, plain term tables in storage, FLINT for arithmetic."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy.polys.polyutils import dict_from_expr

from polycp import limits
from polycp.algebra import monomials
from polycp.algebra.monomials import Exponent
from polycp.algebra.rationals import ZERO, read_entry, to_sympy, without_floats
from polycp.errors import InputError, TooLarge

Terms: TypeAlias = Mapping[Exponent, fmpq]
Variables: TypeAlias = tuple[sympy.Symbol, ...]


@lru_cache(maxsize=64)
def ring(n: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", n), "lex")


def terms_of(polynomial: fmpq_mpoly) -> dict[Exponent, fmpq]:
    return {tuple(map(int, a)): c for a, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True)}


def degree(terms: Mapping[Exponent, Any]) -> int:
    return max(map(sum, terms), default=0)


def linear_form(coefficients: Sequence[Any]) -> fmpq_mpoly:
    n = len(coefficients)
    return ring(n).from_dict(dict(zip(monomials.exponents(n, 1), coefficients, strict=True)))


def form(n: int, d: int, htms: Iterable[fmpq]) -> fmpq_mpoly:
    """The form Σ multinomial(α)·y_α·x^α of an htms."""
    if n * monomials.count(n, d) > 3 * limits.CELLS:
        raise TooLarge(f"a form with n = {n} and d = {d} is too large to expand")
    rows = zip(monomials.exponents(n, d), monomials.multinomials(n, d), htms, strict=True)
    return ring(n).from_dict({a: m * y for a, m, y in rows if y})


def coefficients(polynomial: fmpq_mpoly, n: int, d: int) -> list[fmpq]:
    """The coefficients of a form of degree d, in the monomial order."""
    terms = terms_of(polynomial)
    return [terms.get(a, ZERO) for a in monomials.exponents(n, d)]


def htms(polynomial: fmpq_mpoly, n: int, d: int) -> tuple[fmpq, ...]:
    """The inverse of `form`."""
    return tuple(c / m for c, m in zip(coefficients(polynomial, n, d), monomials.multinomials(n, d), strict=True))


def homogenized(terms: Terms, unit: fmpq_mpoly, d: int) -> fmpq_mpoly:
    """The form of degree d that agrees with the polynomial wherever the linear form `unit` is 1."""
    by_degree: dict[int, dict[Exponent, fmpq]] = defaultdict(dict)
    for a, c in terms.items():
        by_degree[sum(a)][a] = c
    total = unit.context().constant(0)
    for e in range(d + 1):
        total = total * unit + unit.context().from_dict(by_degree[e])
    return total


def to_expression(terms: Mapping[Exponent, Any], variables: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(
        *(
            sympy.Mul(to_sympy(c), *(x**e for x, e in zip(variables, a, strict=True) if e))
            for a, c in terms.items()
            if c != 0
        )
    )


def default_variables(n: int) -> Variables:
    return tuple(sympy.Symbol(f"x{i + 1}") for i in range(n))


def natural_key(name: object) -> list[tuple[int, str]]:
    """Sorts x2 before x10."""
    return [
        (len(part.lstrip("0")), part) if i % 2 else (0, part) for i, part in enumerate(re.split(r"(\d+)", str(name)))
    ]


def read_variables(variables: Any) -> Variables:
    """Distinct sympy symbols, from one symbol or several."""
    given = tuple(variables) if isinstance(variables, (Iterable, sympy.MatrixBase)) else (variables,)
    if isinstance(variables, (set, frozenset)):
        given = tuple(sorted(given, key=natural_key))
    for variable in given:
        if not isinstance(variable, sympy.Symbol):
            raise InputError(f"the variable {variable!r:.40} is not a sympy Symbol; make it with sympy.symbols")
    if len(set(given)) < len(given):
        raise InputError(f"the variables {given} are not distinct")
    return given


def read_expression(value: Any) -> tuple[sympy.Expr, bool]:
    """A sympy expression without floats, and whether it had any. Text is refused: sympy would run it as code."""
    if isinstance(value, sympy.Poly):
        value = value.as_expr()
    if isinstance(value, str):
        raise InputError(f"{value!r:.40} is text; pass a sympy expression")
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        if value.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            raise InputError(f"{value!s:.60} is not finite")
        return without_floats(value)
    number, rounded = read_entry(value)
    if number is None:
        raise InputError(f"{value} is not a polynomial")
    return to_sympy(number), rounded


def _size_bounds(expression: sympy.Expr) -> tuple[int, int]:
    """Upper bounds on the degree and on the number of terms, found without expanding."""
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        e, size = _size_bounds(expression.base)
        power = min(int(expression.exp), limits.DEGREE + 1)
        return e * power, monomials.count(min(size, limits.ENTRIES + 1), power)
    if not (expression.is_Add or expression.is_Mul):
        return int(bool(expression.is_Symbol)), 1
    e, size = _size_bounds(expression.args[0])
    for other, other_size in map(_size_bounds, expression.args[1:]):
        e, size = (max(e, other), size + other_size) if expression.is_Add else (e + other, size * other_size)
    return e, size


def read_terms(value: Any, variables: Variables) -> tuple[dict[Exponent, Any], bool]:
    """The terms of a polynomial, whose coefficients are rationals or hold other symbols; and whether it is rounded."""
    expression, rounded = read_expression(value)
    e, size = _size_bounds(expression)
    if e > limits.DEGREE:
        raise TooLarge(f"the polynomial's degree is above the limit of {limits.DEGREE}")
    if min(size, monomials.count(len(expression.free_symbols) + 1, e)) > limits.ENTRIES:
        raise TooLarge(f"the polynomial is above the limit of {limits.ENTRIES:,} terms")
    try:
        raw = dict_from_expr(expression, gens=variables)[0] if variables else {(): expression}
    except sympy.PolynomialError:
        raise InputError(f"{expression!s:.80} is not a polynomial in {', '.join(map(str, variables))}") from None
    terms = {}
    for a, c in raw.items():
        try:
            entry, entry_rounded = read_entry(c)
        except InputError as error:
            raise type(error)(f"the coefficient of {to_expression({a: 1}, variables)}: {error}") from None
        rounded |= entry_rounded
        if entry != 0:
            terms[a] = entry
    return terms, rounded


def read_numeric_terms(value: Any, variables: Variables) -> tuple[dict[Exponent, fmpq], bool]:
    """As `read_terms`, where no other symbol may occur."""
    terms, rounded = read_terms(value, variables)
    for c in terms.values():
        if not isinstance(c, fmpq):
            stray = min(c.free_symbols, key=natural_key)
            raise InputError(f"{value!s:.80} holds {stray}, which is not among the variables {variables}")
    return terms, rounded
