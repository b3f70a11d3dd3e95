"""Seeded programs whose answers are known by construction, in everyday units: how many are right, and how many proved.

Every decision variable and every polynomial's variable is shifted and scaled, and every row is scaled, by up to 1e5.
"""

import collections
import itertools
import random
import statistics
import sys
import time

import sympy

import polycp

SECONDS = 4


class Draw(random.Random):
    """Small numbers for the construction, and large ones to disguise it."""

    def small(self, low=-5, high=5):
        return sympy.Integer(self.randint(low, high))

    def scale(self):
        return self.randint(1, 9) * sympy.Integer(10) ** self.randint(-5, 4)

    def disguised(self, name):
        """A symbol, and the expression in it that the construction takes for its variable."""
        symbol = sympy.Symbol(name)
        return symbol, (symbol - self.small(-9, 9) * 10 ** self.randint(0, 4)) * self.scale()

    def objective(self, expression, optimum):
        """Scaled, and without its constant."""
        scale = self.scale()
        constant, linear = sympy.expand(scale * expression).as_coeff_Add()
        return linear, optimum if isinstance(optimum, str) else scale * optimum - constant


def _linear_rows(draw):
    n = draw.randint(2, 5)
    w = sympy.Matrix([draw.disguised(f"w{i}")[1] - draw.small() for i in range(n)])
    slopes = [sympy.Matrix([[draw.small() for _ in range(n)]]) for _ in range(2 * n)]
    return n, [(slope * w)[0] for slope in slopes]


def linear(draw):
    """The objective is a positive combination of the rows that are 0 at a feasible point."""
    n, rows = _linear_rows(draw)
    constraints = [draw.scale() * (row + (i >= n) * draw.small(1, 9)) >= 0 for i, row in enumerate(rows)]
    return *draw.objective(sum(draw.small(1, 4) * row for row in rows[:n]), 0), constraints


def infeasible(draw):
    n, rows = _linear_rows(draw)
    rows.append(-sum(draw.small(1, 3) * row for row in rows[:n]) - draw.small(1, 9) / 10)
    return *draw.objective(rows[0], "infeasible"), [draw.scale() * row >= 0 for row in rows]


def _corner(draw, cone, rows, optimum):
    """The least entry [0, 0]."""
    t = draw.disguised("t")[1]
    scales = sympy.diag(*(draw.scale() for _ in range(rows.rows)))
    rows[0, 0] = t
    return *draw.objective(t, optimum), [cone((scales * rows * scales).expand())]


def _singular_gram(draw, low):
    """B·Bᵀ, whose first row depends on the others."""
    n = draw.randint(2, 4)
    while True:
        factor = sympy.Matrix(n, n - 1, lambda *_: draw.small(low, 4))
        if factor[1:, :].det():
            return factor * factor.T


def semidefinite(draw):
    rows = _singular_gram(draw, -4)
    return _corner(draw, polycp.PSD, rows, rows[0, 0])


def completely_positive(draw):
    rows = _singular_gram(draw, 0)
    return _corner(draw, polycp.CP, rows, rows[0, 0])


def copositive(draw):
    """Squares that vanish at a nonnegative point, plus entries that the point does not reach."""
    n = draw.randint(2, 5)
    zero = sympy.Matrix([draw.small(1, 3), draw.small(1, 3), *(draw.small(0, 2) for _ in range(n - 2))])
    factor = (zero.dot(zero) * sympy.eye(n) - zero * zero.T) * sympy.Matrix(n, n, lambda *_: draw.small(-2, 2))
    rows = factor * factor.T
    for i, j in itertools.combinations(range(n), 2):
        rows[i, j] = rows[j, i] = rows[i, j] + (0 if zero[i] * zero[j] else draw.small(0, 50))
    return _corner(draw, polycp.Copositive, rows, rows[0, 0])


def _least(draw, polynomial, minimum, generators, variables):
    t = draw.disguised("t")[1]
    cone = polycp.QuadraticModule([draw.scale() * g for g in generators], variables=variables)
    return *draw.objective(-t, -minimum), [cone.contains(draw.scale() * (polynomial - t))]


def on_an_interval(draw):
    symbol, x = draw.disguised("x")
    low, minimum = draw.small(), draw.small()
    high = low + draw.small(1, 6)
    positive = draw.choice([1, x - low + 1, (x - draw.small()) ** 2 + draw.small(1, 4)])
    vanishing = draw.choice([x - low, high - x, (x - low - (high - low) * draw.small(1, 6) / 7) ** 2])
    generators = draw.choice([[x - low, high - x], [(x - low) * (high - x)]])
    return _least(draw, vanishing * positive + minimum, minimum, generators, [symbol])


def quartic(draw):
    (first, x), (second, y) = draw.disguised("x"), draw.disguised("y")
    u, v, minimum = x - draw.small(-3, 3), y - draw.small(-3, 3), draw.small()
    squares = (u**2 + draw.small(-2, 2) * v) ** 2 + (v**2 + draw.small(-2, 2) * u) ** 2
    return _least(draw, squares + (draw.small(0, 2) * u - v) ** 2 + minimum, minimum, [], [first, second])


FAMILIES = (linear, infeasible, semidefinite, completely_positive, copositive, on_an_interval, quartic)


def attempt(seed, time_limit=SECONDS):
    """The family, the outcome, and the seconds."""
    family = FAMILIES[seed % len(FAMILIES)]
    objective, expected, constraints = family(Draw(seed))
    start = time.perf_counter()
    solution = polycp.minimize(objective, constraints, time_limit=time_limit, progress=False)
    return family.__name__, outcome(solution, expected), time.perf_counter() - start


def outcome(solution, expected):
    if isinstance(expected, str):
        return "proved" if solution.status == expected else "open" if solution.status == "unknown" else "wrong"
    lower, upper = solution.bounds
    is_outside = (lower is not None and lower > expected) or (upper is not None and upper < expected)
    if solution.status in ("infeasible", "unbounded") or is_outside:
        return "wrong"
    if solution.status == "unknown":
        return "open"
    if abs(solution.value - expected) > 2e-6 * max(1, abs(expected)):
        return "wrong"
    if not solution.exact:
        return "unproved"
    return "wrong" if not solution.certificate.verify() else "proved" if solution.exact_value is None else "exact"


def main():
    counts, seconds = collections.defaultdict(collections.Counter), collections.defaultdict(list)
    for name, result, taken in map(attempt, range(len(FAMILIES) if "--quick" in sys.argv else 1000)):
        counts[name][result] += 1
        seconds[name].append(taken)
    print("| family | proved | of those, exact | unproved | open | wrong | median s | most s |\n" + "|---" * 8 + "|")
    for name, own in counts.items():
        cells = [own["proved"] + own["exact"], own["exact"], own["unproved"], own["open"], own["wrong"]]
        times = f"{statistics.median(seconds[name]):.3f} | {max(seconds[name]):.2f}"
        print(f"| {name.replace('_', ' ')} | {' | '.join(map(str, cells))} | {times} |")


if __name__ == "__main__":
    main()
