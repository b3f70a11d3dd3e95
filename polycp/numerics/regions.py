"""Local search on the set where a constraint's polynomial must be nonnegative: the simplex, or a cone's own set."""

from __future__ import annotations

import warnings
from typing import Protocol

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.exact.numbers import ZERO, power_of_two_near
from polycp.algebra.exact.polynomial import Terms, total_degree
from polycp.algebra.monomials import Array, to_floats
from polycp.numerics.descent import Landscape, distinct, project, spread_points
from polycp.numerics.least_squares import solve_least_squares
from polycp.programs.cones import Cone
from polycp.stages.effort import MILLISECOND, Effort
from polycp.stages.run import Run

_FEASIBLE = 1e-13  # in generators of size 1; looser would let a cut exclude true solutions
_PROJECTING = 60 * MILLISECOND  # for moving one point onto the set
_FAR = 1e4  # local search stops here on an unbounded set
_DISTINCT = 1e-4  # SLSQP finds a minimum to about this accuracy


class SearchRegion(Protocol):
    """Points are columns, in the cone's coordinates."""

    def spread(self, count: int) -> Array: ...

    def inside(self, points: Array) -> Array:
        """Points of the set near these ones; fewer if some find none."""

    def minima(self, form: Landscape, starts: Array) -> tuple[Array, Array]: ...


class Simplex:
    def __init__(self, n: int, run: Run) -> None:
        self.n, self.run = n, run

    def spread(self, count: int) -> Array:
        return spread_points(self.n, 3 * count, self.run.random())

    def inside(self, points: Array) -> Array:
        return project(points)

    def minima(self, form: Landscape, starts: Array) -> tuple[Array, Array]:
        return form.minima(project(starts), self.run.tick)


def landscape(terms: Terms, n: int) -> Landscape:
    """A nonzero form in floats, scaled to size 1."""
    d = max(total_degree(terms), 1)
    unit = power_of_two_near(terms.values())
    padded = {(*a[:-1], a[-1] + d - sum(a)): c / unit for a, c in terms.items()}
    coefficients = to_floats(padded.get(a, ZERO) for a in monomials.exponents(n, d))
    return Landscape(n, d, coefficients / monomials.multinomials(n, d).astype(float))


class Semialgebraic:
    """Where a cone's generators are nonnegative and its equations vanish. The last coordinate is 1."""

    def __init__(self, cone: Cone, run: Run, slack: float = 0.0) -> None:
        """A point that misses the conditions by up to `slack` counts as inside."""
        self.slack = max(slack, _FEASIBLE)
        self.n, self.run = cone.n, run
        self.forms = [(landscape(p, cone.n), False) for p in cone.inequalities.values() if p]
        self.forms += [(landscape(p, cone.n), True) for p in cone.equalities.values() if p]

    def spread(self, count: int) -> Array:
        rng = self.run.random()
        points = rng.standard_normal((self.n, count)) * 10 ** rng.uniform(-0.5, 0.7, count)
        points[-1], points[:-1, 0] = 1, 0
        return self.inside(points)

    def _violations(self, x: Array) -> tuple[Array, Array]:
        pairs = [_at(form, x) for form, _ in self.forms]
        active = np.array([equality or value < 0 for (value, _), (_, equality) in zip(pairs, self.forms, strict=True)])
        return np.array([v for v, _ in pairs]) * active, np.array([g for _, g in pairs]) * active[:, None]

    def inside(self, points: Array) -> Array:
        found = []
        for point in points.T:
            x = np.clip(np.nan_to_num(point[:-1]), -_FAR, _FAR)
            error = 0.0
            if self.forms:
                x, error = solve_least_squares(
                    lambda x: self._violations(x)[0],
                    lambda x: self._violations(x)[1],
                    x,
                    Effort(self.run, _PROJECTING),
                    np.finfo(float).epsneg,
                    bounded=np.zeros(len(x), dtype=bool),
                )
            if error <= self.slack:
                found.append(np.r_[x, 1.0])
        return np.array(found).reshape(-1, self.n).T

    def minima(self, form: Landscape, starts: Array) -> tuple[Array, Array]:
        from scipy.optimize import minimize

        constraints = [
            {
                "type": "eq" if equality else "ineq",
                "fun": lambda x, g=g: _at(g, x)[0],
                "jac": lambda x, g=g: _at(g, x)[1],
            }
            for g, equality in self.forms
        ]
        feasible, ends = self.inside(starts), []
        for start in feasible.T:
            self.run.tick()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # it reports every step that it clips to the bounds
                result = minimize(
                    lambda x: _at(form, x), start[:-1], jac=True, method="SLSQP", constraints=constraints,
                    bounds=[(-_FAR, _FAR)] * (self.n - 1), options={"maxiter": 100, "ftol": 1e-18},
                )  # fmt: skip
            ends.append(np.r_[result.x, 1.0])
        points = np.column_stack([self.inside(np.array(ends).reshape(-1, self.n).T), feasible])
        return distinct(points, form.slopes(points)[0], _DISTINCT)


def _at(form: Landscape, x: Array) -> tuple[float, Array]:
    with np.errstate(over="ignore", invalid="ignore"):
        values, gradients = form.slopes(np.append(x, 1.0)[:, None])
    return float(values[0]), gradients[:-1, 0]
