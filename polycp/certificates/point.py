"""A point where a form is negative."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.rationals import ZERO, primitive
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.proof import Meter, field, read_vector, require, texts


def evaluate(tensor: SymmetricTensor, point: Sequence[fmpq]) -> fmpq:
    """The tensor's form at a point."""
    support = [i for i, u in enumerate(point) if u]
    if not support:
        return ZERO
    integers, unit = primitive([point[i] for i in support])
    weights = monomials.powers(monomials.objects(integers), tensor.d) * monomials.multinomials(len(support), tensor.d)
    where = monomials.embedded(tensor.n, tensor.d, support).tolist()
    return sum(tensor.entries[i] * weight for i, weight in zip(where, weights, strict=True)) * unit**tensor.d


@dataclass(frozen=True)
class Point:
    """A nonnegative point where the form is negative."""

    kind: ClassVar[str] = "point"
    point: tuple[fmpq, ...]

    def check(self, tensor: SymmetricTensor, meter: Meter) -> None:
        require(min(self.point) >= 0, "the point has a negative coordinate")
        size = monomials.count(sum(map(bool, self.point)) + 1, tensor.d)
        meter.spend(size, tensor.d * meter.height(self.point) + meter.height(tensor.entries))
        require(evaluate(tensor, self.point) < 0, "the form is not negative at the point")

    def to_data(self) -> dict[str, Any]:
        return {"point": texts(self.point)}

    @classmethod
    def from_data(cls, data: Any, n: int, d: int) -> Point:
        return cls(read_vector(field(data, "point", list), "the point", n))
