"""An origin and units for a program's variables and rows, in which its data is of size about 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.exact import work
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.numbers import ONE, ZERO, log2, padded
from polycp.algebra.monomials import Array
from polycp.conic.rows import table_of
from polycp.squares.equations import solve_sparse
from polycp.verifier.duality import TENSOR_CONES, ConicProgram, InCone, Row

_BALANCING_ROUNDS = 12  # sizes are whole binary exponents, and settle well before
_AMPLE = 6  # binary digits by which a diagonal entry is left above everything else
_EVEN = 3  # binary digits by which a tensor's scales may differ and be left equal
_ORDER = ("second-order", "cp", "copositive", "semidefinite", "module", "zero", "nonnegative")  # in fixing the origin


class Units(NamedTuple):
    """Binary exponents of sizes. Those of a tensor's rows follow from one for each of its own variables."""

    variables: Array
    constraints: list[Array]


def origin_of(program: ConicProgram) -> tuple[Number, ...]:
    """A point where as many rows as can be are 0. It follows a shift of the variables exactly."""

    def priority(pair: tuple[str, Row]) -> tuple[int, float]:
        cone, row = pair
        is_loose = cone == "nonnegative" and 0 in row
        return _ORDER.index(cone), log2(row[0]) - max(log2(c) for j, c in row.items() if j) if is_loose else -math.inf

    pairs = sorted(((c.cone, row) for c in program.constraints for row in c.rows if any(row)), key=priority)
    table, constants = table_of([row for _, row in pairs], program.size)
    if not constants.any():
        return (ZERO,) * program.size
    rows = table.T.independent_columns()
    columns = table.take(rows).independent_columns()
    solved = solve_sparse(table.take(rows).T.take(columns).T, -constants[rows])
    return (ZERO,) * program.size if solved is None else padded(list(solved), columns, program.size)


def units_at(program: ConicProgram, values: Sequence[Sequence[Number]], magnified: bool = False) -> Units:
    """A row's size is its value, and a variable's is the step that changes some row by its size.

    Rows whose value is 0 take their size from their variables, and pass it on.
    """
    tables = [table_of(constraint.rows, program.size)[0] for constraint in program.constraints]
    logs = [np.array([log2(c) for c in table.exact]) for table in tables]
    known = [np.array([log2(v) if v else -np.inf for v in own]) for own in values]
    variables = np.full(program.size, np.inf)
    while True:
        work.tick()
        sizes = []
        for constraint, table, coefficients, own in zip(program.constraints, tables, logs, known, strict=True):
            lent = np.full(len(own), -np.inf)
            np.maximum.at(lent, table.rows, np.nan_to_num(coefficients + variables[table.columns], posinf=-np.inf))
            if magnified and constraint.cone == "second-order" and np.isfinite(lent).any():
                lent = np.minimum(lent, lent[np.isfinite(lent)].min())
            sizes.append(_sizes(constraint, own, lent))
        steps = np.full(program.size, np.inf)
        for constraint, table, coefficients, size in zip(program.constraints, tables, logs, sizes, strict=True):
            reach = row_exponents(constraint, size)[table.rows] - coefficients
            np.minimum.at(steps, table.columns, np.nan_to_num(reach, nan=np.inf, neginf=np.inf, posinf=np.inf))
        unsized = np.isinf(variables)
        if not unsized.any():
            return Units(
                _whole(np.minimum(variables, steps) if magnified else variables), [_whole(size) for size in sizes]
            )
        if np.isinf(steps[unsized]).all():
            first = int(unsized.argmax())
            steps[first] = -log2(program.objective.get(first + 1, ONE))
        variables = np.where(unsized, steps, variables)


def spare_diagonals(
    program: ConicProgram, values: Sequence[Sequence[Number]], units: Units
) -> dict[tuple[int, int], Number]:
    """By constraint and index: the part of a diagonal entry that is far beyond anything the variables can use."""
    spare: dict[tuple[int, int], Number] = {}
    for k, constraint in enumerate(program.constraints):
        steps = [log2(c) + units.variables[j - 1] for row in constraint.rows for j, c in row.items() if j]
        if constraint.cone not in ("cp", "semidefinite") or not steps:
            continue
        diagonal = monomials.diagonal(*constraint.shape).tolist()
        crossing = [log2(v) for place, v in enumerate(values[k]) if v and place not in diagonal]
        enough = fmpq(2) ** round(max(steps + crossing) + _AMPLE)
        spare |= {(k, i): values[k][place] - enough for i, place in enumerate(diagonal) if values[k][place] > enough}
    return spare


def row_exponents(constraint: InCone, size: Array) -> Array:
    if constraint.cone in TENSOR_CONES:
        return size[monomials.labels(*constraint.shape)].sum(axis=1)
    return np.broadcast_to(size, len(constraint.rows))


def _whole(logs: Array) -> Array:
    return np.rint(np.nan_to_num(logs, posinf=0, neginf=0)).astype(int)


def _sizes(constraint: InCone, own: Array, lent: Array) -> Array:
    """−∞ where nothing tells yet."""
    if constraint.cone in ("zero", "nonnegative"):
        return np.where(np.isfinite(own), own, lent)
    if constraint.cone not in TENSOR_CONES:
        return (own if np.isfinite(own).any() else lent).max(keepdims=True)
    diagonal = monomials.diagonal(*constraint.shape)
    fixed = np.array([not any(constraint.rows[i]) for i in diagonal]) & np.isfinite(own[diagonal])
    sizes = _balanced(constraint.shape, own, np.where(fixed, own[diagonal] / constraint.shape[1], -np.inf))
    sizes = _balanced(constraint.shape, lent, sizes)
    is_even = np.isfinite(sizes).all() and np.ptp(sizes) * constraint.shape[1] <= 2 * _EVEN
    return np.full(len(sizes), sizes.mean()) if is_even else sizes


def _balanced(shape: tuple[int, int], entries: Array, given: Array) -> Array:
    """Sizes for the variables that have none, so that the largest entry in each one's slice is 1 (Ruiz)."""
    n, d = shape
    present = np.isfinite(entries)
    labels, entries = monomials.labels(n, d)[present], entries[present]
    moving = np.isinf(given) & np.isin(np.arange(n), labels)
    if not moving.any():
        return given
    sizes = np.where(np.isfinite(given), given, 0)
    powers = monomials.exponents_of(n, labels)
    sizes[moving] = np.linalg.lstsq(powers[:, moving], entries - powers @ sizes, rcond=None)[0]
    for _ in range(_BALANCING_ROUNDS):
        excess = np.full(n, -np.inf)
        np.maximum.at(excess, labels, (entries - sizes[labels].sum(axis=1))[:, None])
        sizes[moving] += excess[moving] / d
    return np.where(moving, sizes, given)
