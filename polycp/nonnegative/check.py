"""`check_nonnegative`: is a polynomial nonnegative on a cone's set?"""

from __future__ import annotations

import contextlib
import itertools
import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import sympy

from polycp import limits
from polycp.algebra.exact.numbers import ONE
from polycp.algebra.exact.polynomial import Polynomial, Terms, total_degree
from polycp.algebra.symbolic.expressions import Variables, to_expression
from polycp.certificates.certificate import Certificate
from polycp.certificates.naming import Naming
from polycp.copositive.check import decide_briefly, decide_exactly, decide_fully
from polycp.errors import InputError, OutOfTime
from polycp.nonnegative.coordinates import in_natural_coordinates
from polycp.nonnegative.counterexample import at_small_points, by_local_search, has_point
from polycp.nonnegative.identities import by_identity, within_tolerance
from polycp.nonnegative.orthant import by_copositivity
from polycp.nonnegative.problem import SignProblem
from polycp.nonnegative.sections import by_section
from polycp.nonnegative.triangulation import by_cases
from polycp.options import Options, Settings
from polycp.programs.cones import Cone, Truncation
from polycp.reading.numbers import Written
from polycp.reading.polynomials import read_expression, read_polynomials, settled_tables
from polycp.reading.relations import is_relation, read_relation
from polycp.reading.symbols import assumed_sign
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
_ABSURDITY: list[Stage[SignProblem]] = [
    partial(by_copositivity, solve=decide_exactly),
    partial(by_identity, budget=SECOND / 4),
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

    return ask("nonnegative", read, "auto", options, _noting_emptiness)


def _noting_emptiness(problem: SignProblem, verdict: Verdict) -> Verdict:
    """On an empty set anything holds, which is seldom what the user meant."""
    region = problem.region
    if not (verdict.answer and verdict.exact and region.factors) or problem.zeros or has_point(problem):
        return verdict
    absurd = SignProblem(Inequality({(0,) * region.n: -ONE}, region), problem.run.within(tolerance=0.0, order=None))
    proof = find_proof(absurd, _ABSURDITY)
    return replace(verdict, vacuous=proof is not None and not isinstance(proof, Point) and absurd.holds(proof))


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
    if not isinstance(whole, Cone) or whole.region is None:
        raise InputError("the cone must be a QuadraticModule, an Ideal, a sum of them, or a truncation of one")
    x, n = whole.variables, whole.region.n
    written = statement if isinstance(statement, Written) else Written(statement, False)
    expression, rounded = read_expression(_difference(written.value))
    divisors = [
        *written.divisors,
        *(p.base for p in expression.atoms(sympy.Pow) if p.exp.is_negative and p.base.has(*x)),
    ]
    fraction = sympy.fraction(sympy.together(expression)) if divisors else (expression, sympy.S.One)
    excluded = [*(sympy.numer(sympy.together(p)) for p in divisors), *(v for v in x if v.is_zero is False)]
    signs = [sign * v for v in x if not whole.has_squares and (sign := assumed_sign(v))]
    own, own_rounded = read_polynomials([*fraction, *excluded, *signs], x)
    count = len(whole.region.generators) + len(signs)
    tables, inexact = settled_tables(
        [*own[: 2 + len(excluded)], *whole.region.generators, *own[2 + len(excluded) :], *whole.region.equations],
        [rounded or written.rounded or any(own_rounded)] + [False] * (len(own) + len(whole.region.factors) - 1),
    )
    numerator, denominator, *tables = tables
    conditions = tables[len(excluded) :]
    given = Region(n, tuple(conditions[:count]), tuple(conditions[count:]))
    names = whole.inexact.union(itertools.compress(given.factors, inexact[2 + len(excluded) :]))
    region = without_repeats(given, names, run.tolerance) if names else given
    d = max(total_degree(numerator), 1)
    limits.check_shape(whole.n, d)
    if degree is not None and d > degree:
        raise InputError(f"the polynomial has degree {d}, above the truncation's {degree}; raise its order")
    if degree is None:
        run.orders((d + 1) // 2)
    naming = Naming(x, rounded=inexact[0] or bool(names))
    if fraction[1] != 1:
        sign = _sign_of(_odd_factors(denominator, n), region, x, run)
        numerator, denominator = ({a: sign * c for a, c in terms.items()} for terms in (numerator, denominator))
        naming = replace(naming, denominator=denominator)
    problem = SignProblem(
        Inequality(numerator, region), run, naming, degree, [Polynomial.of(n, p) for p in tables[: len(excluded)]]
    )
    problem.given = given
    problem.inexact = None if inexact[0] else [given.factor(name) for name in names]
    return problem


def _difference(statement: Any) -> Any:
    if not is_relation(statement):
        return statement
    is_equation, differences = read_relation(statement)
    if is_equation:
        raise InputError(f"{statement} is an equation; ask for each of its two inequalities")
    return differences[0]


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
