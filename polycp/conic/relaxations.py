"""A program in the compiler's terms, and its relaxation at each degree."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.exact.labels import all_labels
from polycp.algebra.exact.numbers import ONE, exactly
from polycp.algebra.symbolic.expressions import Variables, default_variables
from polycp.compiler import budget
from polycp.conic.reading import Model
from polycp.programs.cones import Cone, Truncation, cone_of
from polycp.programs.program import Affine, Constraint, Kind, Moments, Program, Rows, Squares
from polycp.programs.simplex import preordering, simplex_module
from polycp.programs.slots import SquareSlot, slots_of
from polycp.programs.sparsity import in_newton_polytope
from polycp.stages.effort import MILLISECOND
from polycp.stages.run import Run
from polycp.verifier.duality import ConicProgram, InCone

_TINY = MILLISECOND  # a relaxation whose set-up costs more than its size does


class TensorCone(NamedTuple):
    """How both tensor cones are relaxed."""

    cone: Callable[[Variables], Cone]
    has_odd_degrees: bool


BY_PREORDERING = TensorCone(preordering, has_odd_degrees=True)
BY_MODULE = TensorCone(lambda variables: simplex_module(variables, True), has_odd_degrees=False)


@dataclass(frozen=True)
class TensorItem:
    """A CP or Copositive constraint, with its htms."""

    completely_positive: bool
    variables: Variables
    d: int
    values: Affine

    @property
    def n(self) -> int:
        return len(self.variables)


@dataclass(frozen=True)
class ModuleItem:
    """Membership of a cone, with the coefficients of the polynomial as a form of degree d."""

    cone: Cone
    d: int
    values: Affine
    degree: int | None


Item: TypeAlias = Rows | TensorItem | ModuleItem


def is_cp(item: Item) -> bool:
    return isinstance(item, TensorItem) and item.completely_positive


def is_squares(item: Item) -> bool:
    return not isinstance(item, Rows) and not is_cp(item)


def is_restricted(item: Item) -> bool:
    """Whether the relaxation is an inner approximation."""
    return is_squares(item) and not (isinstance(item, ModuleItem) and item.degree is not None)


def _item(constraint: InCone, variables: Variables | None, is_ideal: bool) -> Item:
    values = Affine.of(constraint.rows)
    if (module := constraint.module) is not None:
        cone = cone_of(module.region, variables or default_variables(module.region.n), not is_ideal)
        return ModuleItem(cone, sum(module.basis[0]), values, module.degree)
    if constraint.cone in ("cp", "copositive"):
        n, d = constraint.shape
        return TensorItem(constraint.cone == "cp", variables or default_variables(n), d, values)
    if constraint.cone == "second-order":
        values = values.scaled([ONE, *(exactly(math.sqrt(w)) for w in constraint.weights)])
    return Rows(cast(Kind, constraint.cone), values)


class Relaxations:
    def __init__(self, program: ConicProgram, model: Model, tensor_cone: TensorCone) -> None:
        """`program` is the model's, or one that is derived from it."""
        self.variables = model.variables
        self.tensor_cone = tensor_cone
        self.objective = Affine.of([program.objective])
        names = itertools.chain(model.inner, itertools.repeat(None))
        self.items = tuple(
            _item(c, x, k in model.ideals) for k, (c, x) in enumerate(zip(program.constraints, names, strict=False))
        )
        self.degree = max((item.d for item in self.items if not isinstance(item, Rows)), default=1)

    @property
    def is_fixed(self) -> bool:
        """Whether every degree gives the same relaxation."""
        return not any(is_cp(item) or is_restricted(item) for item in self.items)

    def degrees(self, run: Run) -> list[int]:
        """The degrees to try. A constraint of a higher degree uses its own."""
        if self.tensor_cone.has_odd_degrees and any(isinstance(item, TensorItem) for item in self.items):
            found = run.degrees(self.degree)
        else:
            found = [2 * k for k in run.orders((self.degree + 1) // 2)]
        return found[:1] if self.is_fixed else found

    def is_tiny(self, degree: int, run: Run) -> bool:
        tensors = [item for item in self.items if isinstance(item, TensorItem)]
        has_modules = any(isinstance(item, ModuleItem) for item in self.items)
        return not has_modules and sum(self.truncation(item, degree, run).work for item in tensors) <= _TINY

    def truncation(self, item: TensorItem | ModuleItem, degree: int, run: Run) -> Truncation:
        top = max(degree, item.d)
        if isinstance(item, TensorItem):
            return Truncation(self.tensor_cone.cone(item.variables), top)
        plain = Truncation(item.cone, item.degree or top + top % 2)
        budget.check_truncation(plain, run)
        present = np.array([bool(c) for c in item.values.constant])
        for column in item.values.columns.values():
            present[list(column)] = True
        # Squares outside the Newton polytope are forced to 0, and the solver would only creep towards that.
        n = item.cone.n
        labels = (a + (n - 1,) * (plain.degree - item.d) for a in itertools.compress(all_labels(n, item.d), present))
        slots = in_newton_polytope(labels, slots_of(plain))
        bases = (set(slot.basis) for slot in slots if isinstance(slot, SquareSlot))
        kept = [
            [a in basis for a in all_labels(n, half)] for basis, (_, half) in zip(bases, plain.multipliers, strict=True)
        ]
        return replace(plain, kept=tuple(tuple(np.flatnonzero(flags).tolist()) for flags in kept))

    def _lowered(self, item: Item, degree: int, run: Run) -> Constraint:
        if isinstance(item, Rows):
            return item
        truncation = self.truncation(item, degree, run)
        if isinstance(item, ModuleItem):
            return Squares(truncation, item.d, item.values)
        if item.completely_positive:
            return Moments(truncation, item.d, item.values)
        return Squares(truncation, item.d, item.values.scaled(monomials.multinomials(item.n, item.d)))

    def at(self, degree: int, run: Run) -> Program:
        return Program(self.variables, self.objective, tuple(self._lowered(item, degree, run) for item in self.items))
