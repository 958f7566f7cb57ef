"""Queues, rosters and appointments."""

from __future__ import annotations

import numpy as np
from numba import guvectorize
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..noise import queues, skewed
from ..optima import ascending, cheapest, separable


class Desks(Case):
    """Clerks at 3 to 8 desks, for the least wages, with a limit on the mean wait over all."""

    def __init__(self, rng: Generator, number: int) -> None:
        self.desks = np.arange(3 + number % 6)
        loads = rng.uniform(1.5, 13, len(self.desks))
        self.wages = rng.integers(10, 32, len(loads))
        self.waits = queues(rng, loads, 26, 110, 0)[0] * (loads / loads.sum())[:, None]
        self.bounds = between(1, 26, len(loads))
        self.limits = [at_most(rng.uniform(0.07, 0.3))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.wages @ x, self.waits[day, self.desks, x].sum(axis=-1)

    def candidates(self) -> tuple[Ints, Floats]:
        designs, waits = separable(self.bounds[0], self.wages, self.waits.mean(axis=0))
        return designs, np.column_stack([designs @ self.wages, waits])


class Roster(Case):
    """The fewest agents over 8 to 12 hours, with a limit on each hour's share of late answers."""

    def __init__(self, rng: Generator, number: int) -> None:
        self.hours = np.arange(8 + 2 * (number % 3))
        peak = np.exp(-(((self.hours / len(self.hours) - rng.uniform(0.25, 0.75)) / 0.3) ** 2))
        loads = (2.5 + rng.uniform(5, 12) * peak) * rng.uniform(0.85, 1.15, len(peak))
        self.late = queues(rng, loads, 30, 90, 0.15)[1]
        self.bounds = between(1, 30, len(loads))
        share = rng.uniform(0.08, 0.2)
        self.limits = [at_most(share, hour + 1) for hour in range(len(loads))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return x.sum(), *self.late[day, self.hours, x].T

    def best(self, margins: Floats) -> Ints | None:
        enough = self.late.mean(axis=0) <= (self.limits[0].bound - margins)[:, None]
        return enough.argmax(axis=1) if enough.any(axis=1).all() else None


class Shifts(Case):
    """Staff on 4 or 5 overlapping shifts, for the least wages, with each period's service level."""

    def __init__(self, rng: Generator, number: int) -> None:
        shifts = 4 + number % 2
        self.periods = np.arange(shifts + 2)
        since_start = self.periods[:, None] - np.arange(shifts)
        self.cover = ((since_start >= 0) & (since_start < 3)).astype(np.int64)
        self.wages = rng.integers(18, 30, shifts)
        loads = self.cover @ rng.uniform(1.5, 5.5, shifts) * rng.uniform(0.75, 1.25, shifts + 2)
        loads[[0, -1]] *= 0.5
        self.on_time = 1 - queues(rng, loads, 45, 90, 0.1)[1]
        self.bounds = between(0, 15, shifts)
        level = rng.uniform(0.78, 0.9)
        self.limits = [at_least(level, period + 1) for period in range(len(loads))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.wages @ x, *self.on_time[day, self.periods, self.cover @ x].T

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        levels = self.on_time.mean(axis=0)[self.periods, designs @ self.cover.T]
        return designs, np.column_stack([designs @ self.wages, levels])


@guvectorize("(i8[:], f8[:], f8[:, :], f8[:])", "(s),(n),(n,s)->()", cache=True)
def _time_in_line(speeds: Ints, arrivals: Floats, work: Floats, mean: Floats) -> None:
    free, pace, total = np.zeros(len(speeds)), 1 / speeds, 0.0
    for job in range(len(arrivals)):
        now = arrivals[job]
        for station in range(len(speeds)):
            now = max(now, free[station]) + work[job, station] * pace[station]
            free[station] = now
        total += now - arrivals[job]
    mean[0] = total / len(arrivals)


class Tandem(Case):
    """The cheapest speeds for 3 stations in series, with a limit on the time through them.

    Slow stations are overloaded, the time is skewed, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        needs = rng.uniform(5, 24, 3)
        self.arrivals = rng.exponential(skewed(rng, 0.1, 1), (DAYS, 50)).cumsum(axis=1)
        self.work = needs * skewed(rng, 1.3, 50, 3)
        self.prices = rng.integers(3, 15, 3)
        self.bounds = between(1, 80, 3)
        self.limits = [at_most(rng.uniform(3.5, 7))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, _time_in_line(x, self.arrivals[day], self.work[day])

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.prices, margins)


@guvectorize("(i8[:], f8[:], f8[:], f8[:])", "(a),(p)->(),()", cache=True)
def _session(times: Ints, visits: Floats, end: Floats, wait: Floats) -> None:
    free, waited = visits[0], 0.0
    for patient in range(len(times)):
        waited += max(free - times[patient], 0.0)
        free = max(free, times[patient]) + visits[patient + 1]
    end[0], wait[0] = free, waited / len(times)


class Clinic(Case):
    """4 appointment times in order, to finish soonest, with a limit on the patients' wait."""

    ordered = True

    def __init__(self, rng: Generator, number: int) -> None:
        lengths = rng.uniform(2, 5.5, 5)
        self.visits = lengths * skewed(rng, rng.uniform(0.35, 0.6), 5)
        self.bounds = between(0, 32, 4)
        self.limits = [at_most(lengths.mean() * rng.uniform(0.1, 0.25))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return _session(x, self.visits[day])

    def candidates(self) -> tuple[Ints, Floats]:
        designs = ascending(self.bounds[0], 4)
        means = [
            np.mean(_session(block[:, None], self.visits), axis=2).T
            for block in np.array_split(designs, 1000)
        ]
        return designs, np.concatenate(means)
