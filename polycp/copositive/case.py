"""One question of copositivity in progress: what is known so far, and the verdict that follows from it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import exactly, log2, primitive, to_float
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.certificate import Certificate
from polycp.certificates.identity import Identity
from polycp.certificates.point import Point, evaluate
from polycp.certificates.supports import Supports
from polycp.options import Run
from polycp.results.step import Step
from polycp.results.verdict import Verdict

_REASONS = {
    "point": "the form is negative at a nonnegative point",
    "identity": "the form is a sum of nonnegative terms on the simplex",
    "supports": "every index set is covered by a vector of Dickinson's certificate",
}


class Case:
    def __init__(self, tensor: SymmetricTensor, method: str, run: Run) -> None:
        self.tensor, self.method, self.run = tensor, method, run
        self.minima: Array = np.zeros((tensor.n, 0))  # local minima found so far, on the simplex
        self.bound: fmpq | None = None  # a proved lower bound that is within tolerance
        self.outside = False  # a point is known where the form is negative, within tolerance
        self.history: list[Step] = []

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.by_diagonal(self.tensor)

    @cached_property
    def allowance(self) -> fmpq:
        """How far the form may dip on the simplex of the rescaled variables."""
        return exactly(self.run.tolerance) * self.scaling.largest * self.scaling.size

    def forgiven(self) -> SymmetricTensor:
        """The form plus its allowance: copositive exactly when the form is within tolerance."""
        lift = self.allowance / self.scaling.size / self.scaling.factors
        return replace(self.tensor, entries=tuple(monomials.objects(self.tensor.entries) + lift))

    def on_simplex(self, balanced: Array) -> Array:
        """Float points of the rescaled variables, in the user's."""
        logs = np.array([log2(s) for s in self.scaling.scales])
        points = balanced * 2.0 ** np.maximum(logs - logs.max(), -900)[:, None]
        return points / points.sum(axis=0)

    def accept_bound(self, bound: fmpq) -> None:
        """Keep a proved lower bound on the user's simplex if it implies being within tolerance."""
        if self.run.tolerance and -bound * max(self.scaling.scales) ** self.tensor.d <= self.allowance:
            self.bound = bound if self.bound is None else max(bound, self.bound)

    def refute(self, point: list[fmpq] | tuple[fmpq, ...]) -> Verdict | None:
        """A "no" from a point where the form is negative, unless rounding of the data could account for it."""
        if self.tensor.rounded and self.run.tolerance and evaluate(self.forgiven(), point) >= 0:
            self.outside = True
            return None
        return self.conclude(Point(tuple(map(fmpq, primitive(point)[0]))))

    def conclude(self, proof: Identity | Supports | Point) -> Verdict | None:
        answer = not isinstance(proof, Point)
        certificate = Certificate("copositive" if answer else "not-copositive", self.tensor, proof)
        return self._verdict(answer, _REASONS[proof.kind], certificate) if self.run.verified(certificate) else None

    def settle(self, cause: object) -> Verdict:
        """The verdict when no proof was found."""
        if self.bound is None:
            if self.outside:
                self.run.note("the data as written is not copositive, but no point shows it beyond the tolerance")
            return self._verdict(None, self.run.explain(cause))
        reason = f"the form is at least {to_float(self.bound):.2g} on the simplex"
        why = "the data as written lies just outside the cone" if self.outside else f"no exact proof was found: {cause}"
        return replace(self._verdict(True, f"{reason}; {why}"), bound=to_float(self.bound))

    def _verdict(self, answer: bool | None, reason: str, certificate: Certificate | None = None) -> Verdict:
        method = self.run.stage if self.method == "auto" and answer is not None else self.method
        return Verdict(
            "copositive", answer, method, reason, self.run.order, certificate,
            tensor=self.tensor, rounded=self.tensor.rounded, history=tuple(self.history),
        )  # fmt: skip
