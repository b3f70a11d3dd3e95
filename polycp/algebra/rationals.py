"""Numbers from outside as FLINT rationals, and simple rationals near a number."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpz

from polycp import limits
from polycp.errors import InputError, TooLarge

ZERO, ONE = fmpq(0), fmpq(1)
_DECIMAL = re.compile(r"([+-]?)([0-9]*)(\.[0-9]*)?(?:[eEdD]([+-]?[0-9]+))?")


def parse_number(text: str) -> tuple[fmpq, bool]:
    """An integer, fraction or decimal, and whether it is rounded data (a decimal)."""
    if len(text) > 2 * limits.DIGITS + 20:
        raise TooLarge(f"{text[:20]}… is above the limit of {limits.DIGITS:,} digits")
    top, slash, bottom = text.strip().partition("/")
    value, rounded = _parse_decimal(top.strip(), text)
    if not slash:
        return value, rounded
    divisor, divisor_rounded = _parse_decimal(bottom.strip(), text)
    if not divisor:
        raise InputError(f"{text!r:.40} divides by zero")
    return value / divisor, rounded or divisor_rounded


def _parse_decimal(text: str, whole_text: str) -> tuple[fmpq, bool]:
    match = _DECIMAL.fullmatch(text)
    digits = match[2] + (match[3] or ".")[1:] if match else ""
    if not match or not digits:
        raise InputError(f"{whole_text!r:.40} is not a number; write an integer, a fraction or a decimal")
    if len(digits) > limits.DIGITS:
        raise TooLarge(f"{text[:20]}… is above the limit of {limits.DIGITS:,} digits")
    sign, whole, fraction, exponent = match.groups()
    value = fmpq(-fmpz(digits) if sign == "-" else fmpz(digits))
    if fraction is None and exponent is None:
        return value, False
    if exponent and (len(exponent) > 12 or abs(int(exponent)) > limits.EXPONENT):
        raise TooLarge(f"the exponent of {text:.40} is above the limit of {limits.EXPONENT:,}")
    return value * fmpq(10) ** (int(exponent or 0) - len(digits) + len(whole)), True


def read_entry(value: Any) -> tuple[Any, bool]:
    """A rational, a sympy expression with symbols, or None for an unknown; and whether it is rounded data."""
    if value is None or isinstance(value, fmpq):
        return value, False
    if isinstance(value, sympy.Basic):
        return _read_expression(value)
    if isinstance(value, (int, fmpz, np.integer, np.bool_)):
        return fmpq(int(value)), False
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator)), False
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, (complex, np.complexfloating)):
        if value.imag:
            raise InputError(f"{value} is complex; entries must be real")
        value = value.real
    if isinstance(value, (float, np.floating, Decimal)):
        text = str(value)  # the shortest decimal, also for single precision
        if "nan" in text.lower():
            return None, False
        if "inf" in text.lower():
            raise InputError(f"{text} is infinite; entries must be finite")
        return parse_number(text)[0], True
    if isinstance(value, numbers.Real) or hasattr(value, "_mpf_"):
        return read_entry(float(value))
    raise InputError(f"{value!r:.40} is not a number")


def _read_expression(value: sympy.Basic) -> tuple[Any, bool]:
    if value.is_Rational:
        return fmpq(value.p, value.q), False
    if value is sympy.nan:
        return None, False
    if not isinstance(value, sympy.Expr) or value.is_Matrix:
        raise InputError(f"{value!s:.40} is not a number")
    if value.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError(f"{value} is infinite; entries must be finite")
    if value.free_symbols:
        return without_floats(value)
    if not value.is_Float and (expanded := sympy.expand(value)).is_Rational:
        return fmpq(expanded.p, expanded.q), False
    try:
        number = complex(value.evalf(30))
    except TypeError:
        raise InputError(f"{value!s:.40} is not a number") from None
    return read_entry(number)


def without_floats(expression: sympy.Expr) -> tuple[sympy.Expr, bool]:
    """The expression with each float read as its shortest decimal, and whether it had one."""
    floats = {number: to_sympy(read_entry(float(number))[0]) for number in expression.atoms(sympy.Float)}
    return expression.xreplace(floats), bool(floats)


def to_sympy(value: Any) -> Any:
    """A rational as a sympy number. Anything else passes through."""
    return sympy.Rational(int(value.p), int(value.q)) if isinstance(value, fmpq) else value


def exactly(value: float) -> fmpq:
    """The rational that a float is."""
    return fmpq(*float(value).as_integer_ratio())


def to_float(value: fmpq) -> float:
    """The nearest float, infinite where there is none."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def to_floats(values: Iterable[fmpq]) -> np.ndarray[Any, Any]:
    return np.fromiter(map(to_float, values), dtype=float)


def log2(value: fmpq) -> float:
    """log₂|value|, for numbers beyond the range of floats too."""
    return math.log2(abs(int(value.p))) - math.log2(int(value.q))


def power_of_two_near(values: Iterable[fmpq]) -> fmpq:
    """A power of two near the largest magnitude, or 1 if all are zero."""
    largest = max(map(abs, values), default=ZERO)
    return fmpq(2) ** round(log2(largest)) if largest else ONE


def simplest_near(value: float | fmpq, radius: float | fmpq) -> fmpq:
    """The first convergent of the continued fraction of `value` that lies within `radius` of it."""
    top, bottom = (int(value.p), int(value.q)) if isinstance(value, fmpq) else float(value).as_integer_ratio()
    slack, scale = (int(radius.p), int(radius.q)) if isinstance(radius, fmpq) else float(radius).as_integer_ratio()
    a, b, p, q, earlier_p, earlier_q = top, bottom, 1, 0, 0, 1
    while True:
        quotient, remainder = divmod(a, b)
        p, q, earlier_p, earlier_q = quotient * p + earlier_p, quotient * q + earlier_q, p, q
        if remainder * scale <= slack * bottom * q:  # the remainder is |top·q − p·bottom|
            return fmpq(p, q)
        a, b = b, remainder


def primitive(values: Sequence[fmpq]) -> tuple[list[int], fmpq]:
    """Coprime integers and a positive unit, whose products are the values."""
    denominator = math.lcm(*(int(v.q) for v in values))
    integers = [int(v.p) * (denominator // int(v.q)) for v in values]
    divisor = math.gcd(*integers) or 1
    return [v // divisor for v in integers], fmpq(divisor, denominator)
