"""Without conditions: a sparse sum of squares, around the minimizer. Its cost grows linearly along a chain."""

from __future__ import annotations

import itertools
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from flint import fmpq

from polycp.algebra.exact import linear
from polycp.algebra.exact.field import field_of
from polycp.algebra.exact.labels import Label, count_labels
from polycp.algebra.exact.numbers import (
    ONE,
    ZERO,
    log2,
    power_of_two_near,
)
from polycp.algebra.exact.sparse import SparsePolynomial
from polycp.compiler.presolve import entangled_columns
from polycp.compiler.sparse import Sparse
from polycp.minima.problem import Minimization
from polycp.programs.ansatz import Ansatz
from polycp.programs.slots import SquareSlot, slots_on
from polycp.programs.sparsity import chordal_cliques
from polycp.squares.identities import Solved, system_for
from polycp.squares.solver import Solver
from polycp.statements.boxes.frames import NO_FACTOR, BoxFrame
from polycp.statements.refutations.drafts import absurd
from polycp.verifier.proof import Proof

_MOST_ENTANGLED = 300  # variables, among which directions are sought by dense exact algebra
_LARGEST_CLIQUE = 3000  # moments


def by_sparse_identity(problem: Minimization, is_first: bool) -> Proof | None:
    """Around a stationary point the squares need no constant term."""
    lifting, best = problem.lifting, problem.best
    if best is None or lifting.facts or lifting.objective.degree % 2 or field_of(lifting.objective.terms.values()):
        return None
    centre = best.proof.values
    if is_first:
        is_stationary = all(len(a) != 1 for a in _shifted(lifting.objective, centre).terms)
        return _around(problem, centre, best.upper) if is_stationary else None
    return _around(problem, centre, problem.level)


def _shifted(polynomial: SparsePolynomial, centre: Sequence[Any]) -> SparsePolynomial:
    return polynomial.compose({i: SparsePolynomial({(): c, (i,): ONE}) for i, c in enumerate(centre)})


def _around(problem: Minimization, centre: Sequence[Any], level: Any) -> Proof | None:
    no, n = problem.below(level)[-1], len(centre)
    shifted = _shifted(-no.polynomial, centre)
    cliques = chordal_cliques(shifted.terms)
    if count_labels(max(map(len, cliques)) + 1, shifted.degree) > _LARGEST_CLIQUE:
        return None
    frame = BoxFrame.around(centre, _units(shifted, n))
    target = frame.inward(-no.polynomial)
    size = power_of_two_near(target.terms.values())
    ansatz = Ansatz.of((target * (1 / size)).terms, slots_on(cliques, {(): {(): ONE}}, {}, shifted.degree)).thinned()
    ends = {target.degree, min(map(len, target.terms), default=0)} - {0}
    idle = {degree // 2: _idle_directions(target, degree, n) for degree in ends}
    kernels = [_derivatives(cast(SquareSlot, slot).basis, idle) for slot in ansatz.slots]
    values = Solver(problem.run).solve(system_for(ansatz), kernels=kernels)
    if values is None:
        return None
    squares = Solved.of(ansatz.slots, values, size).squares
    return problem.proved(level, absurd([no], [frame.square(NO_FACTOR, basis, gram) for _, basis, gram in squares]))


def _idle_directions(polynomial: SparsePolynomial, degree: int, n: int) -> list[dict[int, Any]]:
    """Along which the terms of one degree do not change. If they are the highest or lowest, no square's do."""
    rows: dict[Label, int] = defaultdict(itertools.count().__next__)
    triples = [
        (rows[a[:k] + a[k + 1 :]], i, c * a.count(i))
        for a, c in polynomial.terms.items()
        if len(a) == degree
        for i in set(a)
        for k in [a.index(i)]
    ]
    table = Sparse.of((len(rows), n), triples)
    free = np.intersect1d(entangled_columns(table), table.columns)
    if not 0 < len(free) <= _MOST_ENTANGLED:
        return []
    core = table.T.take(free).T
    vectors = linear.null_space(core.take(np.unique(core.rows)).to_objects().tolist(), len(free))
    return [dict(zip(free.tolist(), vector, strict=True)) for vector in vectors]


def _derivatives(basis: Sequence[Label], idle: Mapping[int, list[dict[int, Any]]]) -> list[list[Any]]:
    """The conditions on a polynomial in this basis, that its parts do not change along their idle directions."""
    rows: dict[Any, list[Any]] = defaultdict(lambda: [ZERO] * len(basis))
    for column, a in enumerate(basis):
        for (k, direction), (place, i) in itertools.product(enumerate(idle.get(len(a), ())), enumerate(a)):
            rows[k, a[:place] + a[place + 1 :]][column] += direction.get(i, ZERO)
    return list(filter(any, rows.values()))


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
