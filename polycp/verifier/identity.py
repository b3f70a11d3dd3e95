"""Nonnegativity, by an identity in sums of squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, TypeAlias

from polycp.algebra.exact.form import Form, LabelTerms, gram_terms
from polycp.algebra.exact.labels import Exponent, label_of
from polycp.algebra.exact.polynomial import Polynomial, Terms, sum_of_variables
from polycp.verifier.proof import Inequality, Proof, require, require_semidefinite

Names: TypeAlias = tuple[str, ...]
Factors: TypeAlias = Callable[[str], Polynomial]


@dataclass(frozen=True)
class Square:
    """(product of `factors`)·bᵀ·gram·b, where b lists the monomials in `basis`."""

    factors: Names
    basis: tuple[Exponent, ...]
    gram: tuple[tuple[Any, ...], ...]

    def polynomial(self, n: int, factor: Factors) -> Polynomial:
        return Polynomial.product(n, [Polynomial.quadratic(n, self.basis, self.gram), *map(factor, self.factors)])

    def is_homogeneous(self, d: int) -> bool:
        """It is a form of degree d whose factors are variables, so that nothing has to be substituted."""
        return all(name[0] == "g" for name in self.factors) and all(
            2 * sum(a) + len(self.factors) == d for a in self.basis
        )

    def terms(self, n: int) -> LabelTerms:
        """Of a homogeneous one."""
        variables = tuple(int(name[1:]) - 1 for name in self.factors)
        require(all(0 <= i < n for i in variables), "a factor does not exist")
        return gram_terms(variables, list(map(label_of, self.basis)), self.gram)


@dataclass(frozen=True)
class FormTerm:
    """A form that `proof` shows copositive, at arguments that are products of generators."""

    arguments: tuple[Names, ...]
    form: Form
    proof: Proof

    def polynomial(self, n: int, factor: Factors) -> Polynomial:
        return self.form.polynomial.compose([Polynomial.product(n, map(factor, names)) for names in self.arguments])


def simplex_factors(form: Form) -> Factors:
    """The factors that an identity for a form may name, each as a form that has its values on the simplex."""
    n = form.n

    @cache
    def factor(name: str) -> Polynomial:
        if name == "ball":
            return sum_of_variables(n) ** 2 - Polynomial.sum(n, (x**2 for x in Polynomial.variables(n)[:-1]))
        i = int(name[1:]) - 1
        require(i < n, f"the factor {name} does not exist")
        if name[0] == "g":
            return Polynomial.variable(n, i)
        lagrange = sum_of_variables(n) * form.polynomial.derivative(i) - form.polynomial * form.d
        return lagrange if name[0] == "l" else lagrange * Polynomial.variable(n, i)

    return factor


@dataclass(frozen=True)
class Identity(Proof):
    """(1 + Σ denominator)·polynomial = Σ squares + Σ multiplier·equation + Σ forms."""

    kind: ClassVar[str] = "identity"
    squares: tuple[Square, ...]
    ideal: tuple[tuple[str, Terms], ...] = ()
    denominator: tuple[Square, ...] = ()
    forms: tuple[FormTerm, ...] = ()

    def show_copositive(self, form: Form) -> None:
        require(not self.denominator and not self.forms, "an identity on the simplex has no denominator or forms")
        self.check_signs()
        if not self.ideal and all(square.is_homogeneous(form.d) for square in self.squares):
            rest_of_form = form.minus([square.terms(form.n) for square in self.squares])
            return require(rest_of_form.is_zero(), "the identity does not hold")
        rest = form.polynomial - Polynomial.sum(form.n, self.summands(form.n, simplex_factors(form)))
        # A polynomial vanishes on the simplex exactly when its homogenization by x₁ + … + xₙ is zero.
        require(not rest.homogenized(sum_of_variables(form.n), rest.degree), "the identity does not hold")

    def show_nonnegative(self, inequality: Inequality) -> None:
        n, factor = inequality.region.n, inequality.region.factor
        self.check_signs()
        denominator = Polynomial.sum(n, (square.polynomial(n, factor) for square in self.denominator)) + 1
        left = denominator * Polynomial.of(n, inequality.polynomial)
        require(left == Polynomial.sum(n, self.summands(n, factor)), "the identity does not hold")

    def check_signs(self) -> None:
        """Each summand is nonnegative, or zero, wherever its factors are."""
        for i, square in enumerate(self.squares + self.denominator, 1):
            require(not any(name[0] == "h" for name in square.factors), "an equation is a factor of a square")
            require_semidefinite(square.gram, f"Gram matrix {i}")
        require(all(name[0] == "h" for name, _ in self.ideal), "a factor in the ideal is not an equation")
        for term in self.forms:
            names = [name for argument in term.arguments for name in argument]
            require(all(name[0] == "g" for name in names), "a form's argument is not a product of generators")
            term.proof.show_copositive(term.form)

    def summands(self, n: int, factor: Factors) -> list[Polynomial]:
        """The terms of the right side."""
        multiples = [Polynomial.of(n, terms) * factor(name) for name, terms in self.ideal]
        squares = [square.polynomial(n, factor) for square in self.squares]
        return squares + [term.polynomial(n, factor) for term in self.forms] + multiples
