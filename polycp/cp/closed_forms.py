"""Decompositions that exact arithmetic finds by itself."""

from __future__ import annotations

import numpy as np
from flint import fmpz_mat

from polycp.algebra import monomials
from polycp.algebra.exact import matrices, work
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.numbers import ONE, ZERO
from polycp.algebra.monomials import to_floats
from polycp.algebra.quadrature import flat_atoms
from polycp.atoms.lattice import lattice_atoms
from polycp.cp.problem import CPProblem
from polycp.verifier.atoms import Atoms
from polycp.verifier.factor import Factor
from polycp.verifier.flat import Flat
from polycp.verifier.proof import Proof

_FLAT_BITS = 3e7  # rank³ × bits of an entry; the exact characteristic polynomial takes seconds beyond this
_TRIANGULAR_UP_TO = 120  # each step looks at n³ products
_ROUNDING = 1e-12  # of a product of floats, generously
_EDGE_CELLS = 10**7  # coordinates in all atoms


def determined_atoms(problem: CPProblem) -> Proof | None:
    """Where the rank is low, the given entries determine the atoms."""
    tensor, rank = problem.tensor, problem.target.hankel_rank
    if rank > monomials.count(tensor.n, (tensor.d - 1) // 2):
        return None
    if rank**3 * max(y.height_bits() for y in tensor.entries) > _FLAT_BITS:
        return None
    problem.run.enter("flat")
    return problem.proved(flat_proof(tensor.exact, tensor.d))


def flat_proof(moments: Form, d: int) -> Proof | None:
    """For a tensor of order d, from its extension to moments on the simplex, if those are flat."""
    orbits = flat_atoms(moments.n, moments.d, moments.htms, work.tick)
    if orbits is None:
        return None
    if all(orbit.minimal.degree() == 1 for orbit in orbits):
        return Atoms(tuple(o.weight[0] for o in orbits), tuple(tuple(u[0] for u in o.point) for o in orbits))
    if moments.d % 2 == 0:
        return Flat(moments.d // 2, moments.htms)
    return Flat((moments.d + 1) // 2, tuple(np.sum([orbit.moments(moments.d + 1) for orbit in orbits], axis=0)))


def triangular_factor(problem: CPProblem) -> Proof | None:
    """For a matrix: pivots that leave no negative entry give as few atoms as its rank."""
    n, scaling = problem.tensor.n, problem.scaling
    if problem.tensor.d != 2 or n > _TRIANGULAR_UP_TO:
        return None
    problem.run.enter("cholesky")
    rest = matrices.matrix(scaling.balanced.exact.rows)
    weights, points = [], []
    while (floats := to_floats(rest.entries()).reshape(n, n)).any():
        problem.run.tick()
        taken = floats[:, :, None] * floats[:, None, :]
        harmless = floats.diagonal()[:, None, None] * floats >= (1 - _ROUNDING) * taken
        pivots = np.flatnonzero(harmless.all(axis=(1, 2)) & (floats.diagonal() > 0))
        if not len(pivots) or floats.min() < 0:
            return None
        i = int(min(pivots, key=lambda i: np.count_nonzero(floats[i])))
        weights.append(rest[i, i] * scaling.size)
        rest, row = matrices.deflate(rest, i)
        points.append(tuple(scaling.atom(row)))
    return problem.proved(Atoms(tuple(weights), tuple(points)))


def dominant_diagonal(problem: CPProblem) -> Proof | None:
    """A diagonally dominant matrix is a sum over its edges and vertices."""
    tensor = problem.tensor
    if tensor.d != 2 or any(2 * row[i] < sum(row) for i, row in enumerate(tensor.exact.rows)):
        return None
    problem.run.enter("diagonal dominance")
    if np.count_nonzero(problem.scaling.floats) * tensor.n > _EDGE_CELLS:
        return problem.proved(Factor(ZERO, (ONE,) * tensor.n, fmpz_mat(tensor.n, 1)))
    return problem.proved(lattice_atoms(tensor.n, 2, monomials.objects(tensor.entries)))
