"""The places where jobs can run: our own processes, the user's executor, or Dask."""

from __future__ import annotations

import os
import secrets
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from time import monotonic
from typing import Any

from . import remote
from .batch import Chunk, Job
from .dispatch import WorkerLost, WorkersFailed
from .model import Model

Ticket = Future[Chunk | None]

_ASSUMED_WIDTH = 32
"""For an executor that does not say how many workers it has."""


class _Sender:
    """Sends the model only to the workers that lack it. Jobs name it by a token."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._token = secrets.token_hex(16)

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self._model))
        except Exception as error:
            raise TypeError(
                f"simulate: cannot be sent to another process ({error}). Open files, locks and "
                "connections inside the function, or pass a ThreadPoolExecutor as `workers`"
            ) from error

    def _send(self, executor: Executor, model: Any, job: Job) -> Ticket:
        try:
            return executor.submit(remote.work, self._token, model, job)
        except Exception as error:
            raise _failed(error) from error


class ProcessPool(_Sender):
    """A loky executor for each worker, so that one that dies takes no other's work with it."""

    shortest_job = 0.002

    def __init__(self, model: Model, count: int) -> None:
        super().__init__(model)
        self._count = count
        self._idle: list[Any] = []
        self._busy: dict[Ticket, Any] = {}

    def width(self) -> int:
        return self._count

    depth = width

    def submit(self, job: Job, with_model: bool) -> Ticket:
        import loky

        while self._idle:
            executor = self._idle.pop()
            try:
                return self._assign(executor, self._pickled if with_model else None, job)
            except WorkersFailed:
                executor.shutdown()  # It died while it had nothing to do.
        model = self._pickled
        executor = loky.ProcessPoolExecutor(1, initializer=remote.serve, initargs=(os.getpid(),))
        with _sigint_blocked():
            return self._assign(executor, model, job)

    def collect(self, future: Ticket) -> Chunk | None:
        from loky.process_executor import TerminatedWorkerError

        executor, error = self._busy.pop(future), future.exception()
        if isinstance(error, TerminatedWorkerError):
            executor.shutdown()
            codes = str(error).partition("{")[2].partition("}")[0]
            raise WorkerLost(f"the process ended with {codes or 'an unknown exit code'}")
        self._idle.append(executor)
        if error is not None:
            raise _failed(error) from error
        return future.result()

    def close(self) -> None:
        def end(executor: Any) -> None:
            executor.shutdown(kill_workers=executor not in self._idle)

        executors = [*self._idle, *self._busy.values()]
        if executors:
            with ThreadPoolExecutor(len(executors)) as threads:
                list(threads.map(end, executors))

    def _assign(self, executor: Executor, model: bytes | None, job: Job) -> Ticket:
        future = self._send(executor, model, job)
        self._busy[future] = executor
        return future


class ExecutorPool(_Sender):
    """The user's executor, which is left running."""

    shortest_job = 0.002

    def __init__(self, model: Model, executor: Executor) -> None:
        super().__init__(model)
        self._executor = executor
        self._submitted: set[Ticket] = set()
        remote.lent[self._token] = model

    def width(self) -> int:
        names = ("_max_workers", "max_workers", "num_workers")
        counts = (getattr(self._executor, name, None) for name in names)
        return next((n for n in counts if isinstance(n, int) and n > 0), _ASSUMED_WIDTH)

    def depth(self) -> int:
        return 2 * self.width()

    def submit(self, job: Job, with_model: bool) -> Ticket:
        future = self._send(self._executor, self._parcel() if with_model else None, job)
        self._submitted.add(future)
        return future

    def collect(self, future: Ticket) -> Chunk | None:
        self._submitted.remove(future)
        try:
            return future.result()
        except (Exception, CancelledError) as error:
            if type(error).__name__ == "KilledWorker":
                raise WorkerLost("Dask gave up on it") from None
            raise _failed(error) from error

    def close(self) -> None:
        for future in self._submitted:
            future.cancel()
        del remote.lent[self._token]

    def _parcel(self) -> Any:
        return self._pickled


class DaskPool(ExecutorPool):
    """A Dask cluster, which may grow, shrink and lose workers during a run."""

    shortest_job = 0.02

    def __init__(self, model: Model, client: Any) -> None:
        if client.status != "running" or client.asynchronous:
            raise ValueError("workers: a Dask Client must be running, and not asynchronous")
        super().__init__(model, client.get_executor(pure=False))
        self._client = client
        self._threads, self._counted = 1, -float("inf")
        self._on_cluster: Any = None

    def width(self) -> int:
        if monotonic() > self._counted + 1:
            try:
                self._threads = max(1, sum(self._client.nthreads().values()))
            except Exception as error:
                raise _failed(error) from error
            self._counted = monotonic()
        return self._threads

    def close(self) -> None:
        self._on_cluster = None
        super().close()

    def _parcel(self) -> Any:
        # A task's result passes from worker to worker and, unlike scattered data, survives them.
        if self._on_cluster is None:
            self._on_cluster = self._client.submit(bytes, self._pickled, pure=False)
        return self._on_cluster


def _failed(error: BaseException) -> WorkersFailed:
    return WorkersFailed(f"the workers cannot run the simulator: {type(error).__name__}: {error}")


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """A process started here is deaf to Ctrl-C until it has set its own handler."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
