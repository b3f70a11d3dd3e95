"""A reduction: the variables in the units that give the form its smallest integers, or coefficients of one size."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from polycp import limits
from polycp.algebra.exact import work
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.numbers import padded
from polycp.algebra.natural_units import natural_scales
from polycp.copositive.problem import CopositiveProblem, Solve, through
from polycp.verifier.point import Point
from polycp.verifier.proof import Proof
from polycp.verifier.split import Split
from polycp.verifier.supports import Supports


def rescaled_form(form: Form, scales: Sequence[Number]) -> Form:
    """f(s∘x)."""
    work.spend(len(form.terms) * form.d)
    terms = {label: math.prod(map(scales.__getitem__, label), start=c) for label, c in form.terms.items()}
    return Form.from_terms(form.n, form.d, terms)


@dataclass(frozen=True)
class Rescaling:
    form: Form
    scales: tuple[Any, ...]

    @cached_property
    def reduced(self) -> Form:
        return rescaled_form(self.form, self.scales)

    def lift(self, proof: Proof) -> Proof:
        if isinstance(proof, Point):
            return Point(self._argument(proof.point))
        if isinstance(proof, Supports):
            return Supports(tuple(map(self._argument, proof.vectors)))
        return as_rescaled(proof, self.scales)

    def _argument(self, point: Sequence[Number]) -> tuple[Number, ...]:
        return tuple(map(operator.mul, point, self.scales))


def as_rescaled(proof: Proof, scales: Sequence[Number]) -> Proof:
    """From a proof that f(s∘x) is copositive, one that f is: a split with one case for each scale."""
    for i, scale in enumerate(scales):
        if scale != 1:
            proof = Split(padded([scale], [i], len(scales)), (proof,))
    return proof


def by_rescaling(problem: CopositiveProblem, solve: Solve) -> Proof | None:
    form = problem.form
    if form.n > limits.PROOF_DEPTH // 2:  # each scale is one more level of the proof
        return None
    scales = natural_scales(form.n, [form.terms])
    if len(set(scales)) == 1:
        return None
    problem.run.enter("rescaling")
    return through(Rescaling(form, scales), problem, solve)
