"""Local search on the set: for a point where the polynomial is negative, and for its exact zeros."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
from flint import fmpq

from polycp.algebra.exact.field import Number, field_of
from polycp.algebra.exact.numbers import rational_near
from polycp.algebra.expressions import default_variables
from polycp.nonnegative.problem import SignProblem
from polycp.numerics.exact_points import ExactPoints
from polycp.numerics.regions import Semialgebraic, landscape
from polycp.programs.cones import cone_of
from polycp.verifier.point import Point
from polycp.verifier.proof import Proof

_NEAR_ZERO = 1e-9  # a value of the centred polynomial, relative to its terms
_EXAMINED = 24
_SMALL_VALUES = (1, 0, -1, 2)
_GRID_POINTS = 300


def at_small_points(problem: SignProblem) -> Proof | None:
    """Textbook inequalities fail, or are tight, where the coordinates are small integers."""
    problem.run.enter("search")
    grid = itertools.product(map(fmpq, _SMALL_VALUES), repeat=problem.region.n)
    points = (u for u in itertools.islice(grid, _GRID_POINTS) if problem.centred.region.contains(u))
    return _examine(problem, points)


def by_local_search(problem: SignProblem, starts: int) -> Proof | None:
    run, centred, n = problem.run, problem.centred, problem.region.n
    if not centred.polynomial:
        return None
    run.enter("search")
    cone = cone_of(centred.region, default_variables(n))
    slack = run.tolerance if problem.naming.rounded else 0
    region, form = (
        Semialgebraic(cone, run, slack),
        landscape({(*a, 0): rational_near(c) for a, c in centred.polynomial.items()}, n + 1),
    )
    points, values = region.minima(form, region.spread(starts))
    relative = values / np.abs(points).max(axis=0, initial=1) ** form.d
    inside = ExactPoints(centred.region)
    for algebraic in (False, True):
        low = points[:-1, relative < (-_NEAR_ZERO if algebraic else _NEAR_ZERO)].T
        for point in sorted(low, key=lambda point: np.abs(point).max() > 10)[:_EXAMINED]:
            if (
                proof := _examine(problem, inside.near(point, algebraic=algebraic and problem.polynomial.field is None))
            ) is not None:
                return proof
    if problem.below is None and relative.min(initial=0) < -max(math.sqrt(_NEAR_ZERO), 10 * slack):
        problem.settle(
            "the polynomial is negative at a point that meets the conditions up to rounding, but no exact one was found"
        )
    return None


def _examine(problem: SignProblem, points: Iterable[Sequence[Number]]) -> Point | None:
    """Exact points of the centred set."""
    for point in points:
        own = problem.centring.substitution.point(point)
        value = problem.polynomial.at(own)
        if value < 0 and (proof := problem.refuted_at(own)) is not None:
            return proof
        if value == 0 and point not in problem.zeros and field_of(point) is None:
            problem.zeros.append(point)
    return None
