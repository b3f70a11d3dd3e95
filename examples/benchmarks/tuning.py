"""The structured KKT solver against CVXOPT's own, and one BLAS thread against all."""

import math
from typing import Any

from common import is_quick, paper, planted, print_table, timed, warm_up

import polycp
from polycp.compiler import threads

PROGRAMS = {
    "5.1A, order 2": lambda: polycp.cp_program(paper("5.1A"), 2),
    "5.1A, order 3": lambda: polycp.cp_program(paper("5.1A"), 3),
    "Horn, tight, order 3": lambda: polycp.copositive_program(paper("horn"), 3),
    "n = 5, d = 2, order 4": lambda: polycp.cp_program(planted(5, 2, 15), 4),
    "n = 10, d = 2, order 2": lambda: polycp.cp_program(planted(10, 2, 30), 2),
    "n = 12, d = 2, order 2": lambda: polycp.cp_program(planted(12, 2, 36), 2),
    "n = 15, d = 2, order 2": lambda: polycp.cp_program(planted(15, 2, 45), 2),
}
PLAIN_UP_TO = 1000  # unknowns; beyond that CVXOPT's own solver takes minutes


def row(name: str) -> list[Any]:
    compiled = polycp.compile_program(PROGRAMS[name]())
    unknowns = compiled.sizes["unknowns"]

    def seconds(tuned: bool, threaded_from: float) -> float:
        threads.THREADED_FROM = threaded_from
        outcome, best = timed(lambda: compiled.solve(time_limit=None, tuned=tuned), 3 if unknowns < 400 else 1)
        return best if outcome.status == "solved" else math.nan

    plain = seconds(False, math.inf) if unknowns <= PLAIN_UP_TO else "–"
    return [name, unknowns, plain, seconds(True, math.inf), seconds(True, 0)]


if __name__ == "__main__":
    names = list(PROGRAMS)[: 1 if is_quick(__doc__) else None]
    warm_up()
    print_table(["relaxation", "unknowns", "plain", "tuned", "tuned, all threads"], map(row, names))
