"""Many inputs, on any executor."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple

from polycp.formats.loading import load

_IN_FLIGHT = 512  # inputs are read only this far ahead of their results


class BatchItem(NamedTuple):
    """One input's `result`, or else the `error` that it met."""

    position: int
    input: Any
    result: Any
    error: BaseException | None


def solve_many(
    function: Callable[..., Any],
    inputs: Iterable[Any],
    executor: Executor | None = None,
    *,
    ordered: bool = True,
    reader: Callable[[Any], Any] = load,
    **options: Any,
) -> Iterator[BatchItem]:
    """Apply `function(tensor, **options)` to each tensor or path, yielding results in order or else as they finish.

    One bad input, or one lost worker, does not stop the rest. Paths are read here by `reader`, so workers need no
    shared file system. With no executor the work runs in this process.
    """
    pending: dict[Future[Any], tuple[int, Any]] = {}

    def finished(at_most: int) -> Iterator[BatchItem]:
        while pending:
            waiting = [next(iter(pending))] if ordered else list(pending)
            done = wait(waiting, None if len(pending) > at_most else 0, FIRST_COMPLETED).done
            if not done:
                return
            for future in (future for future in waiting if future in done):
                try:
                    result, error = future.result(), None
                except Exception as caught:
                    result, error = None, caught
                yield BatchItem(*pending.pop(future), result, error)

    try:
        for position, source in enumerate(inputs):
            future: Future[Any] = Future()
            try:
                tensor = reader(source) if isinstance(source, (str, os.PathLike)) else source
                if executor is None:
                    future.set_result(function(tensor, **options))
                else:
                    future = executor.submit(function, tensor, **options)
            except Exception as error:
                future.set_exception(error)
            pending[future] = position, source
            yield from finished(_IN_FLIGHT)
        yield from finished(0)
    finally:
        for future in pending:
            future.cancel()
