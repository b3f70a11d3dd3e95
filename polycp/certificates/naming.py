"""The user's names in a certificate. They change nothing that it proves."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from polycp.algebra.exact.form import Form
from polycp.verifier.duality import ConicProgram
from polycp.verifier.proof import Inequality


@dataclass(frozen=True)
class Naming:
    """Variables are sympy symbols, or their names where sympy has not been loaded."""

    variables: tuple[Any, ...] | None = None
    inner: tuple[tuple[Any, ...] | None, ...] = ()  # in a program: the variables of each constraint's own polynomial
    maximizes: bool = False  # the user's objective is the negative of the program's
    rounded: bool = dataclasses.field(default=False, compare=False)

    @classmethod
    def read(cls, data: dict[str, Any], subject: Form | Inequality | ConicProgram) -> Naming:
        variables = _usable(data.get("variables"), variable_count(subject))
        if not isinstance(subject, ConicProgram):
            return cls(variables)
        sizes = (c.shape[0] if c.module is None else c.module.region.n for c in subject.constraints)
        inner = tuple(_usable(entry.get("variables"), n) for entry, n in zip(data["constraints"], sizes, strict=True))
        return cls(variables, inner, data.get("sense") == "maximize")

    def labels(self, subject: Form | Inequality | ConicProgram) -> dict[str, Any]:
        """The top-level keys. Only a tensor may go without names."""
        if self.variables is None and isinstance(subject, Form):
            return {}
        letter = "w" if isinstance(subject, ConicProgram) else "x"
        names = _names(self.variables or [f"{letter}{i + 1}" for i in range(variable_count(subject))])
        return {"variables": names} | ({"sense": "maximize"} if self.maximizes else {})

    def label_constraints(self, data: dict[str, Any]) -> None:
        for entry, variables in zip(data.get("constraints", ()), self.inner, strict=False):
            if variables:
                entry["variables"] = _names(variables)


def variable_count(subject: Form | Inequality | ConicProgram) -> int:
    if isinstance(subject, ConicProgram):
        return subject.size
    return subject.n if isinstance(subject, Form) else subject.region.n


def _names(variables: Iterable[Any]) -> list[str]:
    return [getattr(x, "name", x) for x in variables]


def _usable(names: Any, n: int) -> tuple[str, ...] | None:
    printable = isinstance(names, list) and all(isinstance(name, str) and name and name.isprintable() for name in names)
    return tuple(names) if printable and len(set(names)) == len(names) == n else None
