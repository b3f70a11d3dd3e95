"""The stages of `check_copositive`. Each gives a verdict, or None to pass the case on."""

from __future__ import annotations

import math

import numpy as np

from polycp.algebra import matrices, monomials, polynomials
from polycp.algebra.rationals import to_float, to_floats
from polycp.certificates.identity import Identity, Square
from polycp.certificates.point import Point
from polycp.copositive import relaxations
from polycp.copositive.case import Case
from polycp.copositive.search import hunt
from polycp.copositive.supports import decide_by_supports, require_matrix
from polycp.recovery.absorbing import absorbed
from polycp.recovery.extraction import likely_points
from polycp.results.step import Step
from polycp.results.verdict import Verdict

_SUPPORTS_ALONE_UP_TO = 5  # at most 31 index sets: quicker than looking at eigenvalues first
_EXACT_GRAM_UP_TO = 150  # exact elimination on a larger matrix cannot be interrupted for seconds
# Once a form is known to be within tolerance, an exact identity is worth this many more degrees, of this size.
_PATIENCE, _PATIENT_WORK = 4, 3e9
_CLEARLY_NEGATIVE = -1e-4  # a relaxation with a value below this, relatively, has no identity


def nonnegative(case: Case) -> Verdict | None:
    """No coefficient is negative."""
    tensor = case.tensor
    case.run.enter("coefficients")
    if min(tensor.entries) < 0:
        return None
    return case.conclude(
        absorbed(Identity(()), polynomials.terms_of(polynomials.form(tensor.n, tensor.d, tensor.entries)))
    )


def semidefinite(case: Case) -> Verdict | None:
    """The matrix is its own Gram matrix."""
    n, entries = case.tensor.n, case.tensor.entries
    if not _SUPPORTS_ALONE_UP_TO < n <= _EXACT_GRAM_UP_TO or min(entries) >= 0:
        return None
    case.run.enter("semidefinite")
    rows = monomials.objects(entries)[monomials.products(n, 1, 1)]
    values = np.linalg.eigvalsh(np.clip(to_floats(entries), -1e300, 1e300)[monomials.products(n, 1, 1)])
    if values[0] < -1e-12 * values[-1] or matrices.semidefinite_rank(matrices.matrix(rows)) is None:
        return None
    return case.conclude(Identity((Square((), monomials.exponents(n, 1), tuple(map(tuple, rows))),)))


def search(case: Case) -> Verdict | None:
    case.run.enter("search")
    return hunt(case)


def supports(case: Case, most: int | None = None) -> Verdict | None:
    tensor, run = case.tensor, case.run
    require_matrix(tensor)
    run.enter("supports")
    if not case.outside:
        proof = decide_by_supports(tensor, run.pulse, most)
        if not isinstance(proof, Point):
            return None if proof is None else case.conclude(proof)
        if (verdict := case.refute(proof.point)) is not None:
            return verdict
    proof = decide_by_supports(case.forgiven(), run.pulse, most)
    if isinstance(proof, Point):
        return case.refute(proof.point)
    if proof is None:
        return None
    case.bound = -case.allowance / min(case.scaling.scales) ** 2
    return case.settle("")


def relax(case: Case, method: str, work: float = math.inf, last_degree: float = math.inf) -> Verdict | None:
    """Climb one hierarchy: at each degree try for an exact identity, then for a bound and a point from its moments."""
    tensor, run = case.tensor, case.run
    degrees, hierarchy = relaxations.degrees(method, tensor.d, run), relaxations.Hierarchy(tensor, method, run)
    patience = _PATIENCE if case.method == "auto" or method == "preordering" else 0
    if case.method != "auto":
        run.enter(method)
        if (verdict := hunt(case)) is not None:
            return verdict
    tried = {step.degree for step in case.history}  # by an earlier stage of `auto`
    for degree in (degree for degree in degrees if degree not in tried):
        if degree > last_degree or hierarchy.work(degree) > work:
            return None
        if case.bound is not None:
            if case.outside or patience == 0 or hierarchy.work(degree) > _PATIENT_WORK:
                return case.settle(f"none of degree below {degree} was recognized; try a higher order")
            patience -= 1
        run.enter(method, (degree + 1) // 2)
        # The preordering usually has an identity. The others seldom do, and their bound tells where not to look.
        for step in (_identity, _bound) if method == "preordering" else (_bound, _identity):
            if (verdict := step(case, hierarchy, degree)) is not None:
                return verdict
    return case.settle(run.orders_exhausted(relaxations.first_order(method, tensor.d))) if work == math.inf else None


def _identity(case: Case, hierarchy: relaxations.Hierarchy, degree: int) -> Verdict | None:
    floor = _CLEARLY_NEGATIVE * to_float(hierarchy.plain.size)
    if case.outside or any(step.degree == degree and (step.lower or 0) < floor for step in case.history):
        return None
    identity = hierarchy.identity(degree, case.minima)
    return None if identity is None else case.conclude(identity)


def _bound(case: Case, hierarchy: relaxations.Hierarchy, degree: int) -> Verdict | None:
    if case.bound is not None:
        return None
    run, bound = case.run, hierarchy.bound(degree)
    if bound is None:
        run.note(f"degree {degree} gave no bound")
        return None
    case.history.append(Step((degree + 1) // 2, degree, to_float(bound.value), None, bound.part.singular_values()))
    run.notes[:] = [f"degree {degree} bounds the form below by {to_float(bound.certificate.shift):.3g} on the simplex"]
    hints = np.column_stack([case.minima, likely_points(bound.part, run.random())])
    if (verdict := hunt(case, 200, hints, precisely=not case.tensor.rounded)) is not None:
        return verdict
    if run.verified(bound.certificate):
        case.accept_bound(bound.certificate.shift)
    return None
