"""Polynomials as sympy expressions: reading them into tables of terms, and writing them back."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly

from polycp import limits
from polycp.algebra.exact import work
from polycp.algebra.exact.labels import Exponent, count_labels
from polycp.algebra.exact.numbers import ONE
from polycp.algebra.exact.polynomial import Polynomial, Terms, ring
from polycp.algebra.number_fields import to_sympy
from polycp.algebra.reading import read_entries, read_entry, settled, without_floats
from polycp.errors import InputError, TooLarge

Variables: TypeAlias = tuple[sympy.Symbol, ...]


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
    parts = re.split(r"(\d+)", getattr(name, "name", None) or str(name))
    return [(len(part.lstrip("0")), part) if i % 2 else (0, part) for i, part in enumerate(parts)]


def read_variables(variables: Any) -> Variables:
    """Distinct sympy symbols, from one symbol or several."""
    given = tuple(variables) if isinstance(variables, (Iterable, sympy.MatrixBase)) else (variables,)
    if isinstance(variables, (set, frozenset)):
        given = tuple(sorted(given, key=lambda x: (natural_key(x), getattr(x, "dummy_index", 0))))
    for variable in given:
        if not isinstance(variable, sympy.Symbol):
            raise InputError(f"the variable {variable!r:.40} is not a sympy Symbol; make it with sympy.symbols")
    if len(set(given)) < len(given):
        raise InputError(f"the variables {given} are not distinct")
    return given


def assumed_sign(symbol: sympy.Symbol) -> int:
    """1 or −1 where the symbol's assumptions give it a sign, else 0. Those that no closed set honours are refused."""
    for name in ("integer", "rational", "irrational", "algebraic", "transcendental", "noninteger", "imaginary"):
        if symbol.assumptions0.get(name) and not symbol.is_zero:
            raise InputError(f"{symbol} is assumed {name}, which cannot be honoured; use a real or a signed symbol")
    if symbol.is_zero or symbol.is_real is False or symbol.is_commutative is False:
        raise InputError(f"{symbol} is assumed zero, or not real, which cannot be honoured; use a plain symbol")
    sign = 1 if symbol.is_extended_nonnegative else -1 if symbol.is_extended_nonpositive else 0
    if not sign and symbol.is_zero is False:
        raise InputError(f"{symbol} is assumed nonzero, which cannot be honoured; use a real or a signed symbol")
    return sign


def read_expression(value: Any) -> tuple[sympy.Expr, bool]:
    """A sympy expression without floats, and whether it had any. Text is refused: sympy would run it as code."""
    if isinstance(value, sympy.Poly):
        value = value.as_expr()
    if isinstance(value, str):
        raise InputError(f"{value!r:.40} is text; pass a sympy expression")
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        return without_floats(value)
    number, rounded = read_entry(value)
    if number is None:
        raise InputError(f"{value} is not a polynomial")
    return to_sympy(number), rounded


def _is_whole_power(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Integer and expression.exp.p > 0)


def _size_bounds(expression: sympy.Expr, generators: dict[sympy.Expr, int]) -> tuple[int, int]:
    """Upper bounds on the degree and on the number of terms. Whatever cannot be expanded joins the generators."""
    if expression.is_Rational:
        return 0, 1
    if _is_whole_power(expression):
        degree, size = _size_bounds(expression.base, generators)
        power = min(expression.exp.p, limits.DEGREE + 1)
        return degree * power, count_labels(min(size, limits.ENTRIES + 1), power)
    if not (expression.is_Add or expression.is_Mul):
        generators.setdefault(expression, len(generators))
        return int(bool(expression.is_Symbol)), 1
    degrees, sizes = zip(*(_size_bounds(part, generators) for part in expression.args), strict=True)
    return (max(degrees), sum(sizes)) if expression.is_Add else (sum(degrees), math.prod(sizes))


