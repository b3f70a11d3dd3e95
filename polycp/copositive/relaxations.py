"""The three hierarchies, as programs: the largest γ with ϖ(f) − γ in a truncated cone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpq

from polycp.algebra import monomials, polynomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import ONE, ZERO, exactly, simplest_near
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor, as_tensor
from polycp.certificates.certificate import Certificate
from polycp.certificates.identity import Identity
from polycp.compiler import budget
from polycp.compiler.compiled import solve
from polycp.compiler.lift import Part
from polycp.options import Options, Run, choose_method
from polycp.programs.cones import Cone, Truncation
from polycp.programs.program import Affine, Program, Squares
from polycp.programs.simplex import preordering, simplex_module, tight_cone
from polycp.recovery import absorbing, gram
from polycp.recovery.descent import spread_points
from polycp.recovery.faces import Faces
from polycp.recovery.zeros import NEAR_ZERO, ExactForm

_CONES = {
    "tight": tight_cone,
    "putinar": lambda tensor: simplex_module(tensor.variables, True),
    "preordering": lambda tensor: preordering(tensor.variables),
}
_GRID = 2**44  # finer than the solver's accuracy, so rounding costs a bound nothing
EVEN_SPREAD = 4  # scales this close are left alone: the user's own coordinates give the shortest numbers


def first_order(method: str, d: int) -> int:
    return (d + 2) // 2 if method == "tight" else (d + 1) // 2


def degrees(method: str, d: int, run: Run) -> list[int]:
    return run.degrees(d) if method == "preordering" else [2 * k for k in run.orders(first_order(method, d))]


def _coefficients(tensor: SymmetricTensor) -> tuple[fmpq, ...]:
    return tuple(monomials.multinomials(tensor.n, tensor.d) * monomials.objects(tensor.entries))


def bound_program(tensor: SymmetricTensor, truncation: Truncation) -> Program:
    ones = {i: fmpq(-m) for i, m in enumerate(monomials.multinomials(tensor.n, tensor.d))}
    member = Squares(truncation, tensor.d, Affine(_coefficients(tensor), {0: ones}))
    return Program((sympy.Symbol("gamma"),), Affine((ZERO,), {0: {0: -ONE}}), (member,))


def copositive_program(tensor: Any, order: int, method: str = "tight") -> Program:
    """The relaxation "minimize −γ with ϖ(f) − γ in the cone up to degree 2·order", for inspection.

    `program.truncations[0].cone` has the generators (g, then λ for "tight") and the equations h in sympy.
    """
    tensor, cone = as_tensor(tensor), choose_method(method, _CONES)
    tensor.numbers("a relaxation")
    (order,) = Run(Options(order=order or 0)).orders(first_order(method, tensor.d))
    return bound_program(tensor, cone(tensor).truncate(order))


@dataclass(frozen=True)
class Bound:
    """What one relaxation gave: its own value, unproved; a proof of nearly that; and its moments."""

    value: fmpq
    certificate: Certificate
    part: Part


class Hierarchy:
    """One method's relaxations of one form."""

    def __init__(self, tensor: SymmetricTensor, method: str, run: Run) -> None:
        self.tensor, self.method, self.run = tensor, method, run
        self.plain = Scaling.uniform(tensor)
        self.cone: Cone = _CONES[method](self.plain.balanced)

    def work(self, degree: int) -> float:
        return Truncation(self.cone, degree).work

    def bound(self, degree: int) -> Bound | None:
        tensor, size = self.plain.balanced, self.plain.size
        outcome = solve(bound_program(tensor, Truncation(self.cone, degree)), self.run)
        if outcome.status != "solved":
            return None
        identity = absorbing.semidefinite_rounding(outcome.parts[0], 1.0, _GRID)
        form = polynomials.form(tensor.n, tensor.d, tensor.entries)
        rest = absorbing.remainder(form, identity, self.cone, degree, self.run.tick)
        one = polynomials.linear_form(self.cone.unit) ** degree
        slack = fmpq(1, _GRID)
        lower = simplest_near(
            -absorbing.shortfall(polynomials.terms_of(rest), polynomials.terms_of(one)) - slack, slack
        )
        proof = absorbing.rescaled(absorbing.absorbed(identity, polynomials.terms_of(rest - lower * one)), size)
        certificate = Certificate("lower-bound", self.tensor, proof, lower * size)
        return Bound(exactly(-outcome.value) * size, certificate, outcome.parts[0])

    def identity(self, degree: int, hints: Array) -> Identity | None:
        """An exact identity. `hints` are points of the simplex, as columns, near which the form may vanish."""
        scaling, cone, tensor = self.plain, self.cone, self.tensor
        if self.method == "preordering" and (even := Scaling.by_all_entries(tensor)).spread > EVEN_SPREAD:
            # In rescaled variables the identity is the same one, provided that x₁ + … + xₙ is rescaled too.
            scaling, cone = even, preordering(tensor.variables, tuple(s / max(even.scales) for s in even.scales))
            hints = spread_points(tensor.n, 100, self.run.random())
        truncation, form = Truncation(cone, degree), ExactForm(scaling.balanced, self.run.tick)
        budget.check_truncation(truncation, self.run)
        if scaling is not self.plain:
            hints = form.landscape.minima(hints, self.run.tick)[0]
        target = gram.raised(truncation, tensor.d, _coefficients(scaling.balanced))
        faces = Faces(truncation, target)
        faces.vanish_near(form, hints[:, abs(form.landscape.slopes(hints)[0]) < NEAR_ZERO])
        if (found := gram.find_identity(faces, target, self.run)) is None:
            return None
        if scaling is self.plain:
            return absorbing.rescaled(found, scaling.size)
        size = scaling.size * max(scaling.scales) ** (degree - tensor.d)
        return absorbing.rescaled(found, size, [1 / s for s in scaling.scales])
