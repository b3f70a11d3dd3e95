"""`check_copositive`: each method is a list of stages, cheapest first. The order of `auto` comes from measurement."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from polycp.algebra.exact.form import Form
from polycp.algebra.exact.numbers import ZERO
from polycp.certificates.certificate import Certificate
from polycp.copositive.definite import by_definiteness, by_projections, gram_identity
from polycp.copositive.graphs import by_graph, by_two_values
from polycp.copositive.hierarchies import preordering_hierarchy, putinar_hierarchy, tight_hierarchy
from polycp.copositive.irrational import by_identity_in_field, by_rational_neighbour, forgive_irrational
from polycp.copositive.means import by_circuit, by_dominance
from polycp.copositive.negative_point import by_eigenvector, by_search
from polycp.copositive.pivots import by_pivots
from polycp.copositive.problem import CopositiveProblem, Solve
from polycp.copositive.relaxations import FAMILIES
from polycp.copositive.rescaling import by_rescaling
from polycp.copositive.signs import by_components, by_signs, monomial_identity
from polycp.copositive.sparse_squares import by_sparse_squares
from polycp.copositive.splitting import by_ordering, by_subdivision
from polycp.copositive.support_cover import by_supports
from polycp.copositive.tolerance import forgive, settle_rounded, with_rounding
from polycp.errors import OutOfTime
from polycp.options import Options, Settings, choose_method
from polycp.results.display import noting_variables
from polycp.results.verdict import Verdict
from polycp.stages.effort import MILLISECOND, SECOND
from polycp.stages.engine import Stage, ask, find_proof, holds
from polycp.stages.run import Run
from polycp.tensors.tensor import as_tensor
from polycp.verifier.identity import Identity
from polycp.verifier.proof import Proof

if TYPE_CHECKING:
    from typing_extensions import Unpack

Stages: TypeAlias = Sequence[Stage[CopositiveProblem]]
_ALWAYS_BY_SUPPORTS = 5  # at most 31 index sets: quicker than looking at anything else first
_FEW_SUPPORTS = 8  # up to here they are still quicker than floats
_LAZY_SECONDS = 60.0  # for an identity that is sought after the call has ended


def check_copositive(
    tensor: Any, method: str = "auto", *, variables: Any = None, **options: Unpack[Settings]
) -> Verdict:
    """Is the form nonnegative on the orthant?

    Methods: "auto"; "tight", the paper's Lagrange-multiplier relaxation; "putinar", its plain quadratic module;
    "preordering", products of the variables; "split", exact subdivision; "supports", for matrices only.
    Options: time_limit, tolerance, seed, max_order, order and progress.
    """

    def read(run: Run) -> tuple[CopositiveProblem, Stages]:
        solve = choose_method(method, _METHODS)
        given = as_tensor(tensor, variables)
        given.numbers("check_copositive")
        if method in FAMILIES:
            FAMILIES[method].degrees(given.d, run)
        if method in FAMILIES and given.exact.field is not None:
            solve = _either(by_search, *_irrational(solve))
        problem = CopositiveProblem(given.exact, run, given)
        if given.rounded:
            forgiven = _either(decide_exactly, solve)
            return problem, [partial(with_rounding, solve=solve, solve_forgiven=forgiven)]
        return problem, _auto_stages(problem.form) if solve is decide_fully else [solve]

    return noting_variables(ask("copositive", read, method, options), tensor, variables)


def prove_copositive(form: Form, run: Run, thorough: bool = True) -> Proof | None:
    """A proof of either answer, as a part of another proof. Unless `thorough`, it gives up within a few seconds."""
    problem = CopositiveProblem(form, run.within(order=None))
    return decide_fully(problem) if thorough else decide_briefly(problem)


def identity_behind(certificate: Certificate) -> Identity | None:
    """An identity for a form that `auto` has proved in another way."""
    form = certificate.tensor.exact.lowered(certificate.statement.lower or ZERO)
    with Run(Options(time_limit=_LAZY_SECONDS, progress=False)) as run, contextlib.suppress(OutOfTime):
        found = find_identity_for(form, run)
        if found is not None and holds(certificate.statement, found):
            return found
    return None


def find_identity_for(form: Form, run: Run) -> Identity | None:
    stages = [monomial_identity, gram_identity] + [
        by_search,
        _rational(_PREORDERING),
        *_irrational(_METHODS["preordering"])[:2],
    ]
    found = find_proof(CopositiveProblem(form, run.within(order=None)), stages)
    return found if isinstance(found, Identity) else None


def _either(*stages: Stage[CopositiveProblem]) -> Solve:
    return lambda problem: find_proof(problem, stages)


def _auto_stages(form: Form) -> Stages:
    if form.d == 2:
        return [by_supports] if form.n <= _ALWAYS_BY_SUPPORTS else [*_QUICK_MATRIX, *_SLOW_MATRIX]
    return [*_QUICK_FORM, *_SLOW_FORM]


def decide_fully(problem: CopositiveProblem) -> Proof | None:
    return find_proof(problem, _auto_stages(problem.form))


def decide_briefly(problem: CopositiveProblem) -> Proof | None:
    if problem.form.d == 2:
        return decide_exactly(problem) or by_graph(problem, 3 * SECOND) or by_supports(problem, SECOND)
    return find_proof(problem, [*_QUICK_FORM, _briefly_in_any_units])


def decide_exactly(problem: CopositiveProblem) -> Proof | None:
    """Without a solver, and within about a second."""
    if problem.form.d == 2:
        return by_supports(problem) if problem.form.n <= _ALWAYS_BY_SUPPORTS else find_proof(problem, _QUICK_MATRIX)
    return find_proof(problem, [*_QUICK_FORM, _subdivision(SECOND)])


def _rational(stage: Stage[CopositiveProblem]) -> Stage[CopositiveProblem]:
    """A relaxation takes rational data only."""
    return lambda problem: stage(problem) if problem.form.field is None else None


def _irrational(solve: Solve) -> Stages:
    return [partial(by_rational_neighbour, solve=solve), by_identity_in_field, partial(forgive_irrational, solve=solve)]


def _subdivision(budget: float) -> Solve:
    return partial(by_subdivision, budget=budget, at_leaves=by_circuit)


_FORGIVE = partial(forgive, solve=decide_exactly)
_PREORDERING = partial(preordering_hierarchy, forgive=_FORGIVE)

_QUICK_MATRIX: Stages = [
    by_signs,
    by_two_values,
    lambda problem: by_supports(problem) if problem.form.n <= _FEW_SUPPORTS else None,
    partial(by_components, solve=decide_fully),
    partial(by_graph, budget=SECOND / 50),
    by_definiteness,
    by_eigenvector,
    by_dominance,
    partial(by_pivots, solve=decide_fully),
    partial(by_supports, budget=10 * MILLISECOND),
    partial(by_graph, budget=SECOND),
    by_search,
    partial(by_projections, budget=3 * SECOND),
]
_SLOW_MATRIX: Stages = [
    partial(settle_rounded, solve=decide_exactly),
    partial(by_rational_neighbour, solve=decide_briefly),
    partial(by_graph, budget=40 * SECOND),
    partial(by_supports, budget=SECOND / 2),
    _rational(partial(_PREORDERING, budget=2 * SECOND, above=0)),
    partial(by_supports, budget=10 * SECOND),
    _rational(partial(_PREORDERING, budget=2 * SECOND, above=1)),
    partial(forgive_irrational, solve=decide_briefly),
    by_supports,
]

_IN_THESE_UNITS: Stages = [
    partial(by_ordering, sweeps=2, budget=30 * MILLISECOND),
    by_dominance,
    partial(by_ordering, sweeps=1, budget=3 * SECOND),
]
_QUICK_FORM: Stages = [
    by_signs,
    by_circuit,
    partial(by_ordering, sweeps=1, budget=10 * MILLISECOND),
    partial(by_components, solve=decide_fully),
    partial(by_rescaling, solve=_either(*_IN_THESE_UNITS)),
    *_IN_THESE_UNITS,
]
_WITH_A_SOLVER: Stages = [
    by_sparse_squares,
    by_search,
    _subdivision(40 * MILLISECOND),
    _rational(partial(_PREORDERING, budget=SECOND, above=2)),
    *_irrational(decide_briefly)[:2],
    _subdivision(SECOND),
]
_briefly_in_any_units = _either(partial(by_rescaling, solve=_either(*_WITH_A_SOLVER)), *_WITH_A_SOLVER)
_SLOW_FORM: Stages = [
    partial(by_rescaling, solve=_either(*_WITH_A_SOLVER)),
    *_WITH_A_SOLVER,
    _rational(_PREORDERING),
    partial(forgive_irrational, solve=decide_fully),
    _subdivision(20 * SECOND),
]

_SPLIT = _either(partial(by_ordering, sweeps=2, budget=SECOND), _subdivision(math.inf))
decide_by_splitting = _either(by_signs, partial(by_rescaling, solve=_SPLIT), _SPLIT)
_METHODS: dict[str, Solve] = {
    "auto": decide_fully,
    "tight": _either(by_search, partial(tight_hierarchy, forgive=_FORGIVE)),
    "putinar": _either(by_search, partial(putinar_hierarchy, forgive=_FORGIVE)),
    "preordering": _either(by_search, _PREORDERING),
    "supports": by_supports,
    "split": decide_by_splitting,
}
