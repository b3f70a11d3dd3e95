"""Exact identities: find Gram matrices with room to spare, round them, and correct them onto the identity."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy
from flint import fmpq, fmpq_mat

from polycp.algebra import monomials
from polycp.algebra.exact import matrices
from polycp.algebra.exact.numbers import ONE, ZERO, simplest_near
from polycp.algebra.monomials import Array, to_floats
from polycp.compiler import budget
from polycp.compiler.compiled import solve
from polycp.compiler.layout import Block, Layout, lay_out
from polycp.compiler.lift import Part
from polycp.compiler.sparse import Sparse
from polycp.compiler.threads import threads_for
from polycp.programs.cones import Truncation
from polycp.programs.program import Affine, Program, Rows, Squares
from polycp.squares.faces import Faces
from polycp.stages.run import Run
from polycp.verifier.identity import Identity, Square

_DENOMINATORS = (1, 2, 4, 12, 48, 240, 2**12, 2**16, 2**22, 2**30, 2**40)  # readable ones first
_CLEARLY_OUTSIDE = -1e-6  # a margin below this is no artefact of the solver
_GUESSES = 4  # of a smaller face; each takes a solve
_DENSE_CELLS = 2e7  # the correction's dense core; larger ones would take minutes
_ROUNDING = 1e-13  # an eigenvalue further below 0 is not worth the exact check


def raised(truncation: Truncation, d: int, coefficients: Sequence[fmpq]) -> Array:
    """A form of degree d, at the truncation's degree."""
    return lay_out(truncation).lowering(d).T.times(monomials.objects(coefficients))


def find_identity(faces: Faces, target: Array, run: Run) -> Identity | None:
    """An exact identity for the form with coefficients `target`, which should be of size about 1."""
    for _ in range(_GUESSES):
        truncation = faces.truncation()
        budget.check_truncation(truncation, run)
        layout = lay_out(truncation)
        lifts = [np.array([simplest_near(w * w, w * w / 8) for w in block.weights.tolist()]) for block in layout.blocks]
        outcome = solve(_margin_program(layout, target, lifts), run)
        if outcome.status != "solved" or (margin := outcome.variables[0]) < _CLEARLY_OUTSIDE:
            return None
        part = outcome.parts[0]
        grams = [gram + margin * np.diag(to_floats(lift)) for gram, lift in zip(part.grams, lifts, strict=True)]
        with threads_for(len(target)):
            if (identity := round_onto(part, grams, target, run)) is not None:
                return identity
        if margin > -_CLEARLY_OUTSIDE or not faces.guess(part):
            return None
    return None


def _margin_program(layout: Layout, target: Array, lifts: list[Array]) -> Program:
    """Maximize t such that the Gram matrices stay semidefinite with t·diag(lift) taken off."""
    interior = monomials.objects([ZERO] * len(target))
    for block, lift in zip(layout.blocks, lifts, strict=True):
        by_class = monomials.objects([ZERO] * block.table.shape[0])
        by_class[block.pattern.diagonal()] = lift
        np.add.at(interior, block.table.columns, block.table.exact * by_class[block.table.rows])
    column = {i: -c for i, c in enumerate(interior) if c}
    member = Squares(layout.truncation, layout.truncation.degree, Affine(tuple(target), {0: column}))
    cap = Rows("nonnegative", Affine((ONE,), {0: {0: -ONE}}))
    return Program((sympy.Dummy("margin"),), Affine((ZERO,), {0: {0: -ONE}}), (member, cap))


