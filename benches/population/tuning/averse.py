"""Objectives that mind risk, a limit on a tail's mean, and named constants.

Where the objective minds risk, odd instances also have a limit on a mean.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, Linear
from ..case import DAYS, Day, Outputs, at_most
from ..figures import (
    ALL,
    Convex,
    Figured,
    deviation,
    distance,
    largest,
    levelled,
    percentile,
    size_of,
    tail,
)
from ..noise import counts, skewed
from ..stated import Values


class Refit(Figured):
    """Fitters on 2 to 4 jobs of a ship's refit, for the least bill that is seldom exceeded."""

    form = "quantile"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number, (2, 3, 4))
        most = {2: 40, 3: 24, 4: 12}[size]
        surprise = 1 + (rng.random((DAYS, size)) < 0.1) * rng.exponential(0.8, (DAYS, size))
        self.work = most * rng.uniform(2, 5, size) * skewed(rng, 0.25, size) * surprise
        self.wages = rng.uniform(10, 30, size)
        self.dock = self.wages.sum() * most / rng.uniform(25, 45)
        self.level = rng.choice([80, 90, 95])
        if number % 2:
            self.limits = [at_most(self._days(np.full(size, 0.6 * most), ALL).mean())]
        constraints = [f"days <= {limit.bound}" for limit in self.limits]
        self.state({"fitters": sc.Integer(1, most, size=size)}, f"p{self.level}(bill)", constraints)

    def _days(self, fitters: Floats, day: Day) -> Floats:
        """The first job comes before the others, which run side by side."""
        spans = (self.work[day] / fitters).T
        return 0.5 * spans[0] + spans[1:].max(axis=0)

    def replication(self, x: Values, day: Day) -> Values:
        days = self._days(x["fitters"], day)
        return {"bill": self.wages @ x["fitters"] + self.dock * days, "days": days}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        return [percentile(y["bill"], self.level), y["days"]][: 1 + len(self.limits)]


class Boilers(Convex):
    """The heat to book for 2 to 12 districts, for the least mean bill of the dearest days."""

    form = "tail"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        self.need = rng.uniform(20, 50, size) * skewed(rng, 0.2, 1) * skewed(rng, 0.3, size)
        self.booked = rng.uniform(1, 2, size)
        self.spot = self.booked * rng.uniform(2, 4, size) * skewed(rng, 0.2, 1)
        self.level = rng.choice([90, 95])
        self.state({"heat": sc.Real(0, 150, size=size)}, f"cvar{self.level}(bill)", [])
        if number % 2:
            free = self.values(self.best(np.zeros(0)))
            self.limits = [at_most(0.7 * self.replication(free, ALL)["unused"].mean())]
            self.constraints = [f"unused <= {self.limits[0].bound}"]

    def replication(self, x: Values, day: Day) -> Values:
        short = self.need[day] - x["heat"]
        bill = self.booked @ x["heat"] + (self.spot[day] * short.clip(min=0)).sum(axis=-1)
        return {"bill": bill, "unused": (-short).clip(min=0).sum(axis=-1)}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        return [tail(y["bill"], self.level), y["unused"]][: 1 + len(self.limits)]


class Hedges(Convex):
    """The share of 2 to 12 metals to buy ahead, for a low and steady bill."""

    form = "deviation"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        self.usual = rng.uniform(40, 100, size)
        self.needs = self.usual * skewed(rng, 0.08, size)
        self.spot = skewed(rng, 0.15, 1) * skewed(rng, rng.uniform(0.2, 0.4), size)
        self.premiums = rng.uniform(0.1, 0.3, size)
        self.weight = rng.choice([1, 2, 3])
        self.state({"ahead": sc.Real(0, 1.5, size=size)}, f"bill + {self.weight}*std(bill)", [])
        if number % 2:
            free = self.values(self.best(np.zeros(0)))
            self.limits = [at_most(0.7 * self.replication(free, ALL)["margin"].mean())]
            self.constraints = [f"margin <= {self.limits[0].bound}"]

    def replication(self, x: Values, day: Day) -> Values:
        ahead, spot = x["ahead"] * self.usual, self.spot[day]
        fees = self.premiums @ (ahead * x["ahead"])
        bill = (self.needs[day] * spot).sum(axis=-1) + (1 - spot) @ ahead + fees
        return {"bill": bill, "margin": (1.2 - spot).clip(min=0) @ ahead}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        return [y["bill"] + self.weight * deviation(y["bill"]), y["margin"]][: 1 + len(self.limits)]


class Regions(Figured):
    """A fixed number of engineers over 3 to 12 regions, for the fewest late calls in the worst."""

    form = "worst"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number, (3, 5, 8, 12))
        self.regions, loads = np.arange(size), rng.uniform(15, 60, size)
        calls = counts(rng, loads, 0.15) * skewed(rng, 0.2, size)
        each = rng.uniform(2.5, 4, size)
        self.late = (calls[..., None] - each[:, None] * np.arange(41)).clip(min=0)
        self.cap = Linear((1,) * size, round((loads / each).sum() * rng.uniform(0.9, 1.1)))
        constraints = [f"sum(engineers) <= {self.cap.bound}"]
        if number % 2:
            self.limits = [at_most(0.4 * self.candidates()[1][:, 0].min())]
            constraints.append(f"late[0] <= {self.limits[0].bound}")
        self.state({"engineers": sc.Integer(0, 40, size=size)}, "max(late)", constraints)

    def replication(self, x: Values, day: Day) -> Values:
        return {"late": self.late[day, self.regions, x["engineers"]]}

    def measures(self, x: Values) -> Outputs:
        late = self.replication(x, ALL)["late"]
        return [largest(late), late[:, 0]][: 1 + len(self.limits)]

    def candidates(self) -> tuple[Ints, Floats]:
        means = self.late.mean(axis=0)
        others = levelled(means[1:])
        designs = np.array([[first, *rest] for first in range(41) for rest in others])
        designs = designs[designs.sum(axis=1) <= self.cap.bound]
        late = means[self.regions, designs]
        return designs, np.c_[late.max(axis=1), late[:, 0]][:, : 1 + len(self.limits)]


