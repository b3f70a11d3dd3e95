"""Necessary conditions: no entry is negative, and each Hankel or localizing matrix of the data is semidefinite.

A vector q on which the localizing matrix of Π_{i∈S} xᵢ is negative gives the separator Π_{i∈S} xᵢ·q².
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq

from polycp.algebra import matrices, monomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import ONE, ZERO, primitive
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.atoms import Atoms
from polycp.certificates.identity import Identity, Square
from polycp.certificates.separator import Separator
from polycp.cp.case import Case
from polycp.recovery.absorbing import absorbed
from polycp.results.verdict import Verdict

_NOISE = 1e-12  # an eigenvalue this small, relatively, may have either sign
_EXACT_UP_TO = 250  # exact elimination on a larger matrix cannot be interrupted for seconds
_BATCH = 2e6  # matrix entries examined at once


def negative_entry(tensor: SymmetricTensor, position: int) -> Separator:
    """The monomial at a negative entry separates."""
    a = tuple(np.bincount(monomials.labels(tensor.n, tensor.d)[position], minlength=tensor.n).tolist())
    htms = tuple(ONE if i == position else ZERO for i in range(len(tensor.entries)))
    return Separator(htms, absorbed(Identity(()), {a: fmpq(monomials.multinomials(tensor.n, tensor.d)[position])}))


def _square(case: Case, subset: Array, half: int, balanced: Sequence[fmpq]) -> Separator:
    n, d = case.tensor.n, case.tensor.d
    root = primitive(
        list(monomials.objects(balanced) * monomials.powers(monomials.objects(case.scaling.scales), half))
    )[0]
    used = np.flatnonzero(root)
    rows, root = monomials.labels(n, half)[used], [root[i] for i in used]
    gram = tuple(tuple(fmpq(u * v) for v in root) for u in root)
    htms = monomials.objects([ZERO] * len(case.tensor.entries))
    left = np.column_stack([np.tile(subset, (len(rows), 1)), rows])
    np.add.at(htms, monomials.product_positions(n, left, rows), np.array(gram))
    basis = tuple(map(tuple, monomials.exponents_of(n, rows).tolist()))
    square = Square(tuple(f"g{i + 1}" for i in subset), basis, gram)
    return Separator(tuple(htms / monomials.multinomials(n, d)), Identity((square,)))


def _suspects(case: Case, level: float) -> Iterator[tuple[Array, int, Array]]:
    """The matrices whose least eigenvalue is below `level`, relatively: each one's S, degree and positions."""
    n, d = case.tensor.n, case.tensor.d
    for size in range(d % 2, min(n, d - 2) + 1, 2):
        half = (d - size) // 2
        subsets = itertools.combinations(range(n), size)
        while batch := list(itertools.islice(subsets, int(_BATCH / monomials.count(n, half) ** 2) + 1)):
            case.run.tick()
            sets = np.array(batch, dtype=np.intp).reshape(len(batch), size)
            where = monomials.product_positions(n, sets, monomials.labels(n, 2 * half))[
                :, monomials.products(n, half, half)
            ]
            values = np.linalg.eigvalsh(case.scaling.floats[where])
            for i in np.argsort(values[:, 0], kind="stable"):
                if values[i, 0] < level * values[i, -1] or (level > 0 and values[i, -1] == 0):
                    yield sets[i], half, where[i]


def screen(case: Case) -> Verdict | None:
    """What floats can see."""
    tensor, balanced = case.tensor, case.scaling.balanced.entries
    case.run.enter("necessary conditions")
    if not any(tensor.entries):
        return case.prove(Atoms((), ()))
    if (least := min(balanced)) < 0 and (
        verdict := case.refute(negative_entry(tensor, balanced.index(least)))
    ) is not None:
        return verdict
    for subset, half, where in itertools.islice(_suspects(case, -_NOISE), 3):
        hankel = case.scaling.floats[where]
        direction = np.linalg.eigh(hankel)[1][:, 0]
        for grid in (1, 2, 4, 16, 256, 2**16, 2**32):
            rounded = np.rint(direction / np.abs(direction).max() * grid)
            if rounded @ hankel @ rounded < 0:
                verdict = case.refute(_square(case, subset, half, [fmpq(int(v)) for v in rounded]))
                if verdict is not None:
                    return verdict
    return None


def screen_exactly(case: Case) -> Verdict | None:
    """The matrices that floats cannot tell from singular."""
    if case.screened or case.outside:
        return None
    case.run.enter("necessary conditions")
    entries = monomials.objects(case.scaling.balanced.entries)
    for subset, half, where in _suspects(case, _NOISE):
        case.run.tick()
        if (
            len(where) > _EXACT_UP_TO
            or matrices.semidefinite_rank(hankel := matrices.matrix(entries[where])) is not None
        ):
            continue
        direction = matrices.negative_direction(hankel, case.run.tick) or []
        largest = max(map(abs, direction))
        for bits in (4, 8, 16, 32, 64, 128):  # shorter numbers, if they will do
            short = matrices.column([(v / largest * 2**bits).round() for v in direction])
            if (short.transpose() * hankel * short)[0, 0] < 0:
                direction = short.entries()
                break
        return case.refute(_square(case, subset, half, direction))
    case.screened = True
    return None
