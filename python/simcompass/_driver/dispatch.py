"""Cuts a batch into jobs for a pool, by what replications have been measured to cost."""

from __future__ import annotations

from collections import Counter, deque
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Protocol

import numpy as np

from .batch import Batch, Chunk, Failure, Ints, Job, Sink

_JOB_SECONDS = 0.2
"""Bounds what a killed worker loses, and how long a stop waits for one."""
_LONGEST_JOB = 8192
_POLL_SECONDS = 0.05
_ATTEMPTS = 2
"""A replication has failed once it has taken down this many workers, running alone."""


class WorkerLost(Exception):
    """A worker died with a job in hand. The pool carries on."""


class WorkersFailed(Exception):
    """The pool can run nothing more."""


class Pool(Protocol):
    shortest_job: float
    """Seconds of work below which a job is mostly overhead."""

    def width(self) -> int:
        """How many jobs run at once."""

    def depth(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job, with_model: bool) -> Future[Chunk | None]: ...

    def collect(self, future: Future[Chunk | None]) -> Chunk | None:
        """A finished job's chunk, or `None` if its worker did not have the model."""

    def close(self) -> None: ...


class Dispatcher:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._cost: float | None = None
        self._running: dict[Future[Chunk | None], Ints] = {}
        self._finished: SimpleQueue[Future[Chunk | None]] = SimpleQueue()

    def run(self, batch: Batch, positions: Ints, sink: Sink) -> None:
        waiting = deque([positions])
        deaths: Counter[int] = Counter()
        while True:
            while waiting and len(self._running) < self._pool.depth() and sink.wants_more():
                size = self._job_size(sum(map(len, waiting)))
                first = waiting.popleft()
                if len(first) > size:
                    waiting.appendleft(first[size:])
                self._submit(first[:size], sink, with_model=False)
            if not self._running or not sink.will_wait():
                return
            with suppress(Empty):
                future = self._finished.get(timeout=_POLL_SECONDS)
                waiting.extendleft(self._settle(future, sink, deaths))

    def close(self) -> None:
        self._pool.close()

    def _submit(self, positions: Ints, sink: Sink, *, with_model: bool) -> None:
        future = self._pool.submit(sink.job(positions, 1.5 * _JOB_SECONDS), with_model)
        self._running[future] = positions
        future.add_done_callback(self._finished.put)

    def _settle(self, future: Future[Chunk | None], sink: Sink, deaths: Counter[int]) -> list[Ints]:
        """Hands over what a job has finished, and returns the requests that must run again."""
        positions = self._running.pop(future)
        try:
            chunk = self._pool.collect(future)
        except WorkerLost as lost:
            if len(positions) > 1:
                return list(positions[::-1, np.newaxis])
            deaths[int(positions[0])] += 1
            if deaths[int(positions[0])] < _ATTEMPTS:
                return [positions]
            failure = Failure(0, f"took down its worker {_ATTEMPTS} times: {lost}")
            chunk = Chunk(None, np.full((1, 1), np.nan), failure, drew=False)
        except WorkersFailed:
            # Ctrl-C breaks some pools, and is then the real reason.
            if sink.wants_more():
                raise
            return []
        if chunk is None:
            self._submit(positions, sink, with_model=True)
            return []
        if chunk.seconds and len(chunk):
            cost = chunk.seconds / len(chunk)
            self._cost = cost if self._cost is None else 0.5 * (self._cost + cost)
        sink.take(positions[: len(chunk)], chunk)
        return [positions[len(chunk) :]] if len(chunk) < len(positions) else []

    def _job_size(self, waiting: int) -> int:
        """Large jobs first and small ones last, so that the workers finish together."""
        if self._cost is None:
            return 1
        share = waiting / (2 * self._pool.width())
        size = min(max(share, self._pool.shortest_job / self._cost), _JOB_SECONDS / self._cost)
        return max(1, min(int(size), _LONGEST_JOB))
