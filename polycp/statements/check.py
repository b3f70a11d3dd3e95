"""`prove`: does a statement follow from its conditions?"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from polycp.options import Settings
from polycp.reading.statements import read_statement
from polycp.results.verdict import Verdict
from polycp.stages.effort import SECOND
from polycp.stages.engine import ask, holds
from polycp.stages.method import Method, Stage
from polycp.stages.run import Run
from polycp.statements.problem import Facts
from polycp.verifier.claims import Claim
from polycp.verifier.solution import Satisfying

if TYPE_CHECKING:
    from typing_extensions import Unpack


STATEMENT = Method(
    Stage("search", lambda problem: problem.search.on_a_grid()),
    Stage("search", lambda problem, count: problem.search.along_the_axes(count), {0: 2, 1: 15, 2: 100}),
    Stage("search", lambda problem, count: problem.search.by_descent(count), {1: 8, 2: 40}),
    Stage("intervals", Facts.by_intervals),
    Stage("reduction", Facts.refutation, {0: 0, 1: 1, 2: 2, 3: 3}),
    Stage("boxes", Facts.by_boxes, {1: 10, 2: 200, 4: math.inf}),
    Stage("identity", Facts.as_they_stand, {1: SECOND / 10, 4: 100 * SECOND}),
)


def prove(statement: Any, given: Any = (), *, variables: Any = None, **options: Unpack[Settings]) -> Verdict:
    """Does the statement hold at every real point that meets the conditions, and at which both are defined?

    Both are sympy relations or text. They may have fractions, roots, Abs, Max and Min, strict signs, "and" and "or".

    >>> polycp.prove("x + 1/x >= 2", "x > 0").answer
    True
    >>> polycp.prove("sqrt(x) <= x", "x > 0").counterexample
    {x: 1/2}
    """

    def read(run: Run) -> tuple[Facts, Method]:
        reading = read_statement(statement, given, variables)
        lifting = reading.statement.lifted
        return Facts(reading, lifting.given + lifting.goal.negated().flattened(), run), STATEMENT

    return ask("prove", read, "auto", options, _noting_emptiness)


def _noting_emptiness(problem: Facts, verdict: Verdict) -> Verdict:
    """On an empty set anything holds, which is seldom what the user meant."""
    if not verdict.answer or not problem.lifting.facts:
        return verdict
    conditions = Facts(problem.reading, problem.lifting.given, problem.run.within())
    proof = conditions.search.on_a_grid() or conditions.search.by_descent(2) or STATEMENT.rounds(0, 0)(conditions)
    if proof is None or isinstance(proof, Satisfying):
        return verdict
    return replace(verdict, vacuous=holds(Claim("holds", replace(problem.reading.statement, last=("or",))), proof))
