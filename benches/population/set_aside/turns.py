"""Orders and cycles."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints
from ..case import DAYS
from ..noise import counts, skewed
from ..optima import best_order
from ..stated import Unlimited, Values


class Checks(Unlimited):
    """The order of 7 to 12 checks of a part, which stop at the first that finds a fault."""

    form = "order"

    def __init__(self, rng: Generator, number: int) -> None:
        count, parts = 7 + number % 6, 30
        self.prices = rng.uniform(1, 10, count)
        # One fault may show in several checks.
        shows = rng.random((8, count)) < 0.25
        faults = rng.random((DAYS, parts, 8)) < rng.uniform(0.03, 0.2, 8)
        self.passes = (faults @ shows == 0) & (rng.random((DAYS, parts, count)) > 0.03)
        self.state({"checks": sc.Permutation(range(count))}, "cost", [])

    def cost(self, x: Values, day: int | slice) -> Floats:
        order = list(x["checks"])
        left = self.passes[day][..., order[:-1]].cumprod(axis=-1).mean(axis=-2)
        return self.prices[order[0]] + left @ self.prices[order[1:]]

    def best(self, margins: Floats) -> Ints:
        count = len(self.prices)
        passed, shares = np.unique(self.passes @ (1 << np.arange(count)), return_counts=True)

        def price(done: int, last: int, check: int) -> float:
            return self.prices[check] * shares[passed & done == done].sum()

        return np.array(self.positions({"checks": best_order(count, price)}))


class Repairs(Unlimited):
    """A mechanic's round of 6 to 11 broken machines, each losing money until it is mended."""

    form = "order"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 6 + number % 6
        sites = rng.uniform(0, 40, (count + 1, 2))
        self.drives = np.linalg.norm(sites - sites[:, None], axis=-1)
        self.traffic = skewed(rng, 0.2, 1)
        self.work = rng.uniform(5, 20, count) * skewed(rng, 0.5, count)
        self.losses = rng.uniform(1, 4, count)
        self.state({"round": sc.Permutation(range(count))}, "cost", [])

    def cost(self, x: Values, day: int | slice) -> Floats:
        order = list(x["round"])
        times = self.traffic[day] * self.drives[[-1, *order[:-1]], order]
        return (times + self.work[day][..., order]).cumsum(axis=-1) @ self.losses[order]

    def best(self, margins: Floats) -> Ints:
        count, work = len(self.losses), self.work.mean(axis=0)
        drives = self.traffic.mean() * self.drives

        def price(done: int, last: int, site: int) -> float:
            losing = self.losses @ (1 - (done >> np.arange(count) & 1))
            return losing * (drives[last, site] + work[site])

        return np.array(self.positions({"round": best_order(count, price)}))


class Signals(Unlimited):
    """When in a shared cycle each of 2 to 7 traffic lights turns green, along a two-way road."""

    form = "cycle"
    CYCLE = 60

    def __init__(self, rng: Generator, number: int) -> None:
        count = 2 + number % 6
        self.drives = rng.uniform(15, 70, (count, 1)) * skewed(rng, 0.08, count, 2)
        self.cars = counts(rng, rng.uniform(20, 80, 2 * count), 0.2).reshape(DAYS, count, 2)
        starts = sc.Integer(0, self.CYCLE - 1, size=count, periodic=True)
        self.state({"green": starts}, "cost", [])

    def delays(self, lags: Ints, day: int | slice) -> Floats:
        """On each stretch, whose far light turns green so much later than its near one."""
        early = (lags[:, None] * [1, -1] - self.drives[day]) / self.CYCLE
        return (self.cars[day] * (14 - 10 * np.cos(2 * np.pi * early))).sum(axis=-1)

    def cost(self, x: Values, day: int | slice) -> Floats:
        return np.sum(self.delays(np.diff(x["green"], prepend=0), day), axis=-1)

    def best(self, margins: Floats) -> Ints:
        lags = [np.full(len(self.bounds), lag) for lag in range(self.CYCLE)]
        means = [np.mean(self.delays(own, slice(None)), axis=0) for own in lags]
        return np.argmin(means, axis=0).cumsum() % self.CYCLE
