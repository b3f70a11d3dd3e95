"""From a numerical decomposition to a proof, by whichever rounding suits where the tensor lies."""

from __future__ import annotations

import numpy as np

from polycp.algebra.monomials import Array
from polycp.algebra.rationals import log2, to_floats
from polycp.algebra.scaling import Scaling
from polycp.certificates.atoms import Atoms
from polycp.cp.case import Case
from polycp.recovery.factorization import Fit
from polycp.recovery.isolated import round_isolated, round_simply, sparsest
from polycp.recovery.lattice import fits_lattice, round_inside
from polycp.recovery.least_squares import Effort
from polycp.recovery.neighbours import round_on_face
from polycp.results.verdict import Verdict

_EVEN_SPREAD = 16  # scales this close are left alone: the user's own coordinates give the shortest numbers
_FEW_ENTRIES = 40  # up to here neighbours give the shorter proof; beyond, their exact weights grow long
_FACE_DIMENSION = 400
_ROUNDING_EFFORT = 3e11


def working_scale(case: Case) -> tuple[Scaling, Array]:
    """The variables to round in, and what takes the rows of a factor there."""
    if case.scaling.spread > _EVEN_SPREAD:
        return case.scaling, np.ones((case.tensor.n, 1))
    scaling = Scaling.uniform(case.tensor)
    size = 2 ** (log2(case.scaling.size / scaling.size) / case.tensor.d)
    return scaling, size / to_floats(case.scaling.scales)[:, None]


def unscaled(scaling: Scaling, atoms: Atoms | None) -> Atoms | None:
    if atoms is None:
        return None
    return Atoms(tuple(w * scaling.size for w in atoms.weights), tuple(tuple(scaling.atom(u)) for u in atoms.points))


def accept(case: Case, fit: Fit, effort: Effort) -> Verdict | None:
    """Remember a fit, and try to make it exact."""
    tensor, run, target = case.tensor, case.run, case.target
    if fit.residual < 1e-4:
        fit = target.tidy(fit, effort)
    case.remember(fit)
    if not fit.converged or case.outside:
        return None

    def sparser() -> Atoms | None:
        factor = sparsest(target, fit.factor, effort)
        return None if factor is fit.factor else round_simply(case.scaling, factor)

    def on_face() -> Atoms | None:
        dimension = min(np.count_nonzero(target.htms), np.count_nonzero(fit.factor))
        if dimension > _FACE_DIMENSION or len(target.htms) * fit.factor.size > 5e6:
            return None
        scaling, rows = working_scale(case)
        return unscaled(scaling, round_on_face(scaling.balanced, rows * fit.factor, run.tick))

    def inside() -> Atoms | None:
        if not fits_lattice(tensor.n, tensor.d) or len(target.htms) * tensor.n > 5e6:
            return None
        scaling, rows = working_scale(case)
        return unscaled(scaling, round_inside(scaling.balanced, rows * fit.factor, Effort(run, _ROUNDING_EFFORT)))

    roundings = (
        lambda: round_simply(case.scaling, fit.factor),
        lambda: round_isolated(case.scaling, target, fit.factor, run.tick),
        *((sparser, on_face, inside) if len(target.htms) <= _FEW_ENTRIES else (inside, on_face)),
    )
    return next((verdict for rounding in roundings if (verdict := case.prove(rounding(), fit)) is not None), None)
