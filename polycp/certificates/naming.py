"""The user's names in a certificate. They change nothing that it proves."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polycp.algebra.exact.form import Form
from polycp.algebra.exact.polynomial import Terms
from polycp.verifier.duality import ConicProgram
from polycp.verifier.proof import Inequality
from polycp.verifier.statement import Statement


@dataclass(frozen=True)
class Naming:
    """Variables are sympy symbols, or their names where sympy has not been loaded."""

    variables: tuple[Any, ...] | None = None
    inner: tuple[tuple[Any, ...] | None, ...] = ()  # in a program: the variables of each constraint's own polynomial
    maximizes: bool = False  # the user's objective is the negative of the program's
    rounded: bool = False
    denominator: Terms | None = dataclasses.field(default=None, hash=False)  # under an inequality's polynomial
    meanings: tuple[str, ...] = ()  # how real variables stand for the user's complex ones, or for angles

    @classmethod
    def read(cls, data: dict[str, Any], subject: Any) -> Naming:
        inner: tuple[tuple[str, ...] | None, ...] = ()
        if isinstance(subject, ConicProgram):
            pairs = zip(data["constraints"], subject.constraints, strict=True)
            inner = tuple(_usable(entry.get("variables"), constraint.n) for entry, constraint in pairs)
        noted = data.get("meanings")
        meanings = _usable(noted, len(noted)) or () if isinstance(noted, list) else ()
        variables = _usable(data.get("variables"), variable_count(subject))
        return cls(variables, inner, data.get("sense") == "maximize", data.get("rounded") is True, None, meanings)

    def names(self, subject: Any) -> list[str]:
        return _names(self.variables, variable_count(subject), "w" if isinstance(subject, ConicProgram) else "x")

    def inner_names(self, k: int, program: ConicProgram) -> list[str]:
        return _names(self.inner[k] if self.inner else None, program.constraints[k].n, "x")

    def labels(self, subject: Any) -> dict[str, Any]:
        """The top-level keys. Only a tensor may go without names."""
        names = {} if self.variables is None and isinstance(subject, Form) else {"variables": self.names(subject)}
        notes = {"sense": self.maximizes and "maximize", "rounded": self.rounded, "meanings": self.meanings}
        return names | {key: value for key, value in notes.items() if value}

    def label_constraints(self, data: dict[str, Any]) -> None:
        for entry, variables in zip(data.get("constraints", ()), self.inner, strict=False):
            if variables:
                entry["variables"] = _names(variables, len(variables), "x")


def variable_count(subject: Form | Inequality | ConicProgram | Statement) -> int:
    if isinstance(subject, ConicProgram):
        return subject.size
    return subject.region.n if isinstance(subject, Inequality) else subject.n


def _names(variables: Sequence[Any] | None, n: int, letter: str) -> list[str]:
    """Distinct symbols may share a name, as the unknown entries of two tensors do. The later ones get primes."""
    if variables is None:
        return [f"{letter}{i + 1}" for i in range(n)]
    found: dict[str, None] = {}
    for x in variables:
        name = getattr(x, "name", x)
        while name in found:
            name += "'"
        found[name] = None
    return list(found)


def _usable(names: Any, n: int) -> tuple[str, ...] | None:
    printable = isinstance(names, list) and all(isinstance(name, str) and name and name.isprintable() for name in names)
    return tuple(names) if printable and len(set(names)) == len(names) == n else None
