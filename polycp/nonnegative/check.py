"""`check_nonnegative`: is a polynomial nonnegative on a cone's set?"""

from __future__ import annotations

import contextlib
import math
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import sympy

from polycp import limits
from polycp.algebra.exact.polynomial import Polynomial, Terms, total_degree
from polycp.algebra.expressions import Variables, assumed_sign, read_expression, read_polynomials, to_expression
from polycp.algebra.relations import is_relation, read_relation
from polycp.certificates.certificate import Certificate
from polycp.certificates.naming import Naming
from polycp.copositive.check import decide_briefly, decide_exactly, decide_fully
from polycp.errors import InputError, OutOfTime
from polycp.nonnegative.coordinates import in_natural_coordinates
from polycp.nonnegative.counterexample import at_small_points, by_local_search
from polycp.nonnegative.identities import by_identity, within_tolerance
from polycp.nonnegative.orthant import by_copositivity
from polycp.nonnegative.problem import SignProblem
from polycp.nonnegative.sections import by_section
from polycp.nonnegative.triangulation import by_cases
from polycp.options import Options, Settings
from polycp.programs.cones import Cone, Truncation
from polycp.results.verdict import Verdict
from polycp.squares.centring import without_repeats
from polycp.stages.effort import SECOND
from polycp.stages.engine import Stage, ask, find_proof
from polycp.stages.run import Run
from polycp.verifier.identity import Identity
from polycp.verifier.point import Point
from polycp.verifier.proof import Inequality, Region

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LAZY_SECONDS = 60.0  # for an identity that is sought after the call has ended
_BEFORE_IDENTITIES: list[Stage[SignProblem]] = [at_small_points, partial(by_local_search, starts=20)]
_IDENTITIES: list[Stage[SignProblem]] = [
    at_small_points,
    partial(by_local_search, starts=10),
    partial(by_identity, budget=math.inf),
]


def _on_a_section(budget: float) -> Stage[SignProblem]:
    stages: list[Stage[SignProblem]] = [*_BEFORE_IDENTITIES, partial(by_identity, budget=budget)]
    return partial(by_section, solve=partial(find_proof, stages=stages))


_IN_THESE_COORDINATES: list[Stage[SignProblem]] = [
    partial(by_copositivity, solve=decide_exactly),
    at_small_points,
    partial(by_local_search, starts=6),
    partial(by_identity, budget=SECOND / 100),
    partial(by_local_search, starts=40),
    partial(by_copositivity, solve=decide_briefly),
    partial(by_identity, budget=SECOND / 4),
    partial(by_cases, solve=partial(by_copositivity, solve=decide_briefly)),
    partial(by_identity, budget=SECOND),
    _on_a_section(SECOND / 4),
    partial(within_tolerance, budget=SECOND / 10),
    partial(by_copositivity, solve=decide_fully),
    partial(by_identity, budget=100 * SECOND),
    _on_a_section(100 * SECOND),
]
_STAGES: list[Stage[SignProblem]] = [
    partial(in_natural_coordinates, solve=partial(find_proof, stages=_IN_THESE_COORDINATES)),
    *_IN_THESE_COORDINATES,
]


def check_nonnegative(polynomial: Any, cone: Cone | Truncation, **options: Unpack[Settings]) -> Verdict:
    """Is a polynomial nonnegative wherever the cone's generators are, and its equations hold?

    The polynomial may be a relation such as `x**2 <= x`, or a rational function whose denominator keeps one sign.
    """

    def read(run: Run) -> tuple[SignProblem, list[Stage[SignProblem]]]:
        problem = _read(polynomial, cone, run)
        # Rounding may have emptied the set, so that an identity would prove nothing. A counterexample is sought first.
        return problem, _BEFORE_IDENTITIES + _STAGES if problem.naming.rounded else _STAGES

    return ask("nonnegative", read, "auto", options)


