"""A goal or an objective with its conditions, from sympy or from text, as the subject of a certificate."""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy

from polycp import limits
from polycp.algebra.exact import work
from polycp.algebra.symbolic.expressions import Variables, natural_key
from polycp.errors import InputError, TooLarge
from polycp.reading.formulas import StatementText, parse_statement
from polycp.reading.grammar.conditions import conjuncts, relation
from polycp.reading.grammar.layout import RELATIONS
from polycp.reading.meanings import Meanings
from polycp.reading.numbers import read_entry, settled, without_floats
from polycp.reading.polynomials import read_expression
from polycp.reading.relations import listed, read_relation
from polycp.reading.symbols import assumed_sign, read_variables
from polycp.reading.trees import (
    as_sympy,
    branches,
    combined,
    has_decimal,
    nodes,
    number,
    power,
    rebuilt,
    renamed,
    variables_in,
)
from polycp.verifier.statement import Statement, Tree

_FUNCTIONS = {
    sympy.Abs: "abs", sympy.sin: "sin", sympy.cos: "cos", sympy.tan: "tan", sympy.re: "re", sympy.im: "im",
    sympy.conjugate: "conjugate",
}  # fmt: skip
_SIGNS = {">=": ">=", ">": ">", "<=": "<=", "<": "<", "==": "=", "!=": "!="}


class Reading(NamedTuple):
    statement: Statement
    variables: Variables  # real ones
    rounded: bool
    meanings: Meanings


def read_statement(last: Any, given: Any, variables: Any = None, is_goal: bool = True, sign: int = 1) -> Reading:
    """An objective is multiplied by `sign`."""
    parts = [last, *([given] if isinstance(given, str) else listed(given))]
    variables = (list(last.variables) or None) if isinstance(last, StatementText) else variables
    declared = None if variables is None else _declared(variables)
    trees = _trees(parts, declared, is_goal)
    symbols = declared or read_variables(variables_in(*trees))
    if strays := variables_in(*trees) - set(symbols):
        raise InputError(f"{min(strays, key=natural_key)} is not among the variables {symbols}")
    last, *given = trees
    if (last[0] in (*RELATIONS, "and", "or")) != is_goal:
        if not is_goal:
            raise InputError("the objective is a relation; give an expression")
        last = ">=", last, number(0)
    meanings = Meanings(symbols, [last, *given])
    last, *given = map(meanings.in_real_variables, [last if sign > 0 else ("*", number(-1), last), *given])
    given += [fact for x in meanings.variables for fact in _assumed(x) if fact not in given] + meanings.circles()
    trees, rounded = _with_exact_numbers([last, *conjuncts(*given)])
    index = {x: i for i, x in enumerate(meanings.variables)}
    last, *given = (renamed(tree, index) for tree in trees)
    return Reading(Statement(len(index), tuple(given), last), meanings.variables, rounded, meanings)


def _declared(variables: Any) -> Variables:
    names = variables.replace(",", " ").split() if isinstance(variables, str) else variables
    return read_variables(
        [sympy.Symbol(x) if isinstance(x, str) else x for x in names] if isinstance(names, (list, tuple)) else names
    )


def _trees(parts: list[Any], declared: Variables | None, is_goal: bool) -> list[Tree]:
    """A name in a text means the symbol of that name, where another part has one."""
    last, *given = parts
    built = [tree_of(part) for part in given if not isinstance(part, str)]
    for tree in built:
        if tree[0] not in (*RELATIONS, "and", "or"):
            raise InputError("a condition must be a relation, such as x >= 0 or Eq(x, y)")
    own = [] if isinstance(last, (str, StatementText)) else [tree_of(last)]
    texts = [part for part in given if isinstance(part, str)]
    if own and not texts:
        return own + built
    known = {x.name: x for x in (*variables_in(*own, *built), *(declared or ()))}
    names = None if declared is None else [x.name for x in declared]
    text = (
        last
        if isinstance(last, StatementText)
        else parse_statement(None if own else last, texts, names, is_goal, known)
    )
    symbols = {name: known.get(name, sympy.Symbol(name)) for name in text.variables}
    return [*(own or [renamed(text.last, symbols)]), *(renamed(tree, symbols) for tree in text.given), *built]


