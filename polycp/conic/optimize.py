"""`minimize` and `maximize`."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from polycp.algebra import monomials
from polycp.algebra.rationals import log2
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor
from polycp.conic.evidence import SolvedRelaxation
from polycp.conic.problem import Problem, TensorItem, is_cp, is_squares, read_problem
from polycp.conic.search import Search
from polycp.errors import OutOfTime, TooLarge
from polycp.options import METHODS, Options, Run, Settings, choose_method
from polycp.programs.program import Program, Rows
from polycp.recovery.factorization import htms_of, numerical_decomposition
from polycp.results.decomposition import Decomposition
from polycp.results.solution import Dual, Solution

if TYPE_CHECKING:
    from typing_extensions import Unpack

_REASONS = {
    "optimal": "a feasible point meets the bound within tolerance",
    "infeasible": "a dual ray shows that no point meets the constraints",
    "unbounded": "the objective improves without end along a ray from a feasible point",
}


def minimize(objective: Any, constraints: Any = (), method: str = "auto", **options: Unpack[Settings]) -> Solution:
    """Minimize a linear function of sympy symbols under CP, Copositive, PSD, SecondOrder, linear and cone constraints.

    Methods: "auto" relaxes both tensor cones by the preordering; "moment" is the paper's Algorithm 4.1.
    Options: time_limit, tolerance, seed, max_order, order and progress.
    """
    with Run(Options.read(options)) as run:
        return optimize(read_problem(objective, constraints, 1), method, run)


def maximize(objective: Any, constraints: Any = (), method: str = "auto", **options: Unpack[Settings]) -> Solution:
    """As `minimize`."""
    with Run(Options.read(options)) as run:
        return optimize(read_problem(objective, constraints, -1), method, run)


def conic_program(objective: Any, constraints: Any, order: int, method: str = "moment") -> Program:
    """The relaxation of `minimize(objective, constraints)` of degree 2·order, for inspection or `compile_program`."""
    choose_method(method, dict.fromkeys(METHODS["conic"]))
    problem, run = read_problem(objective, constraints, 1), Run(Options(order=order or 0, time_limit=None))
    return problem.relaxation(problem.degrees(method, run)[-1], method, run)


def optimize(problem: Problem, method: str, run: Run) -> Solution:
    choose_method(method, dict.fromkeys(METHODS["conic"]))
    search = Search(problem, method, run)
    cause: object = "the solver's accuracy falls short of the tolerance; raise tolerance, or rescale the problem"
    try:
        search.climb()
        cause = cause if problem.is_fixed else run.orders_exhausted((problem.degree + 1) // 2)
    except (OutOfTime, TooLarge) as error:
        cause = error
        with contextlib.suppress(OutOfTime):
            search.secure()
    return _solution(search, _REASONS.get(search.status) or run.explain(cause))


def _bounds(sign: int, lower: float | None, upper: float | None) -> dict[str, Any]:
    """Bounds on a minimization, for the user's objective."""
    pair = [None if v is None or not math.isfinite(v) else sign * v + 0.0 for v in (lower, upper)]
    return dict(zip(("lower", "upper"), pair[::sign], strict=True))


def _solution(search: Search, reason: str) -> Solution:
    problem, point = search.problem, search.point
    solution = Solution(
        search.status,
        search.method,
        "a copositive form separates the given entries from every CP tensor" if search.certificate else reason,
        (search.degree + 1) // 2 or None,
        certificate=search.certificate,
        history=tuple(replace(step, **_bounds(problem.sign, step.lower, step.upper)) for step in search.history),
    )
    if search.status in ("optimal", "unknown"):
        solution = replace(solution, dual=_dual(search), **_bounds(problem.sign, search.lower, search.upper))
    if point is None or search.source is None:
        return solution
    degree, outcome = search.source
    squares = tuple(
        (part.layout.truncation, replace(part, layout=None), search.zeros[i])
        for i, (item, part) in enumerate(zip(problem.items, outcome.parts, strict=False))
        if is_squares(item) and part.layout is not None
    )
    return replace(
        solution,
        value=problem.sign * problem.value_at(point.variables) + 0.0,
        assignment=tuple(zip(problem.variables, point.variables.tolist(), strict=True)),
        decompositions=_decompositions(search),
        ray=() if search.ray is None else tuple(zip(problem.variables, search.ray.tolist(), strict=True)),
        evidence=SolvedRelaxation(problem, search.method, degree, point.variables, squares),
    )


def _decompositions(search: Search) -> tuple[Decomposition, ...]:
    assert search.point is not None
    found = []
    items = [item for item in search.problem.items if isinstance(item, TensorItem) and is_cp(item)]
    for item, factor in zip(items, search.point.factors, strict=True):
        # Entries that the problem fixes stay exact. The others come from the atoms, so that none is below 0.
        floats = htms_of(factor, item.d).tolist()
        values = [floats[i] if y is None else y for i, y in enumerate(item.fixed_part.entries)]
        tensor = SymmetricTensor.from_htms(values, n=item.tensor.n, d=item.d, variables=item.tensor.symbols)
        scaling = Scaling.uniform(tensor)
        found.append(numerical_decomposition(scaling, factor * 2 ** (-log2(scaling.size) / item.d)))
    return tuple(found)


def _dual(search: Search) -> Dual | None:
    if (outcome := search.solved) is None:
        return None
    tensors, eta = [], []
    for item, part in zip(search.problem.items, outcome.parts, strict=True):
        if isinstance(item, Rows):
            eta.append(tuple(part.multiplier.ravel().tolist()))
        elif isinstance(item, TensorItem):
            n, d = item.tensor.n, item.d
            htms = part.multiplier / (monomials.multinomials(n, d).astype(float) if is_cp(item) else 1)
            tensors.append(SymmetricTensor.from_htms(htms.tolist(), n=n, d=d, variables=item.tensor.symbols))
    gap = abs(search.upper - outcome.bound) if search.point is not None else None
    return Dual(search.problem.sign * outcome.bound, gap, tuple(tensors), tuple(eta))
