"""The user's symbols, and what they assume."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy

from polycp.algebra.symbolic.expressions import Variables, natural_key
from polycp.errors import InputError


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
    check_names(given)
    return given


def check_names(symbols: Iterable[sympy.Symbol]) -> None:
    """sympy tells symbols of one name apart by their assumptions, but a reader does not."""
    seen: dict[str, sympy.Symbol] = {}
    for symbol in symbols:
        if type(symbol) is not sympy.Dummy and seen.setdefault(symbol.name, symbol) != symbol:
            raise InputError(
                f"two symbols are named {symbol}, with different assumptions; make it once, and use that one"
            )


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
