"""Nonnegativity on a region, by the two signs of a polynomial."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from polycp.algebra.exact.polynomial import Terms
from polycp.verifier.proof import Inequality, Proof, require_exponents


@dataclass(frozen=True)
class Cases(Proof):
    """One proof has `polynomial` as a further generator, and the other has its negative. Every point is in a case."""

    kind: ClassVar[str] = "cases"
    polynomial: Terms
    nonnegative: Proof
    nonpositive: Proof

    def show_nonnegative(self, inequality: Inequality) -> None:
        require_exponents(self.polynomial, inequality.region.n)
        for proof, case in zip(
            (self.nonnegative, self.nonpositive), cases_of(inequality, self.polynomial), strict=True
        ):
            proof.show_nonnegative(case)


def cases_of(inequality: Inequality, polynomial: Terms) -> list[Inequality]:
    region = inequality.region
    signed = (polynomial, {a: -c for a, c in polynomial.items()})
    return [replace(inequality, region=replace(region, generators=(*region.generators, g))) for g in signed]
