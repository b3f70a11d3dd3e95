"""Local nonnegative factorization. It can say "yes", never "no"."""

from __future__ import annotations

from polycp.compiler.threads import threads_for
from polycp.cp.problem import CPProblem
from polycp.cp.rounding import round_fit
from polycp.stages.effort import Effort
from polycp.verifier.proof import Proof

_ROUNDINGS = 6  # fits that converge and still resist rounding, after which more would fare no better


def factorize(problem: CPProblem, restarts: int, patience: int, budget: float) -> Proof | None:
    run, target = problem.run, problem.target
    run.enter("factor")
    effort = Effort(run, budget)
    converged = 0
    with threads_for(min(len(target.htms), 2 * target.n * target.hankel_rank)):
        for fit in target.search(effort, run.random(), restarts, patience):
            if (proof := round_fit(problem, fit, effort)) is not None:
                return proof
            converged += fit.converged
            if problem.is_settled or converged >= _ROUNDINGS:
                break
    return None
