"""Cuts a batch into jobs for a pool, by what replications have been measured to cost."""

from __future__ import annotations

from collections import Counter, deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Protocol

import numpy as np

from .batch import Chunk, Failure, Ints, Job, Sink

Outcome = Future[Chunk | None]

_JOB_SECONDS = 0.2
"""Bounds what a killed worker loses, and how long a stop waits for one."""
_LONGEST_JOB = 8192
POLL_SECONDS = 0.05
_ATTEMPTS = 2
"""A replication has failed once so many workers have died with it, the last with no other."""


class WorkerLost(Exception):
    """A worker died with a job in hand. The pool carries on."""


class TimedOut(Exception):
    """A worker was killed, because one replication of its job had overrun. The pool carries on."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure


class WorkersFailed(Exception):
    """The pool can run nothing more."""


class Pool(Protocol):
    shortest_job: float
    """Seconds of work below which a job is mostly overhead."""
    shares_workers: bool
    """Whether a worker holds several jobs, all of which are lost if one of them kills it."""

    def width(self) -> int:
        """How many jobs run at once."""

    def depth(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job, with_model: bool) -> Outcome: ...

    def tend(self) -> None:
        """Looks after its workers. It is called several times a second."""

    def collect(self, future: Outcome) -> Chunk | None:
        """A finished job's chunk, or `None` if its worker did not have the model."""

    def close(self) -> None: ...


class Dispatcher:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._cost: float | None = None
        self._running: dict[Outcome, Ints] = {}
        self._finished: SimpleQueue[Outcome] = SimpleQueue()
        self._waiting: deque[Ints] = deque()
        self._deaths: Counter[int] = Counter()
        self._suspects: deque[int] = deque()
        """The tickets that may kill shared workers. Each in turn gets the pool to itself."""
        self._tended = 0.0

    def start(self, tickets: Ints, sink: Sink) -> None:
        if len(tickets):
            self._waiting.append(tickets)
        while not self._finished.empty():
            self._waiting.extendleft(self._settle(self._finished.get(), sink))
        self._fill(sink)

    def serve(self, sink: Sink) -> None:
        while True:
            self._fill(sink)
            if not self._running or not sink.will_wait():
                self._waiting.clear()
                self._suspects.clear()
                return
            if sink.is_served() and sink.wants_more():
                return
            with suppress(Empty):
                future = self._finished.get(timeout=POLL_SECONDS)
                self._waiting.extendleft(self._settle(future, sink))

    def close(self) -> None:
        self._pool.close()

    def _fill(self, sink: Sink) -> None:
        waiting = self._waiting
        if self._running and monotonic() > self._tended + POLL_SECONDS:
            self._tended = monotonic()
            self._pool.tend()
        if self._suspects:
            if not self._running and sink.wants_more():
                self._submit(np.array([self._suspects[0]]), sink, with_model=True)
            return
        while waiting and len(self._running) < self._pool.depth() and sink.wants_more():
            size = self._job_size(sum(map(len, waiting)))
            first = waiting.popleft()
            if len(first) > size:
                waiting.appendleft(first[size:])
            self._submit(first[:size], sink, with_model=False)

    def _submit(self, tickets: Ints, sink: Sink, *, with_model: bool) -> None:
        future = self._pool.submit(sink.job(tickets, 1.5 * _JOB_SECONDS), with_model)
        self._running[future] = tickets
        future.add_done_callback(self._finished.put)

    def _settle(self, future: Outcome, sink: Sink) -> list[Ints]:
        """Hands over what a job has finished, and returns the requests that must run again."""
        tickets = self._running.pop(future)
        first, was_alone = int(tickets[0]), not self._pool.shares_workers
        if self._suspects and self._suspects[0] == first:
            self._suspects.popleft()
            was_alone = True
        try:
            chunk = self._pool.collect(future)
        except TimedOut as late:
            row = late.failure.row
            sink.take(tickets[[row]], _failed(replace(late.failure, row=0)))
            return [np.delete(tickets, row)] if len(tickets) > 1 else []
        except WorkerLost as lost:
            if len(tickets) > 1:
                return list(tickets[::-1, np.newaxis])
            self._deaths[first] += 1
            if self._deaths[first] < _ATTEMPTS:
                return [tickets]
            if not was_alone:
                self._suspects.append(first)
                return []
            chunk = _failed(Failure(0, f"took down its worker {self._deaths[first]} times: {lost}"))
        except WorkersFailed:
            # Ctrl-C breaks some pools, and is then the real reason.
            if sink.wants_more():
                raise
            return []
        if chunk is None:
            self._submit(tickets, sink, with_model=True)
            return []
        if chunk.seconds and len(chunk):
            cost = chunk.seconds / len(chunk)
            self._cost = cost if self._cost is None else 0.5 * (self._cost + cost)
        sink.take(tickets[: len(chunk)], chunk)
        return [tickets[len(chunk) :]] if len(chunk) < len(tickets) else []

    def _job_size(self, waiting: int) -> int:
        """Large jobs first and small ones last, so that the workers finish together."""
        if self._cost is None:
            return 1
        share = waiting / (2 * self._pool.width())
        size = min(max(share, self._pool.shortest_job / self._cost), _JOB_SECONDS / self._cost)
        return max(1, min(int(size), _LONGEST_JOB))


def _failed(failure: Failure) -> Chunk:
    return Chunk(None, np.full((1, 1), np.nan), failure)