def _expanded(expression: sympy.Expr, generators: Mapping[sympy.Expr, int]) -> fmpq_mpoly:
    context = ring(len(generators))
    if expression.is_Rational:
        return context.constant(fmpq(expression.p, expression.q))
    if expression in generators:
        return context.gen(generators[expression])
    if expression.is_Pow:
        if expression.exp.p > limits.DIGITS:
            raise TooLarge(f"an exponent is above the limit of {limits.DIGITS:,}")
        return _expanded(expression.base, generators) ** expression.exp.p
    work.tick()
    parts = [Polynomial(len(generators), _expanded(part, generators)) for part in expression.args]
    return (Polynomial.sum if expression.is_Add else Polynomial.product)(len(generators), parts).flat


def _monomial(term: sympy.Expr, generators: Mapping[sympy.Expr, int]) -> tuple[Exponent, fmpq] | None:
    """A term that needs no expanding."""
    exponent, coefficient = [0] * len(generators), ONE
    for factor in term.args if term.is_Mul else (term,):
        if factor.is_Rational:
            coefficient *= fmpq(factor.p, factor.q)
        elif factor in generators:
            exponent[generators[factor]] += 1
        elif factor.is_Pow and factor.base in generators:
            exponent[generators[factor.base]] += factor.exp.p
        else:
            return None
    return tuple(exponent), coefficient


def _expanded_terms(expression: sympy.Expr, generators: Mapping[sympy.Expr, int]) -> dict[Exponent, fmpq]:
    terms: dict[Exponent, fmpq] = defaultdict(fmpq)
    compound = []
    for term in sympy.Add.make_args(expression):
        if (plain := _monomial(term, generators)) is None:
            compound.append(Polynomial(len(generators), _expanded(term, generators)))
        else:
            terms[plain[0]] += plain[1]
    if compound:
        for a, c in Polynomial.sum(len(generators), compound).terms().items():
            terms[a] += c
    return terms


def read_terms(value: Any, variables: Variables) -> tuple[dict[Exponent, Any], bool]:
    """The terms of a polynomial, with coefficients as `read_entry` gives them; and whether it is rounded."""
    expression, rounded = read_expression(value)
    n = len(variables)
    generators = {x: i for i, x in enumerate(variables)}
    degree, size = _size_bounds(expression, generators)
    others = list(generators)[n:]
    if degree > limits.DEGREE:
        raise TooLarge(f"the polynomial's degree is above the limit of {limits.DEGREE}")
    if min(size, count_labels(len(generators) + 1, degree)) > limits.ENTRIES:
        raise TooLarge(f"the polynomial is above the limit of {limits.ENTRIES:,} terms")
    if any(not other.free_symbols.isdisjoint(variables) for other in others):
        raise InputError(f"{expression!s:.80} is not a polynomial in {', '.join(map(str, variables))}")
    expanded = _expanded_terms(expression, generators)
    if not others:
        return {a: c for a, c in expanded.items() if c}, rounded
    parts: dict[Exponent, dict[Exponent, fmpq]] = defaultdict(dict)
    for a, c in expanded.items():
        parts[a[:n]][a[n:]] = c
    monomials = list(parts)
    coefficients, inexact = read_entries(
        [to_expression(part, others) for part in parts.values()],
        lambda i: f"the coefficient of {to_expression({monomials[i]: 1}, variables)}",
    )
    return {a: c for a, c in zip(monomials, coefficients, strict=True) if c != 0}, rounded or any(inexact)


def read_polynomials(values: Sequence[Any], variables: Variables, rounded: bool = False) -> tuple[list[Terms], bool]:
    """Polynomials in these variables alone, with their coefficients in one field; and whether they are rounded."""
    tables = []
    for value in values:
        terms, inexact = read_terms(value, variables)
        if strays := {x for c in terms.values() for x in getattr(c, "free_symbols", ())}:
            stray = min(strays, key=natural_key)
            raise InputError(f"{value!s:.80} holds {stray}, which is not among the variables {variables}")
        tables.append(terms)
        rounded |= inexact
    numbers, rounded = settled([c for terms in tables for c in terms.values()], rounded)
    stream = iter(numbers)
    return [{a: c for a, c in zip(terms, stream, strict=False) if c} for terms in tables], rounded
