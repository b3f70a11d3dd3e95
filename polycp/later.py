"""Searches that a result starts long after its call has ended, such as `identity()` and `shortened()`.

They belong to `api`, far above the results. This is the one declared inversion: the package's `__init__` hands them
down, and they load when one is first used.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

_providers: list[Callable[[], Any]] = []


def provide(loader: Callable[[], Any]) -> None:
    _providers.append(loader)


def searches() -> Any:
    """The module `polycp.api.afterwards`."""
    return _providers[-1]()
