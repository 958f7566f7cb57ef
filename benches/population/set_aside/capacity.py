"""Queues and networks."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..compiling import vectorised
from ..noise import counts, skewed
from ..optima import cheapest, separable


@vectorised("(i8[:], f8[:, :], f8[:, :], f8[:])", "(v),(n,s),(n,s)->()")
def _loads_tipped(x: Ints, drives: Floats, services: Floats, tipped: Floats) -> None:
    loads, stops = services.shape
    left = np.zeros((loads + 1, stops))
    tipped[0] = 0
    for load in range(1, loads + 1):
        now = left[max(load - x[0], 0), -1]
        for stop in range(stops):
            start = max(now + drives[load - 1, stop], left[max(load - x[stop + 1], 0), stop])
            # No truck overtakes on the haul road, so more equipment never delays a load.
            now = max(start + services[load - 1, stop], left[load - 1, stop])
            left[load, stop] = now
        # The shift lasts eight hours.
        if now > 480:
            break
        tipped[0] = load


class Quarry(Case):
    """The cheapest trucks, shovels, scales and tipping bays, with a floor on a shift's loads.

    The network is closed, the ranges are far too wide, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        target = rng.uniform(45, 70)
        # There is only so much blasted rock.
        loads = round(1.5 * target)
        weather = skewed(rng, 0.1, 1, 1)
        self.drives = rng.uniform([15, 5, 12], [40, 14, 40]) * weather * skewed(rng, 0.2, loads, 3)
        self.services = rng.uniform([14, 5, 7], [32, 12, 19]) * skewed(rng, 0.5, loads, 3)
        self.prices = rng.integers([8, 20, 4, 8], [15, 45, 12, 20])
        self.bounds = between(1, 150) + between(1, 30, 3)
        self.limits = [at_least(target)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, _loads_tipped(x, self.drives[day], self.services[day])

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.prices, margins)


@vectorised("(i8[:], i8[:, :], i8[:])", "(v),(w,n)->()")
def _boarded(beds: Ints, census: Ints, boarded: Ints) -> None:
    wards, nights = census.shape
    total = 0
    for night in range(nights):
        overflow = 0
        for ward in range(wards):
            overflow += max(census[ward, night] - beds[ward], 0)
        total += max(overflow - beds[wards], 0)
    boarded[0] = total


