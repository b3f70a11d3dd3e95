"""Separators from the preordering: the deepest one at each degree, rounded to integers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly

from polycp.algebra import monomials, polynomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import ONE, ZERO
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.identity import Identity
from polycp.certificates.separator import Separator
from polycp.certificates.supports import Supports
from polycp.compiler import budget
from polycp.compiler.compiled import solve
from polycp.compiler.lift import Outcome, Part
from polycp.copositive.relaxations import EVEN_SPREAD
from polycp.copositive.supports import decide_by_supports
from polycp.cp.case import Case
from polycp.options import Run
from polycp.programs.cones import Cone, Truncation
from polycp.programs.program import Affine, Moments, Program, Rows
from polycp.programs.simplex import preordering
from polycp.recovery import absorbing
from polycp.results.verdict import Verdict

_SUPPORTS_STEPS = 100_000
_SUBMATRIX_SIZES = (10, 16)
_SUBMATRICES_FROM = 14  # below this the whole matrix is as quick


def zero_labels(tensor: SymmetricTensor) -> tuple[tuple[int, ...], ...]:
    """The cut that exact zero entries give. Rounded zeros give none: they may stand for anything within tolerance."""
    rows = monomials.labels(tensor.n, tensor.d)
    return () if tensor.rounded else tuple(tuple(rows[i].tolist()) for i, y in enumerate(tensor.entries) if y == 0)


def deepest(tensor: SymmetricTensor, truncation: Truncation, run: Run, accuracy: float) -> Outcome:
    """Minimize the largest change of a known entry that the relaxation needs. Its dual is the deepest separator."""
    known = [i for i, y in enumerate(tensor.entries) if y is not None and (y or not truncation.zeros)]
    count = len(known)
    moved = Affine(tuple(tensor.entries[i] for i in known), {j + 1: {j: ONE} for j in range(count)})
    box = {j + 1: {j: ONE, count + j: -ONE} for j in range(count)} | {0: dict.fromkeys(range(2 * count), ONE)}
    constraints = (
        Moments(truncation, tensor.d, moved, tuple(known)),
        Rows("nonnegative", Affine((ZERO,) * 2 * count, box)),
    )
    program = Program(sympy.symbols(f"e:{count + 1}"), Affine((ZERO,), {0: {0: ONE}}), constraints)
    outcome = solve(program, run, accuracy)
    if outcome.status != "solved":
        return outcome
    coefficients = np.zeros(len(tensor.entries))
    coefficients[known] = outcome.parts[0].multiplier
    return replace(outcome, parts=(replace(outcome.parts[0], multiplier=coefficients),))


def mended(
    form: fmpq_mpoly,
    identity: Identity,
    covers: Sequence[fmpq_mpoly],
    cone: Cone,
    degree: int,
    tick: Callable[[], None],
) -> tuple[fmpq_mpoly, Identity]:
    """Add enough of each cover in turn, a whole multiple, for the identity's error to be nonnegative."""
    rest = absorbing.remainder(form, identity, cone, degree, tick)
    raised = [
        cover * polynomials.linear_form(cone.unit) ** max(0, degree - int(cover.total_degree())) for cover in covers
    ]
    tables = list(map(polynomials.terms_of, raised))
    for i, cover in enumerate(covers):
        own = {a: c for a, c in tables[i].items() if not any(a in later for later in tables[i + 1 :])}
        amount = max(0, absorbing.shortfall(polynomials.terms_of(rest), own).ceil())
        form, rest = form + amount * cover, rest + amount * raised[i]
    return form, absorbing.absorbed(identity, polynomials.terms_of(rest))


def _rounded(tensor: SymmetricTensor, part: Part, depth: float, run: Run) -> Separator | None:
    """Integer entries, as small as the depth allows. A multiple of x^α costs nothing where the entry y_α is 0."""
    assert part.layout is not None
    n, d, truncation = tensor.n, tensor.d, part.layout.truncation
    weights = monomials.multinomials(n, d).astype(float)
    covers = [polynomials.form(n, d, [ONE] * len(weights))]
    if truncation.zeros:
        covers.append(polynomials.form(n, d, [ZERO if y else ONE for y in tensor.entries]))
    scale = 2.0 ** math.ceil(math.log2(float(weights @ np.abs(Scaling.uniform(tensor).floats)) / depth))
    best = None
    for _ in range(4):
        form = polynomials.form(n, d, map(fmpq, map(int, np.rint(part.multiplier / weights * scale))))
        identity = absorbing.semidefinite_rounding(part, scale, 16 * 2 ** math.ceil(math.log2(len(part.grams[0]))))
        form, identity = mended(form, identity, covers, truncation.cone, truncation.degree, run.tick)
        separator = Separator(polynomials.htms(form, n, d), identity)
        if separator.inner(tensor) < 0:
            best = separator
            if not tensor.rounded or float(separator.inner(tensor)) < -0.9 * depth * scale:
                break
        scale *= 8
    return best


