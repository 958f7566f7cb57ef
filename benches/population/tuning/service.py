"""Queues, rosters and appointments."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..compiling import vectorised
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


@vectorised("(i8[:], f8[:], f8[:, :], f8[:])", "(s),(n),(n,s)->()")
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


@vectorised("(i8[:], f8[:], f8[:], f8[:])", "(a),(p)->(),()")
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


@vectorised("(i8[:], f8[:, :], f8[:])", "(b),(n,m)->()")
def _throughput(buffers: Ints, work: Floats, rate: Floats) -> None:
    jobs, machines = work.shape
    left = np.zeros((jobs + 1, machines))
    for job in range(1, jobs + 1):
        now = 0.0
        for m in range(machines):
            now = max(now, left[job - 1, m]) + work[job - 1, m]
            if m + 1 < machines and job > buffers[m]:
                # A finished job blocks its machine until there is room behind the next.
                now = max(now, left[job - buffers[m] - 1, m + 1])
            left[job, m] = now
    warm = jobs // 5
    rate[0] = (jobs - warm) / (left[jobs, -1] - left[warm, -1])


class Line(Case):
    """A fixed number of buffer places in 4 gaps of a line, for the most throughput. No limits."""

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.total = 8 + number % 5
        # Two neighbouring machines are the bottleneck, so an even spread is not the answer.
        slow = np.isin(np.arange(5) - rng.integers(4), (0, 1))
        times = np.where(slow, rng.uniform(0.9, 1.1, 5), rng.uniform(0.35, 0.7, 5))
        jams = rng.random((DAYS, 100, 5)) < times * rng.uniform(0.03, 0.08, 5)
        self.work = times * skewed(rng, 0.5, 100, 5) + jams * rng.exponential(2.5, jams.shape)
        self.bounds = between(0, self.total, 4)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (_throughput(x, self.work[day]),)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        designs = designs[designs.sum(axis=1) == self.total]
        return designs, self.exact(designs)


@vectorised("(i8[:], f8[:], f8[:], f8[:], f8[:])", "(v),(n),(n)->(),()")
def _shop(x: Ints, failures: Floats, repairs: Floats, grounded: Floats, wait: Floats) -> None:
    jobs = len(failures)
    free, back = np.zeros(min(x[0], jobs)), np.empty(jobs)
    waited, idle = 0.0, 0.0
    for job in range(jobs):
        crew = free.argmin()
        start = max(free[crew], failures[job])
        waited += start - failures[job]
        free[crew] = start + repairs[job]
        # Repaired engines go out in the order of their return.
        place = job
        while place and back[place - 1] > free[crew]:
            back[place] = back[place - 1]
            place -= 1
        back[place] = free[crew]
    for job in range(x[1], jobs):
        idle += max(back[job - x[1]] - failures[job], 0.0)
    grounded[0], wait[0] = idle / jobs, waited / jobs


class Workshop(Case):
    """The cheapest repair crews and spare engines, from ranges far too wide, with two limits.

    Both outputs are skewed, they are 0 over most of the box, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        load = rng.uniform(5, 16)
        gaps = rng.exponential(skewed(rng, 0.08, 1) / load, (DAYS, 130))
        self.failures, self.repairs = gaps.cumsum(axis=1), skewed(rng, 0.8, 130)
        self.prices = np.array([rng.integers(25, 60), rng.integers(8, 25)])
        self.bounds = between(1, 200) + between(0, 1000)
        self.limits = [at_most(rng.uniform(0.02, 0.06)), at_most(rng.uniform(0.15, 0.4), 2)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, *_shop(x, self.failures[day], self.repairs[day])

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.prices, margins)
