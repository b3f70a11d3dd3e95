"""A form typed as text. It is parsed here, never evaluated: `sympify` would run it as Python."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import sympy
from flint import fmpq_mpoly
from sympy.core.alphabets import greeks

from polycp import limits
from polycp.algebra import monomials
from polycp.algebra.exact.polynomial import ring, terms_of
from polycp.algebra.expressions import natural_key
from polycp.algebra.reading import parse_number
from polycp.algebra.tensor import SymmetricTensor
from polycp.errors import InputError, TooLarge
from polycp.formats.text import carries_data
from polycp.formats.tokens import Cursor

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\n|\S")
_DEFINITION = re.compile(r"\s*\w+\s*(?:\([\w, ]*\)\s*)?:?=")
_OPERATORS = re.compile(r"[\^*+]|[\w)] ?- ?[0-9.(]")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_SPELLING = str.maketrans("₀₁₂₃₄₅₆₇₈₉·×⋅{}", "0123456789***()")
_WORK = 2 * 10**8  # machine words that expanding may write: about a second


class NotAPolynomial(InputError):
    """The text does not have a polynomial's syntax."""


class _Parser(Cursor):
    """sum = ±product ± …;  product = power (* or / or nothing) power …;  power = atom ^ integer."""

    def __init__(self, tokens: list[str], names: Sequence[str]) -> None:
        super().__init__(tokens)
        self.work = 0
        self.ring = ring(len(names))
        self.index = {name: i for i, name in enumerate(names)}

    def fail(self, expected: str) -> NotAPolynomial:
        return NotAPolynomial(self.complaint(expected, gap=""))

    def charge(self, degree: int, terms: int, bits: int, operations: int = 0) -> None:
        """Refuse a product before it is formed."""
        if degree > limits.DEGREE:
            raise TooLarge(f"the polynomial's degree is above the limit of {limits.DEGREE}")
        if bits > 4 * limits.DIGITS + 4 * limits.EXPONENT:
            raise TooLarge(f"a coefficient is above the limit of {limits.DIGITS:,} digits")
        terms = terms if terms < 100 else min(terms, monomials.count(len(self.index) + 1, degree))
        self.work += (4 * terms + operations) * (1 + bits // 64 + len(self.index) // 8)
        if terms > limits.ENTRIES or self.work > _WORK:
            raise TooLarge(
                f"the polynomial is above the limit of {limits.ENTRIES:,} terms, or on the work to expand it"
            )

    def height(self, p: fmpq_mpoly) -> int:
        self.work += 50 * len(p)
        return max((int(c.height_bits()) for c in p.coeffs()), default=0)

    def sum(self) -> fmpq_mpoly:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise TooLarge(f"the parentheses are above the limit of {limits.NESTING} levels")
        parts = [self.product()]
        while self.peek() in ("+", "-"):
            parts.append(self.product())
        while len(parts) > 1:  # in pairs: adding to one long sum would be quadratic
            parts = [sum(parts[i + 1 : i + 2], parts[i]) for i in range(0, len(parts), 2)]
            self.charge(0, 1, max(map(self.height, parts)), sum(map(len, parts)))
        self.depth -= 1
        return parts[0]

    def product(self) -> fmpq_mpoly:
        value = self.power()
        while (operator := self.take("*", "/")) or self.peek() == "(" or self.peek() in self.index:
            other = self.power()
            if operator == "/":
                if other.is_zero() or not other.is_constant():
                    raise InputError("a polynomial may be divided only by a nonzero number")
                other = self.ring.constant(1 / other.coeffs()[0])
            size = len(value) * len(other)
            self.charge(
                int(value.total_degree() + other.total_degree()), size, self.height(value) + self.height(other), size
            )
            value *= other
        return value

    def power(self) -> fmpq_mpoly:
        sign = 1
        while operator := self.take("+", "-"):
            sign *= -1 if operator == "-" else 1
        value = self.atom()
        if self.take("^", "**"):
            bracketed, negative = self.take("("), self.take("-")
            if not (digits := self.peek()).isdecimal() or not digits.isascii():
                raise self.fail("a whole exponent")
            self.at += 1
            if bracketed and not self.take(")"):
                raise self.fail("')'")
            if negative and (value.is_zero() or not value.is_constant()):
                raise InputError("a polynomial has no negative powers")
            e = int(digits) if len(digits) < 9 else 10**9
            degree = max(int(value.total_degree()), 0)
            terms = monomials.count(len(value), e) if degree * e <= limits.DEGREE else 0
            self.charge(degree * e, terms, e * (self.height(value) + len(value).bit_length() - 1))
            self.charge(0, 1, 0, len(value) * min(terms, limits.ENTRIES))
            value = (self.ring.constant(1 / value.coeffs()[0]) if negative else value) ** e
        return value if sign > 0 else -value

    def atom(self) -> fmpq_mpoly:
        token = self.peek()
        if self.take("("):
            value = self.sum()
            if not self.take(")"):
                raise self.fail("')'")
            return value
        if token in self.index:
            self.at += 1
            if self.peek() == "(" and not re.fullmatch(r"[^\W\d]_?\d*", token):
                raise NotAPolynomial(f"{token:.40}(…) is a function; a form has only numbers, variables and + - * / ^")
            return self.ring.gen(self.index[token])
        if not re.match(r"\.?[0-9]", token):
            raise self.fail("a number, a variable or '('")
        self.at += 1
        number, rounded = parse_number(token)
        self.rounded |= rounded
        return self.ring.constant(number)


def _tokens(text: str) -> list[str]:
    lines = text.strip().split("\n")
    titles = len(list(itertools.takewhile(lambda line: not _OPERATORS.search(line), lines[:-1])))
    if (
        titles
        and lines[titles].lstrip()[:1] in ("+", "-", "*")
        and re.fullmatch(r"\s*\w+\s*", lines[titles - 1]) is not None
        and len(lines[titles - 1].strip()) < 3
    ):
        titles -= 1  # a first term on a line of its own
    if any(map(carries_data, lines[:titles])):
        raise NotAPolynomial("a line of numbers stands before the form; give the form alone")
    text = "\n".join(lines[titles:]).strip("$;\"' ")
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: f"^{match[0].translate(_SUPERSCRIPTS)} ", text)
    text = re.sub(r"_\{(\w{1,20})\}", r"_\1 ", text).replace("\\cdot", "*").translate(_SPELLING)
    definition = _DEFINITION.match(text[:300])
    found = [
        m[0]
        for m in itertools.islice(
            _TOKEN.finditer(text, definition.end() if definition else 0), limits.POLYNOMIAL_TOKENS + 1
        )
    ]
    if len(found) > limits.POLYNOMIAL_TOKENS:
        raise TooLarge(f"the polynomial is above the limit of {limits.POLYNOMIAL_TOKENS:,} symbols")
    # A line break may continue a polynomial beside an operator, but never multiplies.
    found = [token for token, run in itertools.groupby(found) for _ in ([0] if token == "\n" else run)]
    return [
        t
        for i, t in enumerate(found)
        if t != "\n" or not (i == 0 or found[i - 1] in "+-**/(" or "".join(found[i + 1 : i + 2]) in "+-**/)")
    ]


