"""An exact separator for a CP constraint whose fixed entries alone rule it out."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.rationals import to_floats
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.certificate import Certificate
from polycp.certificates.identity import Identity
from polycp.certificates.separator import Separator
from polycp.certificates.supports import Supports
from polycp.copositive.check import decide
from polycp.cp.case import is_deep
from polycp.cp.necessary import negative_entry
from polycp.cp.separate import deepest, padded, subtensor
from polycp.options import Run
from polycp.programs.cones import Truncation
from polycp.programs.simplex import preordering


def _certified(tensor: SymmetricTensor, separator: Separator, run: Run) -> Certificate | None:
    certificate = Certificate("not-cp", tensor, separator)
    return (
        certificate
        if run.verified(certificate) and is_deep(separator, Scaling.by_diagonal(tensor), run.tolerance)
        else None
    )


def by_negative_entry(tensor: SymmetricTensor, run: Run) -> Certificate | None:
    least = min((y for y in tensor.entries if y is not None), default=0)
    return _certified(tensor, negative_entry(tensor, tensor.entries.index(least)), run) if least < 0 else None


def by_relaxation(tensor: SymmetricTensor, degree: int, run: Run) -> Certificate | None:
    """A variable with an unknown diagonal entry can grow without bound, so the others are tried alone first."""
    diagonal = monomials.diagonal(tensor.n, tensor.d)
    held = [i for i in range(tensor.n) if tensor.entries[diagonal[i]] is not None]
    for indices in ([held] if 0 < len(held) < tensor.n else []) + [list(range(tensor.n))]:
        if (htms := _separating_entries(subtensor(tensor, indices), degree, run)) is None:
            continue
        whole = padded(htms, monomials.embedded(tensor.n, tensor.d, indices), len(tensor.entries))
        within = run.within(tolerance=0.0, order=None, max_order=degree // 2 + 2)
        proof = decide(SymmetricTensor(tensor.n, tensor.d, whole), "auto", within).certificate
        if proof is not None and isinstance(proof.proof, (Identity, Supports)):
            return _certified(tensor, Separator(whole, proof.proof), run)
    return None


def _separating_entries(tensor: SymmetricTensor, degree: int, run: Run) -> list[fmpq] | None:
    """The separator must be exactly 0 at the unknowns, so it is rounded first and proved copositive afterwards."""
    known = np.array([y is not None for y in tensor.entries])
    if not known.any():
        return None
    scaling = Scaling.uniform(tensor)
    outcome = deepest(scaling.balanced, Truncation(preordering(tensor.variables), max(degree, tensor.d)), run, 1e-8)
    if outcome.status != "solved" or outcome.bound < 1e-9:
        return None
    weights = monomials.multinomials(tensor.n, tensor.d).astype(float)
    mass = weights[known] @ np.abs(to_floats(y for y in scaling.balanced.entries if y is not None))
    scale = 2.0 ** np.ceil(np.log2((8 if not tensor.rounded else 256) * mass / outcome.bound))
    return [fmpq(int(v)) for v in (np.rint(outcome.parts[0].multiplier / weights * scale) + 1) * known]
