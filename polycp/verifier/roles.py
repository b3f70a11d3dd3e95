"""The factors that an identity may name."""

from __future__ import annotations

import enum
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias


class Role(enum.IntEnum):
    GENERATOR = enum.auto()  # nonnegative on the set
    EQUATION = enum.auto()  # 0 on the set, or at a minimizer
    MULTIPLIER = enum.auto()  # Lagrange's, which is nonnegative at a minimizer
    BALL = enum.auto()  # 1 − ‖x̄‖² on the simplex


class Name(NamedTuple):
    role: Role
    at: int = 0  # among those of its role, from 0


Names: TypeAlias = tuple[Name, ...]
BALL = Name(Role.BALL)


def generators_at(indices: Iterable[int]) -> Names:
    return tuple(Name(Role.GENERATOR, i) for i in indices)


def are_generators(names: Iterable[Name]) -> bool:
    return all(name.role is Role.GENERATOR for name in names)
