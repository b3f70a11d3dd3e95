"""LaTeX in which names from outside stay text."""

from __future__ import annotations

import re
from typing import Any

import sympy
from flint import fmpz
from sympy.printing.latex import LatexPrinter

_PLAIN_NAME = re.compile(r"[^\W_]+(_[^\W_]+)*")


def text(words: str) -> str:
    """Words in math mode. Characters that TeX or HTML would act on are spelled by their code point."""
    return r"\text{" + re.sub(r"[\\{}$&#^_%~<>\"`\x00-\x1f]", lambda m: f"[U+{ord(m[0]):04X}]", words) + "}"


class _Printer(LatexPrinter):
    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return str(super()._print_Symbol(symbol, style)) if _PLAIN_NAME.fullmatch(symbol.name) else text(symbol.name)

    def _print_ComplexRootOf(self, root: sympy.CRootOf) -> str:
        return rf"\operatorname{{CRootOf}}\left({self._print(root.expr)}, {root.index}\right)"

    def _print_Rational(self, number: sympy.Rational) -> str:
        top, bottom = fmpz(abs(number.p)), fmpz(number.q)  # Python itself refuses to print very long integers
        if bottom == 1:
            return "-" * (number.p < 0) + str(top)
        return "- " * (number.p < 0) + rf"\frac{{{top}}}{{{bottom}}}"


def latex(expression: Any) -> str:
    return str(_Printer().doprint(expression))
