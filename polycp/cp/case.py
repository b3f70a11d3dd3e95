"""One question of complete positivity in progress: what is known so far, and the verdict that follows from it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.rationals import exactly, to_float
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.atoms import Atoms
from polycp.certificates.certificate import Certificate
from polycp.certificates.flat import Flat
from polycp.certificates.separator import Separator
from polycp.options import Run
from polycp.recovery.factorization import Fit, Target, numerical_decomposition
from polycp.results.decomposition import Decomposition
from polycp.results.step import Step
from polycp.results.verdict import Verdict

_SHORT_PROOF = 30  # atoms; a proof with more, and twice the numerical count, is not shown as the decomposition


def is_deep(separator: Separator, scaling: Scaling, tolerance: float) -> bool:
    """Whether it still separates when each entry of the rescaled tensor moves by the tolerance."""
    tensor = scaling.original
    if not tensor.rounded or not tolerance:
        return True
    weights = monomials.multinomials(tensor.n, tensor.d) * abs(monomials.objects(separator.htms)) / scaling.factors
    return bool(-separator.inner(tensor) > exactly(tolerance) * scaling.largest * weights.sum())


class Case:
    def __init__(self, tensor: SymmetricTensor, method: str, run: Run) -> None:
        self.tensor, self.method, self.run = tensor, method, run
        self.scaling = Scaling.by_diagonal(tensor)
        self.fit: Fit | None = None  # the best factor of the rescaled tensor so far
        self.fit_source: tuple[str, int | None] = method, None
        self.outside = False  # a separator is known, but rounding of the data could account for it
        self.screened = False  # the necessary conditions hold exactly
        self.separated_up_to = tensor.d - 1  # the last degree at which a separator was sought
        self.history: list[Step] = []

    @cached_property
    def target(self) -> Target:
        return Target(self.tensor.n, self.tensor.d, self.scaling.floats)

    def _error(self, fit: Fit) -> float:
        return float(np.abs(self.target.error(fit.factor)).max()) / to_float(self.scaling.largest)

    def remember(self, fit: Fit) -> None:
        if self.fit is None or (not self.fit.converged and self._error(fit) < self._error(self.fit)):
            self.fit, self.fit_source = fit, (self.run.stage, self.run.order)

    @property
    def within_tolerance(self) -> bool:
        return self.fit is not None and self.run.tolerance > 0 and self._error(self.fit) <= self.run.tolerance

    @property
    def good_enough(self) -> bool:
        """Rounded data that is within tolerance can get no "no", and seldom has an exact decomposition to find."""
        return self.tensor.rounded and self.within_tolerance

    def prove(self, proof: Atoms | Flat | None, fit: Fit | None = None) -> Verdict | None:
        if proof is None:
            return None
        if isinstance(proof, Atoms):
            atoms = [
                (w * sum(u) ** self.tensor.d, tuple(v / sum(u) for v in u))
                for w, u in zip(proof.weights, proof.points, strict=True)
                if w and any(u)
            ]
            atoms.sort(reverse=True)
            proof = Atoms(tuple(w for w, _ in atoms), tuple(u for _, u in atoms))
        certificate = Certificate("cp", self.tensor, proof)
        if not self.run.verified(certificate):
            return None
        decomposition = Decomposition(self.tensor, certificate)
        reason = (
            "rational atoms add up to the tensor" if isinstance(proof, Atoms) else "the tensor has a flat extension"
        )
        if (
            isinstance(proof, Atoms)
            and fit is not None
            and len(proof.weights) > max(_SHORT_PROOF, 2 * fit.factor.shape[1])
        ):
            decomposition = numerical_decomposition(self.scaling, fit.factor)
            reason = (
                f"the certificate has {len(proof.weights)} exact atoms; the decomposition is a shorter, numerical one"
            )
        return replace(self.verdict(True, reason, certificate), decomposition=decomposition)

    def refute(self, separator: Separator | None) -> Verdict | None:
        if separator is None or not self.run.verified(certificate := Certificate("not-cp", self.tensor, separator)):
            return None
        if not is_deep(separator, self.scaling, self.run.tolerance):
            self.outside = True
            return None
        return self.verdict(False, "a copositive form B has a negative inner product with the tensor", certificate)

    def settle(self, cause: object) -> Verdict:
        """The verdict when no proof was found."""
        if self.fit is not None and self.within_tolerance:
            self.run.stage, self.run.order = self.fit_source
            why = (
                "the data as written lies just outside the cone"
                if self.outside
                else f"no exact proof was found: {cause}"
            )
            verdict = self.verdict(True, f"each entry is matched within {self._error(self.fit):.1e}, relatively; {why}")
            return replace(verdict, decomposition=numerical_decomposition(self.scaling, self.fit.factor))
        learned = [] if self.fit is None else [f"the best factorization misses an entry by {self._error(self.fit):.1e}"]
        if self.outside:
            learned.append("the data as written is not CP, but no separator shows it beyond the tolerance")
        return self.verdict(None, "; ".join([self.run.explain(cause), *learned]))

    def verdict(self, answer: bool | None, reason: str, certificate: Certificate | None = None) -> Verdict:
        method = self.run.stage if self.method == "auto" and answer is not None else self.method
        return Verdict(
            "cp", answer, method, reason, self.run.order, certificate,
            tensor=self.tensor, rounded=self.tensor.rounded, history=tuple(self.history),
        )  # fmt: skip
