"""Linear equations on unknowns in cones, and their exact solution.

Floats are moved onto the equations without leaving the cones, rounded, and corrected exactly. That needs room inside
the cones, so faces that the equations force are removed first, and faces that the floats show are removed on failure.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import sympy
from flint import fmpq

from polycp.algebra import monomials
from polycp.algebra.exact import linear
from polycp.algebra.exact.linear import Matrix
from polycp.algebra.exact.numbers import ONE, ZERO
from polycp.algebra.monomials import Array, to_floats
from polycp.compiler import budget
from polycp.compiler.compiled import solve
from polycp.compiler.presolve import entangled_columns
from polycp.compiler.sparse import Sparse
from polycp.compiler.threads import threads_for
from polycp.errors import TooLarge
from polycp.programs.program import Program, Rows
from polycp.squares.unknowns import Narrowing, Semidefinite, Unknowns, affine_of, noise_levels
from polycp.stages.run import Run
from polycp.tensors.scaling import NOISE_SHARE

Values: TypeAlias = list[Array]  # one vector for each block
SHORT_FIRST = (2, 5, 10, 18, 30, 50)  # binary digits that are kept in rounding
PRECISE = (40, 52)  # binary digits of the grids, where the value matters more than the length

_GUESSES = 4  # of a face, one within the other
_CLEARLY_OUTSIDE = -1e-6  # a margin below this is no artefact of the solver
_STEPS = 14  # of moving onto the equations
_STRIDE = 0.8  # the share of its room that an unknown may lose in one step
_STUCK = 0.02  # a share of the residual so small that the steps will not add up
_FLOOR = 1e-10  # for a solver's point, whose own error is about that
_DENSE_CELLS = 3e7  # of the table; factoring a larger one cannot be interrupted for seconds


@dataclass(frozen=True)
class System:
    """Σ tableₖ·valuesₖ = target, with each block of values in its cone. The data should be of size about 1."""

    blocks: tuple[Unknowns, ...]
    tables: tuple[Sparse, ...]
    target: Array

    @cached_property
    def table(self) -> Sparse:
        return Sparse.stack(len(self.target), [table.T for table in self.tables]).T

    def split(self, vector: Array) -> Values:
        return np.split(vector, np.cumsum([block.size for block in self.blocks])[:-1])

    def joined(self, parts: Iterable[Array]) -> Array:
        return np.concatenate(list(parts))

    def spectrum(self, values: Values) -> Array:
        return np.concatenate(
            [np.zeros(0), *(b.spectrum(v) for b, v in zip(self.blocks, values, strict=True) if b.size)]
        )

    @cached_property
    def free(self) -> Array:
        return self.joined(np.full(block.size, type(block) is Unknowns) for block in self.blocks)

    def narrowed(self, faces: Sequence[Narrowing | None]) -> System:
        blocks = tuple(face.face if face else block for block, face in zip(self.blocks, faces, strict=True))
        tables = tuple(
            table @ face.embedding if face else table for table, face in zip(self.tables, faces, strict=True)
        )
        return System(blocks, tables, self.target)

    def forced_faces(self) -> list[Narrowing | None]:
        """Terms of one sign that add up to 0 are all 0. For a polynomial this finds its Newton polytope."""
        table, height = self.table, len(self.target)
        signed = self.joined(block.signs() for block in self.blocks)[table.columns]
        rises = np.bincount(table.rows, ~signed | (table.floats > 0), height) > 0
        falls = np.bincount(table.rows, ~signed | (table.floats < 0), height) > 0
        alone = np.bincount(table.rows, np.where(self.free[table.columns], 1, 2), height) == 1
        forced = ~self.target.astype(bool) & (~(rises & falls) | alone)
        vanishing = np.bincount(table.columns, forced[table.rows], table.shape[1]) > 0
        return [b.without(v) if v.any() else None for b, v in zip(self.blocks, self.split(vanishing), strict=True)]

    def likely_faces(self, values: Values) -> Iterator[list[Narrowing | None]]:
        for level in noise_levels(self.spectrum(values)):
            pairs = zip(self.blocks, values, strict=True)
            if any(faces := [block.likely_face(v, level) if block.size else None for block, v in pairs]):
                yield faces


@dataclass
class Solver:
    """`digits` are the roundings to try. After a failure, `closest` met the equations in floats up to `misfit`."""

    run: Run
    digits: Sequence[int] = SHORT_FIRST
    floor: float = _FLOOR
    misfit: float = math.inf
    closest: Values | None = None

    def solve(
        self, system: System, start: Values | None = None, kernels: Sequence[Matrix] = (), guesses: int = _GUESSES
    ) -> Values | None:
        """Exact values, near `start` if there is one. The first matrices are known to be 0 on `kernels`."""
        faces = system.forced_faces()
        if any(faces):  # first, while signs still show them
            return self.on_faces(system, start, faces, guesses, kernels)
        pairs = itertools.zip_longest(system.blocks, kernels)
        faces = [
            block.annihilating(kernel) if kernel and isinstance(block, Semidefinite) and block.size else None
            for block, kernel in pairs
        ]
        if any(faces):
            return self.on_faces(system, start, faces, guesses)
        if len(system.target) and not np.isin(np.flatnonzero(system.target), system.table.rows).all():
            return None
        if not system.table.shape[1]:
            return [monomials.objects([]) for _ in system.blocks]
        equations = _Equations(system, self.run)
        values = start or equations.centre()
        if values is None:
            return None
        with threads_for(len(equations.right)):
            moved, arrived = equations.approach(values, self.floor)
            if arrived and (exact := equations.round(moved, self.digits)) is not None:
                return exact
        if (misfit := equations.misfit(moved)) < self.misfit:
            self.misfit, self.closest = misfit, moved
        for faces in itertools.islice(system.likely_faces(moved if start else values), min(guesses, 2)):
            guesses -= 1
            if (exact := self.on_faces(system, start and moved, faces, guesses)) is not None:
                return exact
        return None

    def on_faces(
        self,
        system: System,
        start: Values | None,
        faces: Sequence[Narrowing | None],
        guesses: int = _GUESSES,
        kernels: Sequence[Matrix] = (),
    ) -> Values | None:
        inner = start and [face.contract(v) if face else v for face, v in zip(faces, start, strict=True)]
        kernels = [
            [[row[i] for i in face.rows] for row in kernel] if face else kernel
            for face, kernel in zip(faces, kernels, strict=False)
        ]
        before = self.closest
        found = self.solve(system.narrowed(faces), inner, kernels, guesses)
        if self.closest is not None and self.closest is not before:
            pairs = zip(faces, self.closest, strict=True)
            self.closest = [face.embedding.times_floats(v) if face else v for face, v in pairs]
        return found and [face.embedding.times(v) if face else v for face, v in zip(faces, found, strict=True)]


class _Equations:
    """A system's independent equations, in floats."""

    def __init__(self, system: System, run: Run) -> None:
        self.system = system
        self.run = run
        used = np.unique(system.table.rows)
        if len(used) * system.table.shape[1] > _DENSE_CELLS:
            raise TooLarge(f"an exact solution for {budget.roughly(len(used))} equations would take too long")
        entangled = used[entangled_columns(system.table.take(used).T)]
        independent = entangled[system.table.take(entangled).T.independent_columns()]
        self.rows = np.union1d(np.setdiff1d(used, entangled), independent)
        self.exact = system.table.take(self.rows)
        self.table = self.exact.to_dense()
        self.right = to_floats(system.target[self.rows])
        self.operations = 4.0 * len(self.rows) * self.table.size  # of one factorization

    def centre(self) -> Values | None:
        """The values with the largest margin, from the solver. It is given the dual, which has the fewer unknowns."""
        system = self.system
        open_blocks = [
            (block, table.take(self.rows)) for block, table in zip(system.blocks, system.tables, strict=True)
        ]
        interior = self.exact.times(system.joined(block.centre() for block in system.blocks).astype(object))
        cap = Rows("nonnegative", affine_of(Sparse.dense(-interior[None]), [ONE]))
        objective = affine_of(Sparse.dense((system.target[self.rows] - interior)[None]), [ONE])
        constraints = (*(block.dual_rows(table) for block, table in open_blocks if block.size), cap)
        outcome = solve(Program((sympy.Dummy("moment"),) * len(self.rows), objective, constraints), self.run)
        if outcome.status != "solved" or outcome.value < _CLEARLY_OUTSIDE:
            return None
        parts = iter(outcome.parts)
        margin = 1 - outcome.parts[-1].multiplier[0]
        return [
            b.from_multiplier(next(parts).multiplier) + margin * b.centre() if b.size else np.zeros(0)
            for b in system.blocks
        ]

    def residual(self, values: Values) -> Array:
        """In extended precision where there is any: the steps divide it by the least room."""
        terms = self.exact.floats.astype(np.longdouble) * self.system.joined(values)[self.exact.columns]
        rest = self.right.astype(np.longdouble)
        np.subtract.at(rest, self.exact.rows, terms)
        return rest.astype(float)

    def misfit(self, values: Values) -> float:
        """The largest error in an equation, relative to its own terms."""
        table, right = self.system.table, to_floats(self.system.target)
        terms = table.floats * self.system.joined(values)[table.columns]
        sizes = np.bincount(table.rows, np.abs(terms), len(right)) + np.abs(right)
        errors = np.abs(np.bincount(table.rows, terms, len(right)) - right)
        return float((errors / (sizes + NOISE_SHARE * sizes.max(initial=0) + np.finfo(float).tiny)).max(initial=0))

    def approach(self, start: Values, floor: float) -> tuple[Values, bool]:
        """Move onto the equations by the least change in each cone's local norm. Also whether that was reached."""
        import scipy.linalg

        blocks = self.system.blocks
        values = [block.floored(v, floor) if block.size else v for block, v in zip(blocks, start, strict=True)]
        tables = [table.T for table in self.system.split(self.table.T)]
        for _ in range(_STEPS if len(self.rows) else 0):
            budget.check_time(self.operations, "the exact solution", self.run)
            local = np.hstack([_scaled(*part) for part in zip(blocks, values, tables, strict=True)])
            norms = np.linalg.norm(local, axis=1) + np.finfo(float).tiny
            residual = self.residual(values) / norms
            if not np.isfinite(residual).all():
                return values, False
            step = scipy.linalg.lstsq(local / norms[:, None], residual, lapack_driver="gelsy", check_finite=False)[0]
            steps = zip(blocks, values, self.system.split(step), strict=True)
            changes = [block.change(v, s) if block.size else (v, 0.0) for block, v, s in steps]
            used = max(share for _, share in changes)
            length = _STRIDE / max(used, _STRIDE)
            values = [v + length * change for v, (change, _) in zip(values, changes, strict=True)]
            if length == 1 or length < _STUCK:
                return values, length == 1
        return values, not len(self.rows)

    def round(self, values: Values, digits: Sequence[int]) -> Values | None:
        """Round all values, and solve for the roomiest ones. Floats screen each rounding before the exact work."""
        import scipy.linalg

        system, flat = self.system, self.system.joined(values)
        room = system.joined(b.room(v) if b.size else v for b, v in zip(system.blocks, values, strict=True))
        room = np.maximum(room, np.finfo(float).eps ** 2)
        weighted = self.table * room
        weighted /= np.abs(weighted).max(axis=1, keepdims=True)
        basic = (
            scipy.linalg.qr(weighted, mode="r", pivoting=True)[1][: len(self.rows)] if len(self.rows) else np.arange(0)
        )
        for count in digits:
            self.run.tick()
            exponents = np.floor(np.log2(room)).astype(int) - count
            multiples = np.rint(np.ldexp(flat, -exponents))
            trial = np.ldexp(multiples, exponents)
            if count != digits[-1] and len(basic):
                trial[basic] += np.linalg.lstsq(self.table[:, basic], self.right - self.table @ trial, rcond=None)[0]
                if system.spectrum(system.split(trial)).min(initial=1) <= 0:
                    continue
            exact = monomials.objects(
                int(m) * fmpq(2) ** e for m, e in zip(multiples.tolist(), exponents.tolist(), strict=True)
            )
            if not self._correct(exact, basic):
                return None
            parts = system.split(exact)
            if all(block.contains(v) for block, v in zip(system.blocks, parts, strict=True) if block.size):
                return parts
        return None

    def _correct(self, exact: Array, basic: Array) -> bool:
        """Solve for the basic values in place. False if some dependent equation then fails."""
        if len(basic):
            square = self.exact.T.take(basic).T
            change = solve_sparse(square, self.system.target[self.rows] - self.exact.times(exact))
            if change is None:
                return False
            exact[basic] += change
        others = np.setdiff1d(np.arange(len(self.system.target)), self.rows)
        return bool((self.system.table.take(others).times(exact) == self.system.target[others]).all())


