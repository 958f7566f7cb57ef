"""Limits on a percentile or a chance over days, for which a day is either within or past them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Outputs, at_least, at_most
from ..noise import skewed
from ..optima import cheapest
from ..stated import Stated, Values
from .pooled import wage_bill


class Stall(Stated):
    """Crates of 2 or 3 perishables, for the most profit, with a floor on a poor day's profit."""

    form = "percentile"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        size = 2 + number % 2
        passers_by = skewed(rng, 1.0, 1) * skewed(rng, 0.6, size)
        self.demand = rng.uniform(5, 12, size) * (skewed(rng, 0.1, size) + 1.5 * passers_by)
        self.prices = rng.uniform(20, 40, size)
        self.costs = self.prices * rng.uniform(0.25, 0.4, size)
        level = rng.choice([10, 20])
        variables = {"crates": sc.Integer(0, 39, size=size)}
        # The floor lies between the poor day of the best design and that of the safest.
        profits = self._profits(grid([range(0, 40, 2)] * size))
        boldest = np.percentile(profits[profits.mean(axis=1).argmax()], level)
        safest = np.percentile(profits, level / 4, axis=1).max()
        self.floor = round(float(boldest + safest) / 2, 1)
        self.limits = [at_most(level / 100)]
        self.state(variables, "profit", [f"p{level}(profit) >= {self.floor}"])

    def _profits(self, designs: Ints) -> Floats:
        """(designs, days)"""
        sold = np.minimum(self.demand, designs[:, None])
        return sold @ self.prices - (designs @ self.costs)[:, None]

    def measures(self, x: Values) -> Outputs:
        profit = self._profits(x["crates"][None])[0]
        return profit, 1.0 * (profit < self.floor)

    def replication(self, x: Values, day: int) -> Values:
        sold = np.minimum(self.demand[day], x["crates"])
        return {"profit": sold @ self.prices - x["crates"] @ self.costs}

    def candidates(self) -> tuple[Ints, Floats]:
        return _shares_past(self, self._profits, lambda profits: profits < self.floor)


class Rounds(Stated):
    """Drivers on 2 to 4 rounds, each of which has few late parcels on most days."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        self.rounds = np.arange(2 + number % 3)
        loads = rng.uniform(2, 6, len(self.rounds)) * skewed(rng, 0.15, 1)
        rates = 12 * (loads[..., None] / np.arange(1, 22)) ** rng.uniform(1.5, 3)
        # A parcel that is late with more drivers is late with fewer.
        lost = rng.poisson(-np.diff(rates, append=0))
        self.late = np.cumsum(lost[..., ::-1], axis=-1)[..., ::-1]
        level, self.allowed = rng.choice([80, 90]), int(rng.integers(3, 9))
        self.limits = [at_most(1 - level / 100, 1 + at) for at in self.rounds]
        variables = {"drivers": sc.Integer(1, 20, size=len(self.rounds))}
        self.state(variables, "sum(drivers)", [f"p{level}(late) <= {self.allowed}"])

    def measures(self, x: Values) -> Outputs:
        late = self.late[:, self.rounds, x["drivers"] - 1]
        return x["drivers"].sum(), *(1.0 * (late > self.allowed)).T

    def replication(self, x: Values, day: int) -> Values:
        return {"late": self.late[day, self.rounds, x["drivers"] - 1]}

    def best(self, margins: Floats) -> Ints | None:
        shares = (self.late[..., :20] > self.allowed).mean(axis=0)
        enough = shares <= (self.limits[0].bound - margins)[:, None]
        return 1 + enough.argmax(axis=1) if enough.any(axis=1).all() else None


class Tanks(Stated):
    """The sizes of 2 to 4 tanks, for the least cost, with little or no spill on most days."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 2 + number % 3
        self.rain = rng.uniform(4, 12, size) * skewed(rng, 0.35, 1) * skewed(rng, 0.3, size)
        self.prices = rng.integers(10, 30, size)
        self.allowed = 0 if number % 2 else round(rng.uniform(1, 5), 1)
        self.limits = [at_least(rng.choice([0.8, 0.9]))]
        limit = f"P(spill <= {self.allowed}) >= {self.limits[0].bound}"
        self.state({"size": sc.Integer(1, 60, size=size)}, wage_bill(self.prices, "size"), [limit])

    def measures(self, x: Values) -> Outputs:
        spill = (self.rain - x["size"]).clip(min=0).sum(axis=1)
        return self.prices @ x["size"], 1.0 * (spill <= self.allowed)

    def replication(self, x: Values, day: int) -> Values:
        return {"spill": (self.rain[day] - x["size"]).clip(min=0).sum()}

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.prices, margins)


