"""`minimize_on_simplex`: a proved lower bound, and points that attain an upper one."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from polycp.algebra import matrices, monomials, polynomials
from polycp.algebra.monomials import Array
from polycp.algebra.rationals import ONE, ZERO, exactly, to_float, to_floats, to_sympy
from polycp.algebra.scaling import Scaling
from polycp.algebra.tensor import SymmetricTensor, as_tensor
from polycp.certificates.certificate import Certificate
from polycp.certificates.identity import Identity
from polycp.certificates.point import Point
from polycp.certificates.supports import Supports
from polycp.copositive import relaxations
from polycp.copositive.search import starts_for
from polycp.copositive.supports import decide_by_supports, require_matrix
from polycp.errors import OutOfTime, TooLarge
from polycp.options import METHODS, Options, Run, Settings, choose_method
from polycp.recovery.absorbing import absorbed
from polycp.recovery.descent import distinct, project
from polycp.recovery.extraction import likely_points
from polycp.recovery.zeros import NEAR_ZERO, ExactForm, roundings
from polycp.results.minimum import Minimum
from polycp.results.step import Step

if TYPE_CHECKING:
    from typing_extensions import Unpack

_POINTS = 60  # minimizers reported, where they are not isolated
_SUPPORTS_FIRST = 20_000  # steps of the supports method before `auto` turns to relaxations


def minimize_on_simplex(tensor: Any, method: str = "auto", **options: Unpack[Settings]) -> Minimum:
    """The minimum of a form over the simplex, with the methods and options of `check_copositive`.

    With `order=k`, `relaxation_value` is that relaxation's own optimum f_k.
    """
    tensor = as_tensor(tensor)
    choose_method(method, dict.fromkeys(METHODS["copositive"]))
    tensor.numbers("minimize_on_simplex")
    if method == "supports":
        require_matrix(tensor)
    with Run(Options.read(options)) as run:
        bracket = _Bracket(tensor, run)
        try:
            cause: object = bracket.narrow(method)
        except (OutOfTime, TooLarge) as error:
            cause = error
        return bracket.result(method, cause)


class _Bracket:
    """The best proof from below and the best points from above."""

    def __init__(self, tensor: SymmetricTensor, run: Run) -> None:
        self.tensor, self.run, self.plain = tensor, run, Scaling.uniform(tensor)
        self.form = ExactForm(self.plain.balanced, lambda: None)
        self.history: list[Step] = []
        self.relaxation_value: float | None = None
        self.source: tuple[str, int | None] = "coefficients", None
        n, least = tensor.n, min(tensor.entries)
        proof: Identity | Supports
        if tensor.d == 2:
            proof = Supports(tuple(tuple(ONE if i == j else ZERO for j in range(n)) for i in range(n)))
        else:
            proof = absorbed(
                Identity(()), polynomials.terms_of(polynomials.form(n, tensor.d, self._minus(least).entries))
            )
        self.certificate = Certificate("lower-bound", tensor, proof, least)
        diagonal = [tensor.entries[i] for i in monomials.diagonal(n, tensor.d)]
        self.upper = min(diagonal)
        self.points = [[ONE if i == diagonal.index(self.upper) else ZERO for i in range(n)]]
        self.minima: Array = np.zeros((n, 0))

    def _minus(self, value: fmpq) -> SymmetricTensor:
        return replace(self.tensor, entries=tuple(y - value for y in self.tensor.entries))

    @property
    def closed(self) -> bool:
        scale = max(abs(self.upper), min(ONE, self.plain.size))
        return bool(self.upper - self.certificate.shift <= exactly(self.run.tolerance) * scale)

    def _offer(self, certificate: Certificate) -> None:
        if certificate.shift > self.certificate.shift and self.run.verified(certificate):
            self.certificate, self.source = certificate, (self.run.stage, self.run.order)

    def _visit(self, point: list[fmpq]) -> None:
        value, point = self.form.value(point) * self.plain.size, [v / sum(point) for v in point]
        if value < self.upper:
            self.upper, self.points = value, [point]
        elif value == self.upper and point not in self.points and len(self.points) < _POINTS:
            self.points.append(point)

    def _descend(self, starts: Array) -> None:
        points, values = self.form.landscape.minima(np.column_stack([self.minima, starts]), self.run.tick)
        self.minima = points[:, values <= values[0] + 1e-11][:, :_POINTS]
        for point in self.minima.T:
            self.run.tick()
            candidates = [*roundings(point), *([_stationary(self.tensor, point)] if self.tensor.d == 2 else [])]
            self._visit(min((u for u in candidates if u), key=self.form.value))

    def narrow(self, method: str) -> str:
        run, d = self.run, self.tensor.d
        hierarchy = "preordering" if method in ("auto", "supports") else method
        degrees = relaxations.degrees(hierarchy, d, run)
        run.enter("search")
        self._descend(starts_for(self.form, 100, run.random()))
        if method == "supports" or (method == "auto" and d == 2 and not run.options.order):
            self._by_supports(None if method == "supports" else _SUPPORTS_FIRST)
        if method != "supports" and (method != "auto" or run.options.order or not self.closed):
            try:
                self._by_relaxations(relaxations.Hierarchy(self.tensor, hierarchy, run), degrees)
            except TooLarge:
                if method != "auto" or d != 2:
                    raise
                self._by_supports(None)
        return run.orders_exhausted(relaxations.first_order(hierarchy, d))

    def _by_supports(self, most: int | None) -> None:
        self.run.enter("supports")
        while isinstance(proof := decide_by_supports(self._minus(self.upper), self.run.pulse, most), Point):
            self._visit(list(proof.point))
            point = to_floats(self.points[0])
            self._visit(_stationary(self.tensor, point) or self.points[0])
            self._descend(point[:, None])
        if proof is not None:
            self._offer(Certificate("lower-bound", self.tensor, proof, self.upper))

    def _by_relaxations(self, hierarchy: relaxations.Hierarchy, degrees: list[int]) -> None:
        run = self.run
        for degree in degrees:
            run.enter(hierarchy.method, (degree + 1) // 2)
            if (bound := hierarchy.bound(degree)) is None:
                continue
            self.relaxation_value = to_float(bound.value)
            self._offer(bound.certificate)
            self._descend(project(likely_points(bound.part, run.random())))
            singular = bound.part.singular_values()
            self.history.append(Step((degree + 1) // 2, degree, self.relaxation_value, to_float(self.upper), singular))
            near = (self.upper - self.certificate.shift) * 10**5 < self.plain.size
            if near and self.upper > self.certificate.shift and self._is_stationary(self.points[0]):
                level = relaxations.Hierarchy(self._minus(self.upper), hierarchy.method, run)
                if (identity := level.identity(degree, self.minima)) is not None:
                    self._offer(Certificate("lower-bound", self.tensor, identity, self.upper))
            if self.closed and not run.options.order:
                return

    def _is_stationary(self, point: list[fmpq]) -> bool:
        """Only at an exact critical point can the upper bound be the minimum itself."""
        return len({self.form.polynomial.derivative(i)(*point) for i, v in enumerate(point) if v}) == 1

    def result(self, method: str, cause: object) -> Minimum:
        lower, exact = self.certificate.shift, self.certificate.shift == self.upper
        points: tuple[tuple[Any, ...], ...]
        if exact:
            points = tuple(tuple(map(to_sympy, point)) for point in sorted(self.points, reverse=True))
        else:
            level = float(self.upper / self.plain.size) + 100 * NEAR_ZERO
            low = self.minima[:, self.form.landscape.slopes(self.minima)[0] <= level]
            found = np.column_stack([to_floats(self.points[0]), low])
            points = tuple(map(tuple, distinct(found, np.arange(found.shape[1]), 1e-4)[0].T.tolist()))
        reason = "the bounds meet" if exact else "the bounds are within tolerance" if self.closed else str(cause)
        return Minimum(
            lower=_float_towards(lower, -math.inf),
            upper=_float_towards(self.upper, math.inf),
            points=points,
            certificate=self.certificate,
            status="optimal" if self.closed else "unknown",
            method=self.source[0] if method == "auto" else method,
            reason=reason,
            order=self.run.options.order or self.source[1],
            value=to_sympy(self.upper) if exact else None,
            relaxation_value=self.relaxation_value,
            history=tuple(self.history),
        )


def _float_towards(value: fmpq, direction: float) -> float:
    nearest = to_float(value)
    short = (
        (nearest * direction < 0)
        if math.isinf(nearest)
        else (exactly(nearest) - value) * int(math.copysign(1, direction)) < 0
    )
    return math.nextafter(nearest, direction) if short else nearest


def _stationary(tensor: SymmetricTensor, point: Array) -> list[fmpq] | None:
    """The exact critical point of a quadratic form on the face of a float point, if it lies on that face."""
    support = np.flatnonzero(point > 1e-9)
    block = monomials.objects(tensor.entries)[monomials.products(tensor.n, 1, 1)[support][:, support]]
    system = matrices.matrix([*([*row, -1] for row in block), [1] * len(support) + [0]])
    solution = matrices.solve_overdetermined(system, matrices.column([0] * len(support) + [1]))
    if solution is None or min(solution[:-1]) < 0:
        return None
    values = dict(zip(support.tolist(), solution, strict=False))
    return [values.get(i, ZERO) for i in range(tensor.n)]
