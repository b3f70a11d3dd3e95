"""What every kind of proof shares. A kind overrides the claims that it can show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from polycp.algebra.exact import linear
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.linear import Matrix
from polycp.algebra.exact.polynomial import Polynomial, Terms, is_homogeneous
from polycp.algebra.exact.substitution import Substitution
from polycp.errors import InvalidProof


def require(condition: object, flaw: str) -> None:
    if not condition:
        raise InvalidProof(flaw)


def require_semidefinite(rows: Matrix, what: str) -> int:
    """The rank of a matrix that has to be symmetric and positive semidefinite."""
    require(linear.is_symmetric(rows), f"{what} is not symmetric")
    rank = linear.semidefinite_rank(rows)
    if rank is None:
        raise InvalidProof(f"{what} is not positive semidefinite")
    return rank


def require_indices(indices: Sequence[int], n: int, what: str) -> None:
    require(len(set(indices)) == len(indices) and all(0 <= i < n for i in indices), f"{what} are not distinct indices")


@dataclass(frozen=True)
class Region:
    """The points of Rⁿ where every generator is nonnegative and every equation is 0."""

    n: int
    generators: tuple[Terms, ...] = ()
    equations: tuple[Terms, ...] = ()

    @cached_property
    def factors(self) -> dict[str, Polynomial]:
        """The generators g1, g2, … and the equations h1, h2, …."""
        families = {"g": self.generators, "h": self.equations}
        return {
            f"{letter}{i}": Polynomial.of(self.n, terms)
            for letter, family in families.items()
            for i, terms in enumerate(family, 1)
        }

    def factor(self, name: str) -> Polynomial:
        require(name in self.factors, f"the factor {name} does not exist")
        return self.factors[name]

    def contains(self, point: Sequence[Number]) -> bool:
        return all(p.at(point) >= 0 if name[0] == "g" else p.at(point) == 0 for name, p in self.factors.items())


@dataclass(frozen=True)
class Inequality:
    """The polynomial is nonnegative on the region."""

    polynomial: Terms
    region: Region

    @property
    def is_homogeneous(self) -> bool:
        return all(map(is_homogeneous, (self.polynomial, *self.region.generators, *self.region.equations)))

    def substituted(self, substitution: Substitution) -> Inequality:
        region, moved = self.region, substitution.polynomial
        families = (tuple(map(moved, family)) for family in (region.generators, region.equations))
        return Inequality(moved(self.polynomial), Region(region.n, *families))


class Proof:
    """Each method raises InvalidProof unless the proof shows that claim."""

    kind: ClassVar[str]

    def _does_not_show(self, claim: str) -> None:
        raise InvalidProof(f"a proof of kind {self.kind} does not show {claim}")

    def show_cp(self, tensor: Form) -> None:
        self._does_not_show("cp")

    def show_not_cp(self, tensor: Form) -> None:
        self._does_not_show("not-cp")

    def show_copositive(self, form: Form) -> None:
        self._does_not_show("copositive")

    def show_not_copositive(self, form: Form) -> None:
        self._does_not_show("not-copositive")

    def show_nonnegative(self, inequality: Inequality) -> None:
        self._does_not_show("nonnegative")

    def show_negative(self, inequality: Inequality) -> None:
        self._does_not_show("negative")
