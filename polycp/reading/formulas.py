"""The ways into the grammar: a form, a constant, an array of expressions, and a statement with its conditions."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from polycp.algebra.symbolic.expressions import natural_key
from polycp.errors import InputError
from polycp.reading.characters import clean
from polycp.reading.grammar.conditions import ConditionParser, conjuncts
from polycp.reading.grammar.expressions import Parser
from polycp.reading.grammar.layout import OPENERS, after_titles, definition_at, items, unquoted
from polycp.reading.grammar.names import Vocabulary
from polycp.reading.grammar.tokens import Source, Token
from polycp.reading.numbers import Written
from polycp.reading.trees import as_sympy, has_decimal, nodes, number, variables_in
from polycp.verifier.statement import Tree

_UNKNOWN = ("None", "nan", "NaN", "null")


class FormText(NamedTuple):
    tree: Tree
    variables: list[str]
    arguments: list[str] | None  # as in f(x, y) = …


class StatementText(NamedTuple):
    """`last` is the goal, or the expression that is to be minimized."""

    last: Tree
    given: list[Tree]
    variables: list[str]


def _ordered(used: Iterable[str], declared: Sequence[str] | None) -> list[str]:
    return list(dict.fromkeys([*(declared or ()), *sorted(used, key=natural_key)]))


def _cycle(tokens: Iterable[Token], declared: Sequence[str] | None) -> list[str]:
    """What a cyclic sum runs over: the declared names, or all if they follow each other like a, b, c or x1, x2."""
    names = _ordered({token.text for token in tokens if token.kind == "name"}, declared)
    is_run = all(len(a) == len(b) == 1 and ord(b) == ord(a) + 1 for a, b in itertools.pairwise(names))
    is_indexed = len({re.sub("[0-9]+$", "#", name) for name in names}) == 1
    return names if declared or is_run or is_indexed else []


def _without_ending(tokens: list[Token]) -> list[Token]:
    while tokens and tokens[-1].kind in (";", ":", ","):
        tokens.pop()
    return list(itertools.dropwhile(lambda token: token.kind in (";", ","), tokens))


def parse_form(
    text: str, declared: Sequence[str] | None, decimal: str | None = None, parameters: bool = False
) -> FormText:
    """One expression, perhaps under a title and after `f(x, y) =`.

    With `parameters`, any other name may occur in it.
    """
    source = Source(unquoted(text))
    definition = definition_at(source.text, after_titles(source.text, is_statement=False))
    tokens = _without_ending(source.tokens(definition.end, decimal))
    known = declared or definition.arguments
    names = Vocabulary(tokens, None if parameters else known, known or (), keeps_words=parameters)
    tokens = names.resolved(source, tokens)
    parser = Parser(source, tokens, _cycle(tokens, known), is_form=True)
    tree = parser.sum()
    parser.expect("")
    used = variables_in(tree)
    if definition.name in used:
        raise source.refusal(definition.end - 1, f"{definition.name} stands on both sides; give one expression")
    return FormText(tree, _ordered(used, known), definition.arguments)


def parse_constant(text: str) -> Written:
    """One cell of a table."""
    source = Source(text)
    parser = Parser(source, source.tokens())
    tree = parser.sum()
    parser.expect("")
    if variables_in(tree):
        raise InputError(f"{text!r:.40} is not a number")
    return as_written(tree)


def parse_array(text: str) -> Any:
    """Nested lists of expressions, or MATLAB's rows between semicolons."""
    source = Source(text)
    tokens = [t._replace(kind="?") if t.text in _UNKNOWN else t for t in source.tokens()]
    parser = Parser(source, Vocabulary(tokens, None, keeps_words=True).resolved(source, tokens))
    rows = _array(parser)
    parser.expect("")
    return rows


def _array(parser: Parser) -> Any:
    opening = parser.take("[", "{")
    if opening is None:
        return None if parser.take("?", "*") else as_written(parser.sum())
    rows: list[list[Any]] = [[]]
    with parser.nested(bracketed=False):
        while True:
            rows[-1].append(_array(parser))
            mark = parser.expect(",", ";", OPENERS[opening.kind]).kind
            if mark == ";":
                rows.append([])
            elif mark != ",":
                return rows if len(rows) > 1 else rows[0]


def as_written(tree: Tree) -> Written:
    """In sympy, with what sympy would lose: that it had a decimal, and what it divided by."""
    divisors = (node[2] for node in nodes(tree) if node[0] == "/" and variables_in(node[2]))
    return Written(as_sympy(tree), has_decimal(tree), tuple(map(as_sympy, divisors)))


def parse_statement(
    text: str | None,
    given: Sequence[str] = (),
    declared: Sequence[str] | None = None,
    is_goal: bool = True,
    known: Iterable[str] = (),
) -> StatementText:
    """The text's first item is the goal or the objective. Its other items, and all of `given`, are conditions.

    `known` are names that the statement's other parts use, where those are no text.
    """
    sources = [Source(unquoted(clean(text or "")))]
    sources += [Source(unquoted(clean(part)), f"in the condition {part!r:.40}, ") for part in given]
    start = after_titles(sources[0].text, is_statement=True)
    if not is_goal:
        start = definition_at(sources[0].text, start).end
    lexed = [source.tokens(start if k == 0 else 0) for k, source in enumerate(sources)]
    names = Vocabulary(itertools.chain(*lexed), declared, known)
    lexed = [names.resolved(source, tokens) for source, tokens in zip(sources, lexed, strict=True)]
    cycle = _cycle(itertools.chain(*lexed), declared)
    parts = [(source, item) for source, tokens in zip(sources, lexed, strict=True) for item in items(source, tokens)]
    if text is not None and (not parts or parts[0][0] is not sources[0]):
        raise InputError("the input is empty")
    found: list[Tree] = []
    for source, item in parts:
        parser = ConditionParser(source, item, cycle)
        if text is not None and not found:
            found.append(parser.condition() if is_goal else parser.sum())
        if parser.take("for") or not parser.at:
            found.append(parser.condition())
        parser.expect("")
    last = found.pop(0) if text is not None else number(0)
    used = variables_in(last, *found)
    return StatementText(last, conjuncts(*found), _ordered(used, declared))
