"""Three ways in which an identity for a sparse polynomial needs fewer unknowns."""

from __future__ import annotations

import heapq
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.exact import work
from polycp.algebra.exact.form import LabelTerms
from polycp.algebra.exact.labels import Label
from polycp.programs.slots import IdealSlot, ProductSlot, Slot, SquareSlot


def chordal_cliques(target: Iterable[Label], conditions: Iterable[Iterable[Label]] = ()) -> list[list[int]]:
    """The maximal cliques of a chordal graph that joins the variables of each term, and all those of each condition.

    It comes from eliminating a variable of least degree again and again (Waki, Kim, Kojima and Muramatsu, 2006).
    """
    neighbours: dict[int, set[int]] = defaultdict(set)
    for group in itertools.chain(map(set, target), (set().union(*labels) for labels in conditions)):
        for i in group:
            neighbours[i] |= group - {i}
    queue = [(len(others), i) for i, others in neighbours.items()]
    heapq.heapify(queue)
    cliques: list[set[int]] = []
    holding: dict[int, list[set[int]]] = defaultdict(list)
    while queue:
        count, i = heapq.heappop(queue)
        if i not in neighbours or count != len(neighbours[i]):
            continue
        others = neighbours.pop(i)
        for j in others:
            neighbours[j] |= others - {j}
            neighbours[j].remove(i)
            heapq.heappush(queue, (len(neighbours[j]), j))
        if not any(others <= earlier for earlier in holding[i]):
            cliques.append(others | {i})
            for j in others:
                holding[j].append(cliques[-1])
    return list(map(sorted, cliques)) or [[]]


def in_sign_blocks(target: LabelTerms, slots: Sequence[Slot]) -> list[Slot]:
    """Where flipping some signs changes no polynomial, monomials that it treats differently need not meet."""
    tables = [target, *(t for slot in slots for t in (slot.products if isinstance(slot, ProductSlot) else [slot[1]]))]
    pivots: dict[int, int] = {}  # a basis, modulo 2, of the exponents that occur

    def residue(label: Label) -> int:
        odd, rest = reduce(operator.xor, (1 << i for i in label), 0), 0
        while odd:
            top = odd.bit_length() - 1
            odd, rest = (odd ^ pivots[top], rest) if top in pivots else (odd ^ 1 << top, rest | 1 << top)
        return rest

    for label in sorted({label for table in tables for label in table}, key=len):
        if odd := residue(label):
            pivots[odd.bit_length() - 1] = odd
    found: list[Slot] = []
    for slot in slots:
        if isinstance(slot, ProductSlot):
            found.append(slot)
            continue
        blocks = defaultdict(list)
        for label in slot.basis:
            blocks[residue(label)].append(label)
        found += [slot._replace(basis=b) for odd, b in blocks.items() if isinstance(slot, SquareSlot) or not odd]
    return found


def in_newton_polytope(target: Iterable[Label], slots: Sequence[Slot]) -> list[Slot]:
    """A monomial goes if its square adds to a zero coefficient that nothing else can cancel."""
    free = [monomials.codes(target)]  # monomials that may have any coefficient
    pairs, offset = [], 0  # the code of each term's share, the two rows of a Gram matrix, and the sign
    for slot in slots:
        if isinstance(slot, ProductSlot):
            free.append(monomials.codes(label for product in slot.products for label in product))
            continue
        basis, shifts = monomials.codes(slot.basis), monomials.codes(slot[1])
        if isinstance(slot, IdealSlot):
            free.append((basis[:, None] + shifts).ravel())
            continue
        work.spend(len(basis) ** 2 * len(shifts), overhead=20)
        i, j = monomials.labels(len(basis), 2).T
        rises = np.array([c > 0 for c in slot.multiplier.values()])
        rows = (np.repeat(side + offset, len(shifts)) for side in (i, j))
        pairs.append((((basis[i] + basis[j])[:, None] + shifts).ravel(), *rows, np.tile(rises, len(i))))
        offset += len(basis)
    kept = np.ones(offset, dtype=bool)
    if pairs:
        code, i, j, rises = map(np.concatenate, zip(*pairs, strict=True))
        is_absent = ~np.isin(code, np.concatenate(free))
        place, i, j, rises = (
            np.unique(code[is_absent], return_inverse=True)[1],
            i[is_absent],
            j[is_absent],
            rises[is_absent],
        )
        while (live := kept[i] & kept[j]).any():
            up, down = (np.bincount(place, live & ((i != j) | side)) > 0 for side in (rises, ~rises))
            if not (forced := live & ~(up & down)[place]).any():
                break
            kept[i[forced]] = False
    flags = iter(kept.tolist())
    return [s._replace(basis=[a for a in s.basis if next(flags)]) if isinstance(s, SquareSlot) else s for s in slots]
