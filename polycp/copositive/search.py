"""The hunt for a point where the form is negative."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from polycp.algebra.monomials import Array
from polycp.algebra.rationals import simplest_near, to_floats
from polycp.copositive.case import Case
from polycp.recovery.descent import distinct, project, spread_points
from polycp.recovery.zeros import NEAR_ZERO, ExactForm, roundings
from polycp.results.verdict import Verdict

_EXAMINED = 40  # minima that floats cannot tell from 0 get exact arithmetic, up to this many
_CELLS = 5e6  # starts × entries in one batch


def starts_for(form: ExactForm, count: int, rng: np.random.Generator) -> Array:
    most = max(4, int(_CELLS / len(form.tensor.entries)))
    return spread_points(form.tensor.n, min(count, most), rng)


def _suspects(form: ExactForm, points: Array, values: Array, precisely: bool) -> Iterator[list[fmpq]]:
    low = points[:, values < NEAR_ZERO].T[:_EXAMINED]
    for point in low:
        yield from roundings(point)
    for point in low if precisely else ():
        bits = 2 * max(y.height_bits() for y in form.tensor.entries) + 200  # a dip may be as fine as the data
        if (precise := form.precise_minimum(point, bits)) is not None:
            yield from ([simplest_near(v, fmpq(1, 2**digits)) for v in precise] for digits in (64, bits // 2))


def hunt(case: Case, count: int = 60, hints: Array | None = None, precisely: bool = False) -> Verdict | None:
    """Local search in the rescaled variables, from spread points and from `hints` on the user's simplex."""
    form, scaling = ExactForm(case.scaling.balanced, case.run.tick), case.scaling
    starts = starts_for(form, count, case.run.random())
    if hints is not None and hints.size and scaling.spread < 10**100:
        hints = project(hints) / to_floats(scaling.scales)[:, None]
        starts = np.column_stack([hints / hints.sum(axis=0), starts])
    points, values = form.landscape.minima(starts, case.run.tick)
    for point in _suspects(form, points, values, precisely):
        if form.value(point) < 0 and (verdict := case.refute(scaling.form_argument(point))) is not None:
            return verdict
    known = np.column_stack([case.minima, case.on_simplex(points[:, values < NEAR_ZERO])])
    case.minima = distinct(known, np.arange(known.shape[1]), 1e-6)[0]
    return None
