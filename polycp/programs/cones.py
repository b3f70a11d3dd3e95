"""Quadratic modules, ideals, their sums and their truncations."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import comb
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly

from polycp.algebra import monomials, polynomials
from polycp.algebra.exact.field import field_of
from polycp.algebra.exact.numbers import ONE, ZERO, rational_near
from polycp.algebra.exact.polynomial import Terms, ring, terms_of, total_degree
from polycp.algebra.expressions import (
    Variables,
    assumed_sign,
    read_expression,
    read_polynomials,
    read_variables,
    to_expression,
)
from polycp.algebra.latex import latex
from polycp.algebra.relations import read_conditions
from polycp.errors import InputError
from polycp.limits import read_count
from polycp.programs.moments import MomentSequence
from polycp.verifier.proof import Region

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
    written: tuple[tuple[sympy.Expr, ...], ...] | None = None  # generators and equations, with irrational numbers kept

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
        *rest, last = ring(self.n).gens()
        solved = last + (1 - polynomials.linear_form(self.unit)) / self.unit[-1]
        return {a[:-1]: c for a, c in terms_of(ring(self.n).from_dict(dict(form)).compose(*rest, solved)).items()}

    def expression(self, form: Terms) -> sympy.Expr:
        return to_expression(self.dehomogenized(form), self.variables)

    @property
    def generators(self) -> tuple[sympy.Expr, ...]:
        return self.written[0] if self.written else tuple(map(self.expression, self.inequalities.values()))

    @property
    def equations(self) -> tuple[sympy.Expr, ...]:
        return self.written[1] if self.written else tuple(map(self.expression, self.equalities.values()))

    @property
    def degree(self) -> int:
        """The least degree at which every generator and equation takes part."""
        return max(map(total_degree, (*self.inequalities.values(), *self.equalities.values())), default=0)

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
        return Membership(*read_expression(polynomial), self)

    def _written(self, show: Any, names: Sequence[str]) -> str:
        parts = [f"{names[self.has_products]}[{', '.join(map(show, self.generators))}]"] * self.has_squares
        if self.equalities or not parts:
            parts.append(f"{names[2]}[{', '.join(map(show, self.equations))}]")
        return " + ".join(parts)

    def __repr__(self) -> str:
        return self._written(str, ("QM", "Preordering", "Ideal"))

    def _repr_latex_(self) -> str:
        return "$" + self._written(latex, (r"\mathrm{QM}", r"\mathrm{Preordering}", r"\mathrm{Ideal}")) + "$"


def cone_of(region: Region, variables: Variables, has_squares: bool = True) -> Cone:
    """The cone of a region's generators and equations, with irrational numbers rounded."""
    families = [
        {
            f"{letter}{i}": {(*a, total_degree(terms) - sum(a)): rational_near(c) for a, c in terms.items()}
            for i, terms in enumerate(family, 1)
        }
        for letter, family in (("g", region.generators), ("h", region.equations))
    ]
    return Cone(variables, (ZERO,) * len(variables) + (ONE,), families[0], families[1], has_squares)


def _affine_cone(generators: Any, equations: Any, variables: Any, has_squares: bool, rounded: bool = False) -> Cone:
    conditions = read_conditions(generators, equations)
    everything = [*conditions.generators, *conditions.equations]
    symbols = read_variables({x for p in everything for x in p.free_symbols} if variables is None else variables)
    if not symbols:
        raise InputError("a cone needs at least one variable; pass variables=")
    signs = [sign * x for x in symbols if has_squares and (sign := assumed_sign(x))]
    written = (*conditions.generators, *(g for g in signs if g not in conditions.generators)), conditions.equations
    tables, rounded = read_polynomials([*written[0], *written[1]], symbols, rounded or conditions.rounded)
    region = Region(len(symbols), tuple(tables[: len(written[0])]), tuple(tables[len(written[0]) :]))
    is_irrational = field_of(c for terms in tables for c in terms.values()) is not None
    return replace(cone_of(region, symbols, has_squares), rounded=rounded, written=written if is_irrational else None)


class QuadraticModule(Cone):
    """Σ + g₁·Σ + … + gₘ·Σ, where Σ is the sums of squares. With no generators it is Σ itself.

    A generator may be a relation, such as `x <= 1` or `Eq(x, y)`. A symbol's assumed sign is one more generator.
    """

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
        degrees = {(): 0} | {(name,): total_degree(g) for name, g in cone.inequalities.items() if g}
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
        return Membership(*read_expression(polynomial), self.cone, self.degree)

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
