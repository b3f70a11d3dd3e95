"""Algorithm 4.1: raise the degree until a feasible point meets the bound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from polycp.algebra.monomials import Array
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.certificate import Certificate
from polycp.compiler import budget
from polycp.compiler.compiled import ACCURACY, solve
from polycp.compiler.lift import Outcome
from polycp.compiler.threads import threads_for
from polycp.conic import infeasible
from polycp.conic.cuts import Cuts
from polycp.conic.problem import Problem, TensorItem, is_cp, is_restricted, is_squares
from polycp.conic.realize import Point, Realizer
from polycp.options import Run
from polycp.programs.program import Program, Rows
from polycp.recovery.least_squares import Effort
from polycp.results.step import Step

_ROUNDS = 12  # of cutting planes at one degree
_TRUSTED_ERROR = 1e-7  # of a solve whose point is taken as feasible
_EFFORT = 3e9
_COSTLY = 1e9  # operations per iteration; before such a relaxation, some feasible point is secured


class Search:
    """The best bounds on one problem so far, as a minimization, and what they rest on."""

    def __init__(self, problem: Problem, method: str, run: Run) -> None:
        self.problem, self.method, self.run = problem, method, run
        self.status, self.lower, self.upper, self.degree = "unknown", problem.floor, math.inf, 0
        self.point: Point | None = None
        self.source: tuple[int, Outcome] | None = None  # the degree and the solve that `point` came from
        self.solved: Outcome | None = None
        self.ray: Array | None = None
        self.certificate: Certificate | None = None
        self.history: list[Step] = []
        self.cuts: dict[int, Cuts] = {}
        self.zeros: dict[int, Array] = {}
        self._separated_at = 0  # the last degree at which a separator was sought

    def slack(self, value: float) -> float:
        return self.run.tolerance * max(1.0, abs(value))

    def climb(self) -> None:
        problem, run = self.problem, self.run
        degrees = problem.degrees(self.method, run)
        for tensor in self._fixed_parts():
            if (certificate := infeasible.by_negative_entry(tensor, run)) is not None:
                self.status, self.certificate = "infeasible", certificate
                return
        for degree in degrees:
            between = degree == self.degree + 1 and degrees[0] < degree < degrees[-1]
            if between and problem.is_tiny(degree + 1, self.method, run):
                continue  # the next degree costs about the same, and is never worse
            run.enter("relaxation", (degree + 1) // 2)
            program = problem.relaxation(degree, self.method, run)
            if sum(map(budget.work, program.truncations)) > _COSTLY:
                self.secure()
            self.step(degree, program)
            if self.status != "unknown":
                return
        self.secure()

    def _fixed_parts(self) -> list[SymmetricTensor]:
        return [item.fixed_part for item in self.problem.items if isinstance(item, TensorItem) and is_cp(item)]

    def _solve(self, program: Program) -> Outcome:
        outcome = solve(program, self.run)
        if (
            outcome.status == "solved"
            and 0 < (wanted := self.slack(outcome.value) / 10) < outcome.uncertainty
            and outcome.error <= 10 * ACCURACY
        ):
            finer = solve(program, self.run, max(1e-14, outcome.error * wanted / outcome.uncertainty / 10))
            return finer if finer.status == "solved" and finer.error < outcome.error else outcome
        return outcome

    def step(self, degree: int, program: Program) -> None:
        outcome, problem = self._solve(program), self.problem
        self.degree = degree
        squares = [i for i, item in enumerate(problem.items) if is_squares(item)]
        restricted = any(map(is_restricted, problem.items))
        for i, item in enumerate(problem.items):
            if i in squares and i not in self.cuts and not isinstance(item, Rows):
                self.cuts[i] = Cuts(item, len(problem.variables), self.run)
        holds = outcome.status == "solved" and (not squares or outcome.error <= _TRUSTED_ERROR)
        if outcome.status == "solved":
            self.solved = outcome
            lowest = [self.cuts[i].search(outcome.variables, outcome.parts[i]) for i in squares]
            holds &= min(lowest, default=0.0) >= -10 * _TRUSTED_ERROR
        elif outcome.status == "unbounded" and self._is_unbounded(degree):
            return
        if restricted:
            self._cut(program, outcome.value if holds else math.inf)
        else:
            self._bound(outcome)
        if holds and self.status == "unknown":
            base = max(self.lower, outcome.value) if restricted else self.lower
            self._realize(outcome, self._caps(base, outcome), 2)
        if self.status == "unknown" and abs(self.upper - self.lower) <= self.slack(self.upper) < math.inf:
            self.status, self.lower = "optimal", min(self.lower, self.upper)
        if (
            self.status == "unknown"
            and self.point is None
            and (outcome.status == "failed" or degree > problem.degree + 1)
        ):
            self._separate()  # with unknowns that may grow, a relaxation can miss being infeasible by nothing
        if outcome.status != "solved":
            self.run.notes[:] = [f"the relaxation of degree {degree} {_FINDINGS[outcome.status]}"]
        moments = next((part for part in outcome.parts if part.layout is not None and outcome.status == "solved"), None)
        lower, upper = (v if math.isfinite(v) else None for v in (self.lower, self.upper))
        self.history.append(
            Step((degree + 1) // 2, degree, lower, upper, () if moments is None else moments.singular_values())
        )

    def _caps(self, base: float, outcome: Outcome) -> list[float]:
        """Values to aim for, the closest first: a gap of ε moves the optimizer by √ε, and tiny data has tiny values."""
        slack, start = self.slack(base), max(base, outcome.value)
        closest = start + min(outcome.uncertainty, 0.05 * slack)
        return sorted({min(closest, base + 0.9 * slack), base + 0.9 * slack})

    def _bound(self, outcome: Outcome) -> None:
        """What a true relaxation shows."""
        if outcome.status == "solved":
            self.lower = max(self.lower, min(outcome.value, outcome.bound) - outcome.uncertainty)
        elif outcome.status == "infeasible" and self.point is None:
            self._separate()
            if not any(tensor.rounded for tensor in self._fixed_parts()) or self._clearly(outcome):
                self.status = "infeasible"

    def _separate(self) -> None:
        if self._separated_at == self.degree:
            return
        self._separated_at = self.degree
        found = (infeasible.by_relaxation(tensor, self.degree, self.run) for tensor in self._fixed_parts())
        if (certificate := next((c for c in found if c is not None), None)) is not None:
            self.status, self.certificate = "infeasible", certificate

    def _clearly(self, outcome: Outcome) -> bool:
        """Whether a dual ray survives a change of the rounded tensors by the tolerance."""
        worth = exposure = 0.0
        for item, part in zip(self.problem.items, outcome.parts, strict=True):
            if is_cp(item):
                constant = item.values.floats(len(self.problem.variables))[0]
                worth -= float(part.multiplier @ constant)
                exposure += float(np.abs(part.multiplier).sum() * np.abs(constant).max())
        return not 0 < worth <= self.run.tolerance * exposure

    def _cut(self, program: Program, goal: float) -> None:
        """Replace each inner approximation by its cuts, adding to them until the bound meets `goal` or they hold."""
        cuts = {i: self.cuts[i] for i, item in enumerate(self.problem.items) if is_restricted(item)}
        for _ in range(_ROUNDS):
            outer = [cuts[i].rows() if i in cuts else c for i, c in enumerate(program.constraints)]
            filled = tuple(Rows("nonnegative", self.problem.objective.scaled([0])) if c is None else c for c in outer)
            outcome, before = self._solve(replace(program, constraints=filled)), self.lower
            self._bound(outcome)
            if outcome.status not in ("solved", "unbounded") or goal - self.lower <= self.slack(goal) / 4 < math.inf:
                return
            lowest = min([c.search(outcome.variables, ray=outcome.status == "unbounded") for c in cuts.values()])
            if lowest > -1e-12 or 0 < self.lower - before < 1e-2 * (goal - self.lower) < math.inf:
                return

    def _realize(self, outcome: Outcome, caps: list[float], attempts: int) -> bool:
        point: Point | None = Point(outcome.variables, ())
        if any(map(is_cp, self.problem.items)):
            size = sum(len(item.values) for item in self.problem.items)
            with threads_for(size):
                point = Realizer(self.problem, outcome, Effort(self.run, _EFFORT + 300 * size**3)).find(caps, attempts)
        if point is not None and (value := self.problem.value_at(point.variables)) < self.upper:
            self.point, self.upper, self.source = point, value, (self.degree, outcome)
            self.zeros = {i: cuts.zeros for i, cuts in self.cuts.items()}
        return point is not None

    def secure(self) -> None:
        """Some feasible point, however far from the bound."""
        outcome = self.solved
        if outcome is None or self.point is not None or any(map(is_squares, self.problem.items)):
            return
        self.run.enter("feasible point", self.run.order)
        scale = max(abs(outcome.value), outcome.uncertainty / max(outcome.error, 1e-16) / 100)
        any(
            self._realize(outcome, [outcome.value + share * scale], 1) for share in (1e-4, 1e-3, 1e-2, 0.1, 1, math.inf)
        )

    def _is_unbounded(self, degree: int) -> bool:
        """A relaxation's ray says nothing by itself: it takes a true feasible point and a true ray."""
        searches = [Search(p, self.method, self.run) for p in (self.problem.feasibility(), self.problem.recession())]
        for search in searches:
            search.step(degree, search.problem.relaxation(degree, self.method, self.run))
            if search.point is None:
                if search is searches[0] and search.status == "infeasible":
                    self.status, self.certificate = "infeasible", search.certificate
                return self.status == "infeasible"
        start, direction = searches
        assert start.point is not None and direction.point is not None
        self.status, self.point, self.source, self.zeros = "unbounded", start.point, start.source, start.zeros
        self.ray = direction.point.variables
        return True


_FINDINGS = {
    "infeasible": "is infeasible, which does not decide the problem itself",
    "unbounded": "is unbounded, which does not decide the problem itself",
    "failed": "could not be solved accurately",
}
