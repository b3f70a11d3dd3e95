"""What rounded data changes in a program: equations that agree count once, and a contradiction has to be deep."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from polycp.algebra import monomials
from polycp.algebra.exact.field import Number
from polycp.algebra.exact.numbers import ZERO, exactly
from polycp.algebra.redundancy import redundant_rows
from polycp.conic.rows import dual_value
from polycp.squares.centring import without_repeats
from polycp.tensors.scaling import Scaling
from polycp.tensors.tensor import SymmetricTensor
from polycp.verifier.duality import TENSOR_CONES, ConicProgram, InCone, Multipliers
from polycp.verifier.roles import Name


def without_repeated_equations(
    program: ConicProgram, inexact: Mapping[int, frozenset[Name]], tolerance: float
) -> ConicProgram:
    """A repeated row becomes 0 = 0, so that every constraint keeps its place."""
    places = [(k, i) for k, c in enumerate(program.constraints) if c.cone == "zero" for i in range(len(c.rows))]
    rows = [program.constraints[k].rows[i] for k, i in places]
    repeated = {places[i] for i in redundant_rows(rows, [k in inexact for k, _ in places], 0, tolerance)}
    constraints = []
    for k, constraint in enumerate(program.constraints):
        constraint = replace(
            constraint, rows=tuple({} if (k, i) in repeated else row for i, row in enumerate(constraint.rows))
        )
        if constraint.module is not None:
            region = without_repeats(constraint.module.region, inexact.get(k, ()), tolerance)
            constraint = replace(constraint, module=replace(constraint.module, region=region))
        constraints.append(constraint)
    return replace(program, constraints=tuple(constraints))


def allowances(constraint: InCone, tolerance: float) -> Sequence[Number]:
    """How far each row's constant may be off."""
    constants = [row.get(0, ZERO) for row in constraint.rows]
    if constraint.cone not in TENSOR_CONES:
        return [exactly(tolerance) * abs(c) for c in constants]
    return list(Scaling.by_diagonal(SymmetricTensor(*constraint.shape, tuple(constants))).allowances(tolerance))


def is_deep_contradiction(program: ConicProgram, dual: Multipliers, inexact: Collection[int], tolerance: float) -> bool:
    exposure = sum(
        (
            weight * abs(z) * allowance
            for k in inexact
            for weight, z, allowance in zip(
                program.constraints[k].pairing_weights(),
                dual.values[k],
                allowances(program.constraints[k], tolerance),
                strict=True,
            )
        ),
        ZERO,
    )
    return bool(dual_value(replace(program, objective={}), dual) > exposure)


def loosened(program: ConicProgram, inexact: Collection[int], tolerance: float) -> ConicProgram:
    """Each rounded constraint moved into its cone, by no more than its allowances."""
    constraints = []
    for k, constraint in enumerate(program.constraints):
        size = len(constraint.rows)
        if constraint.cone in ("cp", "semidefinite"):
            moved = monomials.diagonal(*constraint.shape).tolist()
        else:
            moved = {
                "nonnegative": range(size),
                "copositive": range(size),
                "second-order": [0],
                "module": [size - 1],
            }.get(constraint.cone, ())
        pairs = enumerate(zip(constraint.rows, allowances(constraint, tolerance), strict=True))
        rows = (
            {**row, 0: row.get(0, ZERO) + allowance} if i in moved and k in inexact else row
            for i, (row, allowance) in pairs
        )
        constraints.append(replace(constraint, rows=tuple(rows)))
    return replace(program, constraints=tuple(constraints))
