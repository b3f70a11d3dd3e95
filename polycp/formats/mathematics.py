"""Expressions, relations and arrays with algebraic constants or parameters. They are parsed here, never evaluated."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import sympy
from flint import fmpq

from polycp import limits
from polycp.algebra.exact.polynomial import total_degree
from polycp.algebra.expressions import Variables, natural_key, read_terms, to_expression
from polycp.algebra.number_fields import to_sympy
from polycp.algebra.reading import parse_number
from polycp.algebra.tensor import SymmetricTensor
from polycp.errors import InputError, TooLarge
from polycp.formats.polynomial import check_names
from polycp.formats.text import bare
from polycp.formats.tokens import Cursor

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")
_SPELLING = str.maketrans(
    {"≥": ">=", "≤": "<=", "·": "*", "×": "*", "π": " pi ", "√": " sqrt ", "²": "^2", "³": "^3", "−": "-"}
)
_FUNCTIONS = {"sqrt": sympy.sqrt, "cbrt": sympy.cbrt, "cos": sympy.cos, "sin": sympy.sin, "tan": sympy.tan}
_RELATIONS = {
    ">=": sympy.Ge,
    "<=": sympy.Le,
    "=": sympy.Eq,
    "==": sympy.Eq,
    ">": sympy.Gt,
    "<": sympy.Lt,
    "!=": sympy.Ne,
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_TOKENS = 100_000  # sympy builds these expressions, and is slow on more
_RADICAND_BITS = 1000  # sympy factors a radicand
_PREFIX = re.compile(r"\b(?:sympy|sp|numpy|np|math)\.")
_JOINED = re.compile(r"(?<=\S) {1,9}[-+*/^] {1,9}|\( +|(?<=\S) {1,9}\)")
_DEFINITION = re.compile(r"^\s*\w+\s*(?:\([\w, ]*\)\s*)?:?=")


class Parser(Cursor):
    """sum = ±product ± …;  product = power (* or / or nothing) power …;  power = atom ^ constant."""

    def __init__(self, text: str) -> None:
        matches = _TOKEN.finditer(_PREFIX.sub("", text).translate(_SPELLING))
        super().__init__([match[0] for match in itertools.islice(matches, _TOKENS + 1)])
        if len(self.tokens) > _TOKENS:
            raise TooLarge(f"an expression with constants or relations is above the limit of {_TOKENS:,} symbols")

    def expect(self, *wanted: str) -> str:
        token = self.peek()
        if token not in wanted:
            raise self.fail(" or ".join(repr(word) if word else "an operator" for word in wanted))
        self.at += 1
        return token

    def fail(self, expected: str) -> InputError:
        return InputError(self.complaint(expected, gap=" "))

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise TooLarge(f"the parentheses are above the limit of {limits.NESTING} levels")
        yield
        self.depth -= 1

    def sum(self) -> sympy.Expr:
        parts = [self.product()]
        while self.peek() in ("+", "-"):
            parts.append(self.product())
        return _checked(sympy.Add(*parts))

    def product(self) -> sympy.Expr:
        value = self.power()
        while (sign := self.take("*", "/")) or re.match(r"[^\W\d]|\(", self.peek()):
            other = self.power()
            if sign == "/" and other == 0:
                raise InputError("the expression divides by zero")
            value = _checked(value / other if sign == "/" else value * other)
        return value

    def power(self) -> sympy.Expr:
        sign = 1
        while word := self.take("+", "-"):
            sign *= -1 if word == "-" else 1
        with self.nested():
            base = self.atom()
            return sign * (_power(base, self.power()) if self.take("^", "**") else base)

    def atom(self) -> sympy.Expr:
        token = self.peek()
        if self.take(*_CLOSERS):
            value = self.sum()
            self.expect(_CLOSERS[token])
            return value
        if not re.match(r"\.?\w", token):
            raise self.fail("a number, a variable or '('")
        self.at += 1
        if not re.match(r"[^\W\d]", token):
            number, rounded = parse_number(token)
            self.rounded |= rounded
            return to_sympy(number)
        if token.lower() in _FUNCTIONS:
            with self.nested():
                return _function(token.lower(), self.atom())
        if token == "CRootOf":
            return self.root()
        if self.peek() == "(" and not re.fullmatch(r"[^\W\d]_?\d*", token):
            raise InputError(f"{token:.40}(…) is no known function; there are {', '.join(_FUNCTIONS)} and CRootOf")
        return sympy.pi if token in ("pi", "Pi") else sympy.Symbol(token)

    def root(self) -> sympy.Expr:
        self.expect("(")
        polynomial = self.sum()
        self.expect(",")
        index = self.sum()
        self.expect(")")
        symbols = tuple(polynomial.free_symbols)
        terms = read_terms(polynomial, symbols)[0]
        is_plain = len(symbols) == 1 and all(
            isinstance(c, fmpq) and c.height_bits() < _RADICAND_BITS for c in terms.values()
        )
        if (
            not is_plain
            or not index.is_Integer
            or not 0 <= index < total_degree(terms) <= limits.CERTIFICATE_FIELD_DEGREE
        ):
            raise InputError(
                "CRootOf takes a rational polynomial of low degree in one variable, and the number of a root"
            )
        return sympy.CRootOf(to_expression(terms, symbols), index)

    def relations(self) -> list[Any]:
        """A chain such as 0 <= a, b <= 1: each item of a list stands in the relation to each of the next."""
        found, left = [], self.items()
        while word := self.take(*_RELATIONS):
            right = self.items()
            found += [_RELATIONS[word](a, b, evaluate=False) for a in left for b in right]
            left = right
        self.expect("")
        return found or left

    def items(self) -> list[sympy.Expr]:
        found = [self.sum()]
        while self.take(","):
            found.append(self.sum())
        return found

    def array(self) -> Any:
        """Nested lists, or MATLAB's rows between semicolons."""
        opening = self.take("[", "{")
        if not opening:
            return None if self.take("?", "*", "None", "nan", "null") else self.sum()
        rows: list[list[Any]] = [[]]
        with self.nested():
            while True:
                rows[-1].append(self.array())
                mark = self.expect(",", ";", _CLOSERS[opening])
                if mark == ";":
                    rows.append([])
                elif mark != ",":
                    return rows if len(rows) > 1 else rows[0]