class Wards(Case):
    """The cheapest beds for 2 or 3 wards and a shared overflow, with few nights on a trolley.

    The output is a skewed count, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        wards = (3, 2, 3)[number % 3]
        loads = rng.uniform(15, 55, wards) / wards
        stays = rng.uniform(2, 6, wards)
        demand = loads * skewed(rng, 0.08, 1)
        nights = [rng.poisson(demand)]
        for _ in range(6):
            nights.append(rng.binomial(nights[-1], 1 - 1 / stays) + rng.poisson(demand / stays))
        self.census = np.stack(nights, axis=-1)
        # A bed that can take any patient costs more.
        self.prices = np.append(rng.integers(8, 14, wards), rng.integers(14, 19))
        self.bounds = between(0, 50, wards) + between(0, 25)
        self.limits = [at_most(7 * loads.sum() * rng.uniform(0.01, 0.03))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, _boarded(x, self.census[day])

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.prices, margins)


@vectorised("(i8, i8, f8[:], f8[:], f8[:])", "(),(),(c)->(),()")
def _approach(green: int, cycle: int, arrivals: Floats, delay: Floats, failures: Floats) -> None:
    queue, waited, failed = 0.0, 0.0, 0
    red = cycle - green
    for cars in arrivals:
        longest = queue + cars * red / cycle
        # On green a car leaves every two seconds.
        discharge = 0.5 - cars / cycle
        stranded = max(longest - discharge * green, 0.0)
        clearing = longest / discharge if longest < discharge * green else green
        waited += ((queue + longest) * red + (longest + stranded) * clearing) / 2
        failed += stranded >= 1
        queue = stranded
    delay[0], failures[0] = waited, failed


class Junction(Case):
    """A signal's cycle shared among 4 to 6 phases, for the least delay, with two limits.

    They are on the count of cycles in which a side street's queue does not clear.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        phases = 4 + number % 3
        self.total = 22 * phases + int(rng.integers(0, 20))
        self.cycle = self.total + 4 * phases
        flows = np.append(rng.uniform(1.2, 3, phases - 2), rng.uniform(0.6, 1.1, 2))
        cars = flows / flows.sum() * self.total / 2 * rng.uniform(0.6, 0.72)
        self.arrivals = counts(rng, np.repeat(cars, 30), 0.08).reshape(DAYS, phases, 30)
        self.cars = self.arrivals.sum(axis=(1, 2))
        self.bounds = between(5, 70, phases)
        self.limits = [at_most(rng.uniform(0.8, 2), street + 1) for street in range(2)]
        greens = np.arange(71)[:, None, None]
        delays, failures = _approach(greens, self.cycle, self.arrivals)
        self.mean_delays = (delays / self.cars[:, None]).mean(axis=1).T
        self.mean_failures = failures.mean(axis=1).T[-2:]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        delays, failures = _approach(x, self.cycle, self.arrivals[day])
        return delays.sum(axis=-1) / self.cars[day], *failures.T[-2:]

    def best(self, margins: Floats) -> Ints | None:
        ceilings = [limit.bound for limit in self.limits] - margins
        delays = self.mean_delays.copy()
        delays[-2:][self.mean_failures > ceilings[:, None]] = np.inf
        designs, _ = separable(self.bounds[0], np.ones(len(delays), np.int64), delays)
        return next(iter(designs[designs.sum(axis=1) == self.total]), None)


class Backbone(Case):
    """Which of 11 to 15 cables to lay, with a limit on a 0/1 output: is any town cut off?"""

    def __init__(self, rng: Generator, number: int) -> None:
        size, towns = 11 + 2 * (number % 3), rng.random((6, 2))
        ends = np.array(list(itertools.combinations(range(len(towns)), 2)))
        lengths = np.linalg.norm(towns[ends[:, 0]] - towns[ends[:, 1]], axis=1)
        # The longest routes are not offered, but every town keeps three.
        offered = np.ones(len(ends), bool)
        for cable in np.argsort(-lengths):
            if offered.sum() > size and np.bincount(ends[offered].ravel())[ends[cable]].min() > 3:
                offered[cable] = False
        ends, lengths = ends[offered], lengths[offered]
        self.prices = np.rint(10 + 60 * lengths * rng.uniform(0.8, 1.25, len(ends))).astype(int)
        self.bounds = between(0, 1, len(ends))
        # A set of cables is a bit mask, which is also its row in the grid of designs.
        self.bits = 2 ** np.arange(len(ends))[::-1]
        risks = (0.06 + 0.12 * lengths) * skewed(rng, 0.4, 1)
        self.intact = (rng.random(risks.shape) > risks) @ self.bits
        self.cut_off = self._cut_off(ends, len(towns))
        self.limits = [at_most(self.cut_off[self.intact].mean() + rng.uniform(0.08, 0.13))]

    def _cut_off(self, ends: Ints, towns: int) -> Floats:
        """For every set of working cables, whether some town cannot be reached from the first."""
        working = grid(self.bounds).T == 1
        reached = np.zeros((towns, working.shape[1]), bool)
        reached[0] = True
        for _ in range(towns - 1):
            for works, pair in zip(working, ends, strict=True):
                reached[pair] |= works & reached[pair].any(axis=0)
        return 1.0 - reached.all(axis=0)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, self.cut_off[self.intact[day] & (self.bits @ x)]

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        laid = designs @ self.bits
        storms = zip(*np.unique(self.intact, return_counts=True), strict=True)
        outages = sum(days * self.cut_off[laid & intact] for intact, days in storms)
        return designs, np.column_stack([designs @ self.prices, outages / DAYS])
