"""Matrices that are a graph's, however they are permuted and rescaled: k·(I + adjacency) − J, or a little above it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.exact.numbers import log2, padded, short_power
from polycp.copositive.problem import CopositiveProblem
from polycp.copositive.stable_sets import bound_stable_sets
from polycp.stages.effort import Effort
from polycp.verifier.graph import Graph
from polycp.verifier.point import Point
from polycp.verifier.proof import Proof

_SAME = 1e-9  # entries of the normalized matrix that differ by less are taken for equal, until the exact check
_LOWEST_EDGE = 0.5  # an entry of the normalized matrix above this is an edge
_SCALE_DIGITS = 40  # binary, where a scale is irrational


def by_graph(problem: CopositiveProblem, budget: float) -> Proof | None:
    form, matrix = problem.form, problem.matrix
    if form.field is not None or matrix.diagonal().min() <= 0 or matrix.min() >= 0:
        return None
    roots = np.sqrt(matrix.diagonal())
    normalized = matrix / np.outer(roots, roots)
    edges = normalized > _LOWEST_EDGE
    bound = int(min(normalized[edges].min() / -normalized.min() + _SAME + 1, form.n))
    if bound < 2:
        return None
    problem.run.enter("graph")
    scales = _unit_scales(form.diagonal)
    found = bound_stable_sets(edges, bound, Effort(problem.run, budget))
    if isinstance(found, list):
        point = padded([scales[i] for i in found], found, form.n)
        return Point(point) if form.at(point) < 0 else None
    if found is None:
        return None
    # The weight puts the lowest entry at −1, or the lowest edge at k − 1. Only the exact data can tell which does.
    lowest = np.unravel_index(normalized.argmin(), matrix.shape)
    edge = np.unravel_index(np.where(edges, normalized, np.inf).argmin(), matrix.shape)
    low, high = (
        scales[i] * scales[j] * form.htms[monomials.position(form.n, np.array([i, j]))] for i, j in (lowest, edge)
    )
    proof = Graph((-1 / low + (bound - 1) / high) / 2, scales, bound, found)
    return proof if problem.holds(proof) else None


def _unit_scales(diagonal: Sequence[fmpq]) -> tuple[fmpq, ...]:
    """They make the diagonal constant: exactly, if rationals can."""

    @cache
    def scale(entry: fmpq) -> fmpq:
        ratio = diagonal[0] / entry
        root = fmpq(ratio.p.isqrt(), ratio.q.isqrt())
        return root if root**2 == ratio else short_power(log2(ratio) / 2, _SCALE_DIGITS)

    return tuple(map(scale, diagonal))
