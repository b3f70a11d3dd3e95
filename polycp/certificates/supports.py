"""Copositivity of a matrix, by Dickinson's certificate (A new certificate for copositivity, 2019)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from flint import fmpq

from polycp.algebra import matrices, monomials
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.proof import Meter, field, read_vector, require, texts
from polycp.errors import InvalidProof


def mask(flags: Iterable[object]) -> int:
    return sum(1 << i for i, flag in enumerate(flags) if flag)


def branches(inside: int, outside: int, negative: int) -> Iterator[tuple[int, int]]:
    """Split the sets that hold `inside`, avoid `outside` and meet `negative`, by their first index in `negative`."""
    left = negative & ~outside
    while left:
        bit = left & -left
        yield inside | bit, outside
        left, outside = left ^ bit, outside | bit


@dataclass(frozen=True)
class Supports:
    """For every nonempty index set I, some vector u has a positive entry and supp(u) ⊆ I ⊆ {i : (Au)ᵢ ≥ 0}."""

    kind: ClassVar[str] = "supports"
    vectors: tuple[tuple[fmpq, ...], ...]

    def check(self, tensor: SymmetricTensor, meter: Meter) -> None:
        n = tensor.n
        require(tensor.d == 2, "supports prove matrices only")
        require(self.vectors and all(max(u) > 0 for u in self.vectors), "a vector has no positive entry")
        bits = meter.height(tensor.entries) + meter.height(v for u in self.vectors for v in u)
        meter.spend(n * (n + len(self.vectors)), bits)
        meter.spend(n * n * len(self.vectors), bits, overhead=0)
        matrix = matrices.matrix(monomials.objects(tensor.entries)[monomials.products(n, 1, 1)])
        images = (matrices.integral(matrices.matrix(self.vectors)) * matrices.integral(matrix)).tolist()
        covers = [(mask(u), mask(v < 0 for v in image)) for u, image in zip(self.vectors, images, strict=True)]
        pending = [(inside, outside, covers) for inside, outside in branches(0, 0, (1 << n) - 1)]
        while pending:
            inside, outside, covers = pending.pop()
            meter.spend(len(covers) + 20 + n, n)
            covers = [c for c in covers if not (c[0] & outside or c[1] & inside)]
            uncovered = [negative & ~outside for support, negative in covers if not support & ~inside]
            if not uncovered:
                raise InvalidProof(f"no vector covers the index set {[i for i in range(n) if inside >> i & 1]}")
            pending += [(*part, covers) for part in branches(inside, outside, min(uncovered, key=int.bit_count))]

    def to_data(self) -> dict[str, Any]:
        return {"vectors": [texts(u) for u in self.vectors]}

    @classmethod
    def from_data(cls, data: Any, n: int, d: int) -> Supports:
        return cls(tuple(read_vector(u, "a vector", n) for u in field(data, "vectors", list)))