def check_names(names: Sequence[str], declared: Sequence[str] | None) -> None:
    for name in names:
        if declared is not None and name not in declared:
            raise InputError(f"{name!r:.40} is not among the variables; write products with *, as in x*y")
        pieces = re.findall(r"[^\W\d_]_?\d*", name)
        glued = len(name) <= 3 or all(piece in names or piece[-1].isdigit() for piece in pieces)
        if declared is None and len(pieces) > 1 and glued and (name not in greeks or name == "pi"):
            raise InputError(
                f"{name!r:.40} may be one variable or a product; "
                f"write {'*'.join(pieces):.60}, or list the names with --variables"
            )


def read_polynomial(text: str, variables: Sequence[str] | None) -> SymmetricTensor:
    tokens = _tokens(text)
    used = sorted({token for token in tokens if re.match(r"[^\W\d]", token)}, key=natural_key)
    if not used:
        raise NotAPolynomial("a form needs at least one variable")
    names = list(dict.fromkeys([*(variables or ()), *used]))
    limits.check_shape(len(names), 2)
    parser = _Parser(tokens, names)
    polynomial = parser.sum()
    if parser.peek():
        raise parser.fail("an operator")
    check_names(used, variables)
    limits.check_shape(len(names), max(int(polynomial.total_degree()), 1))
    if len(polynomial) * len(names) > limits.CELLS:
        raise TooLarge(
            f"the polynomial is above the limit of {limits.CELLS:,} terms times variables; give it as a matrix"
        )
    return SymmetricTensor.from_terms(terms_of(polynomial), tuple(map(sympy.Symbol, names)), parser.rounded)
