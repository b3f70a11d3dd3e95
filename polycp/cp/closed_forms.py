"""Decompositions that exact arithmetic finds by itself."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from flint import fmpq_mat, fmpz_mat

from polycp.algebra import monomials
from polycp.algebra.exact import matrices, work
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.labels import count_labels
from polycp.algebra.exact.numbers import ONE, ZERO, padded
from polycp.algebra.monomials import to_floats
from polycp.algebra.quadrature import Orbit, flat_atoms
from polycp.atoms.lattice import lattice_atoms
from polycp.cp.problem import CPProblem
from polycp.verifier.atoms import Atoms
from polycp.verifier.factor import Factor
from polycp.verifier.flat import Flat
from polycp.verifier.proof import Proof

_FLAT_BITS = 3e7  # rank³ × bits of an entry; the exact characteristic polynomial takes seconds beyond this
_EXTENSIONS = 2
_TRIANGULAR_UP_TO = 120  # each step looks at n³ products
_ROUNDING = 1e-12  # of a product of floats, generously
_EDGE_CELLS = 10**7  # coordinates in all atoms


def determined_atoms(problem: CPProblem) -> Proof | None:
    """Where the rank is low, the given entries determine the atoms."""
    tensor, rank = problem.tensor, problem.target.hankel_rank
    if tensor.exact.field is not None or rank > monomials.count(tensor.n, (tensor.d - 1) // 2):
        return None
    if rank**3 * max(y.height_bits() for y in tensor.entries) > _FLAT_BITS:
        return None
    problem.run.enter("flat")
    return problem.proved(flat_proof(tensor.exact))


def extended_atoms(problem: CPProblem, most: int) -> Proof | None:
    """Past that rank, what vanishes at every atom may still determine the moments of a higher degree."""
    moments = problem.tensor.exact
    if moments.d < 3 or moments.field is not None or problem.tensor.rounded:
        return None
    for _ in range(_EXTENSIONS):
        if count_labels(moments.n, moments.d + 1) > most:
            break
        problem.run.enter("extension")
        if (extended := _extended(moments)) is None:
            break
        moments = extended
        if (proof := problem.proved(flat_proof(moments))) is not None:
            return proof
    return None


def _extended(moments: Form) -> Form | None:
    """The moments of one degree more, if only one choice of them is 0 on the multiples of the kernels.

    If L(m·q²) = 0 for a monomial m, then m·q vanishes at every atom. So does a monomial whose moment is 0.
    """
    n, d, htms = moments.n, moments.d, monomials.objects(moments.htms)
    zeros = np.zeros(count_labels(n, d + 1), dtype=bool)
    zeros[monomials.products(n, d, 1)[~monomials.objects(moments.htms).astype(bool)]] = True
    live = np.flatnonzero(~zeros)
    tables = [np.eye(len(zeros), dtype=int)[monomials.products(n, d, 1)].sum(axis=1)]
    for subset in (s for size in range(d % 2, min(d - 1, 4), 2) for s in itertools.combinations(range(n), size)):
        half, own = (d - len(subset)) // 2, np.array([subset], dtype=np.intp)
        localizing = htms[
            monomials.product_positions(n, own, monomials.labels(n, 2 * half))[0][monomials.products(n, half, half)]
        ]
        shifts = monomials.labels(n, half + 1)
        places = monomials.product_positions(
            n, np.hstack([shifts, own.repeat(len(shifts), axis=0)]), monomials.labels(n, half)
        )
        for vector in matrices.kernel(matrices.matrix(localizing)):
            tables.append(table := np.zeros((len(places), len(zeros)), dtype=object))
            table[np.arange(len(places))[:, None], places] = vector
    table = np.vstack(tables)[:, live]
    table = table[table.astype(bool).any(axis=1) | (np.arange(len(table)) < len(htms))]
    if len(table) < len(live) or len(matrices.independent_columns(rows := fmpz_mat(table.tolist()))) < len(live):
        return None
    right = matrices.column([*moments.htms, *[0] * (len(table) - len(moments.htms))])
    solved = matrices.solve_overdetermined(fmpq_mat(rows), right)
    return None if solved is None else Form.from_htms(n, d + 1, padded(solved, live.tolist(), len(zeros)))


def flat_proof(moments: Form) -> Proof | None:
    """From moments on the simplex that extend a tensor, if they are flat."""
    orbits = flat_atoms(moments.n, moments.d, moments.htms, work.tick)
    return None if orbits is None else proof_from(orbits, (moments.d + 1) // 2)


def proof_from(orbits: Sequence[Orbit], order: int) -> Proof:
    """Rational atoms are their own proof. Others have rational moments, which have to be flat at this order."""
    if all(orbit.minimal.degree() == 1 for orbit in orbits):
        return Atoms(tuple(o.weight[0] for o in orbits), tuple(tuple(u[0] for u in o.point) for o in orbits))
    return Flat(order, tuple(np.sum([orbit.moments(2 * order) for orbit in orbits], axis=0)))


def triangular_factor(problem: CPProblem) -> Proof | None:
    """For a matrix: pivots that leave no negative entry give as few atoms as its rank."""
    n, scaling = problem.tensor.n, problem.scaling
    if problem.tensor.d != 2 or n > _TRIANGULAR_UP_TO:
        return None
    problem.run.enter("cholesky")
    rest = monomials.objects(scaling.balanced.entries)[monomials.products(n, 1, 1)]
    weights, points = [], []
    while (floats := to_floats(rest.ravel()).reshape(n, n)).any():
        problem.run.tick()
        taken = floats[:, :, None] * floats[:, None, :]
        harmless = floats.diagonal()[:, None, None] * floats >= (1 - _ROUNDING) * taken
        pivots = np.flatnonzero(harmless.all(axis=(1, 2)) & (floats.diagonal() > 0))
        if not len(pivots) or floats.min() < 0:
            return None
        i = int(min(pivots, key=lambda i: np.count_nonzero(floats[i])))
        weights.append(rest[i, i] * scaling.size)
        row = rest[i] / rest[i, i]
        rest = rest - np.outer(rest[i], row)
        points.append(tuple(scaling.atom(row)))
    return problem.proved(Atoms(tuple(weights), tuple(points)))


def single_atom(problem: CPProblem) -> Proof | None:
    """A tensor of rank 1 is the power of any of its fibres. This needs no rational data."""
    form = problem.tensor.exact
    if problem.target.hankel_rank > 1 or (weight := max(form.diagonal)) <= 0:
        return None
    problem.run.enter("flat")
    fibre = [(*[form.diagonal.index(weight)] * (form.d - 1), j) for j in range(form.n)]
    return problem.proved(
        Atoms((weight,), (tuple(form.htms[k] / weight for k in monomials.position(form.n, np.array(fibre))),))
    )


def dominant_diagonal(problem: CPProblem) -> Proof | None:
    """A diagonally dominant matrix is a sum over its edges and vertices."""
    tensor = problem.tensor
    if tensor.d != 2 or any(2 * row[i] < sum(row) for i, row in enumerate(tensor.exact.rows)):
        return None
    problem.run.enter("diagonal dominance")
    if np.count_nonzero(problem.scaling.floats) * tensor.n > _EDGE_CELLS:
        return problem.proved(Factor(ZERO, (ONE,) * tensor.n, fmpz_mat(tensor.n, 1)))
    return problem.proved(lattice_atoms(tensor.n, 2, monomials.objects(tensor.entries)))
