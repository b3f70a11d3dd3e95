"""A refutation that first proves an inequality in variables of its own, and then uses it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from polycp.algebra.exact import work
from polycp.algebra.exact.labels import by_labels
from polycp.algebra.exact.polynomial import Terms
from polycp.algebra.exact.sparse import SparsePolynomial
from polycp.verifier.facts import Fact, Refutation, require_variables
from polycp.verifier.proof import Inequality, Proof, require, require_exponents, require_length


@dataclass(frozen=True)
class Lemma(Refutation):
    """With `at` put in for its variables, the inequality's conditions are facts. So its polynomial is one too."""

    kind: ClassVar[str] = "lemma"
    inequality: Inequality
    proof: Proof
    at: tuple[SparsePolynomial, ...]
    then: Refutation

    def image(self, terms: Terms) -> SparsePolynomial:
        require_exponents(terms, len(self.at))
        return SparsePolynomial(by_labels(terms)).compose(dict(enumerate(self.at)))

    def branches(self, n: int, facts: Sequence[Fact]) -> list[tuple[list[Fact], Refutation]]:
        region = self.inequality.region
        require_length(self.at, region.n, "a lemma's substitution")
        require_variables((label for image in self.at for label in image.terms), n)
        for family, relations in ((region.generators, (">=", ">")), (region.equations, ("=",))):
            for image in map(self.image, family):
                work.spend(len(facts))
                require(any(Fact(relation, image) in facts for relation in relations), "a lemma's condition is no fact")
        shown = self.image(self.inequality.polynomial)
        self.proof.show_nonnegative(self.inequality)
        return [([Fact(">=", shown)], self.then)]
