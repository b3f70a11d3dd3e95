"""Algorithm 4.1: raise the degree until a feasible point meets the bound, and prove both."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from polycp.algebra.exact.numbers import ONE, exactly, simplest_near, to_float
from polycp.algebra.monomials import Array, to_floats
from polycp.compiler import budget
from polycp.compiler.lift import Outcome
from polycp.conic.bracket import Bracket
from polycp.conic.closing import meet_exactly, tighten, try_candidate
from polycp.conic.fixed_entries import separate_fixed_entries
from polycp.conic.frame import Frame
from polycp.conic.linear import linear_bound, linear_contradiction
from polycp.conic.normalization import Normalization
from polycp.conic.reading import Model
from polycp.conic.realizer import FloatPoint
from polycp.conic.relaxations import TensorCone, is_restricted, is_squares
from polycp.conic.rows import recession
from polycp.conic.sides import ExactSide
from polycp.programs.program import Program, Rows
from polycp.results.step import Step
from polycp.stages.effort import MILLISECOND, SECOND
from polycp.verifier.duality import Feasible

_COSTLY = SECOND / 10  # before a relaxation of this size, some feasible point is secured
_CHEAP = 10 * MILLISECOND  # a relaxation that costs less than proving the one before it
_REFRAMINGS = 2  # at one degree
_TRUSTED = 1e-5  # the error of a solve whose point is worth rounding
_LOOSE_CAPS = (1e-4, 1e-3, 1e-2, 0.1, 1, math.inf)  # of the objective, relatively, for a point that is only feasible
_PATIENCE = 1  # further degrees that a proof is worth, once the bounds meet in floats
_FINDINGS = {
    "infeasible": "is infeasible, which does not decide the problem itself",
    "unbounded": "is unbounded, which does not decide the problem itself",
    "failed": "could not be solved accurately",
}
_TIGHT_CAP, _WIDE_CAP = 0.05, 0.6  # shares of the allowed gap that a point may take; the rest is the dual's
_LEAST_SIZE = 0.01  # of a value in a frame, for caps that are relative to it


def conic_hierarchy(search: Search) -> None:
    """Algorithm 4.1, with a proof at each of its exits."""
    for degree in search.degrees():
        relaxation = search.relax(degree)  # step 1
        if relaxation.status == "unbounded":
            search.prove_ray(degree)
        search.bound_above(relaxation)  # steps 2 to 4: atoms, and from them a feasible point
        if search.is_worth_proving(relaxation):
            search.bound_below(relaxation)  # an infeasible relaxation ends here
            search.close_gap(relaxation)
        search.doubt_feasibility(relaxation)
        search.record(relaxation)
        if search.bracket.is_decided:
            return


def _are_close(value: float, other: float) -> bool:
    return abs(value - other) <= _TRUSTED * max(1, abs(other))


class Search:
    """One program on its way up the hierarchy."""

    def __init__(self, bracket: Bracket, model: Model, tensor_cone: TensorCone, uses_deciders: bool) -> None:
        self.bracket = bracket
        self.model = model
        self.run = bracket.run
        self.tensor_cone = tensor_cone
        self.uses_deciders = uses_deciders
        self.frame = Frame(bracket, model, tensor_cone, Normalization(bracket.program))
        self.plan = self.frame.relaxations.degrees(self.run)
        self.degree = 0
        self.history: list[Step] = []
        self.solved: Outcome | None = None  # the last relaxation in this frame that was
        self.outer: Outcome | None = None  # the same with cuts for its inner approximations
        self.factors: tuple[Frame, tuple[Array, ...], Feasible | None] | None = None  # a point's atoms in floats
        self.is_met = False  # the last relaxation and its outer one have the same value
        self.rayless_point: Feasible | None = None  # feasible, under an unbounded relaxation that gave no ray
        self._is_settled = False  # new units have failed where the last ones did not
        self._has_risen = True  # the last relaxation's value is not that of the one before
        self._doubted_degree: int | None = None
        self._program: Program | None = None
        self._last_point = FloatPoint(np.zeros(0), ())

    def degrees(self) -> Iterator[int]:
        """Each degree comes again, in new units, if its solution shows that the old ones were wrong."""
        patience = _PATIENCE
        for degree in self.plan:
            is_between = degree == self.degree + 1 and self.plan[0] < degree < self.plan[-1]
            if is_between and self.frame.relaxations.is_tiny(degree + 1, self.run):
                continue  # the next degree costs about the same, and is never worse
            if self.bracket.is_nearly_closed:
                if not patience or self._work(degree) > _COSTLY:
                    return
                patience -= 1
            yield degree
            for _ in range(_REFRAMINGS):
                frame = self.frame
                if self._is_settled or not self._reframe():
                    break
                yield degree
                if self.solved is None and self.outer is not None and self.outer.status != "solved":
                    self.frame, self._is_settled = frame, True  # the old units were the better ones
                    yield degree
        self.secure()

    def _work(self, degree: int) -> float:
        relaxations = self.frame.relaxations
        return sum(
            budget.work(relaxations.truncation(item, degree, self.run))
            for item in relaxations.items
            if not isinstance(item, Rows)
        )

    def _reframe(self) -> bool:
        outcome = self.solved or self.outer
        if outcome is None or outcome.status != "solved":
            return False
        last = self.frame.normalization
        estimate = last.shift.point([simplest_near(v, outcome.error) for v in outcome.variables.tolist()])
        normalization = last.around(estimate)
        if not normalization.differs_from(last):
            return False
        self.frame = Frame(self.bracket, self.model, self.tensor_cone, normalization)
        self.solved = self.outer = None
        return True

    def relax(self, degree: int) -> Outcome:
        frame = self.frame
        self.run.enter("relaxation", (degree + 1) // 2)
        self._program = frame.relaxations.at(degree, self.run)
        if sum(map(budget.work, self._program.truncations)) > _COSTLY:
            self.secure()
        outcome = frame.solve(self._program)
        self.degree = degree
        frame.sides = []
        if outcome.status != "solved":
            self.run.note(f"the relaxation of degree {degree} {_FINDINGS[outcome.status]}")
            return outcome
        self._has_risen = self.solved is None or not _are_close(self.solved.value, outcome.value)
        self.solved = outcome
        for k, cuts in frame.cuts.items():
            cuts.search(outcome.variables, outcome.parts[k])
        return outcome

    def bound_below(self, relaxation: Outcome) -> None:
        frame, bracket = self.frame, self.bracket
        if bracket.is_decided:
            return
        self.outer = outcome = relaxation
        if any(map(is_restricted, frame.relaxations.items)) and self._program is not None:
            self.outer = outcome = frame.outer(
                self._program, relaxation.value if relaxation.status == "solved" else math.inf
            )
        if not any(bracket.program.objective):
            linear_bound(bracket)
        elif outcome.status == "solved":
            self._try_sides(frame.dual_sides(outcome), outcome.value)
        if outcome.status == "infeasible" and bracket.point is None:
            self._contradict(outcome)

    def _try_sides(self, sides: Iterable[ExactSide], value: float) -> None:
        """Until one is proved close to the relaxation's value."""
        frame, bracket = self.frame, self.bracket
        aim = frame.normalization.value(exactly(value))
        for side in sides:
            with self.run.guarded():
                frame.sides.append(side)
                frame.offer(side.solve(self.run, frame.floor(value)))
                if bracket.meet(aim, bracket.lower if side.dual else bracket.upper):
                    return

    def _contradict_without_frame(self) -> None:
        """Once for each degree, since new units change nothing here."""
        if self._doubted_degree == self.degree:
            return
        self._doubted_degree = self.degree
        separate_fixed_entries(self.bracket, self.degree)
        if not self.bracket.is_decided:
            linear_contradiction(self.bracket)

    def _contradict(self, outcome: Outcome) -> None:
        frame, bracket = self.frame, self.bracket
        self._contradict_without_frame()
        for cuts in frame.cuts.values():
            cuts.search(np.zeros(bracket.program.size))
        for side in frame.dual_sides(outcome, replace(frame.program, objective={})):
            value = float(to_floats(side.objective) @ np.concatenate(side.start))
            side.start = [v / value for v in side.start] if value > 0 else side.start
            for from_start in (False, True):
                if bracket.is_decided:
                    return
                found = side.solve(self.run, frame.floor(0), ONE, from_start=from_start)
                if found is not None and not found.misfit:
                    bracket.offer_contradiction(frame.normalization.lift_dual(found.side))

    def bound_above(self, relaxation: Outcome) -> None:
        if relaxation.status != "solved" or relaxation.error > _TRUSTED or self.bracket.is_decided:
            return
        # A gap of ε moves the optimizer by √ε, so the closest cap comes first.
        slack = self.frame.slack(relaxation.value)
        caps = {
            relaxation.value + min(relaxation.uncertainty, _TIGHT_CAP * slack),
            relaxation.value + _WIDE_CAP * slack,
        }
        self._realize(relaxation, sorted(caps), attempts=1 if self._is_next_cheap() else 2)

    def _realize(self, outcome: Outcome, caps: Sequence[float], attempts: int) -> bool:
        frame, bracket = self.frame, self.bracket
        point = frame.realize(outcome, caps, attempts)
        if point is None:
            return False
        before = bracket.best_point
        kinds = (False, True) if point.factors else (False,)
        self._try_sides((frame.primal_side(outcome, point, simple) for simple in kinds), outcome.value)
        self._last_point = point
        if bracket.best_point is not before:
            self.factors = frame, point.factors, bracket.best_point
        return True

    def secure(self) -> None:
        """Some feasible point, however far from the bound."""
        outcome = self.solved
        if outcome is None or self.bracket.best_point or any(map(is_squares, self.frame.relaxations.items)):
            return
        self.run.enter("feasible point", self.run.order)
        size = max(abs(outcome.value), _LEAST_SIZE)
        for share in _LOOSE_CAPS:
            if self._realize(outcome, [outcome.value + share * size], attempts=1):
                return

    def close_gap(self, relaxation: Outcome) -> None:
        bracket, frame = self.bracket, self.frame
        if not bracket.is_decided and self.outer is not None and self.outer.status == "solved":
            tighten(frame, self.outer.value, relaxation.value)
            if not bracket.is_decided:
                linear_bound(bracket)
            self.is_met = _are_close(relaxation.value, self.outer.value)
            if not bracket.is_decided and (self.is_met or (self.uses_deciders and self.degree < self.plan[-1])):
                try_candidate(frame, self.outer)

    def doubt_feasibility(self, relaxation: Outcome) -> None:
        """With unknowns that may grow, a relaxation can miss being infeasible by nothing, and its bound just rises."""
        bracket = self.bracket
        is_suspect = relaxation.status == "failed" or self.degree > self.frame.relaxations.degree + 1
        if is_suspect and not bracket.is_decided and bracket.best_point is None:
            self._contradict_without_frame()

    def is_worth_proving(self, relaxation: Outcome) -> bool:
        """Not if its optimum has no atoms and is still rising, while a cheap next degree will replace its bound."""
        if relaxation.status != "solved" or self.frame.sides or self._is_settled:
            return True
        return not (self._has_risen and self._is_next_cheap())

    def _is_next_cheap(self) -> bool:
        return self.degree < self.plan[-1] and self._work(self.plan[self.plan.index(self.degree) + 1]) <= _CHEAP

    def record(self, relaxation: Outcome) -> None:
        lower, upper = (None if v is None else to_float(v) for v in (self.bracket.lower, self.bracket.upper))
        if relaxation.status == "solved" and not any(map(is_restricted, self.frame.relaxations.items)):
            estimate = to_float(self.frame.normalization.value(exactly(relaxation.value)))
            lower = estimate if lower is None else lower
        moments = next(
            (part for part in relaxation.parts if part.layout is not None and relaxation.status == "solved"), None
        )
        step = Step((self.degree + 1) // 2, self.degree, lower, upper, moments.singular_values() if moments else ())
        self.history = [*(earlier for earlier in self.history if earlier.degree != self.degree), step]

    def make_exact(self) -> None:
        """Where the bounds enclose a simple number, try to bring both sides to it."""
        frame = self.frame
        if not self.is_met and not self.bracket.is_closed:
            return
        if self.solved is not None and self.factors and self.factors[0] is frame and self._last_point.factors:
            simple = partial(frame.primal_side, self.solved, self._last_point, True)
        else:
            simple = None
        meet_exactly(frame, simple)

    def prove_ray(self, degree: int) -> None:
        """A relaxation's ray says nothing by itself: it takes a true feasible point and a true ray."""
        program = self.bracket.program
        found: list[Feasible] = []
        for derived in (replace(program, objective={}), recession(program)):
            bracket = Bracket(derived, self.run.within(), self.bracket.inexact)
            search = Search(bracket, self.model, self.tensor_cone, self.uses_deciders)
            search.plan = [degree]
            conic_hierarchy(search)
            if bracket.point is None and search.outer is not None and search.outer.status == "solved":
                try_candidate(search.frame, search.outer)
            if bracket.point is None:
                if not found:
                    self.bracket.ending, self.bracket.separated = bracket.ending, bracket.separated
                else:
                    self.rayless_point = found[0]
                return
            found.append(bracket.point)
        self.bracket.offer_ray(found[0], replace(found[1], proofs=found[1].proofs[:-1]))
