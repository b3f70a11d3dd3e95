"""Complete positivity, by a flat extension: the paper's flat truncation, done exactly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy
from flint import fmpq

from polycp import limits
from polycp.algebra import monomials
from polycp.algebra.quadrature import flat_atoms
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.proof import Meter, field, read_vector, require, semidefinite_rank, texts
from polycp.errors import InputError


@dataclass(frozen=True)
class Flat:
    """Moments of degree 2·order that extend the tensor and are flat, so that a measure on the simplex has them."""

    kind: ClassVar[str] = "flat"
    order: int
    htms: tuple[fmpq, ...]

    def check(self, tensor: SymmetricTensor, meter: Meter) -> None:
        n, t = tensor.n, self.order
        require(2 * t >= tensor.d, "the order is too low for the tensor")
        meter.spend(n * monomials.count(n + 1, 2 * t - 1), meter.height(self.htms))
        meter.spend(t * monomials.count(n, t) ** 2)
        top = monomials.objects(self.htms)
        require(
            tuple(monomials.marginal(top, n, 2 * t, tensor.d)) == tensor.entries, "the moments do not extend the tensor"
        )
        shifted = monomials.marginal(top, n, 2 * t, 2 * t - 1)[monomials.products(n, 2 * t - 2, 1)]
        pattern = monomials.products(n, t - 1, t - 1)
        for i in range(n):
            semidefinite_rank(shifted[:, i][pattern], f"localizing matrix {i + 1}", meter)
        rank = semidefinite_rank(top[monomials.products(n, t, t)], "the moment matrix", meter)
        lower_rank = semidefinite_rank(shifted.sum(axis=1)[pattern], "the lower moment matrix", meter)
        require(rank == lower_rank, "the moments are not flat")

    def atoms(self, n: int) -> list[tuple[sympy.Expr, tuple[sympy.Expr, ...]]]:
        return [atom for orbit in flat_atoms(n, 2 * self.order, self.htms) or () for atom in orbit.atoms()]

    def to_data(self) -> dict[str, Any]:
        return {"order": self.order, "htms": texts(self.htms)}

    @classmethod
    def from_data(cls, data: Any, n: int, d: int) -> Flat:
        order = field(data, "order", int)
        if order < 1:
            raise InputError("the order of a flat proof must be at least 1")
        limits.check_shape(n, 2 * order)
        return cls(order, read_vector(field(data, "htms", list), "the extension", monomials.count(n, 2 * order)))
