"""`check_copositive`: each method is a list of stages, cheapest first."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from polycp.algebra.tensor import SymmetricTensor, as_tensor
from polycp.copositive import stages
from polycp.copositive.case import Case
from polycp.errors import OutOfTime, TooLarge
from polycp.options import Options, Run, Settings, choose_method
from polycp.results.verdict import Verdict

if TYPE_CHECKING:
    from typing_extensions import Unpack

Stage = Callable[[Case], Verdict | None]
_AUTO_MATRIX: list[Stage] = [
    stages.semidefinite,
    partial(stages.supports, most=3000),
    stages.search,
    partial(stages.relax, method="preordering", work=2e10, last_degree=2),
    partial(stages.supports, most=300_000),
    partial(stages.relax, method="preordering", work=2e10, last_degree=3),
    stages.supports,
]
_AUTO_FORM: list[Stage] = [stages.nonnegative, stages.search, partial(stages.relax, method="preordering")]
_METHODS: dict[str, list[Stage]] = {
    "auto": _AUTO_FORM,
    "tight": [partial(stages.relax, method="tight")],
    "putinar": [partial(stages.relax, method="putinar")],
    "preordering": [partial(stages.relax, method="preordering")],
    "supports": [stages.supports],
}


def check_copositive(tensor: Any, method: str = "auto", **options: Unpack[Settings]) -> Verdict:
    """Is the form nonnegative on the orthant?

    Methods: "auto"; "tight", the paper's Lagrange-multiplier relaxation; "putinar", its plain quadratic module;
    "preordering", products of the variables; "supports", for matrices, which always decides.
    Options: time_limit, tolerance, seed, max_order, order and progress.
    """
    with Run(Options.read(options)) as run:
        return decide(as_tensor(tensor), method, run)


def decide(tensor: SymmetricTensor, method: str, run: Run) -> Verdict:
    plan = choose_method(method, _METHODS)
    tensor.numbers("check_copositive")
    case, cause = Case(tensor, method, run), "no stage decided it"
    for stage in _AUTO_MATRIX if method == "auto" and tensor.d == 2 else plan:
        try:
            if (verdict := stage(case)) is not None:
                return verdict
        except TooLarge as error:
            cause = str(error)
        except OutOfTime as error:
            return case.settle(error)
    return case.settle(cause)