def identity_behind(certificate: Certificate) -> Identity | None:
    """A plain identity for an inequality that has been proved through a copositive form."""
    with Run(Options(time_limit=_LAZY_SECONDS, progress=False)) as run, contextlib.suppress(OutOfTime):
        problem = SignProblem(cast(Inequality, certificate.statement.subject), run)
        found = find_proof(problem, _IDENTITIES)
        if isinstance(found, Identity) and problem.holds(found):
            return found
    return None


def _read(statement: Any, cone: Cone | Truncation, run: Run) -> SignProblem:
    whole, degree = (cone.cone, cone.degree) if isinstance(cone, Truncation) else (cone, None)
    if not isinstance(whole, Cone) or whole.on_simplex:
        raise InputError("the cone must be a QuadraticModule, an Ideal, a sum of them, or a truncation of one")
    expression, rounded = read_expression(_difference(statement))
    fraction = _as_fraction(expression, whole.variables)
    signs = [sign * x for x in whole.variables if not whole.has_squares and (sign := assumed_sign(x))]
    generators = [*whole.generators, *signs]
    (numerator, denominator, *tables), rounded = read_polynomials(
        [*fraction, *generators, *whole.equations], whole.variables, rounded or whole.rounded
    )
    region = Region(len(whole.variables), tuple(tables[: len(generators)]), tuple(tables[len(generators) :]))
    region = without_repeats(region, run.tolerance) if rounded else region
    d = max(total_degree(numerator), 1)
    limits.check_shape(whole.n, d)
    if degree is not None and d > degree:
        raise InputError(f"the polynomial has degree {d}, above the truncation's {degree}; raise its order")
    if degree is None:
        run.orders((d + 1) // 2)
    naming = Naming(whole.variables, rounded=rounded)
    if fraction[1] == 1:
        return SignProblem(Inequality(numerator, region), run, naming, degree)
    sign = _sign_of(_odd_factors(denominator, region.n), region, whole.variables, run)
    signed = {a: sign * c for a, c in numerator.items()}
    return SignProblem(Inequality(signed, region), run, naming, degree, Polynomial.of(region.n, denominator))


def _difference(statement: Any) -> Any:
    if not is_relation(statement):
        return statement
    is_equation, differences = read_relation(statement)
    if is_equation:
        raise InputError(f"{statement} is an equation; ask for each of its two inequalities")
    return differences[0]


def _as_fraction(expression: sympy.Expr, variables: Variables) -> tuple[sympy.Expr, sympy.Expr]:
    divides = any(power.exp.is_negative and power.base.has(*variables) for power in expression.atoms(sympy.Pow))
    return sympy.fraction(sympy.together(expression)) if divides else (expression, sympy.S.One)


def _odd_factors(terms: Terms, n: int) -> list[Polynomial]:
    """The factors that give a denominator its sign."""
    polynomial = Polynomial.of(n, terms)
    if polynomial.field is not None:
        return [polynomial]
    content, factors = polynomial.flat.factor()
    return [Polynomial.constant(n, content), *(Polynomial(n, p) for p, power in factors if power % 2)]


def _sign_of(factors: list[Polynomial], region: Region, variables: Variables, run: Run) -> int:
    """Factor by factor if each has a sign, which is far cheaper, and else for their product."""

    def sign(polynomial: Polynomial) -> int:
        for guess in (1, -1):
            problem = SignProblem(
                Inequality((polynomial * guess).terms(), region), run.within(tolerance=0.0, order=None)
            )
            proof = find_proof(problem, _STAGES)
            if proof is not None and not isinstance(proof, Point) and problem.holds(proof):
                return guess
        return 0

    whole = Polynomial.product(region.n, factors)
    if found := math.prod(map(sign, factors)) or (len(factors) > 2 and sign(whole)):
        return found
    raise InputError(
        f"the denominator {to_expression(whole.terms(), variables)!s:.80} could not be proved positive on the set; "
        "add that as a condition, or multiply it out"
    )
