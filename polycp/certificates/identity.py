"""Nonnegativity, by a sum-of-squares identity."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from flint import fmpq, fmpq_mpoly

from polycp.algebra import monomials, polynomials
from polycp.algebra.monomials import Exponent
from polycp.algebra.polynomials import Terms, Variables
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates import proof
from polycp.certificates.proof import Meter, field, require
from polycp.errors import InputError, InvalidProof

Factors = Callable[[str], fmpq_mpoly]
_NAME = re.compile(r"ball|[ghl][1-9][0-9]{0,6}")


@dataclass(frozen=True)
class Square:
    """(product of `factors`)·bᵀ·gram·b, where b lists the monomials in `basis`."""

    factors: tuple[str, ...]
    basis: tuple[Exponent, ...]
    gram: tuple[tuple[fmpq, ...], ...]

    def terms(self) -> dict[Exponent, fmpq]:
        total: dict[Exponent, fmpq] = defaultdict(fmpq)
        for a, row in zip(self.basis, self.gram, strict=True):
            for b, value in zip(self.basis, row, strict=True):
                if value:
                    total[tuple(map(int.__add__, a, b))] += value
        return total


@dataclass(frozen=True)
class Statement:
    """The polynomial is nonnegative wherever every generator is, and every equation is 0."""

    variables: Variables
    polynomial: Terms
    generators: tuple[Terms, ...]
    equations: tuple[Terms, ...]

    def factor(self, name: str) -> fmpq_mpoly:
        family = {"g": self.generators, "h": self.equations}.get(name[0], ())
        if not family or int(name[1:]) > len(family):
            raise InvalidProof(f"the factor {name} does not exist")
        return polynomials.ring(len(self.variables)).from_dict(dict(family[int(name[1:]) - 1]))


def simplex_factors(f: fmpq_mpoly, n: int, d: int) -> Factors:
    """The factors that an identity for the form f may name, each as a form that has its values on the simplex."""
    x, total = polynomials.ring(n).gens(), polynomials.linear_form([1] * n)

    @cache
    def factor(name: str) -> fmpq_mpoly:
        if name == "ball":
            return total**2 - sum(u**2 for u in x[:-1])
        i = int(name[1:]) - 1
        require(i < n, f"the factor {name} does not exist")
        if name[0] == "g":
            return x[i]
        multiplier = total * f.derivative(i) - d * f
        return multiplier if name[0] == "l" else multiplier * x[i]

    return factor


@dataclass(frozen=True)
class Identity:
    """The polynomial is Σ squares + Σ multiplier·equation. For a form, once xₙ = 1 − x₁ − … − xₙ₋₁."""

    kind: ClassVar[str] = "identity"
    squares: tuple[Square, ...]
    ideal: tuple[tuple[str, Terms], ...] = ()

    def check(self, tensor: SymmetricTensor, meter: Meter) -> None:
        n, d = tensor.n, tensor.d
        meter.spend(len(tensor.entries) * (1 + n // 4), meter.height(tensor.entries))
        f = polynomials.form(n, d, tensor.entries)
        self._check_signs(meter)
        for name in self.names():
            meter.spend(n * len(f) if name[0] in "lh" else n * n if name == "ball" else 1, 8 * n, overhead=20)
        rest = f - self.right_side(n, simplex_factors(f, n, d), meter)
        # A polynomial vanishes on the simplex exactly when its homogenization by x₁ + … + xₙ is zero.
        top, bits = int(rest.total_degree()), meter.height(rest.coeffs())
        meter.spend(len(rest) * (1 + n))
        meter.spend(n * monomials.count(n + 1, max(top - 1, 0)), bits + 8 * n + top * n.bit_length(), overhead=20)
        total = polynomials.linear_form([1] * n)
        require(polynomials.homogenized(polynomials.terms_of(rest), total, top).is_zero(), "the identity does not hold")

    def check_statement(self, statement: Statement, meter: Meter) -> None:
        n = len(statement.variables)
        self._check_signs(meter)
        polynomial = polynomials.ring(n).from_dict(dict(statement.polynomial))
        require(self.right_side(n, cache(statement.factor), meter) == polynomial, "the identity does not hold")

    def names(self) -> set[str]:
        return {name for square in self.squares for name in square.factors} | {name for name, _ in self.ideal}

    def _check_signs(self, meter: Meter) -> None:
        for i, square in enumerate(self.squares):
            require(not any(name[0] == "h" for name in square.factors), "an equation is a factor of a square")
            proof.semidefinite_rank(square.gram, f"Gram matrix {i + 1}", meter)
        require(all(name[0] == "h" for name, _ in self.ideal), "a factor in the ideal is not an equation")

    def right_side(self, n: int, factor: Factors, meter: Meter) -> fmpq_mpoly:
        ring = polynomials.ring(n)
        bits_of = cache(lambda name: meter.height(factor(name).coeffs()) + len(factor(name)).bit_length())

        def product(terms: Terms, names: Sequence[str]) -> fmpq_mpoly:
            bits = meter.height(terms.values()) + 8 * n
            meter.spend(len(terms), bits)
            part = ring.from_dict(dict(terms))
            for name in names:
                bits += bits_of(name)
                meter.spend(len(part) * len(factor(name)) + 1, bits, overhead=proof.STEP)
                part *= factor(name)
            return part

        meter.spend(sum(len(square.basis) ** 2 + 1 for square in self.squares) * (1 + n // 4))
        parts = [product(square.terms(), square.factors) for square in self.squares]
        parts += [product(terms, [name]) for name, terms in self.ideal]
        bits = meter.height(c for part in parts for c in part.coeffs())
        while len(parts) > 1:  # in pairs: adding to one long sum would be quadratic
            meter.spend(sum(map(len, parts)), bits, overhead=20)
            parts = [sum(parts[i : i + 2]) for i in range(0, len(parts), 2)]
        return parts[0] if parts else ring.constant(0)

    def to_data(self) -> dict[str, Any]:
        squares = [
            {"factors": list(s.factors), "basis": list(map(list, s.basis)), "gram": list(map(proof.texts, s.gram))}
            for s in self.squares
        ]
        ideal = [{"factor": name, "terms": proof.polynomial_data(terms)} for name, terms in self.ideal]
        return {"squares": squares} | ({"ideal": ideal} if ideal else {})

    @classmethod
    def from_data(cls, data: Any, n: int, d: int) -> Identity:
        squares = []
        for square in field(data, "squares", list):
            basis = tuple(proof.read_exponent(a, n) for a in field(square, "basis", list))
            rows = proof.read_list(field(square, "gram", list), "a Gram matrix", len(basis))
            gram = tuple(proof.read_vector(row, "a row of a Gram matrix", len(basis)) for row in rows)
            squares.append(Square(tuple(map(_read_name, field(square, "factors", list))), basis, gram))
        ideal = [
            (_read_name(field(entry, "factor", str)), proof.read_polynomial(field(entry, "terms", list), n))
            for entry in proof.read_list(data.get("ideal", []), "the ideal")
        ]
        return cls(tuple(squares), tuple(ideal))


def _read_name(name: Any) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"{name!r:.40} is not a factor's name, such as g1, l1, h1 or ball")
    return name