def find_separator(scaling: Scaling, degree: int, run: Run) -> Separator | None:
    """A separator of the original tensor, sought in the rescaled variables."""
    original, scales = scaling.original, scaling.scales
    if degree > original.d and scaling.spread <= EVEN_SPREAD and not original.rounded:
        scaling = Scaling.uniform(original)
        scales = scaling.scales
    tensor = scaling.balanced
    # Above degree d an identity holds only for one normalization of the variables, which has to be the user's.
    # A matrix can do without, as any copositive matrix has a proof by supports.
    units = [tuple(min(scales) / s for s in scales)]
    if tensor.d == 2 and degree > 2 and scaling.spread > 1:
        units.insert(0, (ONE,) * tensor.n)
    for unit in units:
        truncation = Truncation(preordering(tensor.variables, unit), degree, zero_labels(tensor))
        outcome = deepest(tensor, truncation, run, 1e-8)
        if outcome.status != "solved" or outcome.bound < 1e-10 or not outcome.parts[0].grams:
            return None
        if (found := _rounded(tensor, outcome.parts[0], outcome.bound, run)) is None:
            return None
        htms = tuple(monomials.objects(found.htms) * monomials.powers(monomials.objects(scales), tensor.d))
        if unit is units[-1] and isinstance(found.proof, Identity):
            return Separator(htms, absorbing.rescaled(found.proof, min(scales) ** (tensor.d - degree), scales))
        if isinstance(proof := decide_by_supports(found.like(tensor), run.pulse, _SUPPORTS_STEPS), Supports):
            return Separator(htms, Supports(tuple(tuple(scaling.atom(u)) for u in proof.vectors)))
    return None


def subtensor(tensor: SymmetricTensor, indices: Sequence[int] | Array) -> SymmetricTensor:
    entries = tuple(tensor.entries[i] for i in monomials.embedded(tensor.n, tensor.d, indices))
    return SymmetricTensor(len(indices), tensor.d, entries, tensor.rounded)


def padded(values: Sequence[Any], places: Sequence[int] | Array, length: int, blank: Any = ZERO) -> tuple[Any, ...]:
    """The values at these places, and `blank` elsewhere."""
    placed = dict(zip(places, values, strict=True))
    return tuple(placed.get(i, blank) for i in range(length))


def embed(separator: Separator, indices: Sequence[int], tensor: SymmetricTensor, run: Run) -> Separator:
    """A subtensor's separator as the whole tensor's. It may use entries between the two parts only if they are 0."""
    n, d, proof = tensor.n, tensor.d, separator.proof
    htms = padded(separator.htms, monomials.embedded(n, d, indices), len(tensor.entries))
    degree = (
        max((len(s.factors) + 2 * sum(s.basis[0]) for s in proof.squares), default=d)
        if isinstance(proof, Identity)
        else d
    )
    if d == 2 and degree > d:
        covered = decide_by_supports(SymmetricTensor(len(indices), d, separator.htms), run.pulse, _SUPPORTS_STEPS)
        proof = covered if isinstance(covered, Supports) else proof
    if isinstance(proof, Supports):
        others = [tuple(fmpq(int(i == j)) for j in range(n)) for i in range(n) if i not in indices]
        return Separator(htms, Supports((*(padded(u, indices, n) for u in proof.vectors), *others)))
    squares = tuple(
        replace(
            s,
            factors=tuple(f"g{indices[int(g[1:]) - 1] + 1}" for g in s.factors),
            basis=tuple(padded(a, indices, n, 0) for a in s.basis),
        )
        for s in proof.squares
    )
    if degree == d:
        return Separator(htms, Identity(squares))
    inside = np.isin(monomials.labels(n, d), indices)
    crossing = polynomials.form(n, d, map(fmpq, (inside.any(axis=1) & ~inside.all(axis=1)).astype(int).tolist()))
    form, identity = mended(
        polynomials.form(n, d, htms), Identity(squares), [crossing], preordering(tensor.variables), degree, run.tick
    )
    return Separator(polynomials.htms(form, n, d), identity)


def by_submatrix(case: Case) -> Verdict | None:
    """A principal submatrix that is not CP is enough. The best factorization's error points to the likely rows."""
    tensor, run = case.tensor, case.run
    if tensor.d != 2 or tensor.n < _SUBMATRICES_FROM or case.fit is None or case.within_tolerance:
        return None
    error = case.target.error(case.fit.factor)[monomials.products(tensor.n, 1, 1)]
    ranking = np.argsort(-np.linalg.norm(error, axis=0), kind="stable")
    for size in (s for s in _SUBMATRIX_SIZES if s + 4 <= tensor.n and 3 in run.degrees(2)):
        run.enter("separator", 2)
        indices = sorted(ranking[:size].tolist())
        found = find_separator(Scaling.by_diagonal(subtensor(tensor, indices)), 3, run)
        if found is not None and (verdict := case.refute(embed(found, indices, tensor, run))) is not None:
            return verdict
    return None


def separate(case: Case, last_degree: int, work: float = math.inf) -> Verdict | None:
    """Try the degrees not yet tried, up to the last one or to a size."""
    tensor, run = case.tensor, case.run
    # At degree d the exact necessary conditions have said all there is to say, except how deep.
    first = max(case.separated_up_to + 1, tensor.d + (not case.outside))
    for degree in range(first, last_degree + 1):
        if (
            case.good_enough
            or budget.work(Truncation(preordering(tensor.variables), degree, zero_labels(tensor))) > work
        ):
            break
        case.separated_up_to = degree
        run.enter("separator", (degree + 1) // 2)
        if (verdict := case.refute(find_separator(case.scaling, degree, run))) is not None:
            return verdict
    return None


def low_degrees(case: Case, above: int, work: float) -> Verdict | None:
    """Separators of degree up to d + `above`, as far as the options allow."""
    d = case.tensor.d
    return separate(case, min(d + above, max(case.run.degrees(d), default=0)), work)
