"""Algorithm 3.4, and the traditional relaxation without dehomogenization (section 3.4)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import fmpq

from polycp.algebra import matrices, monomials
from polycp.algebra.polynomials import Terms, Variables
from polycp.algebra.rationals import ZERO
from polycp.algebra.tensor import SymmetricTensor, as_tensor
from polycp.compiler import budget
from polycp.compiler.compiled import solve
from polycp.compiler.lift import Part
from polycp.compiler.threads import threads_for
from polycp.cp import necessary
from polycp.cp.case import Case
from polycp.cp.columns import columns
from polycp.cp.exact import accept
from polycp.cp.separate import deepest, separate, zero_labels
from polycp.options import Options, Run, choose_method
from polycp.programs.cones import Cone, Truncation
from polycp.programs.program import Affine, Moments, Program
from polycp.programs.simplex import simplex_module, traditional_cone
from polycp.recovery.extraction import candidate_atoms
from polycp.recovery.least_squares import Effort
from polycp.results.step import Step
from polycp.results.verdict import Verdict

_CONES: dict[str, Callable[[Variables], Cone]] = {
    "moment": lambda variables: simplex_module(variables, True),
    "traditional": traditional_cone,
}
# Polishing supplies the remaining digits, so the first two orders are solved coarsely. A fine solve, which shows faint
# atoms, follows where the coarse atoms nearly fit.
_COARSE, _FINE, _NEARLY = 1e-4, 1e-7, 1e-4
_POLISHING = 2e10
# Once a decomposition is within tolerance, a proof is worth this many more orders, of this size.
_PATIENCE, _PATIENT_WORK = 1, 2e10


def first_order(d: int) -> int:
    return (d + 2) // 2


def _generic_square(cone: Cone, half: int, rng: np.random.Generator) -> Terms:
    """R = bᵀ·R₁ᵀ·R₁·b for a random R₁, with b in the compiler's basis so that no moment is neglected."""
    size = monomials.count(cone.n, half)
    root = rng.standard_normal((size, size))
    if cone.on_simplex:
        root *= np.sqrt(monomials.multinomials(cone.n, half).astype(float))
    root = np.rint(256 * root)
    coefficients = np.bincount(monomials.products(cone.n, half, half).ravel(), (root.T @ root).ravel())
    return {a: fmpq(int(c)) for a, c in zip(monomials.exponents(cone.n, 2 * half), coefficients, strict=True)}


def _program(tensor: SymmetricTensor, truncation: Truncation, generic: Terms) -> Program:
    own = (
        None
        if truncation.cone.on_simplex
        else tuple(monomials.embedded(tensor.n + 1, tensor.d, range(tensor.n)).tolist())
    )
    return Program((), Affine((ZERO,)), (Moments(truncation, tensor.d, Affine(tensor.entries), own, generic),))


def cp_program(tensor: Any, order: int, method: str = "moment", seed: int = 0) -> Program:
    """The relaxation of Algorithm 3.4, or the "traditional" one, at one order: for inspection or `compile_program`."""
    tensor = as_tensor(tensor)
    tensor.numbers("a relaxation")
    cone, run = choose_method(method, _CONES)(tensor.variables), Run(Options(order=order or 0, seed=seed))
    (order,) = run.orders(first_order(tensor.d))
    budget.check_unknowns(monomials.count(cone.n, first_order(tensor.d)), "the generic objective")
    return _program(tensor, cone.truncate(order), _generic_square(cone, first_order(tensor.d), run.random()))


