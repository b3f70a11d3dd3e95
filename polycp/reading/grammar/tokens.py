"""Text as tokens.

Each character is part of a token, of a comment or of a gap, or else it is refused where it stands.
"""

from __future__ import annotations

import bisect
import itertools
import re
from typing import NamedTuple

from sympy.core.alphabets import greeks

from polycp import limits
from polycp.errors import InputError, TooLarge

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
VULGAR = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_NO_LETTER = f"⁰¹²³⁴⁵⁶⁷⁸⁹₀-₉{VULGAR}ℝΣΠπ"
GREEK = frozenset(name for small in greeks if small != "pi" for name in (small, small.title()))

_FUNCTIONS = {
    **{name: name for name in ("sqrt", "cbrt", "abs", "max", "min", "sin", "cos", "tan")},
    "crootof": "CRootOf",
    "rational": "Rational",
}
FUNCTIONS = frozenset(_FUNCTIONS.values())
FOREIGN = frozenset(("exp", "log", "ln", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "floor", "det", "sgn"))
_SPELLINGS = {
    "+": "+", "-": "-", "*": r"* .* · × ⋅ ∗ ∙ \cdot \times \ast", "/": r"/ ./ ÷ ∕ \div", "^": "^ ** .^",
    ">=": r">= ≥ ⩾ ≧ \ge \geq \geqslant \geqq", "<=": r"<= ≤ ⩽ ≦ \le \leq \leqslant \leqq",
    ">": r"> \gt", "<": r"< \lt", "=": "= ==", "!=": r"!= ~= <> ≠ \ne \neq", ":=": ":=",
    "(": "(", ")": ")", "[": "[", "]": "]", "{": r"{ \{", "}": r"} \}", "|": r"| \vert \lvert \rvert",
    ",": ",", ";": ";", ":": ":", "?": "?",
    "and": r"and AND & && ∧ \land \wedge", "or": r"or OR || ∨ \lor \vee", "in": r"in ∈ \in",
    "for": "for where given if whenever", "Eq": "Eq", "Ne": "Ne",
    "pi": r"pi Pi π \pi", "infinity": r"∞ oo inf Inf infinity Infinity \infty", "reals": "ℝ Reals",
    "sqrt": "√", "cbrt": "∛", r"\sqrt": r"\sqrt", r"\frac": r"\frac \dfrac \tfrac \cfrac",
}  # fmt: skip
_KINDS = {spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings.split()}

_INDEX = r"[0-9]+(?:, ?[0-9]+)*"
_PATTERNS = {
    # A trailing % or // is a comment only before a word: both are also operators.
    "gap": r"\s+|\.\.\.[ \t]*(?:%.*)?\n|(?<![^\s;])\#.*|^[ \t]*(?:%|//).*|(?<=[\s;])(?:%+|//+) ?(?=[^\W\d]{2}|$).*"
    r"|\(\*[\s\S]*?\*\)|\\(?:left|right|[bB]igg?[lr]?|displaystyle|limits)(?![a-zA-Z])|\\[,;:! \[\]()]|\$"
    r"|\\q?quad|(?:sympy|sp|numpy|np|math)\.(?=[a-zA-Z])",
    "number": r"(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*|\.(?=\*\^))?|\.[0-9]+)(?:`[0-9.]*)?(?:(?:[eE]|\*\^)[+-]?[0-9]+)?",
    "cyclic": r"(?:\\sum|\\prod|[∑Σ∏Π]|sum|prod)(?:\\limits)?_?"
    r"(?:(?:cyc|sym)\b|\{(?:cyc|sym)\}|\{\\(?:text|mathrm)\{(?:cyc|sym)\}\})",
    "subscripted": rf"Subscript\[(?P<base>[^\W\d_]+), ?(?P<index>{_INDEX})\]",
    "reals": r"\\mathbb ?(?:\{R\}|R)",
    "worded": r"\\(?:text|mathrm|operatorname)\{ *(?P<word>[a-z]{2,}) *\}",
    "name": rf"(?P<stem>\\[a-zA-Z]+(?:_[0-9a-zA-Z])?|[^\W\d_{_NO_LETTER}](?:(?!_\{{)[^\W{_NO_LETTER}])*)"
    rf"(?P<suffix>[₀-₉]+|_\{{\w+(?:, ?\w+)*\}})?",
    "superscript": "[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
    "vulgar": f"[{VULGAR}]",
    "sign": r"\*\*|\.[*/^]|[<>=!~:]=|<>|&&|(?<=\s)\|\|(?=\s)|\\[{}]|.",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()), re.MULTILINE)
_BRACKETED = re.compile(rf"\(({_INDEX})\)|\[({_INDEX})\]|\[\[({_INDEX})\]\]")
_WRAP = "\\\n"  # Maple and Mathematica break even a number with it


class Misread(InputError):
    """The text is not in the grammar, or has two readings."""


