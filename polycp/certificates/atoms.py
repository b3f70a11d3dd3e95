"""Complete positivity, by rational atoms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import ZERO, primitive, to_sympy
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.proof import Meter, field, read_vector, require, texts


@dataclass(frozen=True)
class Atoms:
    """The tensor is Σ weight·point^⊗d, with nothing negative."""

    kind: ClassVar[str] = "atoms"
    weights: tuple[fmpq, ...]
    points: tuple[tuple[fmpq, ...], ...]

    def check(self, tensor: SymmetricTensor, meter: Meter) -> None:
        require(all(w >= 0 for w in self.weights), "a weight is negative")
        require(all(min(point) >= 0 for point in self.points), "a point has a negative coordinate")
        total = self.htms(tensor.n, tensor.d, meter)
        require(tuple(total) == tensor.entries, "the atoms do not add up to the tensor")

    def htms(self, n: int, d: int, meter: Meter) -> Array:
        total = monomials.objects([ZERO] * monomials.count(n, d))
        for weight, point in zip(self.weights, self.points, strict=True):
            support = [i for i in range(n) if point[i]]
            if not support:
                continue
            bits = d * meter.height(point) + weight.height_bits()
            meter.spend(monomials.count(len(support) + 1, d), bits)
            where = monomials.embedded(n, d, support)
            meter.spend(len(where), bits + total[where[0]].height_bits())
            integers, unit = primitive([point[i] for i in support])
            total[where] += monomials.powers(monomials.objects(integers), d) * (weight * unit**d)
        return total

    def atoms(self, n: int) -> list[tuple[sympy.Expr, tuple[sympy.Expr, ...]]]:
        return [(to_sympy(w), tuple(map(to_sympy, u))) for w, u in zip(self.weights, self.points, strict=True)]

    def to_data(self) -> dict[str, Any]:
        return {"weights": texts(self.weights), "points": [texts(point) for point in self.points]}

    @classmethod
    def from_data(cls, data: Any, n: int, d: int) -> Atoms:
        points = tuple(read_vector(point, "a point", n) for point in field(data, "points", list))
        return cls(read_vector(field(data, "weights", list), "the weights", len(points)), points)