class Filling(Stated):
    """A filler's setting and its time for a jar, with few batches too light and few too heavy."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        self.errors = rng.standard_t(4 + number % 8, DAYS)
        self.drips = rng.uniform(10, 60) * skewed(rng, 0.3)
        self.spread, self.wage = rng.uniform(8, 16), rng.integers(2, 6)
        self.light = int(rng.integers(230, 350))
        self.heavy = self.light + int(rng.integers(14, 24))
        self.limits = [at_most(0.1), at_most(0.2, 2)]
        self.state(
            {"grams": sc.Integer(200, 400), "seconds": sc.Integer(2, 60)},
            f"grams + {self.wage}*seconds",
            [f"p10(weight) >= {self.light}", f"p80(weight) <= {self.heavy}"],
        )

    def _weights(self, grams: Ints, seconds: Ints) -> Floats:
        return grams + self.drips / seconds + self.spread / np.sqrt(seconds) * self.errors

    def measures(self, x: Values) -> Outputs:
        weight = self._weights(x["grams"], x["seconds"])
        cost = x["grams"] + self.wage * x["seconds"]
        return cost, 1.0 * (weight < self.light), 1.0 * (weight > self.heavy)

    def replication(self, x: Values, day: int) -> Values:
        return {"weight": self._weights(x["grams"], x["seconds"])[day]}

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, self.exact(designs)


class Launch(Stated):
    """People on 3 or 4 parallel jobs that may need rework, and must all end in time most often."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 3 + number % 2
        rework = 1 + (rng.random((DAYS, size)) < 0.08) * rng.exponential(1, (DAYS, size))
        self.work = rng.uniform(30, 120, size) * skewed(rng, 0.2, size) * rework
        self.handover = 4 * skewed(rng, 0.5)
        self.wages = rng.integers(10, 30, size)
        self.days_allowed = round(rng.uniform(16, 26))
        self.limits = [at_most(rng.choice([0.1, 0.15, 0.2]))]
        limit = f"P(days > {self.days_allowed}) <= {self.limits[0].bound}"
        variables = {"people": sc.Integer(1, 40, size=size)}
        self.state(variables, wage_bill(self.wages, "people"), [limit])

    def measures(self, x: Values) -> Outputs:
        days = (self.work / x["people"]).max(axis=1) + self.handover
        return self.wages @ x["people"], 1.0 * (days > self.days_allowed)

    def replication(self, x: Values, day: int) -> Values:
        return {"days": (self.work[day] / x["people"]).max() + self.handover[day]}

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.wages, margins)


class Fuel(Stated):
    """The share of 2 or 3 fuels to buy ahead at a premium, with a cap on a dear winter's bill."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 2 + number % 2
        self.needs = rng.uniform(40, 100, size) * skewed(rng, 0.04, 1)
        self.spot = skewed(rng, 0.15, 1) * skewed(rng, rng.uniform(0.2, 0.35), size)
        self.premiums = rng.uniform(1.04, 1.1, size)
        level, variables = rng.choice([80, 90]), {"ahead": sc.Integer(0, 30, size=size)}
        poor = np.percentile(self._bills(grid([range(0, 31, 3)] * size)), level, axis=1)
        self.ceiling = round(float(poor[0] + 0.6 * (poor.min() - poor[0])), 1)
        self.limits = [at_most(1 - level / 100)]
        self.state(variables, "bill", [f"p{level}(bill) <= {self.ceiling}"])

    def _bills(self, designs: Ints) -> Floats:
        """(designs, days). A step is 5% of a usual need, and what is left over is sold."""
        ahead = designs / 20 * self.needs.mean(axis=0)
        return (self.needs * self.spot).sum(axis=1) + ahead @ (self.premiums - self.spot).T

    def measures(self, x: Values) -> Outputs:
        bill = self._bills(x["ahead"][None])[0]
        return bill, 1.0 * (bill > self.ceiling)

    def replication(self, x: Values, day: int) -> Values:
        return {"bill": self._bills(x["ahead"][None])[0, day]}

    def candidates(self) -> tuple[Ints, Floats]:
        return _shares_past(self, self._bills, lambda bills: bills > self.ceiling)


def _shares_past(
    case: Stated, days: Callable[[Ints], Floats], is_past: Callable[[Floats], Any]
) -> tuple[Ints, Floats]:
    """Every design, with its mean over the `days` and its share of those that are past a limit."""
    designs = grid(case.bounds)
    parts = map(days, np.array_split(designs, 200))
    means = [[each.mean(axis=1), is_past(each).mean(axis=1)] for each in parts]
    return designs, np.hstack(means).T
