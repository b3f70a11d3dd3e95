"""Local nonnegative factorization. It can say "yes", never "no"."""

from __future__ import annotations

from polycp.compiler.threads import threads_for
from polycp.cp.case import Case
from polycp.cp.exact import accept
from polycp.recovery.least_squares import Effort
from polycp.results.verdict import Verdict

_ROUNDINGS = 6  # fits that converge and still resist rounding, after which more would fare no better


def factor(case: Case, restarts: int, operations: float, patience: int) -> Verdict | None:
    run, target, converged = case.run, case.target, 0
    if case.good_enough:
        return None
    run.enter("factor")
    effort = Effort(run, operations)
    with threads_for(min(len(target.htms), 2 * target.n * target.hankel_rank)):
        for fit in target.search(effort, run.random(), restarts, patience):
            if (verdict := accept(case, fit, effort)) is not None:
                return verdict
            converged += fit.converged
            if case.good_enough or converged >= _ROUNDINGS:
                break
    return None
