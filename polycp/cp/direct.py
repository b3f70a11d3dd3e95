"""Decompositions that exact arithmetic finds by itself."""

from __future__ import annotations

import numpy as np

from polycp.algebra import matrices, monomials
from polycp.algebra.quadrature import flat_atoms
from polycp.algebra.rationals import to_floats
from polycp.certificates.atoms import Atoms
from polycp.certificates.flat import Flat
from polycp.cp.case import Case
from polycp.recovery.lattice import lattice_atoms
from polycp.results.verdict import Verdict

_FLAT_BITS = 3e7  # rank³ × bits of an entry; the exact characteristic polynomial takes seconds beyond this
_CHOLESKY_UP_TO = 120


def flat(case: Case) -> Verdict | None:
    """Where the rank is low, the given entries determine the atoms."""
    tensor, rank = case.tensor, case.target.hankel_rank
    n, d = tensor.n, tensor.d
    if rank > monomials.count(n, (d - 1) // 2) or rank**3 * max(y.height_bits() for y in tensor.entries) > _FLAT_BITS:
        return None
    case.run.enter("flat")
    orbits = flat_atoms(n, d, tensor.entries, case.run.tick)
    if orbits is None:
        return None
    if all(orbit.minimal.degree() == 1 for orbit in orbits):
        return case.prove(
            Atoms(tuple(o.weight[0] for o in orbits), tuple(tuple(u[0] for u in o.point) for o in orbits))
        )
    if d % 2 == 0:
        return case.prove(Flat(d // 2, tensor.entries))
    return case.prove(Flat((d + 1) // 2, tuple(np.sum([orbit.moments(d + 1) for orbit in orbits], axis=0))))


def cholesky(case: Case) -> Verdict | None:
    """For a matrix: pivots that leave no negative entry give as few atoms as its rank."""
    n = case.tensor.n
    if case.tensor.d != 2 or n > _CHOLESKY_UP_TO:
        return None
    case.run.enter("cholesky")
    rest = matrices.matrix(monomials.objects(case.scaling.balanced.entries)[monomials.products(n, 1, 1)])
    weights, points = [], []
    while (floats := to_floats(rest.entries()).reshape(n, n)).any():
        case.run.tick()
        harmless = floats.diagonal()[:, None, None] * floats >= (1 - 1e-12) * floats[:, :, None] * floats[:, None, :]
        pivots = np.flatnonzero(harmless.all(axis=(1, 2)) & (floats.diagonal() > 0))
        if not len(pivots) or floats.min() < 0:
            return None
        i = int(min(pivots, key=lambda i: np.count_nonzero(floats[i])))
        weights.append(rest[i, i] * case.scaling.size)
        rest, row = matrices.deflate(rest, i)
        points.append(tuple(case.scaling.atom(row)))
    return case.prove(Atoms(tuple(weights), tuple(points)))


def dominant(case: Case) -> Verdict | None:
    """A diagonally dominant matrix is a sum over its edges and vertices."""
    n, entries = case.tensor.n, monomials.objects(case.tensor.entries)
    if case.tensor.d != 2:
        return None
    rows = entries[monomials.products(n, 1, 1)]
    if (2 * rows.diagonal() < rows.sum(axis=1)).any() or np.count_nonzero(entries) * n > 10**7:
        return None
    case.run.enter("diagonal dominance")
    return case.prove(lattice_atoms(n, 2, entries))
