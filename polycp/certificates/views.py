"""Proofs as sympy objects and LaTeX. Nothing here takes part in verifying."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from polycp.algebra import matrices, polynomials
from polycp.algebra.latex import latex
from polycp.algebra.polynomials import Terms
from polycp.algebra.rationals import primitive, to_sympy
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.identity import Factors, Identity, Square, Statement, simplex_factors


@dataclass(frozen=True)
class GramTerm:
    """One term multiplier·basisᵀ·gram·basis of an identity."""

    multiplier: sympy.Expr
    basis: sympy.ImmutableMatrix
    gram: sympy.ImmutableMatrix

    def as_expr(self) -> sympy.Expr:
        return self.multiplier * sympy.expand((self.basis.T * self.gram * self.basis)[0])


@dataclass(frozen=True)
class IdentityView:
    """An identity with what it is about. `total` is the sum that is 1 on the simplex, or None off it."""

    proof: Identity
    left: Terms
    factor: Factors
    variables: Sequence[sympy.Symbol]
    total: sympy.Expr | None

    @classmethod
    def of(cls, proof: Identity, subject: SymmetricTensor | Statement) -> IdentityView:
        if isinstance(subject, Statement):
            return cls(proof, subject.polynomial, subject.factor, subject.variables, None)
        f = polynomials.form(subject.n, subject.d, subject.entries)
        factor = simplex_factors(f, subject.n, subject.d)
        return cls(proof, polynomials.terms_of(f), factor, subject.variables, sympy.Add(*subject.variables))

    def _factor(self, name: str) -> Terms:
        return polynomials.terms_of(self.factor(name))

    def _plain(self, terms: Terms) -> sympy.Expr:
        return polynomials.to_expression(terms, self.variables)

    def gram_terms(self) -> tuple[GramTerm, ...]:
        return tuple(
            GramTerm(
                sympy.Mul(*(self._plain(self._factor(name)) for name in square.factors)),
                sympy.ImmutableMatrix([self._plain({a: 1}) for a in square.basis]),
                sympy.ImmutableMatrix([list(map(to_sympy, row)) for row in square.gram]),
            )
            for square in self.proof.squares
        )

    def ideal_terms(self) -> tuple[tuple[sympy.Expr, sympy.Expr], ...]:
        return tuple((self._plain(terms), self._plain(self._factor(name))) for name, terms in self.proof.ideal)

    def equation(self, homogeneous: bool) -> sympy.Eq:
        products = [product for square in self.proof.squares for product in self._weighted_squares(square)]
        products += [(1, [(terms, 1), (self._factor(name), 1)]) for name, terms in self.proof.ideal]
        products.insert(0, (1, [(self.left, 1)]))
        degrees = [sum(polynomials.degree(p) * e for p, e in parts) for _, parts in products]
        write = self._writer(homogeneous)
        padding = self.total if homogeneous and self.total is not None else sympy.S.One
        left, *right = (
            _product(weight, [padding ** (max(degrees) - degree), *(write(p) ** e for p, e in parts)])
            for (weight, parts), degree in zip(products, degrees, strict=True)
        )
        return sympy.Eq(left, sympy.Add(*right, evaluate=not any(term.is_Add for term in right)), evaluate=False)

    def _weighted_squares(self, square: Square) -> list[tuple[Any, list[tuple[Terms, int]]]]:
        factors = [(self._factor(name), 1) for name in square.factors]
        products = []
        for weight, vector in matrices.weighted_squares(matrices.matrix(square.gram)):
            integers, unit = primitive(vector)
            root: dict[Any, Any] = {}
            for a, c in zip(square.basis, integers, strict=True):
                if c:
                    root[a] = root.get(a, 0) + c
            products.append((to_sympy(weight * unit**2), [*factors, (root, 2)]))
        return products

    def _writer(self, homogeneous: bool) -> Callable[[Terms], sympy.Expr]:
        if self.total is None:
            return self._plain
        n = len(self.variables)
        ring, total = polynomials.ring(n), polynomials.linear_form([1] * n)
        *rest, last = ring.gens()

        def write(terms: Terms) -> sympy.Expr:
            if homogeneous:
                result = polynomials.homogenized(terms, total, polynomials.degree(terms))
            else:
                result = ring.from_dict(dict(terms)).compose(*rest, 1 - total + last)
            return self._plain(polynomials.terms_of(result))

        return write


def _product(weight: Any, factors: Sequence[sympy.Expr]) -> sympy.Expr:
    """weight·Π factors, which sympy would multiply out if one sum were left."""
    body = sympy.Mul(*factors)
    return sympy.Mul(weight, body, evaluate=False) if body.is_Add and weight != 1 else weight * body


def _lines(left: str, relation: str, terms: Sequence[str]) -> str:
    body = r" \\ &+ ".join(terms) or "0"
    return rf"\begin{{aligned}} &{left} \\ {relation}{{}}& {body} \end{{aligned}}"


def equation_latex(equation: sympy.Eq) -> str:
    terms = equation.rhs.as_ordered_terms()
    return _lines(
        latex(equation.lhs),
        "=",
        [rf"\left({latex(t)}\right)" if t.could_extract_minus_sign() else latex(t) for t in terms],
    )


def tuple_latex(values: Sequence[Any]) -> str:
    return rf"\left({', '.join(map(latex, values))}\right)"


def atoms_latex(atoms: Sequence[tuple[Any, Sequence[Any]]], d: int, relation: str = "=") -> str:
    terms = [rf"{tuple_latex([w]) if w.is_Add else latex(w)} {tuple_latex(u)}^{{\otimes {d}}}" for w, u in atoms]
    return _lines(r"\mathcal{A}", relation, terms)


def supports_latex(vectors: sympy.MatrixBase) -> str:
    return (
        r"\forall I \neq \emptyset \; \exists u : \operatorname{supp} u \subseteq I \subseteq \{i : (Au)_i \geq 0\},"
        rf" \quad u \text{{ a row of }} {latex(vectors)}"
    )
