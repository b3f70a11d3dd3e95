"""Many inputs, on any executor."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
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

    Every input gets an item, with a result or an error. A bad input does not stop the rest. What a lost worker costs is
    up to the executor: Dask tries its input again, but a `ProcessPoolExecutor` breaks, and every input that it has not
    finished gets `BrokenProcessPool`. Inputs that an executor cancels get `CancelledError`.

    Paths are read here by `reader`, so workers need no shared files. With no executor the work runs in this process.

    >>> [item.result.answer for item in polycp.solve_many(polycp.check_cp, [[[1]], [[-1]]])]
    [True, False]
    """
    pending: dict[Future[Any], tuple[int, Any]] = {}
    changed = threading.Event()  # `concurrent.futures.wait` never wakes for a future that a shutdown cancels

    def finished(at_most: int) -> Iterator[BatchItem]:
        while pending:
            changed.clear()
            done = [future for future in itertools.islice(pending, 1 if ordered else None) if future.done()]
            if not done and len(pending) <= at_most:
                return
            if not done:
                changed.wait()
            for future in done:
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
            future.add_done_callback(lambda _: changed.set())
            yield from finished(_IN_FLIGHT)
        yield from finished(0)
    finally:
        for future in pending:
            future.cancel()
