"""Seeded statements and minima whose answers are known by construction, in shifted and rescaled variables."""

import random
import statistics

import sympy
from common import in_fresh_process, is_quick, print_table, timed, warm_up
from sympy import Abs, Eq, Rational, sqrt

import polycp

x, y, z = sympy.symbols("x y z")
SECONDS = 10
MISS = Rational(1, 10**9)


def sharp_statements(rng):
    """The least value of each expression on its set is 0, and is attained."""
    p, q, r = (rng.randint(1, 9) for _ in range(3))
    return {
        "fractions": (p**2 / x + q**2 / y - (p + q) ** 2, [x > 0, y > 0, Eq(x + y, 1)]),
        "one root": ((p * x + q * y) / 2 - sqrt(p * q * x * y), [x >= 0, y >= 0]),
        "sums of roots": (p**2 + q**2 - p * sqrt(x) - q * sqrt(y), [Eq(x + y, p**2 + q**2)]),
        "absolute values": (Abs(x - p) + Abs(x - y) + Abs(y + q) - p - q, []),
        "polynomials": ((p * x - y) ** 2 + (x * y - p * r**2) ** 2, [x > 0]),
        "three variables": (x / (y + z) + y / (z + x) + z / (x + y) - Rational(3, 2), [x > 0, y > 0, z > 0]),
    }


def rosenbrock(n):
    v = sympy.symbols(f"v0:{n}")
    return sympy.Add(*(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in zip(v, v[1:], strict=False)))


def known_minima(rng):
    v = sympy.symbols(f"v0:{rng.randint(3, 5)}")
    lines = [[rng.randint(-4, 4) for _ in range(len(v) + 1)] for _ in v]
    concave = -sum((sum(c * w for c, w in zip(row, (*v, 1), strict=True))) ** 2 for row in lines)
    corners = (dict(zip(v, corner, strict=True)) for corner in sympy.cartes(*[(0, 1)] * len(v)))
    weights = [rng.randint(1, 9) for _ in range(3)]
    quartic = sum(c * w**4 for c, w in zip(weights, (x, y, z), strict=True))
    box = [side for w in v for side in (w >= 0, w <= 1)]
    return {
        "concave on a box": (concave, box, min(map(concave.subs, corners))),
        "chains": (rosenbrock(rng.randint(4, 12)), [], 0),
        "forms on a sphere": (quartic, [Eq(x**2 + y**2 + z**2, 1)], 1 / sum(Rational(1, c) for c in weights)),
    }


def disguised(rng, *parts):
    symbols = sorted(set().union(*(part.free_symbols for part in parts)), key=str)
    scales = [1, 3, 20, Rational(1, 7), Rational(1, 100)]
    moved = {w: rng.choice(scales) * (w - Rational(rng.randint(-30, 30), rng.choice([1, 2, 10]))) for w in symbols}
    return [part.xreplace(moved) for part in parts]


def statement(seed):
    rng = random.Random(seed)
    name, (difference, given) = list(sharp_statements(rng).items())[seed % 6]
    is_true = seed // 6 % 2 == 0
    goal, *given = disguised(rng, sympy.Ge(difference, 0 if is_true else MISS, evaluate=False), *given)
    verdict, seconds = timed(lambda: polycp.prove(goal, given, time_limit=SECONDS))
    return name, "open" if not verdict.exact else "proved" if verdict.answer is is_true else "wrong", seconds


def minimum(seed):
    rng = random.Random(seed)
    name, (objective, given, least) = list(known_minima(rng).items())[seed % 3]
    objective, *given = disguised(rng, objective, *given)
    solution, seconds = timed(lambda: polycp.minimize(objective, given, time_limit=SECONDS))
    lower, upper = solution.bounds
    is_wrong = (lower is not None and lower > least) or (upper is not None and upper < least)
    is_wrong |= solution.status in ("infeasible", "unbounded")
    return name, "wrong" if is_wrong else "proved" if solution.exact else "open", seconds


def tally(results):
    for family in dict.fromkeys(name for name, _, _ in results):
        outcomes, times = zip(*(rest for name, *rest in results if name == family), strict=True)
        yield family, *map(outcomes.count, ("proved", "open", "wrong")), statistics.median(times), max(times)


def chain(n):
    objective = rosenbrock(n)
    solution, seconds = timed(lambda: polycp.minimize(objective, time_limit=300))
    return solution.status, seconds


if __name__ == "__main__":
    quick = is_quick(__doc__)
    warm_up()
    for solve in (statement, minimum):
        results = list(map(solve, range(3 if quick else 300)))
        print_table(["family", "proved", "open", "wrong", "median s", "most s"], tally(results))
    chains = ((n, *in_fresh_process(chain, n)) for n in ([10] if quick else [100, 1000]))
    print_table(["n", "status", "seconds", "peak MiB"], ((n, *result, memory) for n, result, memory in chains))
