"""Worker processes of our own.

They end when the run's process does, even if that is killed. The time of starting one does not
count towards a `timeout`.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing.util import Finalize
from typing import Any

from . import remote
from .batch import Chunk, Failure, Job
from .dispatch import POLL_SECONDS, Outcome, TimedOut, WorkerLost, WorkersFailed
from .model import Model
from .sender import Sender, failed
from .timer import Timer

_FILES_EACH = 8
"""A worker keeps seven files open in this process, and starting one takes a few more."""
_SPARE_FILES = 64
_IDLE_SECONDS = 60
"""After this, the process beside another executor's worker ends until there is work again."""


@dataclass
class _Worker:
    executor: Any
    timer: Timer | None
    overdue: Failure | None = None

    def end(self, *, kill: bool) -> None:
        self.executor.shutdown(kill_workers=kill)
        if self.timer is not None:
            self.timer.close()


class ProcessPool(Sender):
    """A loky executor for each worker, so that one that dies takes no other's work with it."""

    shortest_job = 0.002
    shares_workers = False

    def __init__(self, model: Model, count: int, idle_seconds: float | None = None) -> None:
        super().__init__(model)
        _allow_files(count)
        self._count, self._idle_seconds = count, idle_seconds
        self._idle: list[_Worker] = []
        self._busy: dict[Outcome, _Worker] = {}

    def width(self) -> int:
        return self._count

    depth = width

    def submit(self, job: Job, with_model: bool) -> Outcome:
        import loky

        while self._idle:
            worker = self._idle.pop()
            try:
                return self._assign(worker, self._pickled if with_model else None, job)
            except WorkersFailed:
                worker.end(kill=False)  # It died while it had nothing to do.
        model, timeout = self._pickled, self._model.timeout
        timer = None if timeout is None else Timer(timeout)
        executor = loky.ProcessPoolExecutor(
            1, timeout=self._idle_seconds, initializer=remote.serve, initargs=(os.getpid(), timer)
        )
        with _sigint_blocked():
            return self._assign(_Worker(executor, timer), model, job)

    def tend(self) -> None:
        """Kills each worker whose replication has overrun, with the programs that it started."""
        for worker in list(self._busy.values()):
            if worker.timer is not None and worker.overdue is None:
                worker.overdue = worker.timer.overdue()
                if worker.overdue is not None:
                    worker.end(kill=True)

    def collect(self, future: Outcome) -> Chunk | None:
        from loky.process_executor import TerminatedWorkerError

        worker, error = self._busy.pop(future), future.exception()
        if worker.overdue is not None:
            raise TimedOut(worker.overdue)
        if isinstance(error, TerminatedWorkerError):
            worker.end(kill=False)
            codes = str(error).partition("{")[2].partition("}")[0]
            raise WorkerLost(f"the process ended with {codes or 'an unknown exit code'}")
        self._idle.append(worker)
        if error is not None:
            raise failed(error) from error
        return future.result()

    def close(self) -> None:
        ending = [(own, False) for own in self._idle] + [(own, True) for own in self._busy.values()]
        ends = [partial(own.end, kill=kill) for own, kill in ending]
        threads = [threading.Thread(target=end) for end in ends[1:]]
        for thread in threads:
            thread.start()
        # The first ends on this thread, as a process that is exiting can start no other.
        if ends:
            ends[0]()
        for thread in threads:
            thread.join()

    def _assign(self, worker: _Worker, model: bytes | None, job: Job) -> Outcome:
        future = self._send(worker.executor, model, job)
        self._busy[future] = worker
        return future


class Supervised:
    """Stands in for a model with a timeout on another's executor, whose workers cannot be killed.

    Each of them hands its jobs on to a process of ours.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.timeout = model, model.timeout
        self._pools: list[ProcessPool] = []
        self._own = threading.local()
        # An executor's process waits for its children before it runs Python's exit handlers.
        self.close = Finalize(self, _close_all, (self._pools,), exitpriority=100)

    def __reduce__(self) -> tuple[Any, ...]:
        return Supervised, (self._model,)

    def run(self, job: Job, timer: None = None) -> Chunk:
        if not hasattr(self._own, "pool"):
            self._own.pool = ProcessPool(self._model, 1, _IDLE_SECONDS)
            self._pools.append(self._own.pool)
            # Dask's workers are daemons, which may have no children. Ours end with their parent.
            multiprocessing.current_process().daemon = False
        pool: ProcessPool = self._own.pool
        with_model, chunk = False, None
        while chunk is None:
            future = pool.submit(job, with_model)
            while not wait([future], POLL_SECONDS).done:
                pool.tend()
            chunk, with_model = pool.collect(future), True
        return chunk


def _close_all(pools: list[ProcessPool]) -> None:
    for pool in pools:
        pool.close()


def _allow_files(workers: int) -> None:
    """Raises this process's limit on open files, if so many workers need that."""
    if sys.platform == "win32":
        return
    import resource

    import psutil

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    held = psutil.Process().num_fds()
    wanted = held + _FILES_EACH * workers + _SPARE_FILES
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return
    most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
    except (ValueError, OSError):
        most = soft
    if (room := (most - held - _FILES_EACH) // _FILES_EACH) < workers:
        raise ValueError(
            f"workers: {workers:,} processes need about {wanted:,} open files, and the system "
            f"allows {most:,}. Raise that limit (`ulimit -n {wanted}`), or use {max(room, 1):,} "
            "at most"
        )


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
