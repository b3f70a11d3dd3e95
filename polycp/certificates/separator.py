"""A copositive form that a tensor is negative on, so that the tensor is not completely positive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.rationals import ZERO
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.identity import Identity
from polycp.certificates.proof import Meter, field, read_vector, require, texts
from polycp.certificates.supports import Supports
from polycp.errors import InputError


@dataclass(frozen=True)
class Separator:
    """A tensor B with ⟨A, B⟩ < 0, and a proof that B is copositive. B is 0 wherever A is unknown."""

    kind: ClassVar[str] = "separator"
    htms: tuple[fmpq, ...]
    proof: Identity | Supports

    def like(self, tensor: SymmetricTensor) -> SymmetricTensor:
        return SymmetricTensor(tensor.n, tensor.d, self.htms, False, tensor.symbols)

    def inner(self, tensor: SymmetricTensor) -> fmpq:
        rows = zip(monomials.multinomials(tensor.n, tensor.d), tensor.entries, self.htms, strict=True)
        return sum((m * a * b for m, a, b in rows if b), ZERO)

    def check(self, tensor: SymmetricTensor, meter: Meter) -> None:
        pairs = list(zip(tensor.entries, self.htms, strict=True))
        require(not any(b for a, b in pairs if a is None), "the separator weighs an unknown entry")
        meter.spend(len(pairs), meter.height(self.htms) + meter.height(a for a, b in pairs if b))
        require(self.inner(tensor) < 0, "the inner product with the separator is not negative")
        self.proof.check(self.like(tensor), meter)

    def to_data(self) -> dict[str, Any]:
        return {"htms": texts(self.htms), "proof": {"kind": self.proof.kind, **self.proof.to_data()}}

    @classmethod
    def from_data(cls, data: Any, n: int, d: int) -> Separator:
        inner = field(data, "proof", dict)
        kind = field(inner, "kind", str)
        if kind not in (Identity.kind, Supports.kind):
            raise InputError(f"a separator's proof must be of kind identity or supports, not {kind!r:.40}")
        htms = read_vector(field(data, "htms", list), "the separator", monomials.count(n, d))
        return cls(htms, (Identity if kind == Identity.kind else Supports).from_data(inner, n, d))
