"""Column generation over integer atoms, for tensors of high CP-rank. It can say "yes", never "no"."""

from __future__ import annotations

import numpy as np

from polycp.compiler.threads import threads_for
from polycp.cp.case import Case
from polycp.cp.exact import accept, unscaled, working_scale
from polycp.recovery.columns import integer_atoms
from polycp.recovery.factorization import CONVERGED, Target
from polycp.recovery.least_squares import Effort
from polycp.recovery.neighbours import weigh_exactly
from polycp.results.verdict import Verdict

_ENTRIES_UP_TO = 400  # each round solves a dense problem of this side


def columns(case: Case, operations: float) -> Verdict | None:
    tensor, run = case.tensor, case.run
    if case.good_enough or case.outside or len(tensor.entries) > _ENTRIES_UP_TO:
        return None
    run.enter("columns", None if case.method == "auto" else run.order)  # otherwise it rounds a relaxation's atoms
    scaling, rows = working_scale(case)
    with threads_for(len(tensor.entries)):
        hints = rows * (np.zeros((tensor.n, 0)) if case.fit is None else case.fit.factor)
        points, residual = integer_atoms(Target(tensor.n, tensor.d, scaling.floats), hints, Effort(run, operations))
        if residual <= CONVERGED:
            atoms = weigh_exactly(scaling.balanced, points.T.astype(int).tolist())
            if (verdict := case.prove(unscaled(scaling, atoms))) is not None:
                return verdict
        effort = Effort(run, operations)
        factor = case.target.weigh(points / rows)
        return accept(case, case.target.polish(factor, effort), effort) if factor.size else None
