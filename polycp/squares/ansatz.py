"""An identity to be found: which polynomials may be squared, what multiplies each square, and what is free."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.exact import work
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.labels import Exponent, exponent_of, exponent_sum
from polycp.algebra.exact.linear import Matrix
from polycp.algebra.exact.numbers import ONE, padded
from polycp.algebra.exact.polynomial import Terms, monomial_at
from polycp.algebra.monomials import Array
from polycp.compiler.sparse import Sparse
from polycp.squares.system import System
from polycp.squares.unknowns import Semidefinite, Unknowns
from polycp.verifier.identity import Identity, Square
from polycp.verifier.roles import Name, Names, generators_at


class SquareSlot(NamedTuple):
    """multiplier·bᵀ·G·b, where b lists the monomials in `basis`."""

    names: Names
    multiplier: Terms
    basis: Sequence[Exponent]

    def triples(self) -> Iterator[tuple[Exponent, int, Any]]:
        """Each monomial, the entry of G that adds to it, and by how much."""
        work.spend(len(self.basis) ** 2 * len(self.multiplier), overhead=10 * work.STEP)
        doubled = {a: 2 * c for a, c in self.multiplier.items()}
        for entry, (a, b) in enumerate(itertools.combinations_with_replacement(self.basis, 2)):
            product = exponent_sum(a, b)
            for shift, c in (self.multiplier if a is b else doubled).items():
                yield exponent_sum(product, shift), entry, c

    @property
    def unknowns(self) -> Semidefinite:
        return Semidefinite.of_side(len(self.basis))

    def square(self, values: Array) -> Square | None:
        """Without its zero rows."""
        if not self.basis:  # an equation that is a constant leaves no monomial
            return None
        gram = self.unknowns.matrix(values)
        used = np.flatnonzero(gram.diagonal())
        rows = tuple(map(tuple, gram[np.ix_(used, used)]))
        return Square(self.names, tuple(self.basis[i] for i in used.tolist()), rows) if len(used) else None


class IdealSlot(NamedTuple):
    """equation·(any combination of the monomials in `basis`)."""

    name: Name
    equation: Terms
    basis: Sequence[Exponent]

    def triples(self) -> Iterator[tuple[Exponent, int, Any]]:
        return ((exponent_sum(a, b), k, c) for k, a in enumerate(self.basis) for b, c in self.equation.items())

    @property
    def unknowns(self) -> Unknowns:
        return Unknowns(len(self.basis))

    def multiple(self, values: Array) -> tuple[Name, Terms]:
        return self.name, {a: c for a, c in zip(self.basis, values, strict=True) if c}


Slot: TypeAlias = SquareSlot | IdealSlot


def system_for(target: Terms, slots: Sequence[Slot], remainder: Callable[[Exponent], Terms] | None = None) -> System:
    """One equation for each monomial that occurs, once every monomial is replaced by its `remainder`."""
    row_of: dict[Exponent, int] = defaultdict(itertools.count().__next__)
    triples = [[(row_of[a], k, c) for a, k, c in slot.triples()] for slot in slots]
    places = [row_of[a] for a in target]
    tables = tuple(Sparse.of((len(row_of), slot.unknowns.size), t) for slot, t in zip(slots, triples, strict=True))
    right = monomials.objects(padded(list(target.values()), places, len(row_of)))
    if remainder is not None:
        kept: dict[Exponent, int] = defaultdict(itertools.count().__next__)
        entries = [(kept[b], i, c) for a, i in row_of.items() for b, c in remainder(a).items()]
        reduction = Sparse.of((len(kept), len(row_of)), entries)
        tables = tuple(reduction @ table for table in tables)
        right = reduction.times(right)
    return System(tuple(slot.unknowns for slot in slots), tables, right)


def identity_from(slots: Sequence[Slot], values: Sequence[Array]) -> Identity:
    pairs = list(zip(slots, values, strict=True))
    squares = (slot.square(v) for slot, v in pairs if isinstance(slot, SquareSlot))
    ideal = (slot.multiple(v) for slot, v in pairs if isinstance(slot, IdealSlot))
    return Identity(tuple(filter(None, squares)), tuple((name, terms) for name, terms in ideal if terms))


def kernels_at(zeros: Sequence[Sequence[Number]], slots: Sequence[Slot]) -> list[Matrix]:
    """Every term vanishes at a zero of the whole. So where a multiplier does not, what it squares must."""
    kernels: list[Matrix] = []
    for slot in slots:
        counted = (
            u
            for u in zeros
            if isinstance(slot, SquareSlot) and sum(c * monomial_at(a, u) for a, c in slot.multiplier.items())
        )
        kernels.append([[monomial_at(a, zero) for a in slot.basis] for zero in counted])
    return kernels


def preordering_slots(n: int, degree: int, variables: Sequence[int]) -> Iterator[SquareSlot]:
    """Forms of one degree in some of n variables: each product of distinct ones, times squares."""
    for count in range(degree % 2, min(degree, len(variables)) + 1, 2):
        halves = itertools.combinations_with_replacement(variables, (degree - count) // 2)
        basis = tuple(exponent_of(a, n) for a in halves)
        for odd in itertools.combinations(variables, count):
            yield SquareSlot(generators_at(odd), {exponent_of(odd, n): ONE}, basis)
