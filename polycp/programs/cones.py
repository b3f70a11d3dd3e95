"""Quadratic modules, ideals, their sums and their truncations."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly

from polycp.algebra import monomials, polynomials
from polycp.algebra.latex import latex
from polycp.algebra.polynomials import Terms, Variables
from polycp.algebra.rationals import ONE, ZERO
from polycp.errors import InputError
from polycp.limits import read_count
from polycp.programs.moments import MomentSequence

Names = tuple[str, ...]
Face = tuple[tuple[int, ...], ...]  # polynomials as integer vectors over the monomials of one degree


@dataclass(frozen=True, eq=False, repr=False)
class Cone:
    """QM[generators] + Ideal[equations], in `variables`.

    Inside, every polynomial is a form in one more coordinate, and is read where the linear form `unit` is 1. For a
    user's cone that coordinate is the constant 1. On the simplex it is xₙ = 1 − eᵀx̄, which is ϖ⁻¹.
    """

    variables: Variables
    unit: tuple[fmpq, ...]
    inequalities: Mapping[str, Terms] = field(default_factory=dict)  # by their names in a certificate
    equalities: Mapping[str, Terms] = field(default_factory=dict)
    has_squares: bool = True  # False for an ideal alone
    has_products: bool = False  # the preordering of the coordinates
    rounded: bool = False

    @property
    def n(self) -> int:
        return len(self.unit)

    @property
    def on_simplex(self) -> bool:
        return all(self.unit)

    def homogenized(self, terms: Terms, degree: int) -> fmpq_mpoly:
        """A polynomial in `variables` as a form of this degree."""
        return polynomials.homogenized(
            {(*a, 0): c for a, c in terms.items()}, polynomials.linear_form(self.unit), degree
        )

    def dehomogenized(self, form: Terms) -> Terms:
        """A form as a polynomial in `variables`."""
        ring = polynomials.ring(self.n)
        *rest, last = ring.gens()
        solved = last + (1 - polynomials.linear_form(self.unit)) / self.unit[-1]
        return {a[:-1]: c for a, c in polynomials.terms_of(ring.from_dict(dict(form)).compose(*rest, solved)).items()}

    def expression(self, form: Terms) -> sympy.Expr:
        return polynomials.to_expression(self.dehomogenized(form), self.variables)

    @property
    def generators(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(self.expression, self.inequalities.values()))

    @property
    def equations(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(self.expression, self.equalities.values()))

    @property
    def degree(self) -> int:
        """The least degree at which every generator and equation takes part."""
        return max(map(polynomials.degree, (*self.inequalities.values(), *self.equalities.values())), default=0)

    def __add__(self, other: Cone) -> Cone:
        if not isinstance(other, Cone):
            return NotImplemented
        if self.has_products or other.has_products:
            raise InputError("a preordering cannot be added to another cone")
        return _affine_cone(
            self.generators + other.generators,
            self.equations + other.equations,
            tuple(dict.fromkeys(self.variables + other.variables)),
            self.has_squares or other.has_squares,
            self.rounded or other.rounded,
        )

    def truncate(self, order: int) -> Truncation:
        """The part of degree at most 2·order."""
        return Truncation(self, 2 * read_count(order, "order"))

    def contains(self, polynomial: Any) -> Membership:
        """The constraint that a polynomial, affine in the decision variables, lies in the cone."""
        return Membership(*polynomials.read_expression(polynomial), self)

    def _written(self, show: Any, names: Sequence[str]) -> str:
        parts = [f"{names[self.has_products]}[{', '.join(map(show, self.generators))}]"] * self.has_squares
        if self.equalities or not parts:
            parts.append(f"{names[2]}[{', '.join(map(show, self.equations))}]")
        return " + ".join(parts)

    def __repr__(self) -> str:
        return self._written(str, ("QM", "Preordering", "Ideal"))

    def _repr_latex_(self) -> str:
        return "$" + self._written(latex, (r"\mathrm{QM}", r"\mathrm{Preordering}", r"\mathrm{Ideal}")) + "$"


def _affine_cone(generators: Any, equations: Any, variables: Any, has_squares: bool, rounded: bool = False) -> Cone:
    read = [
        [
            polynomials.read_expression(p)
            for p in (
                given if isinstance(given, (Iterable, sympy.MatrixBase)) and not isinstance(given, str) else [given]
            )
        ]
        for given in (generators, equations)
    ]
    if variables is None:
        variables = {x for family in read for p, _ in family for x in p.free_symbols}
    symbols = polynomials.read_variables(variables)
    if not symbols:
        raise InputError("a cone needs at least one variable; pass variables=")
    bare = Cone(symbols, (ZERO,) * len(symbols) + (ONE,))
    families: list[dict[str, Terms]] = [{}, {}]
    for letter, family, forms in zip("gh", read, families, strict=True):
        for i, (p, had_floats) in enumerate(family):
            terms, inexact = polynomials.read_numeric_terms(p, symbols)
            rounded |= had_floats or inexact
            forms[f"{letter}{i + 1}"] = polynomials.terms_of(bare.homogenized(terms, polynomials.degree(terms)))
    return Cone(symbols, bare.unit, families[0], families[1], has_squares, False, rounded)


class QuadraticModule(Cone):
    """Σ + g₁·Σ + … + gₘ·Σ, where Σ is the sums of squares. With no generators it is Σ itself."""

    def __init__(self, generators: Any = (), variables: Any = None) -> None:
        super().__init__(**vars(_affine_cone(generators, (), variables, True)))


class Ideal(Cone):
    """h₁·R[x] + … + hₘ·R[x]."""

    def __init__(self, equations: Any, variables: Any = None) -> None:
        super().__init__(**vars(_affine_cone((), equations, variables, False)))


@dataclass(frozen=True, repr=False)
class Truncation:
    """The part of a cone up to a degree. Its dual is the moment sequences with semidefinite localizing matrices."""

    cone: Cone
    degree: int
    zeros: tuple[tuple[int, ...], ...] = ()  # a cut: labels whose multiples all have moment 0
    faces: tuple[Face, ...] | None = None  # for each multiplier, the only polynomials that may be squared

    @property
    def order(self) -> int:
        return (self.degree + 1) // 2

    @cached_property
    def multipliers(self) -> tuple[tuple[Names, int], ...]:
        """Each product of generators that multiplies a sum of squares, with the degree of what is squared."""
        cone, top = self.cone, self.degree
        if cone.has_products:
            sizes = range(top % 2, min(top, cone.n) + 1, 2)
            return tuple((s, (top - k) // 2) for k in sizes for s in itertools.combinations(cone.inequalities, k))
        degrees = {(): 0} | {(name,): polynomials.degree(g) for name, g in cone.inequalities.items() if g}
        return tuple((names, (top - e) // 2) for names, e in degrees.items() if e <= top and cone.has_squares)

    @property
    def moment_count(self) -> int:
        return monomials.count(self.cone.n, self.degree)

    @property
    def matrix_sizes(self) -> tuple[int, ...]:
        """The side of each matrix, the moment matrix first."""
        return tuple(monomials.count(self.cone.n, half) for _, half in self.multipliers)

    @property
    def work(self) -> float:
        """Floating-point operations in one interior-point iteration, roughly. Found without building anything."""
        n, top = self.cone.n, self.degree
        if self.cone.has_products:
            blocks = [(comb(n, k), (top - k) // 2) for k in range(top % 2, min(top, n) + 1, 2)]
        else:
            blocks = [(1, half) for _, half in self.multipliers]
        # Assembling the Newton system is bound by memory, so it counts for more than its arithmetic.
        total = self.moment_count**3 // 3 + sum(
            many * (20 * monomials.count(n, t) ** 4 + 10**6 * (t > 0)) for many, t in blocks
        )
        return float(min(total, 10**300))

    def moments(self) -> MomentSequence:
        return MomentSequence(self.cone.variables, self.order)

    def matrices(self) -> tuple[sympy.ImmutableMatrix, ...]:
        """The moment matrix and the localizing matrices, in the symbols of `moments()`."""
        z, forms = self.moments(), self.cone.inequalities
        sizes = zip(self.multipliers, self.matrix_sizes, strict=True)
        return tuple(
            z.localizing_matrix(sympy.Mul(*(self.cone.expression(forms[name]) for name in names)))[:size, :size]
            for (names, _), size in sizes
        )

    def contains(self, polynomial: Any) -> Membership:
        return Membership(*polynomials.read_expression(polynomial), self.cone, self.degree)

    def __add__(self, other: Truncation) -> Truncation:
        if not isinstance(other, Truncation):
            return NotImplemented
        if self.degree != other.degree:
            raise InputError(f"truncations of orders {self.order} and {other.order} cannot be added; use one order")
        return Truncation(self.cone + other.cone, self.degree)

    def __repr__(self) -> str:
        return f"({self.cone!r}) up to degree {self.degree}"


@dataclass(frozen=True)
class Membership:
    """The constraint that `polynomial` lies in `cone`, at a fixed `degree` or at whichever it takes."""

    polynomial: sympy.Expr
    rounded: bool
    cone: Cone
    degree: int | None = None
