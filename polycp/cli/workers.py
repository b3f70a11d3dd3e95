"""The executors behind --jobs and --scheduler."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from polycp.errors import InputError

_CONNECT_SECONDS = 10  # a wrong address should fail before the user gives up


def _new_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))


class _Processes(ThreadPoolExecutor):
    """Each job has a pool of its own: in a shared pool, one worker that is killed would fail every waiting input."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
        for _ in range(jobs):
            self._idle.put(_new_worker())

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._delegate, function, args, kwargs)

    def _delegate(self, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        worker = self._idle.get()
        try:
            return worker.submit(function, *args, **kwargs).result()
        except BrokenProcessPool:
            worker = _new_worker()
            raise
        finally:
            self._idle.put(worker)

    def stop(self, at_once: bool) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        if at_once:
            for process in multiprocessing.active_children():
                process.terminate()
        self.shutdown()
        while not self._idle.empty():
            self._idle.get().shutdown()


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False)
    elif jobs == 1:
        yield None
    else:
        processes, interrupted = _Processes(jobs), True
        try:
            yield processes
            interrupted = False
        finally:
            processes.stop(interrupted)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install the extra, as in pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
