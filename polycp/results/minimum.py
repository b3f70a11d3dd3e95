"""The minimum of a form over the simplex."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy

from polycp.algebra.latex import latex
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates.certificate import Certificate
from polycp.results import display
from polycp.results.step import Step

_POINTS_SHOWN = 6


@dataclass(frozen=True, repr=False)
class Minimum:
    """`lower` ≤ minimum ≤ `upper`. The certificate proves `lower`, and `points[0]` attains `upper`.

    Where the bounds meet exactly, `value` is the minimum and rational points are sympy's. Others are floats.
    """

    lower: float
    upper: float
    points: tuple[tuple[Any, ...], ...]
    certificate: Certificate
    status: str  # "optimal" once the bounds are within tolerance, else "unknown"
    method: str
    reason: str
    order: int | None = None
    value: sympy.Expr | None = None
    relaxation_value: float | None = None  # the last relaxation's own optimum f_k, unproved
    history: tuple[Step, ...] = ()
    exact_points: tuple[tuple[sympy.Expr, ...], ...] = ()  # `points` again, with the irrational ones exact too
    assumed: tuple[str, ...] = ()  # as in a verdict

    @property
    def exact(self) -> bool:
        return self.value is not None

    @property
    def tensor(self) -> SymmetricTensor:
        return self.certificate.tensor

    @property
    def headline(self) -> str:
        how = self.method + ("" if self.order is None else f", order {self.order}")
        if self.exact:
            return f"minimum = {display.number(self.value)}: proved ({how})"
        return f"minimum in [{self.lower:.10g}, {self.upper:.10g}]: {self.status} ({how})"

    @property
    def _shown_points(self) -> list[tuple[Any, ...]]:
        """Exact where that is in radicals."""
        pairs = zip(self.points, self.exact_points or self.points, strict=True)
        return [near if sympy.Tuple(*exact).has(sympy.CRootOf) else exact for near, exact in pairs]

    def __repr__(self) -> str:
        lines = [self.headline] if self.exact else [self.headline, self.reason]
        lines += [f"  at {display.vector(point)}" for point in self._shown_points[:_POINTS_SHOWN]]
        more = len(self.points) - _POINTS_SHOWN
        if more > 0:
            lines.append(f"  … and {more} more")
        return "\n".join(filter(None, [*lines, display.assumed(self.assumed)]))

    def _repr_latex_(self) -> str:
        if self.exact:
            return rf"$\min_\Delta f = {latex(self.value)}$"
        return rf"${latex(sympy.Float(self.lower, 10))} \leq \min_\Delta f \leq {latex(sympy.Float(self.upper, 10))}$"

    def to_dict(self) -> dict[str, Any]:
        names = ("status", "lower", "upper", "exact", "method", "order", "reason", "relaxation_value")
        points = [list(map(display.plain, point)) for point in self.points]
        return {name: getattr(self, name) for name in names} | {"value": display.plain(self.value), "points": points}
