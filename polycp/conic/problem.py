"""A user's problem read into exact affine data, and its relaxation at each degree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from polycp import limits
from polycp.algebra import monomials, polynomials
from polycp.algebra.monomials import Array
from polycp.algebra.polynomials import Variables
from polycp.algebra.rationals import ONE, ZERO, exactly, read_entry
from polycp.algebra.tensor import SymmetricTensor
from polycp.compiler import budget
from polycp.errors import InputError
from polycp.options import Run
from polycp.programs.cones import Cone, Membership, Truncation
from polycp.programs.constraints import CP, PSD, Copositive, SecondOrder
from polycp.programs.program import Affine, Constraint, Kind, Moments, Program, Rows, Squares
from polycp.programs.simplex import preordering, simplex_module
from polycp.recovery import gram
from polycp.recovery.faces import Faces

_TINY_WORK = 1e7


@dataclass(frozen=True)
class TensorItem:
    """A CP or Copositive constraint, with its htms."""

    completely_positive: bool
    tensor: SymmetricTensor
    values: Affine

    @property
    def d(self) -> int:
        return self.tensor.d

    @property
    def fixed_part(self) -> SymmetricTensor:
        """The tensor with None wherever a decision variable appears."""
        moving = {row for column in self.values.columns.values() for row in column}
        entries = tuple(None if i in moving else y for i, y in enumerate(self.values.constant))
        return replace(self.tensor, entries=entries)

    def at(self, point: Sequence[fmpq]) -> SymmetricTensor:
        return replace(self.tensor, entries=self.values.at(point), symbols=self.tensor.variables)


@dataclass(frozen=True)
class ModuleItem:
    """Membership of a cone, with the coefficients of the polynomial as a form of degree d."""

    cone: Cone
    d: int
    values: Affine
    degree: int | None

    @property
    def is_truncated(self) -> bool:
        """Whether the relaxation is the constraint itself. A sum of squares has no terms of higher degree."""
        return self.degree is not None or not (self.cone.inequalities or self.cone.equalities)


Item = Rows | TensorItem | ModuleItem


def is_cp(item: Item) -> bool:
    return isinstance(item, TensorItem) and item.completely_positive


def is_squares(item: Item) -> bool:
    return not isinstance(item, Rows) and not is_cp(item)


def is_restricted(item: Item) -> bool:
    """Whether the relaxation is an inner approximation."""
    return is_squares(item) and not (isinstance(item, ModuleItem) and item.is_truncated)


@dataclass(frozen=True)
class Problem:
    """Minimize `objective`. The user's objective is `sign` times it."""

    variables: Variables
    objective: Affine
    items: tuple[Item, ...]
    sign: int = 1
    floor: float = -math.inf  # a lower bound that is known beforehand
    norms: tuple[SecondOrder, ...] = ()  # as written: their rows have rounded square roots

    @property
    def degree(self) -> int:
        return max((item.d for item in self.items if not isinstance(item, Rows)), default=1)

    @property
    def is_fixed(self) -> bool:
        """Whether every degree gives the same relaxation."""
        return not any(is_cp(item) or is_restricted(item) for item in self.items)

    def degrees(self, method: str, run: Run) -> list[int]:
        """The degrees to try. A constraint of a higher degree uses its own."""
        orders = run.orders((self.degree + 1) // 2)
        halves = method == "auto" and any(isinstance(item, TensorItem) for item in self.items)
        found = run.degrees(self.degree) if halves else [2 * k for k in orders]
        return found[:1] if self.is_fixed else found

    def is_tiny(self, degree: int, method: str, run: Run) -> bool:
        """Whether setting up this relaxation costs more than its size does."""
        tensors = [item for item in self.items if not isinstance(item, Rows)]
        return all(isinstance(item, TensorItem) for item in tensors) and (
            sum(self.truncation(item, degree, method, run).work for item in tensors) <= _TINY_WORK
        )

    def truncation(self, item: TensorItem | ModuleItem, degree: int, method: str, run: Run) -> Truncation:
        if isinstance(item, TensorItem):
            variables = item.tensor.variables
            cone = preordering(variables) if method == "auto" else simplex_module(variables, True)
            return Truncation(cone, max(degree, item.d))
        top = item.d if item.is_truncated else max(degree, item.d)
        plain = Truncation(item.cone, item.degree or top + top % 2)
        budget.check_truncation(plain, run)
        present = np.array([bool(c) for c in item.values.constant])
        for column in item.values.columns.values():
            present[list(column)] = True
        # Squares outside the Newton polytope are forced to 0, and the solver would only creep towards that.
        return Faces(plain, gram.raised(plain, item.d, [ONE if p else ZERO for p in present])).truncation()

    def lower(self, item: Item, degree: int, method: str, run: Run) -> Constraint:
        if isinstance(item, Rows):
            return item
        truncation = self.truncation(item, degree, method, run)
        if isinstance(item, ModuleItem):
            return Squares(truncation, item.d, item.values)
        if item.completely_positive:
            return Moments(truncation, item.d, item.values)
        return Squares(truncation, item.d, item.values.scaled(monomials.multinomials(item.tensor.n, item.d)))

    def relaxation(self, degree: int, method: str, run: Run) -> Program:
        return Program(self.variables, self.objective, tuple(self.lower(i, degree, method, run) for i in self.items))

    def value_at(self, point: Array) -> float:
        constant, slopes = self.objective.floats(len(self.variables))
        return float(constant[0] + slopes[0] @ point)

    def feasibility(self, *more: Rows) -> Problem:
        return replace(self, objective=Affine((ZERO,)), items=self.items + more, floor=0.0)

    def recession(self) -> Problem:
        """Its feasible points are the directions in which this problem improves without end."""
        directions = tuple(replace(item, values=item.values.direction()) for item in self.items)
        return replace(self, items=directions).feasibility(Rows("zero", Affine((ONE,), self.objective.columns)))


def _scalar(value: Any, what: str) -> Any:
    try:
        entry = read_entry(polynomials.read_expression(value)[0])[0]
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
    return entry


def _relation(constraint: Any) -> tuple[Kind, list[Any]]:
    if constraint is sympy.true or constraint is sympy.false:  # sympy has already decided it
        return "nonnegative", [ONE if constraint else -ONE]
    if isinstance(constraint, (bool, np.bool_)):
        raise InputError(f"a constraint is {constraint}; for an equality write sympy.Eq(a, b), not a == b")
    if isinstance(constraint, sympy.Eq):
        difference = constraint.lhs - constraint.rhs
        return "zero", [
            _scalar(v, str(constraint)) for v in (difference.as_explicit() if difference.is_Matrix else [difference])
        ]
    if isinstance(constraint, (sympy.LessThan, sympy.GreaterThan)):
        return "nonnegative", [_scalar(constraint.gts - constraint.lts, "an inequality")]
    if isinstance(constraint, sympy.core.relational.Relational):
        raise InputError(f"the constraint {constraint} is strict; use <=, >= or Eq")
    raise InputError(
        f"{constraint!r:.60} is not a constraint; use CP, Copositive, PSD, SecondOrder, <=, >=, Eq or cone.contains"
    )


def _entries(constraint: Any) -> tuple[Any, list[Any]]:
    """What the item needs besides its affine data, and that data as sympy entries."""
    if isinstance(constraint, (CP, Copositive)):
        return constraint, list(constraint.tensor.entries)
    if isinstance(constraint, PSD):
        return "semidefinite", list(constraint.tensor.entries)
    if isinstance(constraint, SecondOrder):
        return constraint, [constraint.bound, *constraint.entries]
    if not isinstance(constraint, Membership):
        return _relation(constraint)
    cone = constraint.cone
    if cone.on_simplex:
        raise InputError("for the simplex use Copositive, or build the cone with QuadraticModule")
    terms = polynomials.read_terms(constraint.polynomial, cone.variables)[0]
    d = max(polynomials.degree(terms), 1)
    if constraint.degree is not None and d > constraint.degree:
        raise InputError(f"the polynomial has degree {d}, above the truncation's {constraint.degree}; raise its order")
    limits.check_shape(cone.n, d)
    return (constraint, d), [terms.get(a[:-1], ZERO) for a in monomials.exponents(cone.n, d)]


def _item(kind: Any, values: Affine) -> Item:
    if isinstance(kind, (CP, Copositive)):
        return TensorItem(isinstance(kind, CP), kind.tensor, values)
    if isinstance(kind, SecondOrder):
        return Rows("second-order", values.scaled([ONE, *(exactly(math.sqrt(w)) for w in kind.weights)]))
    if isinstance(kind, tuple):
        return ModuleItem(kind[0].cone, kind[1], values, kind[0].degree)
    return Rows(kind, values)


def read_problem(objective: Any, constraints: Any, sign: int) -> Problem:
    listed = (
        list(constraints) if isinstance(constraints, Iterable) and not isinstance(constraints, str) else [constraints]
    )
    goal, read = _scalar(objective, "the objective"), [_entries(constraint) for constraint in listed]
    everything = [goal, *(entry for _, entries in read for entry in entries)]
    variables = polynomials.read_variables({w for entry in everything for w in getattr(entry, "free_symbols", ())})
    for constraint in listed:
        own = constraint.cone.variables if isinstance(constraint, Membership) else ()
        own += (constraint.tensor.symbols or ()) if isinstance(constraint, (CP, Copositive)) else ()
        if clash := [x for x in own if x in variables]:
            raise InputError(f"{clash[0]} is both a decision variable and a polynomial's variable; use another symbol")
    items = tuple(_item(kind, Affine.read(entries, variables)) for kind, entries in read)
    norms = tuple(constraint for constraint in listed if isinstance(constraint, SecondOrder))
    return Problem(variables, Affine.read([goal], variables).scaled([sign]), items, sign, norms=norms)
