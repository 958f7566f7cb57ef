"""The families that nothing is tuned on. Whoever tunes the method should not read them."""

from __future__ import annotations

import numpy as np
from numba import guvectorize
from numpy.random import Generator

from ..suite.problem import Floats, Ints, Linear, grid
from .case import DAYS, Case, Day, Outputs, at_least, at_most, between
from .noise import counts, skewed
from .optima import ascending, cheapest


class Stores(Case):
    """Stock at 8, 16 or 24 stores, for the least noisy holding cost, with a fill rate for each."""

    def __init__(self, rng: Generator, number: int) -> None:
        stores = (8, 16, 8, 24)[number % 4]
        self.stores = np.arange(stores)
        rates = np.exp(rng.uniform(np.log(4), np.log(24), stores))
        self.bounds = between(0, 60, stores)
        levels = np.array(self.bounds[0])
        sold, asked = np.zeros((DAYS, stores, len(levels))), np.zeros((DAYS, stores, 1))
        weeks, season = 8, rates * skewed(rng, 0.1, stores)
        for _ in range(weeks):
            demand = counts(rng, season, 0.15)[..., None]
            sold += np.minimum(demand, levels)
            asked += demand
        self.filled = (sold / asked).astype(np.float32)
        holding = rng.uniform(1, 4, (stores, 1))
        self.costs = (holding * (levels - sold / weeks / 2)).astype(np.float32)
        self.limits = [at_least(rng.uniform(0.9, 0.96), j + 1) for j in range(stores)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        cost = self.costs[day, self.stores, x].sum(axis=-1, dtype=float)
        return cost, *self.filled[day, self.stores, x].astype(float).T

    def best(self, margins: Floats) -> Ints | None:
        floors = margins + [limit.bound for limit in self.limits]
        enough = self.filled.mean(axis=0, dtype=float) >= floors[:, None]
        return enough.argmax(axis=1) if enough.any(axis=1).all() else None


@guvectorize("(i8[:], f8[:, :], f8[:])", "(b),(n,m)->()", cache=True)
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


class Project(Case):
    """The cheapest crews for 5 tasks of a network, with a limit on a 0/1 output: is it late?"""

    def __init__(self, rng: Generator, number: int) -> None:
        sizes = rng.uniform(15, 60, 5)
        self.work = sizes * skewed(rng, 0.25, 5) * skewed(rng, 0.08, 1)
        self.wages = rng.integers(4, 14, 5)
        self.bounds = between(1, 14, 5)
        # A larger crew gets in its own way.
        self.pace = np.arange(15) ** rng.uniform(0.7, 0.9)
        self.deadline = self._length(sizes / self.pace[4]) * rng.uniform(0.9, 1.3)
        self.limits = [at_most(rng.uniform(0.12, 0.2))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.wages @ x, 1.0 * (self._length(self.work[day] / self.pace[x]) > self.deadline)

    def _length(self, durations: Floats) -> Floats:
        a, b, bridge, c, d = durations.T
        return np.maximum(a + c, np.maximum(a + bridge, b) + d)

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.wages, margins)


@guvectorize("(i8[:], i8, f8[:], f8[:], f8[:], f8[:])", "(v),(),(c),(c)->(),()", cache=True)
def _flight(
    caps: Ints, seats: int, fares: Floats, demand: Floats, revenue: Floats, refused: Floats
) -> None:
    sold, taken = 0.0, 0.0
    for fare in range(len(caps)):
        sale = min(demand[fare], max(caps[fare] - sold, 0.0))
        sold += sale
        taken += fares[fare] * sale
    sale = min(demand[-1], seats - sold)
    revenue[0], refused[0] = taken + fares[-1] * sale, demand[-1] - sale


class Fares(Case):
    """3 nested booking limits, for the most revenue, with few full-fare passengers turned away."""

    maximize = True
    ordered = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.seats = 50 + 5 * (number % 3)
        self.fares = 60 * rng.uniform(1.3, 1.7, 4).cumprod()
        rates = self.seats * np.array([0.7, 0.35, 0.25, 0.16]) * rng.uniform(0.8, 1.2, 4)
        self.demand = counts(rng, rates, 0.1)
        self.bounds = between(0, self.seats, 3)
        self.limits = [at_most(rng.uniform(0.15, 0.3))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return _flight(x, self.seats, self.fares, self.demand[day])

    def candidates(self) -> tuple[Ints, Floats]:
        designs = ascending(self.bounds[0], 3)
        means = [
            np.mean(_flight(block[:, None], self.seats, self.fares, self.demand), axis=2).T
            for block in np.array_split(designs, 1000)
        ]
        return designs, np.concatenate(means)


class Sensors(Case):
    """Which of 10 to 14 leak sensors to buy within a budget, to lose the least water. No limits."""

    def __init__(self, rng: Generator, number: int) -> None:
        sites = 10 + 2 * (number % 3)
        pipes = rng.random((40, 2))
        self.delays = 0.2 + np.linalg.norm(rng.random((sites, 1, 2)) - pipes, axis=2)
        self.leaks = counts(rng, rng.uniform(0.5, 5, 40), 0.05) * skewed(rng, 0.7, 40)
        prices = rng.integers(3, 10, sites)
        self.cap = Linear(tuple(prices.tolist()), round(prices.sum() * rng.uniform(0.3, 0.42)))
        self.bounds = between(0, 1, sites)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (self.leaks[day] @ self._found_after(x),)

    def _found_after(self, x: Ints) -> Floats:
        # In the end somebody reports the leak.
        return self.delays[x == 1].min(axis=0, initial=1.0)

    def repair(self, x: Ints) -> Ints:
        # Scaling a yes down gives a no, so give up the dearest sensors one by one.
        x = x.copy()
        while np.dot(self.cap.weights, x) > self.cap.bound:
            x[np.argmax(x * self.cap.weights)] = 0
        return x

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        designs = designs[designs @ self.cap.weights <= self.cap.bound]
        delays = np.array([self._found_after(x) for x in designs])
        return designs, (delays @ self.leaks.mean(axis=0))[:, None]


@guvectorize("(i8[:], f8[:], f8[:], f8[:], f8[:])", "(v),(n),(n)->(),()", cache=True)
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


class Spring(Case):
    """The lightest coil spring, with limits on deflection, stress and surge. There is no noise.

    The designs that meet them lie in a thin curved wedge.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.load = rng.uniform(60, 200)
        # The wire in twentieths of a millimetre, the coil in half millimetres, and the turns.
        self.bounds = between(20, 120) + between(20, 120) + between(3, 30)
        self.limits = [
            at_least(rng.uniform(15, 35)),
            at_most(rng.uniform(350, 550), 2),
            at_least(rng.uniform(60, 90), 3),
        ]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self._spring(*x.tolist())

    def _spring(self, gauge: Ints, width: Ints, turns: Ints) -> Outputs:
        wire, coil = gauge / 20, width / 2
        index = coil / wire
        grams = 0.0194 * wire**2 * coil * (turns + 2)
        deflection = 8 * self.load * index**3 * turns / (79_000 * wire)
        stress = (4 * index + 2) / (4 * index - 3) * 8 * self.load * index / (np.pi * wire**2)
        return grams, deflection, stress, 356_000 * wire / (coil**2 * turns)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, np.column_stack(self._spring(*designs.T))


class Footfall(Case):
    """The time and height of 2 rushes in a day, and the base rate, fitted to counts. No limits.

    A rush that is put where the data have none makes a plateau, and two on one peak a basin.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.slots = np.arange(48.0)
        self.truth = rng.integers([10, 15, 28, 15, 4], [20, 50, 40, 50, 16])
        self.width = rng.uniform(3, 5)
        self.bounds = (between(0, 47) + between(0, 60)) * 2 + between(0, 30)
        rates = self._rates(self.truth)
        seen = counts(rng, rates, 0.05)
        # Counts whose mean is the true rate make the true parameters the exact optimum.
        self.seen = seen - seen.mean(axis=0) + rates

    def outputs(self, x: Ints, day: Day) -> Outputs:
        misfit = self.seen[day] - self._rates(x)
        return ((misfit * misfit).sum(axis=-1),)

    def _rates(self, x: Ints) -> Floats:
        offsets = (self.slots - x[[0, 2], None]) / self.width
        return x[4] + x[[1, 3]] @ np.exp(-offsets * offsets / 2)

    def best(self, margins: Floats) -> Ints | None:
        return self.truth


FAMILIES = (Stores, Line, Project, Fares, Sensors, Workshop, Spring, Footfall)
