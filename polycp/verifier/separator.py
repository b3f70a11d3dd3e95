"""A copositive form that a tensor is negative on, so that the tensor is not completely positive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from polycp.algebra.exact.form import Form
from polycp.verifier.proof import Proof, require, require_form


@dataclass(frozen=True)
class Separator(Proof):
    """A tensor B with ⟨A, B⟩ < 0, and a proof that B is copositive. B is 0 wherever A is unknown."""

    kind: ClassVar[str] = "separator"
    form: Form
    proof: Proof

    def show_not_cp(self, tensor: Form) -> None:
        require((self.form.n, self.form.d) == (tensor.n, tensor.d), "the separator has another shape than the tensor")
        require_form(self.form)
        facing_unknowns = (b for a, b in zip(tensor.htms, self.form.htms, strict=True) if a is None)
        require(not any(facing_unknowns), "the separator weighs an unknown entry")
        require(self.form.inner(tensor) < 0, "the inner product with the separator is not negative")
        self.proof.show_copositive(self.form)
