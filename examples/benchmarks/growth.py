"""Growth in n and d: the time and peak memory of a proof, and the cost of the symbolic front."""

import math
from typing import Any

import numpy as np
from common import hidden_pentagon, in_fresh_process, is_quick, outcome, peak_memory, planted, print_table, timed

import polycp

LARGE = [(100,), (300,), (1000,)]
INTERIOR = [(10, 2, 30), (50, 2, 150), (6, 3, 60), (10, 3, 200), (4, 6, 80)]
LOW_RANK = [(10, 3, 9), (20, 3, 18), (30, 3, 28), (10, 4, 10), (4, 10, 20), (4, 20, 40)]
NOT_CP = [(10, 2, None), (25, 2, None), (50, 2, None)]
# The paper's largest tensor has 286 entries, and its largest relaxation 455 moments.
FRONT = [(4, 10), (4, 16), (4, 24), (6, 10), (8, 6)]


def decide(n: int, d: int, rank: int | None) -> list[Any]:
    tensor = hidden_pentagon(n) if rank is None else planted(n, d, rank)
    verdict, seconds = timed(lambda: polycp.check_cp(tensor))
    return [n, d, rank or "not CP", outcome(verdict), verdict.method, seconds]


def large(n: int) -> list[Any]:
    """B·Bᵀ for a random nonnegative integer factor with 2n columns."""
    factor = np.rint(10 * np.abs(np.random.default_rng(0).standard_normal((n, 2 * n))))
    matrix, before = (factor @ factor.T).astype(np.int64), peak_memory()
    verdict, seconds = timed(lambda: polycp.check_cp(matrix))
    return [n, outcome(verdict), seconds, 1e9 * seconds / n**3, 2**20 * (peak_memory() - before) / n**2]


def front(n: int, d: int) -> list[Any]:
    """Microseconds per item of output: an entry, a moment, or a cell of the matrices."""
    entries = list(range(1, math.comb(n + d - 1, d) + 1))
    tensor, building = timed(lambda: polycp.SymmetricTensor.from_htms(entries, n=n, d=d))
    _, mapping = timed(lambda: polycp.dehomogenize_moments(tensor))

    def compiled() -> Any:
        result = polycp.compile_program(polycp.cp_program(tensor, d // 2 + 1))
        assert result.problem.constraints
        return result.sizes

    sizes, compiling = timed(compiled)
    cells = sum(side**2 for side in sizes["matrices"])
    per_entry = [1e6 * seconds / len(entries) for seconds in (building, mapping)]
    return [n, d, len(entries), *per_entry, sizes["unknowns"], cells, 1e6 * compiling / cells]


if __name__ == "__main__":
    last = 1 if is_quick(__doc__) else None
    for function, cases, header in (
        (large, LARGE, ["n", "verdict", "seconds", "ns / n³", "added bytes / n²"]),
        (decide, INTERIOR + LOW_RANK + NOT_CP, ["n", "d", "atoms", "verdict", "stage", "seconds"]),
        (front, FRONT, ["n", "d", "entries", "build, µs each", "ϖ⁻ᵀ, µs each", "moments", "cells", "compile, µs each"]),
    ):
        measured = (in_fresh_process(function, *case) for case in cases[:last])
        print_table([*header, "peak MiB"], ([*row, memory] for row, memory in measured))
