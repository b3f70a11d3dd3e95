"""Splitting into independent blocks: no atom joins variables that no nonzero entry joins."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.monomials import Array
from polycp.algebra.quadrature import flat_atoms
from polycp.algebra.rationals import ZERO, to_floats
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.atoms import Atoms
from polycp.certificates.flat import Flat
from polycp.certificates.separator import Separator
from polycp.cp.case import Case
from polycp.cp.separate import embed, padded, subtensor
from polycp.options import Run
from polycp.recovery.factorization import Fit
from polycp.recovery.isolated import FLAT_MOMENTS
from polycp.results.verdict import Verdict


def components(tensor: SymmetricTensor) -> list[list[int]]:
    """The variables of each block, smallest block first. Zero rows are in none."""
    rows = monomials.labels(tensor.n, tensor.d)[[i for i, y in enumerate(tensor.entries) if y]]
    leader = np.arange(tensor.n)
    while (leader[rows] != (least := leader[rows].min(axis=1, keepdims=True))).any():
        np.minimum.at(leader, rows, np.broadcast_to(least, rows.shape))
        leader = leader[leader]
    return sorted((np.flatnonzero(leader == i).tolist() for i in np.unique(leader[rows])), key=len)


def split(case: Case, decide: Callable[[SymmetricTensor, str, Run], Verdict]) -> Verdict | None:
    tensor, run = case.tensor, case.run
    blocks = components(tensor)
    if len(blocks[0]) == tensor.n:
        return None
    verdicts = []
    for indices in blocks:
        verdicts.append(verdict := decide(subtensor(tensor, indices), case.method, run))
        if verdict.certificate is not None and isinstance(verdict.certificate.proof, Separator):
            return case.refute(embed(verdict.certificate.proof, indices, tensor, run))
    for indices, verdict in zip(blocks, verdicts, strict=True):
        if verdict.answer is None:
            return case.verdict(None, f"in the block of variables {indices}, {verdict.reason}")
    factor = np.column_stack([_factor(case, *pair) for pair in zip(blocks, verdicts, strict=True)])
    fit = Fit(factor, float(np.linalg.norm(case.target.weights * case.target.error(factor))))
    run.enter("blocks", max((v.order for v in verdicts if v.order), default=None))
    case.remember(fit)
    proofs: list[Any] = [v.certificate.proof for v in verdicts if v.certificate is not None]
    if len(proofs) < len(blocks):
        reason = next(v.reason for v in verdicts if not v.exact)
        return replace(whole, reason=reason) if (whole := case.settle("")).answer else None
    if all(isinstance(proof, Atoms) for proof in proofs):
        points = [
            padded(u, indices, tensor.n) for indices, proof in zip(blocks, proofs, strict=True) for u in proof.points
        ]
        return case.prove(Atoms(tuple(w for proof in proofs for w in proof.weights), tuple(points)), fit)
    order = max(2, *(proof.order for proof in proofs if isinstance(proof, Flat)))
    while monomials.count(tensor.n, 2 * order) <= FLAT_MOMENTS and order <= 2 * tensor.d + 2:
        moments = monomials.objects([ZERO] * monomials.count(tensor.n, 2 * order))
        for indices, proof in zip(blocks, proofs, strict=True):
            moments[monomials.embedded(tensor.n, 2 * order, indices)] = _moments(proof, len(indices), 2 * order)
        if (whole_verdict := case.prove(Flat(order, tuple(moments)))) is not None:
            return whole_verdict
        order += 1
    return case.settle("each block is proved, but their irrational atoms need too large a common flat extension")


def _factor(case: Case, indices: list[int], verdict: Verdict) -> Array:
    """A block's factor in the whole tensor's rescaled variables."""
    assert verdict.decomposition is not None
    own, d = verdict.decomposition.factor, case.tensor.d
    full = np.zeros((case.tensor.n, own.shape[1]))
    full[indices] = own * to_floats(case.scaling.factors[monomials.diagonal(case.tensor.n, d)[indices]])[:, None] ** (
        1 / d
    )
    return full


def _moments(proof: Atoms | Flat, n: int, degree: int) -> Any:
    if isinstance(proof, Atoms):
        return monomials.powers(np.array(proof.points).T, degree).dot(monomials.objects(proof.weights))
    return sum(orbit.moments(degree) for orbit in flat_atoms(n, 2 * proof.order, proof.htms) or ())
