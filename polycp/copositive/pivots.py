"""A reduction for matrices: rows of one sign are eliminated.

A row with no negative entry is dropped. A row with no positive entry off the diagonal is minimized over exactly, which
leaves its Schur complement (Bomze, 1987).
"""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.exact import work
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.numbers import ZERO, padded
from polycp.copositive.problem import CopositiveProblem, Solve, through
from polycp.verifier.identity import Identity, Square
from polycp.verifier.point import Point
from polycp.verifier.proof import Proof
from polycp.verifier.sum import Sum, Summand

_ENTRIES_PER_SQUARE = 40  # a longer row would make the proof grow as n³, and its numbers with it


class _Pivot(NamedTuple):
    """(Σ row[j]·xⱼ)² / row[index], over the row's nonzero entries."""

    at: int
    row: dict[int, Any]

    def summand(self) -> Summand:
        variables = sorted(self.row)
        gram = tuple(tuple(self.row[i] * self.row[j] / self.row[self.at] for j in variables) for i in variables)
        square = Square((), monomials.exponents(len(variables), 1), gram)
        return Summand(tuple(variables), (), Form.from_rows(gram), Identity((square,)))


class Elimination:
    def __init__(self, form: Form) -> None:
        self.n = form.n
        self.rows = {i: {j: v for j, v in enumerate(row) if v} for i, row in enumerate(form.rows)}
        self.pivots: list[_Pivot] = []
        pending = set(self.rows)
        while pending:
            work.tick()
            i = min(pending, key=lambda i: len(self.rows[i]))
            pending.remove(i)
            pending.update(self._eliminate(i))
        self.kept = sorted(self.rows)

    def _eliminate(self, i: int) -> list[int]:
        """The rows that change."""
        row = self.rows[i]
        others = [j for j in row if j != i]
        is_harmless = all(v > 0 for v in row.values())
        is_pivot = row.get(i, ZERO) > 0 and len(row) <= _ENTRIES_PER_SQUARE and all(row[j] < 0 for j in others)
        if not is_harmless and not is_pivot:
            return []
        del self.rows[i]
        for j in others:
            del self.rows[j][i]
        if not is_harmless:
            self.pivots.append(_Pivot(i, row))
            for j, k in itertools.product(others, repeat=2):
                self.rows[j][k] = self.rows[j].get(k, ZERO) - row[j] * row[k] / row[i]
                if not self.rows[j][k]:
                    del self.rows[j][k]
        return others

    @cached_property
    def reduced(self) -> Form:
        return Form.from_rows([[self.rows[i].get(j, ZERO) for j in self.kept] for i in self.kept])

    def lift(self, proof: Proof) -> Proof:
        if isinstance(proof, Point):
            point = list(padded(proof.point, self.kept, self.n))
            for at, row in reversed(self.pivots):
                point[at] = -sum((v * point[j] for j, v in row.items()), ZERO) / row[at]
            return Point(tuple(point))
        rest = [Summand(tuple(self.kept), (), self.reduced, proof)] if self.kept else []
        return Sum((*map(_Pivot.summand, self.pivots), *rest))


def by_pivots(problem: CopositiveProblem, solve: Solve) -> Proof | None:
    positive = (problem.matrix > 0).sum(axis=1)
    if not ((positive == 1) & (np.count_nonzero(problem.matrix, axis=1) <= _ENTRIES_PER_SQUARE)).any():
        return None
    elimination = Elimination(problem.form)
    if not elimination.pivots:
        return None
    return (
        through(elimination.reduced, elimination.lift, problem, solve) if elimination.kept else elimination.lift(Sum())
    )