def tree_of(value: Any, depth: int = 0) -> Tree:
    """Of a sympy expression or formula, or of a number."""
    if depth > 2 * limits.NESTING:
        raise TooLarge(f"the expression is above the limit of {limits.NESTING} levels")
    if isinstance(value, (bool, np.bool_)):
        read_relation(value)  # it refuses, and says what to write
    if not isinstance(value, sympy.Basic) or isinstance(value, sympy.Poly):
        expression, rounded = read_expression(value)
        return (
            ("decimal", read_entry(expression)[0])
            if rounded and expression.is_Rational
            else tree_of(value.as_expr() if isinstance(value, sympy.Poly) else expression)
        )
    if value.is_Symbol:
        return "variable", value
    if value.is_Number and value.is_finite:
        return "decimal" if value.is_Float else "number", read_entry(value)[0]
    if value is sympy.I:
        return ("i",)
    if value is sympy.true or value is sympy.false:
        return ("and",) if value else ("or",)
    if value.is_Matrix:
        raise InputError("a statement is about numbers; for a matrix of polynomials, use check_nonnegative")
    work.tick()

    def of(part: Any) -> Tree:
        return tree_of(part, depth + 1)

    if value.is_Relational:
        return relation(_SIGNS[value.rel_op], of(value.lhs), of(value.rhs))
    if isinstance(value, (sympy.And, sympy.Or)):
        return "and" if isinstance(value, sympy.And) else "or", *map(of, value.args)
    if isinstance(value, (sympy.Not, sympy.Implies, sympy.Equivalent, sympy.Xor)):
        return of(value.to_nnf(simplify=False))
    if value.is_Add:
        return "+", *map(of, value.args)
    if value.is_Mul:
        below = [of(1 / f) for f in value.args if _is_divisor(f)]
        above = combined("*", [of(f) for f in value.args if not _is_divisor(f)] or [number(1)])
        return ("/", above, combined("*", below)) if below else above
    if value.is_Pow and value.exp.is_Number:
        return power(of(value.base), read_entry(value.exp)[0])
    if isinstance(value, (sympy.Max, sympy.Min)):
        return reduce(lambda a, b: (type(value).__name__.lower(), a, b), map(of, value.args))
    if value.is_number:
        return "constant", without_floats(value)[0]
    if type(value) in _FUNCTIONS:
        return _FUNCTIONS[type(value)], of(value.args[0])
    if value.is_Pow:
        raise InputError(f"the power {value!s:.60} cannot be read: an exponent must be a rational number")
    raise InputError(
        f"the function {type(value).__name__} cannot be read; "
        "there are fractions, roots, Abs, Max, Min, re, im, conjugate, and sines and cosines of whole multiples"
    )


def _is_divisor(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp < 0)


def _assumed(symbol: sympy.Symbol) -> list[Tree]:
    variable, zero = ("variable", symbol), number(0)
    if (
        symbol.is_zero is False
        and not (symbol.is_extended_positive or symbol.is_extended_negative)
        and not symbol.is_integer
    ):
        return [("!=", variable, zero)]
    sign = assumed_sign(symbol)
    return [relation("<>"[sign > 0] + "=" * (symbol.is_zero is None), variable, zero)] if sign else []


def _with_exact_numbers(trees: list[Tree]) -> tuple[list[Tree], bool]:
    """Constants become numbers of one field. Beside roots of variables, a radical is one more root."""
    keeps_roots = any(node[0] == "root" and variables_in(node) for node in nodes(*trees))
    rounded = has_decimal(*trees)
    constants: dict[sympy.Expr, Any] = {}

    def folded(tree: Tree) -> Tree:
        operation = tree[0]
        if operation == "decimal":
            return "number", tree[1]
        if operation in ("^", "root") and tree[2] > limits.DEGREE and tree[1][0] != "number":
            raise TooLarge(f"a power is above the limit of degree {limits.DEGREE}")
        parts = branches(tree)
        is_constant = parts and all(part[0] in ("number", "constant") for part in parts)
        if operation == "/" and not is_constant and parts[1][0] in ("number", "constant"):
            return "*", folded(("/", number(1), parts[1])), parts[0]
        if not is_constant or operation in (*RELATIONS, "and", "or") or (operation == "root" and keeps_roots):
            return tree
        value = as_sympy(tree)
        return number(read_entry(value)[0]) if value.is_Rational else ("constant", value)

    trees = [rebuilt(tree, folded) for tree in trees]
    for node in nodes(*trees):
        if node[0] == "constant":
            constants[node[1]], is_rounded = read_entry(node[1])
            rounded |= is_rounded
    values, rounded = settled(list(constants.values()), rounded)
    exact = dict(zip(constants, values, strict=True))
    return [
        rebuilt(tree, lambda node: ("number", exact[node[1]]) if node[0] == "constant" else node) for tree in trees
    ] if exact else trees, rounded
