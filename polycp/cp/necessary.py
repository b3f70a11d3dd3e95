"""Necessary conditions: no entry is negative, and each Hankel or localizing matrix of the data is semidefinite.

A vector q on which the localizing matrix of Π_{i∈S} xᵢ is negative gives the separator Π_{i∈S} xᵢ·q².
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.exact import linear
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.linear import Matrix
from polycp.algebra.exact.numbers import ONE, ZERO, dot, primitive, rational_near
from polycp.algebra.monomials import Array
from polycp.algebra.tensor import SymmetricTensor
from polycp.cp.problem import CPProblem
from polycp.squares.absorbing import absorbed
from polycp.verifier.atoms import Atoms
from polycp.verifier.identity import Identity, Square
from polycp.verifier.proof import Proof
from polycp.verifier.separator import Separator

_NOISE = 1e-12  # an eigenvalue this small, relatively, may have either sign
_EXACT_UP_TO = 250  # exact elimination on a larger matrix cannot be interrupted for seconds
_SUSPECTS = 3  # whose eigenvectors are rounded
_GRIDS = (1, 2, 4, 16, 256, 2**16, 2**32)  # for an eigenvector, coarsest first
_BATCH = 2e6  # matrix entries examined at once


def negative_entry(tensor: SymmetricTensor, position: int) -> Separator:
    """The monomial at a negative entry separates."""
    a = tuple(np.bincount(monomials.labels(tensor.n, tensor.d)[position], minlength=tensor.n).tolist())
    htms = tuple(ONE if i == position else ZERO for i in range(len(tensor.entries)))
    form = Form.from_htms(tensor.n, tensor.d, htms)
    return Separator(form, absorbed(Identity(()), {a: fmpq(monomials.multinomials(tensor.n, tensor.d)[position])}))


def _square(problem: CPProblem, subset: Array, half: int, balanced: Sequence[fmpq]) -> Separator:
    n, d = problem.tensor.n, problem.tensor.d
    root = primitive(
        list(monomials.objects(balanced) * monomials.powers(monomials.objects(problem.scaling.scales), half))
    )[0]
    used = np.flatnonzero(root)
    rows, root = monomials.labels(n, half)[used], [root[i] for i in used]
    gram = tuple(tuple(fmpq(u * v) for v in root) for u in root)
    htms = monomials.objects([ZERO] * len(problem.tensor.entries))
    left = np.column_stack([np.tile(subset, (len(rows), 1)), rows])
    np.add.at(htms, monomials.product_positions(n, left, rows), np.array(gram))
    basis = tuple(map(tuple, monomials.exponents_of(n, rows).tolist()))
    square = Square(tuple(f"g{i + 1}" for i in subset), basis, gram)
    return Separator(Form.from_htms(n, d, htms / monomials.multinomials(n, d)), Identity((square,)))


def _suspects(problem: CPProblem, level: float) -> Iterator[tuple[Array, int, Array]]:
    """The matrices whose least eigenvalue is below `level`, relatively: each one's S, degree and positions."""
    n, d = problem.tensor.n, problem.tensor.d
    for size in range(d % 2, min(n, d - 2) + 1, 2):
        half = (d - size) // 2
        subsets = itertools.combinations(range(n), size)
        while batch := list(itertools.islice(subsets, int(_BATCH / monomials.count(n, half) ** 2) + 1)):
            problem.run.tick()
            sets = np.array(batch, dtype=np.intp).reshape(len(batch), size)
            where = monomials.product_positions(n, sets, monomials.labels(n, 2 * half))[
                :, monomials.products(n, half, half)
            ]
            values = np.linalg.eigvalsh(problem.scaling.floats[where])
            for i in np.argsort(values[:, 0], kind="stable"):
                if values[i, 0] < level * values[i, -1] or (level > 0 and values[i, -1] == 0):
                    yield sets[i], half, where[i]


def screen(problem: CPProblem) -> Proof | None:
    """What floats can see."""
    tensor, floats = problem.tensor, problem.scaling.floats
    problem.run.enter("necessary conditions")
    if not any(tensor.entries):
        return Atoms((), ())
    if (least := min(tensor.entries)) < 0:
        worst = (
            int((floats / problem.scaling.entry_sizes).argmin()) if floats.min() < 0 else tensor.entries.index(least)
        )
        if (proof := problem.refuted(negative_entry(tensor, worst))) is not None:
            return proof
    for subset, half, where in itertools.islice(_suspects(problem, -_NOISE), _SUSPECTS):
        hankel = floats[where]
        direction = np.linalg.eigh(hankel)[1][:, 0]
        for grid in _GRIDS:
            rounded = np.rint(direction / np.abs(direction).max() * grid)
            if rounded @ hankel @ rounded >= 0:
                continue
            if (proof := problem.refuted(_square(problem, subset, half, [fmpq(int(v)) for v in rounded]))) is not None:
                return proof
    return None


def screen_exactly(problem: CPProblem) -> Proof | None:
    """The matrices that floats cannot tell from singular."""
    if problem.screened or problem.outside:
        return None
    problem.run.enter("necessary conditions")
    for subset, half, where in _suspects(problem, _NOISE):
        problem.run.tick()
        if len(where) > _EXACT_UP_TO:
            continue
        hankel = monomials.objects(problem.scaling.balanced.entries)[where].tolist()
        if linear.semidefinite_rank(hankel) is None:
            return problem.refuted(_square(problem, subset, half, _short_direction(hankel)))
    problem.screened = True
    return None


def _short_direction(hankel: Matrix) -> list[Any]:
    """A rational vector on which the matrix is negative, with as few digits as will do."""
    direction = linear.negative_direction(hankel) or []
    largest = max(map(abs, direction))
    bits = 4
    while True:
        short = [fmpq((rational_near(v / largest, bits + 8) * 2**bits).round()) for v in direction]
        if dot(short, linear.product([short], hankel)[0]) < 0:
            return short
        bits *= 2
