"""Without conditions: a sparse sum of squares, around the minimizer. Its cost grows linearly along a chain."""

from __future__ import annotations

import statistics
from collections import defaultdict
from typing import Any

from flint import fmpq

from polycp.algebra.exact.field import field_of
from polycp.algebra.exact.labels import count_labels
from polycp.algebra.exact.numbers import ONE, log2, power_of_two_near
from polycp.algebra.exact.sparse import SparsePolynomial
from polycp.minima.problem import Minimization
from polycp.programs.ansatz import Ansatz
from polycp.programs.slots import slots_on
from polycp.programs.sparsity import chordal_cliques
from polycp.squares.identities import solve_ansatz
from polycp.statements.boxes.frames import NO_FACTOR, BoxFrame
from polycp.statements.refutations.drafts import absurd
from polycp.verifier.proof import Proof

_LARGEST_CLIQUE = 3000  # moments


def by_sparse_identity(problem: Minimization, exactly_there: bool) -> Proof | None:
    """Where the best point is exactly stationary, the squares vanish there, and need no constant term."""
    lifting, best = problem.lifting, problem.best
    if best is None or lifting.facts or lifting.objective.degree % 2 or field_of(lifting.objective.terms.values()):
        return None
    centre = best.proof.values
    shifted = lifting.objective.compose({i: SparsePolynomial({(): c, (i,): ONE}) for i, c in enumerate(centre)})
    cliques = chordal_cliques(shifted.terms)
    if count_labels(max(map(len, cliques)) + 1, shifted.degree) > _LARGEST_CLIQUE:
        return None
    frame = BoxFrame.around(centre, _units(shifted, lifting.n))
    is_stationary = all(len(a) != 1 for a in shifted.terms)
    for level in [best.upper] * is_stationary if exactly_there else [problem.level]:
        no = problem.below(level)[-1]
        target = frame.inward(-no.polynomial)
        size = power_of_two_near(target.terms.values())
        slots = slots_on(cliques, {(): {(): ONE}}, {}, shifted.degree)
        solved = solve_ansatz(Ansatz.of((target * (1 / size)).terms, slots).thinned(), problem.run, size=size)
        if solved is not None:
            return problem.proved(
                level, absurd([no], [frame.square(NO_FACTOR, basis, gram) for _, basis, gram in solved.squares])
            )
    return None


def _units(polynomial: SparsePolynomial, n: int) -> list[Any]:
    """Powers of two that bring the coefficients of the pure powers closest to one size."""
    powers: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for a, c in polynomial.terms.items():
        if len(a) > 1 and a[0] == a[-1]:
            powers[a[0]].append((len(a), log2(abs(c))))
    tops = {i: max(own) for i, own in powers.items()}
    sizes = [
        (low[1] * tops[i][0] - tops[i][1] * low[0]) / (tops[i][0] - low[0])
        for i in tops
        if (low := min(powers[i])) != tops[i]
    ]
    size = statistics.median(sizes or [c for _, c in tops.values()] or [0])
    return [fmpq(2) ** round((size - tops[i][1]) / tops[i][0]) if i in tops else ONE for i in range(n)]
