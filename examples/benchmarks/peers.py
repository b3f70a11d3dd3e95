"""Copositivity against the specialists, where they are installed: pip install pycoposit triples."""

import importlib.util
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy
from common import cycle, is_quick, print_table, timed, warm_up

import polycp

x, y, z, w, v = sympy.symbols("x y z w v")
FIVE = sympy.Matrix([x, y, z, w, v])
ROTATIONS = ((x, y, z), (y, z, x), (z, x, y))
FORMS = {
    "Motzkin cubic": x**2 * y + x * y**2 + z**3 - 3 * x * y * z,
    "Choi–Lam cubic": x**2 * y + y**2 * z + z**2 * x - 3 * x * y * z,
    "Schur cubic": sum(a * (a - b) * (a - c) for a, b, c in ROTATIONS),
    "Schur sextic": sum(a**4 * (a - b) * (a - c) for a, b, c in ROTATIONS),
    "Vasc quartic": (x**2 + y**2 + z**2) ** 2 - 3 * sum(a**3 * b for a, b, _ in ROTATIONS),
    "AM–GM, 4 variables": x**4 + y**4 + z**4 + w**4 - 4 * x * y * z * w,
    "AM–GM, 5 variables": sum(a**5 for a in FIVE) - 5 * x * y * z * w * v,
    "Horn's form times x + 2y": (FIVE.T * (1 - 2 * cycle(5)) * FIVE)[0] * (x + 2 * y),
}

POSITIVE = [x, y, z]
INEQUALITIES = {  # the polynomial, the generators and the equations
    "IMO 1983, on a triangle's sides": (
        sum(a**2 * b * (a - b) for a, b, _ in ROTATIONS),
        [a + b - c for a, b, c in ROTATIONS],
        [],
    ),
    "IMO 1984, with x + y + z = 1": (7 - 27 * (x * y + y * z + z * x - 2 * x * y * z), POSITIVE, [x + y + z - 1]),
    "Σx² ≥ Σx, with xyz = 1": (sum(a**2 - a for a in POSITIVE), POSITIVE, [x * y * z - 1]),
    "Σxy ≤ xyz + 2, with Σx² + xyz = 4": (
        x * y * z + 2 - x * y - y * z - z * x,
        POSITIVE,
        [x**2 + y**2 + z**2 + x * y * z - 4],
    ),
}


def matrices() -> Iterator[tuple[str, list[np.ndarray]]]:
    rng = np.random.default_rng(0)
    for n in (5, 8, 12):
        draws = rng.integers(-2, 6, (50, n, n))
        yield f"50 random, n = {n}", [np.triu(a, 1) + np.triu(a, 1).T + 3 * np.eye(n, dtype=int) for a in draws]
    for n in (13, 45, 199):
        yield f"Horn's pattern, n = {n}", [1 - 2 * cycle(n)]
    for n in (19, 101):
        yield f"stability of the {n}-cycle", [n // 2 * (np.eye(n, dtype=int) + cycle(n)) - 1]
    pairs = [set(pair) for pair in itertools.combinations(range(14), 2)]
    yield "stability of the line graph of K₁₄", [np.array([[7 * bool(a & b) - 1 for a in pairs] for b in pairs])]
    for name, columns in (("definite", 300), ("singular semidefinite", 199)):
        factor = rng.integers(-3, 4, (200, columns))
        yield f"{name}, n = 200", [factor @ factor.T]


def by_coposit(matrix: np.ndarray) -> tuple[bool, float]:
    """Its answer, and the seconds that it reports for the algorithm alone."""
    import pycoposit

    result = pycoposit.check(f"{len(matrix)}#" + ",".join(map(str, matrix[np.triu_indices(len(matrix))])))
    return result["is_copositive"], result["elapsed_ns"] / 1e9


def by_triples(polynomial: sympy.Expr, generators: list[Any], equations: list[Any]) -> bool:
    import triples

    return triples.sum_of_squares(sympy.expand(polynomial), generators, equations) is not None


def proved(tensor: Any) -> bool | None:
    verdict = polycp.check_copositive(tensor)
    assert verdict.exact
    return verdict.answer


def measured(function: Callable[[Any], Any], inputs: list[Any], repeats: int) -> tuple[list[Any], float]:
    return timed(lambda: list(map(function, inputs)), repeats)


def matrix_row(name: str, family: list[np.ndarray], repeats: int) -> list[Any]:
    answers, seconds = measured(proved, family, repeats)
    if importlib.util.find_spec("pycoposit") is None:
        return [name, seconds, "not installed", "–"]
    results, theirs = measured(by_coposit, family, repeats)
    assert answers == [answer for answer, _ in results]
    return [name, seconds, theirs, sum(inner for _, inner in results)]


def against_triples(name: str, ours: Callable[[], Any], *statement: Any) -> list[Any]:
    """One run each, as both sides keep caches."""
    verdict, seconds = timed(ours)
    assert verdict.exact and verdict.answer
    if importlib.util.find_spec("triples") is None:
        return [name, seconds, "not installed"]
    found, theirs = timed(lambda: by_triples(*statement))
    return [name, seconds, theirs if found else "no identity"]


def form_row(name: str) -> list[Any]:
    form = FORMS[name]
    return against_triples(name, lambda: polycp.check_copositive(form), form, sorted(form.free_symbols, key=str), [])


def inequality_row(name: str) -> list[Any]:
    polynomial, generators, equations = INEQUALITIES[name]
    cone = polycp.QuadraticModule([*generators, *(sympy.Eq(h, 0) for h in equations)], variables=POSITIVE)
    return against_triples(name, lambda: polycp.check_nonnegative(polynomial, cone), *INEQUALITIES[name])


if __name__ == "__main__":
    last, repeats = (1, 1) if is_quick(__doc__) else (None, 3)
    warm_up()
    print_table(
        ["matrices", "polycp", "pycoposit", "its algorithm alone"],
        (matrix_row(*family, repeats) for family in list(matrices())[:last]),
    )
    if importlib.util.find_spec("triples") is not None:
        by_triples(x**3 + y**3 - x * y * (x + y), [x, y], [])  # its imports
    print_table(["form", "polycp", "triples"], map(form_row, list(FORMS)[:last]))
    print_table(["inequality", "polycp", "triples"], map(inequality_row, list(INEQUALITIES)[:last]))
