"""What stands behind a solution: its identities in floats, and exact ones at a nearby rational point."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from polycp.algebra import matrices, monomials
from polycp.algebra.dehomogenization import dehomogenize
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import exactly, simplest_near, to_float, to_sympy
from polycp.certificates.certificate import Certificate
from polycp.certificates.views import GramTerm
from polycp.compiler.compiled import solve
from polycp.compiler.layout import lay_out
from polycp.compiler.lift import Part
from polycp.conic import nonnegative
from polycp.conic.problem import ModuleItem, Problem, TensorItem, is_squares
from polycp.copositive import check as copositive
from polycp.cp import check as cp
from polycp.errors import OutOfTime, TooLarge
from polycp.options import Options, Run
from polycp.programs.cones import Truncation
from polycp.programs.program import Affine, Rows
from polycp.results.solution import CertifiedPoint, NumericalIdentity

_SACRIFICES = (1e-7, 1e-5, 1e-3, 1e-1)  # of the objective, relatively, to gain room for rounding


def _terms(item: ModuleItem, point: Sequence[fmpq]) -> dict[Any, fmpq]:
    order = monomials.exponents(item.cone.n, item.d)
    return {a[:-1]: c for a, c in zip(order, item.values.at(point), strict=True) if c}


@dataclass(frozen=True)
class SolvedRelaxation:
    """A feasible point with the relaxation that it came from. It holds no compiled tables, so it pickles."""

    problem: Problem
    method: str
    degree: int
    point: Array
    squares: tuple[tuple[Truncation, Part, Array], ...]  # for each constraint with an identity; last, its zeros

    def identities(self) -> tuple[NumericalIdentity, ...]:
        point, found = list(map(exactly, self.point)), []
        for item, (truncation, bare, zeros) in zip(filter(is_squares, self.problem.items), self.squares, strict=True):
            part = replace(bare, layout=lay_out(truncation))
            if isinstance(item, TensorItem):
                polynomial = dehomogenize(item.at(point))
            else:
                assert isinstance(item, ModuleItem)
                form = dict(zip(monomials.exponents(item.cone.n, item.d), item.values.at(point), strict=True))
                polynomial, zeros = item.cone.expression(form), zeros[:-1]
            squares = tuple(itertools.starmap(GramTerm, part.squares()))
            found.append(
                NumericalIdentity(
                    polynomial.evalf(15), squares, part.ideal_terms(), tuple(map(tuple, zeros.T.tolist()))
                )
            )
        return tuple(found)

    def certify(self, value: float, options: Mapping[str, Any]) -> CertifiedPoint | None:
        problem = self.problem
        with Run(Options.read(options)) as run:
            try:
                for point in self._candidates(run):
                    if (certificates := self._prove(point, run)) is not None:
                        reached = problem.objective.at(point)[0]
                        assignment = tuple(zip(problem.variables, map(to_sympy, point), strict=True))
                        cost = max(0.0, to_float(reached) - problem.sign * value)
                        return CertifiedPoint(assignment, to_sympy(problem.sign * reached), cost, certificates)
            except (OutOfTime, TooLarge):
                pass
        return None

    def _candidates(self, run: Run) -> Iterator[list[fmpq]]:
        """The optimum itself if it looks rational, then points ever deeper inside the feasible set."""
        problem, size = self.problem, max(1.0, float(np.abs(self.point).max(initial=0)))
        value = problem.value_at(self.point)
        for radius in (1e-7, 1e-4):
            point = self._rounded(self.point, radius * size)
            near = abs(to_float(problem.objective.at(point)[0]) - value) <= _SACRIFICES[0] * 10 * max(1, abs(value))
            if near and max((int(v.q) for v in point), default=1) ** 2 * radius < 0.1:
                yield point
                break
        for sacrifice in _SACRIFICES:
            slack = problem.objective.scaled([-1])
            cap = Affine((slack.constant[0] + exactly(value + sacrifice * max(1, abs(value))),), slack.columns)
            run.enter("interior point", (self.degree + 1) // 2)
            outcome = solve(
                problem.feasibility(Rows("nonnegative", cap)).relaxation(self.degree, self.method, run), run
            )
            if outcome.status == "solved":
                yield self._rounded(outcome.variables, sacrifice * 1e-3)

    def _rounded(self, floats: Array, radius: float) -> list[fmpq]:
        """Short rationals, moved onto the linear equalities."""
        point = [simplest_near(v, radius) for v in floats.tolist()]
        equalities = [item.values for item in self.problem.items if isinstance(item, Rows) and item.kind == "zero"]
        if not equalities or not point:
            return point
        rows = [[v.columns.get(j, {}).get(i, 0) for j in range(len(point))] for v in equalities for i in range(len(v))]
        change = matrices.solve_overdetermined(
            matrices.matrix(rows), matrices.column([e for v in equalities for e in v.at(point)])
        )
        return point if change is None else [u - step for u, step in zip(point, change, strict=True)]

    def _meets_simple_cones(self, point: list[fmpq]) -> bool:
        problem = self.problem
        for item in (item for item in problem.items if isinstance(item, Rows)):
            values = monomials.objects(item.values.at(point))
            if (item.kind == "zero" and values.any()) or (item.kind == "nonnegative" and values.min() < 0):
                return False
            if item.kind == "semidefinite":
                pattern = monomials.products(sympy.integer_nthroot(2 * len(values), 2)[0], 1, 1)
                if matrices.semidefinite_rank(matrices.matrix(values[pattern])) is None:
                    return False
        for norm in problem.norms:
            bound, *entries = Affine.read([norm.bound, *norm.entries], problem.variables).at(point)
            if bound < 0 or sum(w * v**2 for w, v in zip(norm.weights, entries, strict=True)) > bound**2:
                return False
        return True

    def _prove(self, point: list[fmpq], run: Run) -> tuple[Certificate, ...] | None:
        if not self._meets_simple_cones(point):
            return None
        certificates = []
        for item in (item for item in self.problem.items if not isinstance(item, Rows)):
            within = run.within(tolerance=0.0, order=None, max_order=(max(self.degree, item.d) + 1) // 2 + 1)
            if isinstance(item, ModuleItem):
                verdict = nonnegative.decide(_terms(item, point), item.cone, item.degree, False, within)
            elif item.completely_positive:
                verdict = cp.decide(item.at(point), "auto", within)
            else:
                verdict = copositive.decide(item.at(point), "preordering", within)
            run.tick()
            if not verdict.answer or verdict.certificate is None:
                return None
            certificates.append(verdict.certificate)
        return tuple(certificates)
