"""The requests that a solver has made, and has not yet been told of."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from .batch import NOT_RUN, Batch, Floats, Ints, Seeds, identities

Statuses = NDArray[np.uint8]


class Flight:
    """They are in the order of asking. A *ticket* is a request's number in the whole run."""

    def __init__(self) -> None:
        self.first = 0
        """The oldest one's ticket."""
        self.batch = Batch(
            np.empty((0, 0), np.int64), np.empty(0, np.int64), np.empty(0, np.uint64)
        )
        self.values = np.empty((0, 0))
        self.statuses = np.empty(0, np.uint8)
        self.purposes = np.empty(0, np.uint8)
        self.workers = np.empty(0, np.uint32)
        """The process that ran each, or 0."""

    def __len__(self) -> int:
        return len(self.statuses)

    @property
    def finished(self) -> int:
        return int(np.count_nonzero(self.statuses))

    def add(self, batch: Batch, purpose: int, values: Floats, statuses: Statuses) -> None:
        self.purposes = np.append(self.purposes, np.full(len(batch), purpose, np.uint8))
        if len(self):
            old = self.batch
            batch = Batch(
                np.concatenate([old.designs, batch.designs]),
                np.concatenate([old.index, batch.index + len(old.designs)]),
                np.concatenate([old.seeds, batch.seeds]),
            )
            values = np.concatenate([self.values, values])
            statuses = np.concatenate([self.statuses, statuses])
        self.batch, self.values, self.statuses = batch, values, statuses
        self.workers = np.append(self.workers, np.zeros(len(self) - len(self.workers), np.uint32))

    def pop(self, count: int) -> tuple[Floats, Statuses]:
        """Takes out the `count` oldest, and gives their outcomes."""
        outcomes, batch = (self.values[:count], self.statuses[:count]), self.batch
        index = batch.index[count:]
        unused = int(index.min(initial=len(batch.designs)))
        self.batch = Batch(batch.designs[unused:], index - unused, batch.seeds[count:])
        self.values, self.statuses = self.values[count:], self.statuses[count:]
        self.purposes, self.workers = self.purposes[count:], self.workers[count:]
        self.first += count
        return outcomes

    def has_outcomes(self, count: int) -> bool:
        """Whether the `count` oldest have all finished."""
        return bool(self.statuses[:count].all())

    def unfinished(self) -> Ints:
        return self.first + np.flatnonzero(self.statuses == NOT_RUN)

    def requests(self, tickets: Ints) -> Batch:
        return self.batch.subset(tickets - self.first)

    def rows(self, tickets: Ints) -> tuple[Ints, Seeds]:
        batch, places = self.batch, tickets - self.first
        return batch.designs[batch.index[places]], batch.seeds[places]

    def settle(self, tickets: Ints, values: Floats, statuses: Statuses, worker: int) -> None:
        self.workers[tickets - self.first] = worker
        self.values[tickets - self.first], self.statuses[tickets - self.first] = values, statuses

    def holds(self, x: Ints, seeds: Seeds) -> bool:
        """Whether all of these requests are among its own."""
        own = identities(*self.rows(self.first + np.arange(len(self))))
        return set(identities(x, seeds)) <= set(own)

    def are_told(self, x: Ints, seeds: Seeds) -> NDArray[np.bool_]:
        """Which of these stored replications are not among its own."""
        own_x, own_seeds = self.rows(self.first + np.flatnonzero(self.statuses))
        told = np.ones(len(seeds), bool)
        if len(own_seeds):
            own, rows = (
                Counter(identities(own_x, own_seeds)),
                np.flatnonzero(np.isin(seeds, own_seeds)),
            )
            # Of a design and seed that were run twice, the later row is the one in flight.
            for row, key in zip(rows[::-1], identities(x[rows], seeds[rows])[::-1], strict=True):
                told[row] = own[key] <= 0
                own[key] -= 1
        return told
