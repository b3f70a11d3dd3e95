"""`check_cp`: each method is a list of stages, cheapest first, and each stage has a budget of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from polycp.algebra.tensor import SymmetricTensor, as_tensor
from polycp.cp import blocks, direct, moment, necessary, separate
from polycp.cp.case import Case
from polycp.cp.columns import columns
from polycp.cp.factor import factor
from polycp.errors import OutOfTime, TooLarge
from polycp.options import Options, Run, Settings, choose_method
from polycp.results.verdict import Verdict

if TYPE_CHECKING:
    from typing_extensions import Unpack


def check_cp(tensor: Any, method: str = "auto", **options: Unpack[Settings]) -> Verdict:
    """Is the tensor a sum of powers of nonnegative vectors?

    Methods: "auto"; "moment", the paper's Algorithm 3.4; "traditional", the same without dehomogenization; "factor",
    local nonnegative factorization. Options: time_limit, tolerance, seed, max_order, order and progress.
    """
    with Run(Options.read(options)) as run:
        return decide(as_tensor(tensor), method, run)


def decide(tensor: SymmetricTensor, method: str, run: Run) -> Verdict:
    stages = choose_method(method, _METHODS)
    tensor.numbers("check_cp")
    run.orders((tensor.d + 1) // 2)
    case, cause = Case(tensor, method, run), 'local search did not settle it; try method="auto" or another seed'
    for stage in stages:
        try:
            if (verdict := stage(case)) is not None:
                return verdict
        except TooLarge as error:
            cause = str(error)
        except OutOfTime as error:
            return case.settle(error)
        if case.good_enough:
            return case.settle("rounded data seldom has one on the boundary of the cone")
    return case.settle(cause)


# Budgets are in floating-point operations: in all for a factorization, per iteration for a relaxation.
_METHODS: dict[str, list[Callable[[Case], Verdict | None]]] = {
    "auto": [
        necessary.screen,
        direct.flat,
        partial(blocks.split, decide=decide),
        direct.cholesky,
        direct.dominant,
        necessary.screen_exactly,
        partial(factor, restarts=2, operations=1e11, patience=2),
        separate.by_submatrix,
        partial(separate.low_degrees, above=1, work=6e10),
        partial(columns, operations=2e10),
        partial(factor, restarts=6, operations=2e10, patience=4),
        partial(separate.low_degrees, above=3, work=2e9),
        partial(factor, restarts=40, operations=1e11, patience=8),
        partial(moment.climb, method="moment", cut=True),
    ],
    "moment": [partial(moment.climb, method="moment", cut=True)],
    "traditional": [partial(moment.climb, method="traditional", cut=False)],
    "factor": [necessary.screen, necessary.screen_exactly, partial(factor, restarts=40, operations=5e11, patience=6)],
}
