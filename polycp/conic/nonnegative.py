"""`check_nonnegative`: an exact identity for a fixed polynomial in a cone."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from polycp import limits
from polycp.algebra import polynomials
from polycp.algebra.polynomials import Terms
from polycp.algebra.rationals import ONE, ZERO, power_of_two_near, simplest_near, to_float
from polycp.certificates.certificate import Certificate
from polycp.certificates.identity import Identity, Statement
from polycp.compiler import budget
from polycp.conic.regions import Semialgebraic, landscape
from polycp.errors import InputError, OutOfTime, TooLarge
from polycp.options import Options, Run, Settings
from polycp.programs.cones import Cone, Truncation
from polycp.recovery.absorbing import rescaled
from polycp.recovery.faces import Faces
from polycp.recovery.gram import find_identity
from polycp.results.verdict import Verdict

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PATIENCE = 1  # further orders to look for an exact identity, once one within tolerance is known


def check_nonnegative(polynomial: Any, cone: Cone | Truncation, **options: Unpack[Settings]) -> Verdict:
    """Prove that a polynomial lies in a cone, and so is nonnegative on the cone's set. The answer is True or None."""
    whole = cone.cone if isinstance(cone, Truncation) else cone
    if not isinstance(whole, Cone) or whole.on_simplex:
        raise InputError("the cone must be a QuadraticModule, an Ideal, a sum of them, or a truncation of one")
    terms, rounded = polynomials.read_numeric_terms(polynomial, whole.variables)
    with Run(Options.read(options)) as run:
        return decide(
            terms, whole, cone.degree if isinstance(cone, Truncation) else None, rounded or whole.rounded, run
        )


def _identity(terms: Terms, truncation: Truncation, zeros: list[list[fmpq]], run: Run) -> Certificate | None:
    cone, size = truncation.cone, power_of_two_near(terms.values())
    budget.check_truncation(truncation, run)
    form = cone.homogenized(terms, truncation.degree) / size
    target = np.array(polynomials.coefficients(form, cone.n, truncation.degree))
    faces = Faces(truncation, target)
    for zero in zeros:
        faces.vanish_at(zero)
    if (found := find_identity(faces, target, run)) is None:
        return None
    squares = tuple(replace(s, basis=tuple(a[:-1] for a in s.basis)) for s in rescaled(found, size).squares)
    ideal = tuple((name, {a[:-1]: c * size for a, c in multiplier.items()}) for name, multiplier in found.ideal)
    generators, equations = (
        tuple(map(cone.dehomogenized, family.values())) for family in (cone.inequalities, cone.equalities)
    )
    certificate = Certificate(
        "nonnegative", Statement(cone.variables, terms, generators, equations), Identity(squares, ideal)
    )
    return certificate if run.verified(certificate) else None


def _low_points(terms: Terms, cone: Cone, run: Run) -> list[tuple[fmpq, list[fmpq]]]:
    """Rational points of the set where the polynomial is at most 0, with its value."""
    if not terms:
        return []
    ring, form = polynomials.ring(cone.n), cone.homogenized(terms, polynomials.degree(terms))
    generators, equations = (
        [ring.from_dict(dict(p)) for p in family.values()] for family in (cone.inequalities, cone.equalities)
    )
    region, found = Semialgebraic(cone, run), []
    points, values = region.minima(landscape(polynomials.terms_of(form), cone.n), region.spread(20))
    for point in points[:, values < 1e-9].T:
        for radius in (0.1, 1e-2, 1e-4, 1e-7, 1e-11):
            u = [simplest_near(v, radius) for v in point[:-1].tolist()] + [ONE]
            if form(*u) <= 0 and all(g(*u) >= 0 for g in generators) and not any(h(*u) for h in equations):
                found.append((form(*u), u))
    return found


def decide(terms: Terms, cone: Cone, degree: int | None, rounded: bool, run: Run) -> Verdict:
    d = max(polynomials.degree(terms), 1)
    limits.check_shape(cone.n, d)
    if degree is not None and d > degree:
        raise InputError(f"the polynomial has degree {d}, above the truncation's {degree}; raise its order")
    orders = run.orders((d + 1) // 2) if degree is None else range(degree // 2, degree // 2 + 1)
    fixed = degree is not None or not (cone.inequalities or cone.equalities)
    allowance = simplest_near(run.tolerance, run.tolerance * 1e-9) * max(map(abs, terms.values()), default=ZERO)
    origin = (0,) * (cone.n - 1)
    near, patience = False, _PATIENCE
    cause: object = "no identity exists or none was recognized" if fixed else run.orders_exhausted((d + 1) // 2)

    def verdict(answer: bool | None, reason: str, certificate: Certificate | None = None) -> Verdict:
        return Verdict("nonnegative", answer, "identity", reason, run.order, certificate, rounded=rounded)

    try:
        run.enter("search")
        low = _low_points(terms, cone, run)
        value, point = min(low, default=(ZERO, []))
        if value < -allowance * rounded:
            return verdict(None, f"no proof exists: the polynomial is {value} at ({', '.join(map(str, point[:-1]))})")
        for order in orders[: 1 if fixed else None]:
            run.enter("identity", order)
            truncation = Truncation(cone, 2 * order)
            if value == 0 and (certificate := _identity(terms, truncation, [u for _, u in low], run)) is not None:
                return verdict(True, "the polynomial is a sum of terms that are nonnegative on the set", certificate)
            if near and (patience := patience - 1) <= 0:
                break
            if allowance and not near:
                near = (
                    _identity({**terms, origin: terms.get(origin, ZERO) + allowance}, truncation, [], run) is not None
                )
    except (OutOfTime, TooLarge) as error:
        cause = error
    if not near:
        return verdict(None, run.explain(cause))
    why = "the data as written is just below 0" if value < 0 else "no exact identity was found"
    bound = -to_float(allowance)
    return replace(verdict(True, f"the polynomial is at least {bound:.2g} on the set; {why}"), bound=bound)
