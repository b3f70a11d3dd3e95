"""Rescaling the variables: both cones are invariant under it, and the tolerance is stated after it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import ONE, log2, power_of_two_near, to_floats
from polycp.algebra.tensor import SymmetricTensor


@dataclass(frozen=True)
class Scaling:
    """The balanced tensor y'_α = y_α·s^α / size, whose form is f(s∘x) / size and whose largest entry is about 1."""

    original: SymmetricTensor
    scales: tuple[fmpq, ...]

    @classmethod
    def by_diagonal(cls, tensor: SymmetricTensor) -> Scaling:
        """Make the positive diagonal entries equal, within a small factor."""
        diagonal = [tensor.entries[i] for i in monomials.diagonal(tensor.n, tensor.d)]
        logs = [-log2(v) / tensor.d if v is not None and v > 0 else None for v in diagonal]
        known = [v for v in logs if v is not None] or [0.0]
        middle, least = sum(known) / len(known), min(known)
        digits = max(0, math.ceil(math.log2(tensor.d)) - 1)  # a scale's error is raised to the power d
        return cls(tensor, tuple(_short((middle if v is None else v) - least, digits) for v in logs))

    @classmethod
    def by_all_entries(cls, tensor: SymmetricTensor) -> Scaling:
        """Make the nonzero entries as even as least squares can. This also places variables with a zero diagonal."""
        nonzero = [i for i, y in enumerate(tensor.entries) if y]
        if not nonzero:
            return cls.uniform(tensor)
        powers = monomials.exponents_of(tensor.n, monomials.labels(tensor.n, tensor.d)[nonzero])
        sizes = np.array([log2(tensor.entries[i]) for i in nonzero])
        logs = np.linalg.lstsq(powers - powers.mean(axis=0), sizes.mean() - sizes, rcond=None)[0]
        return cls(tensor, tuple(fmpq(2) ** round(v) for v in (logs - logs.min()).tolist()))

    @classmethod
    def uniform(cls, tensor: SymmetricTensor) -> Scaling:
        """Leave the variables alone."""
        return cls(tensor, (ONE,) * tensor.n)

    @property
    def spread(self) -> fmpq:
        return max(self.scales) / min(self.scales)

    @cached_property
    def _scaled(self) -> tuple[Array, fmpq]:
        factors = monomials.powers(monomials.objects(self.scales), self.original.d)
        size = power_of_two_near(y * f for y, f in zip(self.original.entries, factors, strict=True) if y is not None)
        return factors / size, size

    @property
    def factors(self) -> Array:
        """What each entry is multiplied by."""
        return self._scaled[0]

    @property
    def size(self) -> fmpq:
        return self._scaled[1]

    @cached_property
    def balanced(self) -> SymmetricTensor:
        tensor = self.original
        entries = tuple(None if y is None else y * f for y, f in zip(tensor.entries, self.factors, strict=True))
        return SymmetricTensor(tensor.n, tensor.d, entries, tensor.rounded, tensor.symbols)

    @cached_property
    def largest(self) -> fmpq:
        """The balanced tensor's largest entry, which the tolerance is relative to."""
        return max((abs(y) for y in self.balanced.entries if y is not None), default=ONE) or ONE

    @cached_property
    def floats(self) -> Array:
        return to_floats(self.balanced.entries)

    def form_argument(self, point: Sequence[fmpq]) -> list[fmpq]:
        """Where the original form behaves as the balanced one does at `point`."""
        return [u * s for u, s in zip(point, self.scales, strict=True)]

    def atom(self, point: Sequence[fmpq]) -> list[fmpq]:
        """The original tensor's atom that an atom of the balanced one stands for."""
        return [u / s for u, s in zip(point, self.scales, strict=True)]


def _short(logarithm: float, digits: int) -> fmpq:
    """2^logarithm, with `digits` binary digits after the leading one."""
    exponent = math.floor(logarithm) - digits
    return round(2 ** (logarithm - exponent)) * fmpq(2) ** exponent