def _scaled(block: Unknowns, values: Array, table: Array) -> Array:
    local = np.zeros(table.shape)
    if len(touched := np.flatnonzero(table.any(axis=1))):
        local[touched] = block.scaled_table(values, table[touched])
    return local


def solve_sparse(square: Sparse, right: Array) -> Array | None:
    """An exact solution. An unknown that only one equation has waits until the others are known."""
    if not square.shape[0]:
        return right
    alone = np.flatnonzero(np.bincount(square.columns, minlength=square.shape[1])[square.columns] == 1)
    alone = alone[np.unique(square.rows[alone], return_index=True)[1]]
    if not len(alone):
        found = linear.solve_linear(square.to_objects().tolist(), list(right))
        return None if found is None else monomials.objects(found)
    rows = np.setdiff1d(np.arange(square.shape[0]), square.rows[alone])
    columns = np.setdiff1d(np.arange(square.shape[1]), square.columns[alone])
    inner = solve_sparse(square.take(rows).T.take(columns).T, right[rows])
    if inner is None:
        return None
    solution = np.full(square.shape[1], ZERO, dtype=object)
    solution[columns] = inner
    last = square.rows[alone]
    solution[square.columns[alone]] = (right[last] - square.take(last).times(solution)) / square.exact[alone]
    return solution
