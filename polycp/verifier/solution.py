"""A point that meets all the facts: the given one, or one in a small box around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from polycp.algebra.exact.field import Number
from polycp.algebra.exact.numbers import ONE, magnitude
from polycp.algebra.exact.sparse import SparsePolynomial
from polycp.verifier.facts import RELATIONS, Fact
from polycp.verifier.proof import Proof, require, require_indices, require_length


@dataclass(frozen=True)
class Satisfying(Proof):
    """The `free` variables move by up to `radius`. Newton's map y − inverse·h keeps that box, so h has a zero in it."""

    kind: ClassVar[str] = "solution"
    values: tuple[Any, ...]
    free: tuple[int, ...] = ()
    radius: Any = ONE
    inverse: tuple[tuple[Any, ...], ...] = ()

    def satisfy(self, n: int, facts: Sequence[Fact]) -> None:
        require_length(self.values, n, "the point")
        require_indices(self.free, n, "the free variables")
        require(self.radius > 0, "the radius is not positive")
        equations = list(filter(None, (self._around(fact) for fact in facts if fact.relation == "=")))
        require(len(equations) == len(self.free), "an equation fails")
        require_length(self.inverse, len(self.free), "the inverse")
        for i, row in zip(self.free, self.inverse, strict=True):
            require_length(row, len(self.free), "a row of the inverse")
            step = SparsePolynomial.variable(i) - SparsePolynomial.sum(
                h * y for h, y in zip(equations, row, strict=True) if y
            )
            require(self._size(step) < self.radius, "Newton's map leaves the box")
        require(
            all(fact.holds(self._holds_throughout) for fact in facts if fact.relation != "="),
            "a fact fails at the point",
        )

    def _around(self, fact: Fact) -> SparsePolynomial:
        polynomial = fact.polynomial
        if polynomial.variables.isdisjoint(self.free):
            return SparsePolynomial.constant(polynomial.at(self.values))
        return polynomial.compose(
            {i: SparsePolynomial({(): self.values[i], (i,): ONE * (i in self.free)}) for i in polynomial.variables}
        )

    def _size(self, polynomial: SparsePolynomial) -> Number:
        sizes = SparsePolynomial({a: magnitude(c) for a, c in polynomial.terms.items()})
        return sizes.at(dict.fromkeys(self.free, self.radius))

    def _holds_throughout(self, fact: Fact) -> bool:
        polynomial = self._around(fact)
        if fact.relation == "=":
            return not polynomial
        centre, rest = polynomial[()], self._size(polynomial - polynomial[()])
        return magnitude(centre) > rest if fact.relation == "!=" else RELATIONS[fact.relation](centre, rest)


@dataclass(frozen=True)
class Bounds(Proof):
    """No point is below the lower bound, and one is at or below the upper bound."""

    kind: ClassVar[str] = "bounds"
    below: Proof | None = None
    point: Proof | None = None
