"""What every solving function takes, and the clock and progress display that follow from it."""

from __future__ import annotations

import math
import numbers
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

from polycp.errors import InputError, InvalidProof, OutOfTime

if TYPE_CHECKING:  # `polycp --help` reads this module, and must not wait for numpy or sympy
    import numpy as np

    from polycp.certificates.certificate import Certificate

_T = TypeVar("_T")
Progress = Callable[[str, int | None, int | None], None]
_ORDERS_BY_DEFAULT = 8  # above the first; double precision gives out long before small problems run out of time
_QUIET_SECONDS = 1.0  # work that ends sooner shows no progress

METHODS = {
    "cp": ("auto", "moment", "traditional", "factor"),
    "copositive": ("auto", "tight", "putinar", "preordering", "supports"),
    "conic": ("auto", "moment"),
}


class Settings(TypedDict, total=False):
    """The options as keyword arguments, for type checkers."""

    time_limit: float | None
    tolerance: float
    seed: int
    max_order: int | None
    order: int | None
    progress: bool | Progress | None


def _option(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True)
class Options:
    """The one table of options. The command's flags come from it too."""

    time_limit: float | None = _option(60.0, "seconds before the answer is unknown; None lifts the limit")
    tolerance: float = _option(1e-6, "relative distance that counts as within the cone; 0 allows proofs only")
    seed: int = _option(0, "seed of the random choices")
    max_order: int | None = _option(None, "the last relaxation order to try; order k means degree at most 2k")
    order: int | None = _option(None, "try this relaxation order only")
    progress: bool | Progress | None = _option(None, "show progress; by default only on a terminal or in a notebook")

    def __post_init__(self) -> None:
        def demand(name: str, kind: type, holds: Callable[[Any], bool], wanted: str, optional: bool = True) -> None:
            value = getattr(self, name)
            if value is None and optional:
                return
            if isinstance(value, bool) or not isinstance(value, kind) or not holds(value):
                raise InputError(f"{name} must be {wanted}{' or None' * optional}, not {value!r:.40}")
            plain: Any = float if kind is numbers.Real else int
            object.__setattr__(self, name, plain(value))

        demand("time_limit", numbers.Real, lambda v: v >= 0, "a number of seconds")
        demand("tolerance", numbers.Real, lambda v: 0 <= v < 1, "at least 0 and below 1", optional=False)
        demand("seed", numbers.Integral, lambda v: v >= 0, "a nonnegative integer", optional=False)
        demand("max_order", numbers.Integral, lambda v: v >= 1, "a positive integer")
        demand("order", numbers.Integral, lambda v: v >= 1, "a positive integer")
        if self.order and self.max_order and self.order > self.max_order:
            raise InputError(f"order = {self.order} is above max_order = {self.max_order}; give one of them")
        if not (self.progress is None or isinstance(self.progress, bool) or callable(self.progress)):
            raise InputError("progress must be True, False, None or a function of (stage, order, iteration)")

    @classmethod
    def read(cls, settings: Mapping[str, Any]) -> Options:
        known = [option.name for option in fields(cls)]
        for name in settings:
            if name not in known:
                raise InputError(f"there is no option {name!r}; the options are {', '.join(known)}")
        return cls(**settings)


def choose_method(method: str, table: Mapping[str, _T]) -> _T:
    if not isinstance(method, str) or method not in table:
        raise InputError(f"there is no method {method!r:.40}; choose one of {', '.join(table)}")
    return table[method]


class Run:
    """One call in progress: its options, its deadline, and what it has learned on the way."""

    def __init__(self, options: Options) -> None:
        self.options, self.tolerance = options, options.tolerance
        self.started = time.monotonic()
        self.deadline = math.inf if options.time_limit is None else self.started + options.time_limit
        self.stage, self.order = "starting", options.order
        self.notes: list[str] = []
        self._line: Any = None
        self._generator: np.random.Generator | None = None
        self._steps = 0
        self._shown = _someone_is_watching() if options.progress is None else options.progress is True

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        if self._line is not None:
            self._line.close()

    def within(self, **changes: Any) -> Run:
        """A run for a side question, with other options and the same deadline."""
        inner = Run(replace(self.options, progress=False, **changes))
        inner.deadline = self.deadline
        return inner

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    def enter(self, stage: str, order: int | None = None) -> None:
        self.stage, self.order, self._steps = stage, order, 0
        self.iterate(None)

    def iterate(self, iteration: int | None) -> None:
        """Report progress, and stop if time is up."""
        if callable(self.options.progress):
            self.options.progress(self.stage, self.order, iteration)
        elif self._shown and time.monotonic() - self.started > _QUIET_SECONDS:
            self._show(self._where() + ("" if iteration is None else f", iteration {iteration}"))
        self.tick()

    def pulse(self) -> None:
        """Count one step of a long loop."""
        self._steps += 1
        if self._steps % 16 == 0:
            self.iterate(self._steps)

    def random(self) -> np.random.Generator:
        """The call's own generator."""
        if self._generator is None:
            import numpy as np

            self._generator = np.random.default_rng(self.options.seed)
        return self._generator

    def verified(self, certificate: Certificate) -> bool:
        """The gate that every proof passes before it is reported."""
        from polycp.certificates.proof import Meter

        try:
            certificate.check(Meter(None, self.tick))
        except InvalidProof:
            return False
        return True

    def tick(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime(
                f"the time limit of {self.options.time_limit:g} s ran out during {self._where()}; raise time_limit"
            )

    def _where(self) -> str:
        return self.stage + ("" if self.order is None else f" at order {self.order}")

    def _show(self, text: str) -> None:
        if self._line is None:
            from tqdm import tqdm

            self._line = tqdm(desc=text, bar_format="{desc} [{elapsed}]", leave=False, file=sys.stderr, miniters=1)
        self._line.set_description_str(text, refresh=False)
        self._line.update()

    def note(self, finding: str) -> None:
        if finding not in self.notes:
            self.notes.append(finding)

    def explain(self, cause: object) -> str:
        """The reason for "unknown": what ran out, then what was learned."""
        return "; ".join([str(cause), *self.notes])

    def orders(self, first: int) -> range:
        """The relaxation orders to try, where the lowest that makes sense is `first`."""
        order, last = self.options.order, self.options.max_order
        if order is not None and order < first:
            raise InputError(f"order = {order} is too low for this problem; the least is {first}")
        return range(order, order + 1) if order else range(first, (last or first + _ORDERS_BY_DEFAULT) + 1)

    def degrees(self, d: int) -> list[int]:
        """The preordering's degrees to try, from d up: order k has 2k − 1 and 2k."""
        return [e for k in self.orders((d + 1) // 2) for e in (2 * k - 1, 2 * k) if e >= d]

    def orders_exhausted(self, first: int) -> str:
        if self.options.order:
            return f"order {self.options.order} does not decide it; raise order, or leave it out"
        return f"no order up to {self.orders(first).stop - 1} decides it; raise max_order"


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
