"""Hours of the day and angles. The best values lie anywhere, and often near the ends."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, grid
from ..case import Outputs, at_most
from ..noise import counts, skewed
from ..stated import Stated, Unlimited, Values, levels

HOURS = np.arange(24)


class Nights(Unlimited):
    """The hours at which 3 to 5 crews start, to cover calls that peak around midnight."""

    form = "cycle"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 3 + number % 3
        angles = 2 * np.pi * (HOURS - rng.normal(0, 3)) / 24
        shape = np.exp(0.8 * np.cos(angles) + 0.3 * np.cos(2 * angles + rng.uniform(0, 7)))
        self.calls = counts(rng, 3 * count * shape / shape.mean(), 0.15)
        self.lengths, self.rates = rng.integers(6, 11, count), rng.uniform(7, 12, count)
        self.state({"start": sc.Integer(0, 23, size=count, periodic=True)}, "cost", [])

    def cover(self, starts: Ints) -> Floats:
        return self.rates @ ((HOURS - starts[:, None]) % 24 < self.lengths[:, None])

    def cost(self, x: Values, day: int | slice) -> Floats:
        return self.rates @ self.lengths + (self.calls[day] - self.cover(x["start"])).clip(0).sum(
            -1
        )

    def best(self, margins: Floats) -> Ints:
        count = len(self.rates)
        crews = np.arange(1 << count)[:, None] >> np.arange(count) & 1
        missed = (self.calls - (crews @ self.rates)[:, None, None]).clip(0).mean(axis=1)
        total = np.zeros((24,) * count)
        for hour in HOURS:
            is_on = [(hour - HOURS) % 24 < length for length in self.lengths]
            total += missed[
                sum(own << k for k, own in enumerate(np.ix_(*map(np.int64, is_on)))), hour
            ]
        return np.array(np.unravel_index(total.argmin(), total.shape))


class Vanes(Unlimited):
    """The bearings of 2 to 7 fixed turbines, each in a current of its own that veers."""

    form = "cycle"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 2 + number % 6
        self.currents = rng.normal(0, 60, count) + 25 * np.log(skewed(rng, 1.0, count))
        self.power = rng.uniform(5, 20, count) * skewed(rng, 0.3, count)
        self.state({"bearing": sc.Real(0, 360, size=count, periodic=True)}, "cost", [])

    def lost(self, bearings: Floats, day: int | slice) -> Floats:
        facing = np.exp(2 * (np.cos(np.radians(bearings - self.currents[day])) - 1))
        return self.power[day] * (1.2 - facing)

    def cost(self, x: Values, day: int | slice) -> Floats:
        return self.lost(x["bearing"], day).sum(axis=-1)

    def best(self, margins: Floats) -> Ints:
        bearings = levels(self.variables["bearing"])
        return np.argmin([self.lost(own, slice(None)).mean(axis=0) for own in bearings], axis=0)


class Pumping(Stated):
    """When two pumps start and how long they run, at a tariff, with a limit on shortfalls."""

    form = "cycle"

    def __init__(self, rng: Generator, number: int) -> None:
        def wave(peak: float) -> Floats:
            return np.cos(2 * np.pi * (HOURS - peak) / 24)

        self.tariff = 1 + 0.4 * wave(rng.uniform(0, 24))
        self.need = 4 * np.exp(0.7 * wave(rng.normal(0, 3))) * skewed(rng, 0.25, 24)
        self.flows = rng.uniform(5, 9, 2)
        self.limits = [at_most(rng.uniform(0.1, 0.3) * self.need.mean(axis=0).sum())]
        variables = {"start": sc.Integer(0, 23, size=2, periodic=True)}
        variables["hours"] = sc.Integer(1, 24, size=2)
        self.state(variables, self.cost, [f"short <= {self.limits[0].bound}"])

    def pumped(self, x: Values) -> Floats:
        return self.flows @ ((HOURS - x["start"][..., None]) % 24 < x["hours"][..., None])

    def cost(self, x: Values) -> float:
        return self.pumped(x) @ self.tariff

    def measures(self, x: Values) -> Outputs:
        return self.cost(x), (self.need - self.pumped(x)).clip(0).sum(axis=-1)

    def replication(self, x: Values, day: int) -> Values:
        return {"short": (self.need[day] - self.pumped(x)).clip(0).sum()}

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        pumped, short = self.pumped({"start": designs[:, :2], "hours": designs[:, 2:]}), 0.0
        for flow in map(self.flows.dot, itertools.product((0, 1), repeat=2)):
            short += np.isclose(pumped, flow) @ (self.need - flow).clip(0).mean(axis=0)
        return designs, np.column_stack([pumped @ self.tariff, short])