class Token(NamedTuple):
    """`kind` is "number", "name", "superscript", "vulgar", "cyclic", or a sign or function in its one spelling."""

    kind: str
    text: str
    start: int
    gap: str = ""  # before it: nothing, a space, or a line end
    spelling: str = ""  # of a name whose index is written apart from it, or which LaTeX marks as one


class Source:
    """One text, which knows the line and column of each token."""

    def __init__(self, text: str, label: str = "") -> None:
        pieces = text.split(_WRAP)
        self.written = text
        self.text = "".join(pieces)
        self.label = label
        self._joints = list(itertools.accumulate(map(len, pieces[:-1])))

    def place(self, start: int) -> tuple[int, int]:
        start += len(_WRAP) * bisect.bisect_right(self._joints, start)
        return self.written.count("\n", 0, start) + 1, start - self.written.rfind("\n", 0, start)

    def refusal(self, start: int, cause: str) -> Misread:
        line, column = self.place(start)
        return Misread(f"{self.label}line {line}, column {column}: {cause}")

    def tokens(self, start: int = 0, decimal: str | None = None) -> list[Token]:
        text = _with_decimal_points(self.text) if decimal == "," else self.text
        _check_length(2 * sum(map(text.count, "+-^")))
        found: list[Token] = []
        known: dict[str, Token] = {}  # a long formula repeats a few tokens
        gap = ""
        while match := _TOKEN.match(text, start):
            start = match.end()
            if match.lastgroup == "gap":
                is_break = match[0].isspace() and ("\n" in match[0] or "\t" in match[0])
                gap = "\n" if is_break or gap == "\n" else gap or " " * (match[0].isspace() or match[0][0] != "\\")
                continue
            like = known.get(match[0]) or known.setdefault(match[0], self._token(match, gap))
            token = Token(like.kind, like.text, match.start(), gap, like.spelling)
            if token.kind == "name" and (index := _BRACKETED.match(text, start)) and _takes_index(token, index[0]):
                token = _indexed(token, token.text, index[index.lastindex or 0], index[0][0])
                start = index.end()
            found.append(token)
            gap = ""
            _check_length(len(found))
        return found

    def _token(self, match: re.Match[str], gap: str) -> Token:
        kind = match.lastgroup or ""
        text = match["word"] or match[0]
        token = Token(kind, text, match.start(), gap)
        if kind == "number":
            return token if text.isdecimal() else token._replace(text=re.sub(r"`[0-9.]*", "", text).replace("*^", "e"))
        if kind == "superscript":
            return token._replace(text=text.translate(_SUPERSCRIPTS))
        if kind == "subscripted":
            return _indexed(token, match["base"], match["index"], "Subscript")
        if kind in ("cyclic", "reals", "vulgar"):
            return token
        if known := _KINDS.get(text) or _FUNCTIONS.get(text.lstrip("\\").lower()):
            return token._replace(kind=known)
        if text.lstrip("\\").lower() in FOREIGN:
            raise self.refusal(token.start, no_function(text.lstrip("\\")))
        if call := re.match(r"_\w*(?=\()", self.text[token.start : token.start + 80]):
            raise self.refusal(token.start, no_function(call[0]))
        if kind != "name" or (text[0] == "\\" and re.split(r"[_₀-₉]", text[1:])[0] not in GREEK):
            raise self.refusal(token.start, f"{text!r:.40} has no meaning in a formula")
        suffix = match["suffix"] or ""
        name = match["stem"].lstrip("\\") + re.sub(", ?", "_", re.sub("[{}]", "", suffix)).translate(_SUBSCRIPTS)
        if name.endswith("_") or not all(c.isalpha() or c in "0123456789_" for c in name):
            raise self.refusal(token.start, f"{text!r:.40} is no name; write an index as in x1, x_1, x[1] or x_{{1}}")
        return token._replace(text=name, spelling="\\" * (text[0] == "\\"))


def _check_length(tokens: int) -> None:
    if tokens > limits.POLYNOMIAL_TOKENS:
        raise TooLarge(f"the formula is above the limit of {limits.POLYNOMIAL_TOKENS:,} symbols")


def no_function(name: str) -> str:
    return f"{name:.40}(…) is no known function; there are sqrt, cbrt, abs, max, min, sin, cos, tan and CRootOf"


def _takes_index(token: Token, index: str) -> bool:
    return token.text.isalpha() and (index[0] == "[" or len(token.text) == 1 or token.text in GREEK)


def _indexed(token: Token, base: str, index: str, spelling: str) -> Token:
    return token._replace(kind="name", text=base + re.sub(", ?", "_", index), spelling=spelling)


def _with_decimal_points(text: str) -> str:
    """A comma after an index or an exponent is left, and so refused: it may part two items."""
    return re.sub(r"(?<![\w^.,])([0-9]+),(?=[0-9])", r"\1.", text)
