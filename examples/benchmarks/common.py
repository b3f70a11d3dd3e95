"""What the benchmarks share: generated families, timing, and tables in Markdown."""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import polycp
from polycp import SymmetricTensor


def is_quick(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="run only the smallest cases")
    return parser.parse_args().quick


def paper(name: str) -> SymmetricTensor:
    (path,) = (path for path in (Path(__file__).parent.parent / "paper").iterdir() if path.stem == name)
    return polycp.load(path)


def planted(n: int, d: int, rank: int) -> SymmetricTensor:
    """A sum of powers of random positive integer vectors."""
    return SymmetricTensor.from_atoms([1] * rank, np.random.default_rng(0).integers(1, 10, (rank, n)), d=d)


def cycle(n: int) -> np.ndarray:
    """The adjacency matrix of the n-cycle."""
    return np.roll(np.eye(n, dtype=int), 1, 0) + np.roll(np.eye(n, dtype=int), -1, 0)


def hidden_pentagon(n: int) -> SymmetricTensor:
    """Nonnegative and positive definite, and not CP: five of its rows are negative against the Horn matrix."""
    rng = np.random.default_rng(0)
    factor = rng.integers(0, 4, (n, 2 * n))
    factor[:5, 1:] = 0
    matrix, order = factor @ factor.T, rng.permutation(n)
    matrix[:5, :5] += 700 * np.eye(5, dtype=int) + 400 * cycle(5)
    return SymmetricTensor.from_array(matrix[order][:, order])


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """The result, and the least of the times in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return result, min(times)


def warm_up() -> None:
    """Pay for the lazy imports before any clock starts."""
    polycp.check_cp([[2, 1], [1, 3]], method="moment")
    polycp.check_copositive([[2, -1], [-1, 3]], method="preordering")


def peak_memory() -> int:
    """Of this process, in MiB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> (20 if sys.platform == "darwin" else 10)


def _measured(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, int]:
    warm_up()
    result = function(*arguments)
    return result, peak_memory()


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """The function's result, with cold caches, and the process's peak memory in MiB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, function, arguments).result()


def outcome(verdict: polycp.Verdict) -> str:
    if verdict.answer is None:
        return "unknown"
    return f"{'yes' if verdict.answer else 'no'}, {'proved' if verdict.exact else 'within tolerance'}"


def print_table(header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        cells = (
            f"{v:.2g}" if isinstance(v, float) and v < 10 else f"{v:.0f}" if isinstance(v, float) else str(v)
            for v in row
        )
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
