"""A reduction: the variables in the units that give the form its smallest integers, or coefficients of one size."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from polycp import limits
from polycp.algebra import monomials
from polycp.algebra.exact import work
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.numbers import ONE, log2, padded, primitive, rational_near
from polycp.copositive.problem import CopositiveProblem, Solve, through
from polycp.verifier.point import Point
from polycp.verifier.proof import Proof
from polycp.verifier.split import Split
from polycp.verifier.supports import Supports

_TERMS = 120  # that are looked at: a few more than the variables already fix the scales
_SMALL_PRIME_BITS = 10  # found by trial division; larger factors are told apart by common divisors
_WORTHWHILE = 0.9  # of the coefficients' total length
_UNEVEN = 16  # a spread of scales from which floats and subdivisions suffer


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
    scales = natural_scales(form)
    if len(set(scales)) == 1:
        return None
    problem.run.enter("rescaling")
    return through(Rescaling(form, scales), problem, solve)


def natural_scales(form: Form) -> tuple[fmpq, ...]:
    """They follow a rescaling of the form exactly, so a symmetric form gets its symmetry back."""
    labels = sorted(form.terms, key=lambda label: len(set(label)))[: _TERMS + form.n]
    coefficients = [abs(rational_near(form.terms[label])) for label in labels]
    powers = monomials.exponents_of(form.n, np.array(labels)).astype(float)
    powers[:, 0] = 1  # the first variable keeps its unit, and its column stands for the form's own size
    evening = -np.linalg.pinv(powers)[1:]

    def rescaled(scales: Sequence[fmpq]) -> list[fmpq]:
        return [math.prod(map(scales.__getitem__, a), start=c) for a, c in zip(labels, coefficients, strict=True)]

    scales = [ONE] * form.n
    if form.field is None:
        exact = [ONE] * form.n
        for base in coprime_base({part for c in coefficients for part in (c.p, c.q)}):
            valuations = [_valuation(c.p, base) - _valuation(c.q, base) for c in coefficients]
            exact[1:] = [
                s * fmpq(base) ** int(k) for s, k in zip(exact[1:], np.rint(evening @ valuations), strict=True)
            ]
        if _length(rescaled(exact)) < _WORTHWHILE * _length(coefficients):
            scales = exact
    logs = np.r_[0, evening @ [log2(c) for c in rescaled(scales)]]
    if np.ptp(logs) > math.log2(_UNEVEN):
        scales = [s * fmpq(2) ** int(k) for s, k in zip(scales, np.rint(logs), strict=True)]
    return tuple(scales)


def _length(coefficients: Sequence[fmpq]) -> float:
    return sum(map(math.log2, primitive(coefficients)[0]))


def _valuation(number: fmpz, base: fmpz) -> int:
    count = 0
    while number % base == 0:
        number //= base
        count += 1
    return count


def coprime_base(numbers: Iterable[fmpz]) -> list[fmpz]:
    """Pairwise coprime numbers, none a perfect power, of which each given one is a product of powers."""
    small = fmpz.primorial_ui(2**_SMALL_PRIME_BITS)
    numbers = list(numbers)
    smooth = reduce(fmpz.lcm, (number.gcd(small) for number in numbers), fmpz(1))
    base = [prime for prime, _ in smooth.factor()]
    pending = numbers
    while pending:
        work.tick()
        number = pending.pop()
        for known in base:
            number //= known ** _valuation(number, known)
        shared = next((known for known in base if known.gcd(number) > 1), None)
        if shared is not None:
            base.remove(shared)
            pending += [number, shared // shared.gcd(number), shared.gcd(number)]
        elif number > 1:
            base.append(_least_root(number))
    return base


def _least_root(number: fmpz) -> fmpz:
    while number.is_perfect_power():
        number = next(root for k in itertools.count(2) if (root := number.root(k)) ** k == number)
    return number
