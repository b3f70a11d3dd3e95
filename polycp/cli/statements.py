"""The commands whose input is mathematics with symbols: `nonnegative` and `conditions`."""

from __future__ import annotations

import argparse
import copy
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from polycp.algebra.expressions import Variables
from polycp.algebra.latex import latex
from polycp.cli.output import YES, fail, show, worst
from polycp.cli.verifying import read_text
from polycp.copositive.conditions import copositive_conditions
from polycp.errors import InputError
from polycp.formats.mathematics import Parser, read_array, read_form, read_symbolic_table, symbols_in
from polycp.formats.pasted import nested_source
from polycp.formats.text import clean, without_comments
from polycp.nonnegative.check import check_nonnegative
from polycp.programs.cones import QuadraticModule
from polycp.results.verdict import Verdict


class Statement(NamedTuple):
    claim: Any
    given: list[Any]
    variables: Variables
    rounded: bool


def _text(source: str) -> str:
    """A file's content if there is one, and else the argument itself."""
    is_file = source == "-" or os.path.lexists(source) or re.fullmatch(r"[\w./\\-]*\.[A-Za-z]\w{0,4}", source)
    return without_comments(clean(read_text(source))) if is_file else source


def _names(variables: str | None) -> list[str] | None:
    return None if variables is None else variables.replace(",", " ").split()


def read_statement(source: str, given: Sequence[str], variables: str | None) -> Statement:
    """In a file, the first line is the inequality, and each further line is a condition."""
    lines = [line for line in _text(source).split("\n") if line.strip()]
    if not lines:
        raise InputError("the input is empty")
    parsers = list(map(Parser, [*lines, *given]))
    claims, *conditions = [parser.relations() for parser in parsers]
    if len(claims) > 1:
        raise InputError("give one inequality at a time; conditions go after --given")
    relations = [relation for listed_ones in conditions for relation in listed_ones]
    symbols = symbols_in([*claims, *relations], _names(variables)) or (sympy.Symbol("x"),)
    return Statement(claims[0], relations, symbols, any(parser.rounded for parser in parsers))


def check_statement(statement: Statement, method: str, **options: Any) -> Verdict:
    cone = copy.copy(QuadraticModule(statement.given, statement.variables))
    vars(cone)["rounded"] |= statement.rounded
    return check_nonnegative(statement.claim, cone, **options)


def print_conditions(arguments: argparse.Namespace) -> int:
    return worst([_print_conditions(source, arguments) for source in arguments.inputs])


def _print_conditions(source: str, arguments: argparse.Namespace) -> int:
    try:
        conditions = _conditions(_text(source).strip(), _names(arguments.variables))
    except (InputError, MemoryError) as error:
        return fail(source, error, arguments.json)
    text = "\n".join(map(str, sympy.ordered(sympy.And.make_args(conditions))))
    heading = f"{source}:\n" * (len(arguments.inputs) > 1)
    show(
        source, {"conditions": str(conditions), "latex": latex(conditions)} if arguments.json else None, heading + text
    )
    return YES


def _conditions(text: str, names: list[str] | None) -> Any:
    if (nested := nested_source(text)) is not None and nested[0] != "(":
        return copositive_conditions(read_array(nested, parameters=True))
    if names is None and "\n" in text:
        return copositive_conditions(read_symbolic_table(text))
    if names is None:
        raise InputError("give a matrix such as [[a, c], [c, b]], or a form together with --variables")
    return copositive_conditions(read_form(text)[0], list(map(sympy.Symbol, names)))