def climb(case: Case, method: str, cut: bool) -> Verdict | None:
    """Raise the order until the relaxation is infeasible or its atoms add up.

    With `cut`, the moments that a zero entry divides are 0. Every measure obeys that; the paper does not use it.
    """
    run, tensor, auto = case.run, case.scaling.balanced, case.method == "auto"
    cone, first, patience, generic = _CONES[method](tensor.variables), first_order(tensor.d), _PATIENCE, None
    if not any(tensor.entries):
        return necessary.screen(case)
    for order in range(0) if auto and (run.options.order or first) < first else run.orders(first):
        truncation = Truncation(cone, 2 * order, zero_labels(tensor) if cut else ())
        if case.within_tolerance:
            if case.good_enough or not patience or budget.work(truncation) > _PATIENT_WORK:
                return case.settle("the atoms were not recognized as rational or algebraic; try another seed or order")
            patience -= 1
        run.enter(method, order)
        budget.check_truncation(truncation, run)
        generic = generic or _generic_square(cone, first, run.random())
        if (verdict := _step(case, _program(tensor, truncation, generic))) is not None:
            return verdict
    return case.settle(run.orders_exhausted(first))


def _step(case: Case, program: Program) -> Verdict | None:
    run, (truncation,), earlier = case.run, program.truncations, case.history[:]
    for accuracy in (_COARSE, _FINE) if len(earlier) < 2 else (_FINE,):
        outcome, before = solve(program, run, accuracy), case.fit
        if not (feasible := outcome.status == "solved"):
            continue  # a coarse "infeasible" may only mean that the moments are badly scaled
        step = Step(truncation.order, truncation.degree, singular_values=outcome.parts[0].singular_values())
        case.history = [*earlier, step]
        run.notes[:] = [f"the relaxation of order {truncation.order} is feasible"]
        if (verdict := _from_atoms(case, outcome.parts[0])) is not None:
            return verdict
        if case.fit is None or case.fit is before or case.fit.converged or case.fit.residual > _NEARLY:
            break
    if case.within_tolerance and case.method != "auto" and (verdict := columns(case, _POLISHING)) is not None:
        return verdict  # atoms that resist rounding have integer stand-ins
    if (verdict := _refute(case, truncation.order, not feasible or case.within_tolerance)) is not None:
        return verdict
    return _nearby(case, truncation) if not feasible and case.outside and case.method != "auto" else None


def _from_atoms(case: Case, part: Part) -> Verdict | None:
    run, target, tensor = case.run, case.target, case.tensor
    effort, least = Effort(run, _POLISHING), 1
    if not tensor.rounded:  # the data's exact rank shows atoms that are too faint for the solver
        pattern = monomials.products(tensor.n, tensor.d // 2, tensor.d - tensor.d // 2)
        least = len(matrices.independent_columns(matrices.matrix(monomials.objects(tensor.entries)[pattern])))
    with threads_for(len(target.htms)):
        for points in candidate_atoms(part, run.random(), least):
            factor = target.weigh(points[: tensor.n])
            if not factor.size:
                continue
            fit = target.polish(factor, effort)
            if case.method == "auto" or fit.residual < 1e-4:
                fit = target.improve(fit.factor, effort, run.random())
            if (verdict := accept(case, fit, effort)) is not None:
                return verdict
            if fit.converged or case.good_enough:
                break
    return None


def _refute(case: Case, order: int, suspicious: bool) -> Verdict | None:
    """The relaxation's cone lies within the preordering of its degree, where separators round best."""
    for stage in (necessary.screen, necessary.screen_exactly):
        if (verdict := stage(case)) is not None:
            case.run.order = order
            return case.verdict(False, verdict.reason, verdict.certificate)
    if (suspicious or case.method == "auto") and (
        verdict := separate(case, 2 * order, _PATIENT_WORK if case.within_tolerance else math.inf)
    ) is not None:
        case.run.order = order if case.method != "auto" else case.run.order
        return case.verdict(False, verdict.reason, verdict.certificate)
    case.run.order = order
    return None


def _nearby(case: Case, truncation: Truncation) -> Verdict | None:
    """Rounded data just outside makes every relaxation infeasible, so take atoms from the nearest feasible data."""
    tensor = case.scaling.balanced
    outcome = deepest(tensor, Truncation(simplex_module(tensor.variables, True), truncation.degree), case.run, 1e-9)
    return _from_atoms(case, outcome.parts[0]) if outcome.status == "solved" else None
