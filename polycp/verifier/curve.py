"""A curve that stays in the set, and along which the objective falls without end."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from flint import fmpq

from polycp.algebra.exact import work
from polycp.algebra.exact.numbers import ZERO
from polycp.algebra.exact.sparse import SparsePolynomial
from polycp.verifier.facts import RELATIONS, Fact
from polycp.verifier.proof import Proof, require, require_length


@dataclass(frozen=True)
class Curve(Proof):
    """Each variable is a Laurent polynomial in t, by its exponents. For large t the leading term decides a sign."""

    kind: ClassVar[str] = "curve"
    values: tuple[Mapping[int, Any], ...]

    def descend(self, n: int, facts: Sequence[Fact], objective: SparsePolynomial) -> None:
        require_length(self.values, n, "the curve")
        meets = (f.holds(lambda part: RELATIONS[part.relation](self.leading(part.polynomial)[1], 0)) for f in facts)
        require(all(meets), "the curve leaves the set")
        exponent, coefficient = self.leading(objective)
        require(exponent > 0 and coefficient < 0, "the objective does not fall without end")

    def leading(self, polynomial: SparsePolynomial) -> tuple[int, Any]:
        """With t as variable 0, and 1/t as variable 1."""
        work.spend(sum(abs(e) for i in polynomial.variables for e in self.values[i]))
        images = {
            i: SparsePolynomial({(int(e < 0),) * abs(e): c for e, c in self.values[i].items()})
            for i in polynomial.variables
        }
        along: dict[int, Any] = defaultdict(fmpq)
        for label, c in polynomial.compose(images).terms.items():
            along[label.count(0) - label.count(1)] += c
        return max(((e, c) for e, c in along.items() if c), key=operator.itemgetter(0), default=(0, ZERO))
