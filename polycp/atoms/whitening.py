"""Starts for a factorization of order 3 with more atoms than variables.

Atoms in the orthant all point the same way, and a search among them crawls. In coordinates where their second moments
are the identity they are spread out. There the search needs no signs, since a short decomposition is unique.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.monomials import Array
from polycp.atoms.factorization import CONVERGED, Fit, Target, jacobian_of, merged
from polycp.numerics.least_squares import solve_least_squares
from polycp.stages.effort import Effort

_ATOMS_PER_VARIABLE = (1.5, 2, 2, 2.5, 2.5, 3)  # start by start; a few spare atoms remove local minima
_STALL = 0.9  # patient, as the residual falls late and then at once
_TWIN_RADIUS = 0.05  # generous: true atoms that are merged only cost the attempt
_STEEP = 1.5  # a ratio of lengths that true atoms of random data do not show
_START_SIZE = 0.5  # of a random start, relative to the tensor


def whitened_starts(target: Target, effort: Effort) -> Iterator[Array]:
    """Nonnegative factors that are near a decomposition, if the tensor has a short one."""
    n, rng = target.n, effort.run.random()
    full = target.htms[monomials.products(n, 2, 1)][monomials.products(n, 1, 1)]
    levels, vectors = np.linalg.eigh(full.sum(axis=2))
    if levels[0] <= CONVERGED * levels[-1]:
        return
    for _ in range(3):
        full = np.tensordot(full, vectors / np.sqrt(levels), (0, 0))
    whitened = Target(n, 3, full[tuple(monomials.labels(n, 3).T)] / np.linalg.norm(full))
    for rank in (int(share * n) for share in _ATOMS_PER_VARIABLE):
        if effort.left <= 0 or n * rank >= len(target.htms):
            return
        start = rng.standard_normal((n, rank)) * _START_SIZE / (n**0.5 * rank ** (1 / 6))
        yield target.weigh(vectors * np.sqrt(levels) @ _without_signs(whitened, start, effort))


def _without_signs(target: Target, start: Array, effort: Effort) -> Array:
    found, _ = solve_least_squares(
        lambda x: target.weights * target.error(x.reshape(start.shape)),
        lambda x: jacobian_of(x.reshape(start.shape), target.d, target.weights),
        start.ravel(),
        effort,
        CONVERGED,
        bounded=np.zeros(start.size, dtype=bool),
        stall=_STALL,
    )
    return found.reshape(start.shape)


def without_spare_atoms(target: Target, fit: Fit, effort: Effort) -> Fit:
    """Spare atoms end as twins of true ones or as light ones, and stop the polish short. Cut at the steepest drop."""
    factor = merged(fit.factor, target.d, _TWIN_RADIUS)
    sizes = np.linalg.norm(factor, axis=0)
    order = np.argsort(-sizes)
    drops = sizes[order][:-1] / sizes[order][1:]
    count = int(drops.argmax()) + 1 if drops.max(initial=0) > _STEEP else len(order)
    fewer = target.polish(factor[:, order[:count]], effort)
    return fewer if fewer.converged or fewer.residual < fit.residual else fit
