"""A semidefinite relaxation, stated exactly and in terms of cones. This is what the compiler takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import sympy
from flint import fmpq

from polycp.algebra import monomials, polynomials
from polycp.algebra.monomials import Array
from polycp.algebra.polynomials import Terms, Variables
from polycp.algebra.rationals import ZERO, read_entry, to_float, to_floats, to_sympy
from polycp.errors import InputError
from polycp.programs.cones import Truncation

Kind = Literal["zero", "nonnegative", "second-order", "semidefinite"]


@dataclass(frozen=True)
class Affine:
    """A vector constant + Σ wⱼ·columnⱼ in the decision variables w. Columns are sparse."""

    constant: tuple[fmpq, ...]
    columns: Mapping[int, Mapping[int, fmpq]] = field(default_factory=dict)

    @classmethod
    def read(cls, entries: Iterable[Any], variables: Variables) -> Affine:
        """From rationals and sympy expressions. A term that is not linear is refused by name."""
        index = {w: j for j, w in enumerate(variables)}
        constant: list[fmpq] = []
        columns: dict[int, dict[int, fmpq]] = {}
        for row, entry in enumerate(entries):
            terms = _linear_terms(entry)
            constant.append(terms.pop(sympy.S.One, ZERO))
            for symbol, c in terms.items():
                columns.setdefault(index[symbol], {})[row] = c
        return cls(tuple(constant), columns)

    def __len__(self) -> int:
        return len(self.constant)

    def at(self, point: Sequence[fmpq]) -> tuple[fmpq, ...]:
        values = list(self.constant)
        for j, column in self.columns.items():
            for row, c in column.items():
                values[row] += c * point[j]
        return tuple(values)

    def floats(self, variable_count: int) -> tuple[Array, Array]:
        """The constant and the dense matrix."""
        matrix = np.zeros((len(self), variable_count))
        for j, column in self.columns.items():
            matrix[list(column), j] = [to_float(c) for c in column.values()]
        return to_floats(self.constant), matrix

    def scaled(self, factors: Sequence[Any] | Array) -> Affine:
        """Each row times its factor."""
        columns = {j: {row: c * factors[row] for row, c in column.items()} for j, column in self.columns.items()}
        return Affine(tuple(c * f for c, f in zip(self.constant, factors, strict=True)), columns)

    def direction(self) -> Affine:
        """Without the constant."""
        return Affine((ZERO,) * len(self), self.columns)

    def expressions(self, variables: Variables) -> list[sympy.Expr]:
        rows = [[to_sympy(c)] for c in self.constant]
        for j, column in self.columns.items():
            for row, c in column.items():
                rows[row].append(to_sympy(c) * variables[j])
        return [sympy.Add(*row) for row in rows]


def _linear_terms(entry: Any) -> dict[sympy.Expr, fmpq]:
    """The coefficient of each symbol, and of 1."""
    if not isinstance(entry, sympy.Basic) or not entry.free_symbols:
        return {sympy.S.One: read_entry(entry)[0]}
    parts = entry.as_coefficients_dict()
    if all(key.is_Symbol or key == 1 for key in parts):  # already expanded, which is far quicker to read
        return {key: read_entry(c)[0] for key, c in parts.items()}
    symbols = polynomials.read_variables(entry.free_symbols)
    try:
        terms = polynomials.read_numeric_terms(entry, symbols)[0]
    except InputError as error:
        raise type(error)(f"{error}; a problem must be linear in its decision variables") from None
    for a, c in terms.items():
        if sum(a) > 1:
            raise InputError(
                f"the term {polynomials.to_expression({a: c}, symbols)} is not linear in the decision variables"
            )
    return {symbols[a.index(1)] if any(a) else sympy.S.One: c for a, c in terms.items()}


@dataclass(frozen=True)
class Rows:
    """`values` lies in a simple cone. Second-order has its bound first; semidefinite is an upper triangle by rows."""

    kind: Kind
    values: Affine


@dataclass(frozen=True)
class Moments:
    """Some moment sequence in the truncation's dual cone has `values` as its moments of degree d."""

    truncation: Truncation
    d: int
    values: Affine
    positions: tuple[int, ...] | None = None  # which monomials of degree d are pinned; all by default
    cost: Terms | None = None  # a form whose value on the moments joins the objective


@dataclass(frozen=True)
class Squares:
    """The form of degree d with coefficients `values` lies in the truncation."""

    truncation: Truncation
    d: int
    values: Affine


Constraint = Rows | Moments | Squares


@dataclass(frozen=True, repr=False)
class Program:
    """Minimize `objective` over the decision variables, subject to the constraints."""

    variables: Variables
    objective: Affine
    constraints: tuple[Constraint, ...]

    @property
    def truncations(self) -> tuple[Truncation, ...]:
        return tuple(c.truncation for c in self.constraints if not isinstance(c, Rows))

    def _describe(self, constraint: Constraint) -> str:
        values = constraint.values.expressions(self.variables)
        if isinstance(constraint, Rows):
            return f"{values} in the {constraint.kind} cone"
        cone = constraint.truncation.cone
        basis = [cone.expression({a: fmpq(1)}) for a in monomials.exponents(cone.n, constraint.d)]
        if isinstance(constraint, Squares):
            polynomial = sympy.expand(sympy.Add(*(c * b for c, b in zip(values, basis, strict=True))))
            return f"{polynomial} in {constraint.truncation!r}"
        return f"z dual to {constraint.truncation!r}, with {len(values)} moments of degree {constraint.d} given"

    def __repr__(self) -> str:
        objective = self.objective.expressions(self.variables)[0]
        if any(isinstance(c, Moments) and c.cost for c in self.constraints):
            objective += sympy.Symbol("<R, z>")
        return "\n".join([f"minimize {objective} subject to", *(f"  {self._describe(c)}" for c in self.constraints)])