class Etching(Convex):
    """The minutes in 2 to 12 baths, for a mean depth on target at little cost."""

    form = "target"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        rates = rng.uniform(4, 10, size)
        self.rates = rates * skewed(rng, 0.05, 1) * skewed(rng, 0.1, size)
        self.spent = rng.uniform(8, 20, size)
        self.prices = rng.uniform(1, 3, size).round(1)
        self.pitting = rng.uniform(0.2, 2, size) * skewed(rng, 0.3, size)
        usual = {"minutes": np.full(size, rng.uniform(6, 10))}
        self.target = round(self.replication(usual, ALL)["depth"].mean())
        self.weight = round(4 * self.prices @ usual["minutes"] / self.target, 2)
        cost = " + ".join(f"{price}*minutes[{i}]" for i, price in enumerate(self.prices))
        objective = f"{self.weight}*abs(depth - {self.target}) + {cost}"
        self.state({"minutes": sc.Real(0, 20, size=size)}, objective, [])
        if number % 2:
            free = self.values(self.best(np.zeros(0)))
            self.limits = [at_most(0.85 * self.replication(free, ALL)["pits"].mean())]
            self.constraints = [f"pits <= {self.limits[0].bound}"]

    def replication(self, x: Values, day: Day) -> Values:
        bite = -self.spent * np.expm1(-x["minutes"] / self.spent)
        return {"depth": self.rates[day] @ bite, "pits": self.pitting[day] @ x["minutes"] ** 2}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        loss = self.weight * distance(y["depth"], self.target) + self.prices @ x["minutes"]
        return [loss, y["pits"]][: 1 + len(self.limits)]

    def pieces(self, x: Floats) -> Floats:
        # To etch too deep costs more and pits more, so only a shortfall matters.
        values = self.values(x)
        short = self.target - self.replication(values, ALL)["depth"].mean()
        return self.prices @ values["minutes"] + np.array([0, self.weight * short])


class Reserves(Convex):
    """Reserves at 2 to 12 sites, for the least cost, with a cap on the worst days' shortfall."""

    form = "tail-limit"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        self.calls = rng.uniform(15, 40, size) * skewed(rng, 0.2, 1) * skewed(rng, 0.35, size)
        self.prices = rng.integers(10, 30, size)
        self.level = rng.choice([90, 95])
        usual = {"reserve": rng.uniform(1.2, 1.6) * self.calls.mean(axis=0)}
        y = self.replication(usual, ALL)
        self.limits = [at_most(tail(y["short"], self.level).mean())]
        constraints = [f"cvar{self.level}(short) <= {self.limits[0].bound}"]
        if number % 2:
            self.limits.append(at_most(0.5 * y["first"].mean(), 2))
            constraints.append(f"first <= {self.limits[1].bound}")
        cost = " + ".join(f"{price}*reserve[{i}]" for i, price in enumerate(self.prices))
        self.state({"reserve": sc.Real(0, 120, size=size)}, cost, constraints)

    def replication(self, x: Values, day: Day) -> Values:
        short = (self.calls[day] - x["reserve"]).clip(min=0)
        return {"short": short.sum(axis=-1), "first": short[..., 0]}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        each = [self.prices @ x["reserve"], tail(y["short"], self.level), y["first"]]
        return each[: 1 + len(self.limits)]


class Hours(Figured):
    """Staff in 3 to 12 hours, each with its own wage and its own cap on lost customers."""

    form = "constants"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number, (3, 5, 8, 12))
        rates = rng.uniform(8, 25, size)
        self.arrivals = counts(rng, rates, 0.15)
        self.wages = rng.integers(15, 35, size)
        most = (rates * rng.uniform(0.03, 0.12, size)).round(2)
        self.constants = {"wage": self.wages.tolist(), "most": most.tolist()}
        self.limits = [at_most(own, 1 + at) for at, own in enumerate(most)]
        self.state({"staff": sc.Integer(1, 50, size=size)}, "sum(wage * staff)", ["lost <= most"])

    def replication(self, x: Values, day: Day) -> Values:
        return {"lost": (self.arrivals[day] - x["staff"]).clip(min=0)}

    def measures(self, x: Values) -> Outputs:
        return self.wages @ x["staff"], *self.replication(x, ALL)["lost"].T

    def best(self, margins: Floats) -> Ints | None:
        lost = (self.arrivals[..., None] - np.arange(1, 51)).clip(min=0).mean(axis=0)
        enough = lost <= (np.array(self.constants["most"]) - margins)[:, None]
        return 1 + enough.argmax(axis=1) if enough.any(axis=1).all() else None
