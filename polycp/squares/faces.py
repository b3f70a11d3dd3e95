"""What may be squared in an identity for a polynomial that has zeros.

Every term of an identity is nonnegative, so each vanishes wherever the polynomial does, and at least as fast. Its Gram
matrices are then singular, and rounding them needs that kernel exactly. Each condition here is necessary, except the
guess from floats, which only the verifier makes safe.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz_mat

from polycp.algebra import monomials
from polycp.algebra.exact import matrices
from polycp.algebra.exact.numbers import ZERO
from polycp.algebra.monomials import TINY, Array, to_floats
from polycp.compiler.layout import Block, Layout, lay_out
from polycp.compiler.lift import Part
from polycp.numerics.precision import recognized_subspace, relations
from polycp.numerics.zeros import ExactForm
from polycp.programs.cones import Face, Truncation

_VANISHES = 1e-7  # a polynomial of norm 1 at a float zero
_ZEROS = 24  # rational zeros that are always examined; later ones only if some polynomial is not yet 0 there
_LATTICE_UP_TO = 60  # polynomials; LLL on more takes seconds
_BITS_PER_POLYNOMIAL = 20  # so relations with coefficients up to about a million are found
_SPARE_BITS = 40  # by which a relation has to beat chance
_GUARD_BITS = 100  # that evaluating polynomials at a refined zero may lose
_POSITIVE = 1e-8  # a multiplier's value at a float zero that is not noise
_NOISE_LEVEL = 1e-12  # of the largest eigenvalue of all Gram matrices
_KERNEL_LEVEL = 1e-4  # and the highest one that may belong to a kernel
_CLEAR_JUMP = 1e3  # between two eigenvalues, that ends a kernel
_SUBSETS = 32  # of the coordinates that may enter at a zero; they are exponentially many


class Faces:
    """For each multiplier of a truncation, a shrinking basis of the polynomials that may be squared."""

    def __init__(self, truncation: Truncation, target: Array) -> None:
        """`target` holds the polynomial's coefficients at the truncation's degree."""
        layout = lay_out(truncation)
        self.base, self.n = truncation, truncation.cone.n
        self.blocks = {block.number: block for block in layout.blocks}
        kept = _newton_polytope(layout, target)
        self.bases = {block.number: block.face(self.n)[keep] for block, keep in zip(layout.blocks, kept, strict=True)}
        self._multipliers = {block.number: _in_floats(block.multiplier) for block in layout.blocks}
        self._floats: dict[int, Array] = {}  # the bases, normalized, until they change
        self._seen: set[tuple[fmpq, ...]] = set()

    def truncation(self) -> Truncation:
        faces: list[Face] = [tuple(map(tuple, self.bases.get(i, ()))) for i in range(len(self.base.multipliers))]
        return Truncation(self.base.cone, self.base.degree, self.base.zeros, tuple(faces))

    def _open(self) -> Iterator[tuple[Block, Array]]:
        return ((self.blocks[i], basis) for i, basis in self.bases.items() if len(basis))

    def _keep(self, block: Block, combinations: Sequence[Sequence[int]]) -> None:
        basis = self.bases[block.number]
        self._floats.pop(block.number, None)
        if not combinations:
            self.bases[block.number] = basis[:0]
        elif len(combinations) < len(basis):
            rows: Any = (fmpz_mat(combinations) * fmpz_mat(basis.tolist())).tolist()
            self.bases[block.number] = np.array(matrices.short_basis(rows), dtype=object)

    def _annihilate(self, block: Block, functionals: Array) -> None:
        """Keep the polynomials on which each row of `functionals` is 0."""
        values = functionals.dot(self.bases[block.number].T)
        if values.any():
            self._keep(block, matrices.kernel(matrices.matrix(values)))

    def vanish_at(self, point: Sequence[fmpq], polynomial: fmpq_mpoly | None = None) -> None:
        """At a rational zero. Given the form, on the simplex and with no ideal, also along its flat directions."""
        if tuple(point) in self._seen:
            return
        self._seen.add(tuple(point))
        values = {
            half: monomials.powers(monomials.objects(point), half)[None] for half in {b.half for b, _ in self._open()}
        }
        for block, _ in list(self._open()):
            if block.multiplier(*point) > 0:
                self._annihilate(block, values[block.half])
        if polynomial is not None:
            for direction in _flat_directions(polynomial, point):
                self._vanish_along(polynomial, [fmpq_poly([u, v]) for u, v in zip(point, direction, strict=True)])

    def _vanish_along(self, polynomial: fmpq_mpoly, line: list[fmpq_poly]) -> None:
        order = _order_along(polynomial, line)
        for block, _ in list(self._open()):
            own = _order_along(block.multiplier, line)
            if own < order:
                taylor = [fmpq_poly(p) for p in monomials.powers(monomials.objects(line), block.half)]
                needed = min(block.half + 1, (order - own + 1) // 2)
                self._annihilate(block, np.array([[p[j] for p in taylor] for j in range(needed)], dtype=object))

    def _offenders(self, point: Array) -> list[tuple[Block, Array]]:
        """The blocks that count at a float zero and have a polynomial that does not vanish there."""
        values = {half: monomials.powers(point, half) for half in {b.half for b, _ in self._open()}}
        found = []
        for block, basis in self._open():
            if block.number not in self._floats:
                self._floats[block.number] = (rows := basis.astype(float)) / np.abs(rows).max(axis=1, keepdims=True)
            exponents, coefficients = self._multipliers[block.number]
            counts = (point**exponents).prod(axis=1) @ coefficients > _POSITIVE
            if counts and np.abs(self._floats[block.number] @ values[block.half]).max() > _VANISHES:
                found.append((block, basis))
        return found

    def vanish_near(self, form: ExactForm, points: Array) -> None:
        """At the exact zeros near these float ones: rational, or else algebraic, with their conjugates."""
        for point in points.T:
            wanted = len(self._seen) < _ZEROS or self._offenders(point)
            if wanted and (zero := form.rational_zero(point)) is not None:
                self.vanish_at(zero, None if self.base.cone.equalities else form.polynomial)
        for point in points.T:
            offenders = [(block, basis) for block, basis in self._offenders(point) if len(basis) <= _LATTICE_UP_TO]
            bits = _BITS_PER_POLYNOMIAL * max((len(basis) for _, basis in offenders), default=0) + _SPARE_BITS
            if not offenders or (zero := form.precise_zero(point, bits + _GUARD_BITS)) is None:
                continue
            for block, basis in offenders:
                form.tick()
                values = basis.dot(monomials.powers(monomials.objects(zero), block.half))
                self._keep(block, relations(list(values), _BITS_PER_POLYNOMIAL * len(basis) + _SPARE_BITS, _SPARE_BITS))

    def guess(self, part: Part) -> bool:
        """Shrink to the kernels that a solution on the boundary shows. False if there is none to recognize."""
        assert part.layout is not None
        pairs = list(zip(part.layout.blocks, part.grams, strict=True))
        spectra = [np.linalg.eigh(gram / np.outer(block.weights, block.weights)) for block, gram in pairs]
        largest = max((values[-1] for values, _ in spectra), default=0.0)
        changed = False
        for (block, _), (values, vectors) in zip(pairs, spectra, strict=True):
            levels = np.maximum(np.r_[_NOISE_LEVEL * largest, values, largest], _NOISE_LEVEL * largest + TINY)
            jumps = np.where(levels[:-1] < _KERNEL_LEVEL * largest, levels[1:] / levels[:-1], 0)
            size = int(np.flatnonzero(jumps >= min(_CLEAR_JUMP, jumps.max()))[-1])
            if size == len(values):
                self._keep(block, [])
            elif size:
                kernel = recognized_subspace((vectors[:, :size] / block.weights[:, None]).T, jumps[size] ** -0.5)
                if kernel is None:
                    continue
                self._keep(block, matrices.kernel(matrices.matrix(kernel)))
            changed |= size > 0
        return changed


def _in_floats(form: fmpq_mpoly) -> tuple[Array, Array]:
    """Its exponents, and its coefficients relative to the largest."""
    largest = max(map(abs, form.coeffs()))
    return np.array(form.monoms(), dtype=np.intp), to_floats(c / largest for c in form.coeffs())


def _order_along(polynomial: fmpq_mpoly, line: list[fmpq_poly]) -> int:
    """The order of vanishing at the start of a line; a large number if it vanishes throughout."""
    context = polynomial.context()
    t = context.gen(0)
    along = polynomial.compose(*(p[0] + p[1] * t for p in line))
    return min((int(a[0]) for a in along.monoms()), default=10**6)


def _flat_directions(polynomial: fmpq_mpoly, point: Sequence[fmpq]) -> Iterator[list[fmpq]]:
    """Directions into the orthant along which a form may vanish faster than it has to at a zero."""
    n, draws = len(point), random.Random(0)
    slopes = [polynomial.derivative(i) for i in range(n)]
    support = [i for i in range(n) if point[i]]
    level = [i for i in range(n) if not point[i] and not slopes[i](*point)]
    hessian = {(i, j): slopes[i].derivative(j)(*point) for i in support + level for j in support + level}
    yield from ([fmpq(int(i == j)) for j in range(n)] for i in level)
    subsets = itertools.chain.from_iterable(itertools.combinations(level, size) for size in range(len(level) + 1))
    for subset in itertools.islice(subsets, _SUBSETS):
        free = support[1:] + list(subset)  # one coordinate is held: moving along the point itself is no direction
        kernel = matrices.kernel(matrices.matrix([[hessian[i, j] for j in free] for i in free])) if free else []
        mixes = [[draws.randint(1, 9) for _ in kernel] for _ in range(2 * len(kernel) if len(kernel) > 1 else 0)]
        for vector in kernel + [list(np.dot(mix, np.array(kernel, dtype=object))) for mix in mixes]:
            entering = vector[len(support) - 1 :]
            sign = -1 if any(v < 0 for v in entering) else 1
            if all(sign * v >= 0 for v in entering):
                moves = dict(zip(free, vector, strict=True))
                yield [sign * moves.get(i, 0) + ZERO for i in range(n)]


def _newton_polytope(layout: Layout, target: Array) -> list[Array]:
    """Which monomials stay. One goes if its square adds to a zero coefficient that nothing else can cancel."""
    kept = [np.ones(len(block.pattern), dtype=bool) for block in layout.blocks]
    absent = ~target.astype(bool)
    for _, _, table in layout.ideal:
        absent[table.columns] = False
    while absent.any():
        rises = np.zeros(len(absent), dtype=bool)
        falls = np.zeros(len(absent), dtype=bool)
        diagonals = []
        for block, keep in zip(layout.blocks, kept, strict=True):
            pattern, table = block.pattern[keep][:, keep], block.table
            crossed = np.isin(table.rows, pattern[np.triu_indices(len(pattern), 1)])
            diagonals.append(np.isin(table.rows, pattern.diagonal()))
            rises[table.columns[crossed | diagonals[-1] & (table.floats > 0)]] = True
            falls[table.columns[crossed | diagonals[-1] & (table.floats < 0)]] = True
        forced = absent & ~(rises & falls)
        before = sum(map(np.count_nonzero, kept))
        for block, keep, diagonal in zip(layout.blocks, kept, diagonals, strict=True):
            keep &= ~np.isin(block.pattern.diagonal(), block.table.rows[diagonal & forced[block.table.columns]])
        if sum(map(np.count_nonzero, kept)) == before:
            break
    return kept