class _Correction:
    """Solves for the change in a few Gram entries and ideal coefficients that removes a residual.

    A coefficient that some entry reaches alone is mended there. The others share one square system.
    """

    def __init__(self, layout: Layout) -> None:
        import scipy.linalg

        tables = [block.table for block in layout.blocks] + [table for _, _, table in layout.ideal]
        self.table = table = Sparse.stack(len(layout.live), tables)
        self.starts = np.cumsum([0, *(t.shape[0] for t in tables)])
        self.entries = [_representatives(block.pattern, block.table.shape[0]) for block in layout.blocks]
        room = [block.weights[a] * block.weights[b] for block, (a, b) in zip(layout.blocks, self.entries, strict=True)]
        room_of = np.concatenate([np.zeros(0), *room, *(np.full(t.shape[0], 10.0) for _, _, t in layout.ideal)])
        alone = np.flatnonzero(np.bincount(table.rows, minlength=table.shape[0])[table.rows] == 1)
        alone = alone[np.argsort(-np.abs(table.floats[alone]) * room_of[table.rows[alone]], kind="stable")]
        self.alone = alone[np.unique(table.columns[alone], return_index=True)[1]]
        shared = np.setdiff1d(table.columns, table.columns[self.alone])
        core = table.T.take(shared)
        touching = np.unique(core.columns)
        if len(shared) * len(touching) > _DENSE_CELLS:
            raise ZeroDivisionError
        core = core.T.take(touching)
        independent = matrices.independent_columns(core.to_flint())
        self.rows, core = shared[independent], core.T.take(independent)
        order = scipy.linalg.qr(core.to_dense() * room_of[touching], mode="r", pivoting=True)[1] if independent else []
        chosen = np.array(order[: len(independent)], dtype=np.intp)
        self.columns, self.square = touching[chosen], core.T.take(chosen).T

    def __call__(self, values: Array, target: Array) -> Array:
        """The changes to `values`, in floats or exactly, as they are given."""
        table, exact = self.table, values.dtype == object
        entries, change = table.exact if exact else table.floats, 0 * values

        def residual() -> Array:
            rest = target.copy()
            np.subtract.at(rest, table.columns, entries * (values + change)[table.rows])
            return rest

        if len(self.rows) and exact:
            change[self.columns] = self.square.to_flint().solve(matrices.column(residual()[self.rows])).entries()
        elif len(self.rows):
            change[self.columns] = np.linalg.solve(self.square.to_dense(), residual()[self.rows])
        change[table.rows[self.alone]] += residual()[table.columns[self.alone]] / entries[self.alone]
        if exact and residual().any():
            raise ZeroDivisionError
        return change

    def apply(self, blocks: Sequence[Block], grams: list[Array], ideal: list[Array], target: Array) -> None:
        sums = [np.zeros(block.table.shape[0], dtype=target.dtype) for block in blocks]
        for total, block, gram in zip(sums, blocks, grams, strict=True):
            np.add.at(total, block.pattern.ravel(), gram.ravel())
        changes = np.split(self(np.concatenate([target[:0], *sums, *ideal]), target), self.starts[1:-1])
        for gram, (a, b), change in zip(grams, self.entries, changes, strict=False):
            gram[a, b] += change / 2
            gram[b, a] += change / 2
        for coefficients, change in zip(ideal, changes[len(grams) :], strict=False):
            coefficients += change


def _representatives(pattern: Array, classes: int) -> tuple[Array, Array]:
    """One entry of each class, on the diagonal where there is one."""
    a, b = np.zeros(classes, dtype=np.intp), np.zeros(classes, dtype=np.intp)
    for rows, columns in (np.triu_indices(len(pattern), 1), np.diag_indices(len(pattern))):
        a[pattern[rows, columns]], b[pattern[rows, columns]] = rows, columns
    return a, b


def on_grid(values: Array, denominator: int) -> Array:
    """The nearest multiples of 1/denominator."""
    numerators = np.rint(values * denominator).ravel().tolist()
    return monomials.objects(fmpq(int(v), denominator) for v in numerators).reshape(values.shape)


def round_onto(part: Part, grams: list[Array], target: Array, run: Run) -> Identity | None:
    """The coarsest rounding that stays semidefinite once it is corrected. Floats screen each before the exact work."""
    layout = part.layout
    assert layout is not None
    grams = [(gram + gram.T) / 2 for gram in grams]
    floats = to_floats(target)
    try:
        correction = _Correction(layout)
        for q in _DENOMINATORS:
            run.tick()
            trial = [np.rint(gram * q) / q for gram in grams]
            correction.apply(layout.blocks, trial, [np.rint(c * q) / q for c in part.ideal], floats)
            scaled = (
                gram / np.outer(block.weights, block.weights) for block, gram in zip(layout.blocks, trial, strict=True)
            )
            if any(np.linalg.eigvalsh(gram)[0] < -_ROUNDING for gram in scaled):
                continue
            exact, ideal = [on_grid(gram, q) for gram in grams], [on_grid(c, q) for c in part.ideal]
            correction.apply(layout.blocks, exact, ideal, target)
            if all(matrices.semidefinite_rank(matrices.matrix(gram)) is not None for gram in exact):
                return as_identity(layout, exact, ideal)
    except (ZeroDivisionError, np.linalg.LinAlgError):  # no correction exists, or none was found
        pass
    return None


def as_identity(layout: Layout, grams: Sequence[Array], ideal: Sequence[Array]) -> Identity:
    """Exact Gram matrices on a layout, over monomials in the cone's coordinates and without their zero rows."""
    n, squares = layout.truncation.cone.n, []
    for block, gram in zip(layout.blocks, grams, strict=True):
        span, order = block.span, monomials.exponents(n, block.half)
        if span.ndim == 2:
            face = fmpq_mat(span.tolist())
            span = np.arange(len(order))
            gram = np.array((face.transpose() * matrices.matrix(gram) * face).tolist())
        used = [i for i in range(len(span)) if gram[i, i]]
        if used:
            squares.append(
                Square(block.names, tuple(order[span[i]] for i in used), tuple(map(tuple, gram[used][:, used])))
            )
    multipliers = [
        (name, {a: c for a, c in zip(monomials.exponents(n, degree), values, strict=True) if c})
        for (name, degree, _), values in zip(layout.ideal, ideal, strict=True)
    ]
    return Identity(tuple(squares), tuple((name, terms) for name, terms in multipliers if terms))
