"""Seeded random approximations and completions, with n ≤ 5 and d ≤ 4."""

import itertools
import statistics

import numpy as np
from common import is_quick, print_table, timed, warm_up

import polycp
from polycp import SymmetricTensor


def solve(seed: int) -> polycp.Solution:
    """Even seeds approximate a random tensor; odd ones complete a CP tensor without its diagonal and a few more."""
    rng = np.random.default_rng(seed)
    n, d = rng.integers(2, 6), rng.integers(2, 5)
    labels = list(itertools.combinations_with_replacement(range(n), d))
    if seed % 2 == 0:
        return polycp.nearest_cp(SymmetricTensor.from_htms(rng.integers(-3, 10, len(labels)), n=n, d=d))
    whole = SymmetricTensor.from_atoms([1] * (n + 2), rng.integers(0, 4, (n + 2, n)), d=d)
    htms = [None if len(set(a)) == 1 or rng.random() < 0.1 else whole[a] for a in labels]
    return polycp.complete_cp(SymmetricTensor.from_htms(htms, n=n, d=d))


if __name__ == "__main__":
    count, rows = 2 if is_quick(__doc__) else 100, []
    warm_up()
    for first, name in enumerate(("nearest_cp", "complete_cp")):
        solutions, times = zip(*(timed(lambda seed=seed: solve(seed)) for seed in range(first, count, 2)), strict=True)
        optimal = sum(solution.status == "optimal" for solution in solutions)
        proved = sum(solution.exact for solution in solutions)
        rows.append([f"`{name}`", len(times), optimal, proved, statistics.median(times), max(times)])
    print_table(["function", "problems", "optimal", "proved", "median seconds", "longest"], rows)
