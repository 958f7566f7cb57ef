"""Paperwork, traffic and requests that come faster at some times than at others."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..compiling import vectorised
from ..noise import skewed


# Reordering the sum over the days lets it run in vectors.
@njit(cache=True, fastmath={"reassoc", "nsz", "nnan"})
def _cheapest_day(lodged: Floats, pace: Floats, wages: Ints, ceilings: Floats, most: int) -> Ints:
    """The cheapest staff by the hour, or none. `lodged` and `pace` are (hours, days).

    Branch and bound on ever longer ends of the day. A backlog never helps, so what the later hours
    need from a clear desk bounds what they need after any morning.
    """
    hours, days = lodged.shape
    backlog = np.zeros((hours + 1, days))
    rest, spent = np.zeros(hours + 1), np.zeros(hours)
    staff, plan = np.zeros(hours, np.int64), np.zeros(hours, np.int64)
    fewest = np.full(hours, most)
    for first in range(hours - 1, -1, -1):
        hour, rest[first], staff[first] = first, np.inf, -1
        while hour >= first:
            staff[hour] += 1
            officers = staff[hour]
            cost = spent[hour] + wages[hour] * officers
            if officers > most or cost + rest[hour + 1] >= rest[first]:
                hour -= 1
                continue
            total = 0.0
            for day in range(days):
                left = max(backlog[hour, day] + lodged[hour, day] - officers * pace[hour, day], 0.0)
                backlog[hour + 1, day] = left
                total += left
            if total > ceilings[hour] * days:
                continue
            fewest[hour] = min(fewest[hour], officers)
            if hour == hours - 1:
                rest[first], plan = cost, staff.copy()
            else:
                hour += 1
                spent[hour], staff[hour] = cost, fewest[hour] - 1
        if rest[first] == np.inf:
            return plan[:0]
    return plan


class Customs(Case):
    """Officers in each of 10 to 40 hours, for the least wages, with a limit on each hour's backlog.

    What one hour leaves undone spills into the next, until the night shift clears the desk.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        weekdays, hours = ((1, 10), (4, 10), (2, 9), (3, 9))[number % 4]
        self.bounds = between(0, 36, weekdays * hours)
        # Declarations peak after each day's ferry.
        since = np.arange(hours) - rng.uniform(1, hours - 2, (weekdays, 1))
        rates = rng.uniform(25, 45) * (1 + rng.uniform(0.5, 1.2) * np.exp(-(since**2) / 4))
        rates *= rng.uniform(0.85, 1.15, rates.shape)
        self.lodged = rng.poisson(rates * skewed(rng, 0.1, weekdays, 1)).astype(float)
        self.pace = rng.uniform(4.5, 6) * skewed(rng, 0.1, weekdays, hours)
        # The first hour and the last two carry a premium.
        self.wages = np.full((weekdays, hours), 20)
        self.wages[:, [0, -2, -1]] += rng.integers(3, 11)
        allowed = rates.mean() * rng.uniform(0.08, 0.2)
        self.limits = [at_most(allowed, hour + 1) for hour in range(rates.size)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        staff = x.reshape(self.wages.shape)
        excess = (self.lodged[day] - staff * self.pace[day]).cumsum(axis=-1)
        # Lindley's recursion, in closed form.
        backlog = excess - np.minimum.accumulate(np.minimum(excess, 0), axis=-1)
        return self.wages.ravel() @ x, *backlog.reshape(*backlog.shape[:-2], -1).T

    def best(self, margins: Floats) -> Ints | None:
        ceilings = ([limit.bound for limit in self.limits] - margins).reshape(self.wages.shape)
        lodged, pace = (bank.transpose(1, 2, 0).copy() for bank in (self.lodged, self.pace))
        weekdays = zip(lodged, pace, self.wages, ceilings, strict=True)
        plan = np.concatenate([_cheapest_day(*parts, self.bounds[0][-1]) for parts in weekdays])
        return plan if len(plan) == len(self.bounds) else None


class Corridor(Case):
    """The common cycle and the offsets of 4 to 9 signals on a road, for the least delay. No limits.

    An offset can favour either direction, and each cycle that suits both makes a basin.
    """

    #: An offset counts these parts of the cycle from the first signal's green.
    PARTS = 20

    def __init__(self, rng: Generator, number: int) -> None:
        links = 3 + number % 6
        # The cycle is in steps of 5 seconds.
        self.bounds = between(9, 26) + between(0, self.PARTS - 1, links)
        # Banks are (days, direction, link).
        self.travel = rng.uniform(18, 60, links) * skewed(rng, 0.07, 2, 1) * skewed(rng, 0.04, 2, 1)
        usual = np.array([[1], [rng.uniform(0.6, 1)]]) * rng.uniform(0.85, 1.15, links)
        self.flows = usual * skewed(rng, 0.1, 2, 1)
        self.red, self.platoon = rng.uniform(0.4, 0.55, links), rng.uniform(0.35, 0.5)
        self.crowding = rng.uniform(3, 6) * self.flows**3

    def outputs(self, x: Ints, day: Day) -> Outputs:
        lags = x[1:].copy()
        lags[1:] -= x[1:-1]
        return (self._delays(x[0], lags, day).sum(axis=-1),)

    def _delays(self, steps: int, lags: Ints | int, day: Day) -> Floats:
        """Each link's delay, where its far signal turns green `lags` after its near one."""
        cycle = 5 * steps
        heads = self.travel[day] / cycle - np.array([[1], [-1]]) * lags / self.PARTS
        waits = cycle * (self._waited(heads + self.platoon) - self._waited(heads)) / self.platoon
        # Every cycle loses 15 seconds to amber, so a short one leaves queues.
        queues = self.crowding[day] * (cycle / (cycle - 15)) ** 3
        return (self.flows[day] * (waits + queues)).sum(axis=-2)

    def _waited(self, time: Floats) -> Floats:
        """The integral of the wait for green, up to `time` cycles after a green began."""
        whole = np.floor(time)
        return (whole * self.red**2 - np.minimum(1 + whole - time, self.red) ** 2) / 2

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means = [], []
        # Once the cycle is fixed, each link's lag can be settled alone.
        for steps in self.bounds[0]:
            lags = range(self.PARTS)
            delays = np.array([self._delays(steps, lag, slice(None)).mean(axis=0) for lag in lags])
            designs.append([steps, *delays.argmin(axis=0).cumsum() % self.PARTS])
            means.append([delays.min(axis=0).sum()])
        return np.array(designs), np.array(means)


@vectorised("(i8[:], f8[:], i8[:])", "(v),(t)->(t)")
def _servers_asked(rule: Ints, load: Floats, asked: Ints) -> None:
    """Servers take a step to start, so each step's are asked for on the load before it."""
    cover, weight = 1 + rule[0] / 10, 1 / rule[1]
    estimate, servers = load[0], 0
    for step in range(len(load)):
        servers = max(int(cover * estimate) + 1, servers - rule[2])
        asked[step] = servers
        estimate += weight * (load[step] - estimate)


@vectorised("(f8[:], i8[:], f8[:], i8[:], f8[:])", "(n),(n),(n),(r)->(r)")
def _lost(load: Floats, asked: Ints, weights: Floats, reserved: Ints, lost: Floats) -> None:
    """The weighted excess of the load, for each rising number of reserved servers."""
    lost[:] = 0
    for step in range(len(load)):
        for i in range(len(reserved)):
            excess = load[step] - max(asked[step], reserved[i])
            if excess <= 0:
                break
            lost[i] += weights[step] * excess


class Autoscaler(Case):
    """Reserved servers and a rule to rent more, for the least noisy bill, with little load lost.

    The rule's headroom, smoothing and pace of release stand in for one another. Losses are bursty.
    """

    STEPS = 48

    def __init__(self, rng: Generator, number: int) -> None:
        size = (12, 20, 30)[number % 3]
        # Reserved servers, headroom in tenths, steps of smoothing, and servers released in a step.
        self.bounds = between(0, 3 * size) + between(0, 14) + between(1, 5) + between(1, 5)
        tide = 1 - rng.uniform(0.5, 0.8) * np.cos(2 * np.pi * np.arange(self.STEPS) / self.STEPS)
        bursts = (rng.random((DAYS, self.STEPS)) < 0.02) * 0.5 * skewed(rng, 0.6, self.STEPS)
        for step in range(1, self.STEPS):
            bursts[:, step] += 0.6 * bursts[:, step - 1]
        jitter = skewed(rng, rng.uniform(0.08, 0.18), self.STEPS)
        self.load = size * tide * skewed(rng, 0.15, 1) * jitter * (1 + bursts)
        # As a share of the price of a rented server.
        self.reserved_price = rng.uniform(0.5, 0.75)
        self.limits = [at_most(rng.uniform(0.004, 0.015))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        load = self.load[day]
        running = np.maximum(_servers_asked(x[1:], load), x[0])
        bill = running.sum(axis=-1) / self.STEPS - (1 - self.reserved_price) * x[0]
        return bill, np.maximum(load - running, 0).sum(axis=-1) / load.sum(axis=-1)

    def candidates(self) -> tuple[Ints, Floats]:
        reserved, means = np.array(self.bounds[0]), []
        weights = np.ones_like(self.load) / (DAYS * self.load.sum(axis=1, keepdims=True))
        for rule in grid(self.bounds[1:]):
            asked = _servers_asked(rule, self.load)
            often = np.bincount(asked.ravel()) / asked.size
            running = np.maximum(np.arange(len(often)), reserved[:, None]) @ often
            # Only the steps that the rule leaves short can lose anything.
            short = asked < self.load
            lost = _lost(self.load[short], asked[short], weights[short], reserved)
            means.append(np.column_stack([running - (1 - self.reserved_price) * reserved, lost]))
        return grid(self.bounds), np.stack(means, axis=1).reshape(-1, 2)
