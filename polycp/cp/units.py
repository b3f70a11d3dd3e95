"""A reduction: the variables in the units that give the tensor its smallest integers, where atoms are simplest."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from polycp.algebra.exact.labels import all_labels
from polycp.algebra.exact.numbers import ONE, log2
from polycp.algebra.natural_units import natural_scales
from polycp.algebra.quadrature import flat_atoms
from polycp.copositive.rescaling import Rescaling, rescaled_form
from polycp.cp.flatness import proof_from
from polycp.cp.problem import CPProblem
from polycp.cp.separators import by_supports_if_quick
from polycp.squares import absorbing
from polycp.stages.run import Run
from polycp.tensors.tensor import SymmetricTensor
from polycp.verifier.atoms import Atoms
from polycp.verifier.factor import Factor
from polycp.verifier.flat import Flat
from polycp.verifier.identity import Identity
from polycp.verifier.proof import Proof
from polycp.verifier.separator import Separator

_ENTRIES_UP_TO = 300  # the search for units factors their common divisors
_SHORT_BITS = 4  # such entries have nothing to lose


def in_natural_units(problem: CPProblem, solve: Callable[[CPProblem], Proof | None]) -> Proof | None:
    tensor = problem.tensor
    if tensor.rounded or tensor.n < 2 or len(tensor.entries) > _ENTRIES_UP_TO or not any(tensor.entries):
        return None
    if max(y.height_bits() for y in tensor.entries) <= _SHORT_BITS:
        return None
    # The entries themselves are to be small, not the form's coefficients.
    entries = {label: y for label, y in zip(all_labels(tensor.n, tensor.d), tensor.entries, strict=True) if y}
    scales = natural_scales(tensor.n, [entries], evened=False)
    if len(set(scales)) == 1:
        return None
    part = CPProblem(SymmetricTensor.of(rescaled_form(tensor.exact, scales)), problem.run)
    proof = solve(part)
    inverse = [1 / s for s in scales]
    if isinstance(proof, Separator):
        return problem.refuted(_separator(proof, scales, problem.run))
    if isinstance(proof, Factor):
        proof = replace(proof, scales=tuple(map(operator.mul, proof.scales, scales)))
    elif isinstance(proof, Atoms):
        proof = Atoms(proof.weights, tuple(tuple(map(operator.mul, u, inverse)) for u in proof.points))
    elif isinstance(proof, Flat):
        orbits = flat_atoms(tensor.n, 2 * proof.order, proof.htms) or []
        moved = [o.with_point([u * s for u, s in zip(o.point, inverse, strict=True)], tensor.d) for o in orbits]
        proof = proof_from(moved, proof.order)
    if part.fit is not None:
        logs = [
            log2(own / theirs / s)
            for own, theirs, s in zip(problem.scaling.scales, part.scaling.scales, scales, strict=True)
        ]
        size = log2(part.scaling.size / problem.scaling.size) / tensor.d
        problem.remember(problem.target.fit(part.fit.factor * np.exp2(np.array(logs) + size)[:, None]))
    return problem.proved(proof)


def _separator(found: Separator, scales: Sequence[fmpq], run: Run) -> Separator:
    form, proof = rescaled_form(found.form, scales), found.proof
    if isinstance(proof, Identity) and all(len(s.factors) + 2 * sum(s.basis[0]) == form.d for s in proof.squares):
        return Separator(form, absorbing.rescaled(proof, ONE, scales))
    return Separator(form, Rescaling(form, tuple(1 / s for s in scales)).lift(by_supports_if_quick(found, run)))