def _checked(value: sympy.Expr) -> sympy.Expr:
    coefficient = value.as_coeff_Mul()[0] if not value.is_Add else value.as_coeff_Add()[0]
    if coefficient.is_Rational and max(abs(coefficient.p), coefficient.q).bit_length() > 4 * (
        limits.DIGITS + limits.EXPONENT
    ):
        raise TooLarge(f"a coefficient is above the limit of {limits.DIGITS:,} digits")
    return value


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if not exponent.is_Rational or (base.free_symbols and not exponent.is_Integer):
        raise InputError("an exponent must be a whole number, or a fraction on a constant")
    bits = max((max(abs(r.p), r.q).bit_length() for r in base.atoms(sympy.Rational)), default=1)
    inner = max((abs(power.exp.p) for power in base.atoms(sympy.Pow)), default=1)
    if not base.is_Rational and abs(exponent.p) * inner > limits.DEGREE or exponent.q > limits.DEGREE:
        raise TooLarge(f"a power is above the limit of degree {limits.DEGREE}")
    if bits * abs(exponent.p) > (4 * (limits.DIGITS + limits.EXPONENT) if exponent.q == 1 else _RADICAND_BITS):
        raise TooLarge("a power or a radicand is above the limit on digits")
    if base == 0 and exponent < 0:
        raise InputError("the expression divides by zero")
    return base**exponent


def _function(name: str, argument: sympy.Expr) -> sympy.Expr:
    if argument.free_symbols:
        raise InputError(f"the function {name} takes a constant, not {argument!s:.40}")
    roots = {"sqrt": 2, "cbrt": 3}
    return _power(argument, sympy.Rational(1, roots[name])) if name in roots else _FUNCTIONS[name](argument)


def _with_rounding(tensor: SymmetricTensor, rounded: bool) -> SymmetricTensor:
    return replace(tensor.rational(), rounded=True) if rounded else tensor


def read_constant(text: str) -> sympy.Expr:
    """One cell. A decimal in it makes it a float."""
    parser = Parser(text)
    value = parser.sum()
    parser.expect("")
    if value.free_symbols:
        raise InputError(f"{text!r:.40} is not a number")
    return value.evalf(15) if parser.rounded else value


def _with_commas(row: str) -> str:
    """MATLAB's rule for a row without commas: a space parts two cells, unless it is one of two around an operator."""
    return row if "," in row else ",".join(_JOINED.sub(lambda match: match[0].strip(), row).split())


def read_array(text: str, parameters: bool = False) -> SymmetricTensor:
    if rows_only := re.fullmatch(r"\s*\[([^\[\]{}]*)\]\s*", text):
        lines = filter(str.strip, re.split(r"[;\n]", rows_only[1]))
        text = f"[{';'.join(map(_with_commas, lines))}]"
    parser = Parser(text)
    rows = parser.array()
    parser.expect("")
    tensor = SymmetricTensor.from_array(rows)
    if tensor.free_symbols and not parameters:
        raise InputError(f"the entries hold {min(map(str, tensor.free_symbols))}, which is not a number")
    return _with_rounding(tensor, parser.rounded)


def read_symbolic_table(text: str) -> SymmetricTensor:
    """A matrix with parameters, a row on each line, as a spreadsheet saves it or a person types it."""
    lines = [line for line in text.split("\n") if line.strip() and not re.fullmatch(r"\s*sep=.\s*", line)]
    first = lines[0].strip().rstrip(";") if lines else ""
    delimiter = next((mark for mark in ";\t," if mark in first), None)
    if delimiter is None:
        return read_array("[" + "\n".join(lines) + "]", parameters=True)
    rows = []
    for line in lines:
        cells = [bare(cell) for cell in line.strip().rstrip(";" + delimiter + " ").split(delimiter)]
        if delimiter != ",":
            cells = [re.sub(r"(?<=[0-9]),(?=[0-9])", ".", cell) for cell in cells]
        if any(cells):
            rows.append(f"[{','.join(cells)}]")
    return read_array(f"[{','.join(rows)}]", parameters=True)


def read_form(text: str) -> tuple[sympy.Expr, bool]:
    """One expression, perhaps after `f(x, y) =`; and whether it has a decimal."""
    parser = Parser(_DEFINITION.sub("", text).strip().strip("$;\"'"))
    value = parser.sum()
    parser.expect("")
    return value, parser.rounded


def symbols_in(expressions: Iterable[Any], declared: Sequence[str] | None) -> Variables:
    """The variables. A name such as xy is refused unless it is declared."""
    used = sorted({x.name for expression in expressions for x in expression.free_symbols}, key=natural_key)
    check_names(used, declared)
    return tuple(map(sympy.Symbol, dict.fromkeys([*(declared or ()), *used])))


def read_algebraic_form(text: str, variables: Sequence[str] | None) -> SymmetricTensor:
    form, rounded = read_form(text)
    return _with_rounding(SymmetricTensor.from_form(form, symbols_in([form], variables)), rounded)
