"""Objectives that mind risk, limits on a tail's mean, and named constants.

Where the objective minds risk, odd instances also have a limit on a mean.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, Linear
from ..case import Day, Outputs, at_least, at_most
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
from ..optima import separable
from ..stated import Values, pooled


class Commute(Figured):
    """The green times of 2 to 4 junctions on a route, for the shortest slow journey."""

    form = "quantile"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number, (2, 3, 4))
        self.most = {2: 50, 3: 24, 4: 12}[size]
        self.main = rng.uniform(0.2, 0.45, size) * skewed(rng, 0.15, 1) * skewed(rng, 0.15, size)
        self.side = rng.uniform(0.15, 0.35, size) * skewed(rng, 0.25, size)
        self.free = 4 * size * skewed(rng, 0.1)
        self.level = rng.choice([80, 90, 95])
        variables = {"green": sc.Integer(1, self.most, size=size)}
        if number % 2:
            usual = {"green": np.full(size, 0.4 * self.most)}
            self.limits = [at_most(self.replication(usual, ALL)["side"].mean())]
        constraints = [f"side <= {limit.bound}" for limit in self.limits]
        self.state(variables, f"p{self.level}(journey)", constraints)

    def replication(self, x: Values, day: Day) -> Values:
        share = 0.2 + 0.6 * x["green"] / self.most
        main = ((self.main[day] / share) ** 3 * 4 + 4 * (1 - share) ** 2).sum(axis=-1)
        side = ((self.side[day] / (1 - share)) ** 3 * 4 + 4 * share**2).sum(axis=-1)
        # A full side road blocks the junction.
        return {"journey": self.free[day] + main + 0.4 * side, "side": side}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        return [percentile(y["journey"], self.level), y["side"]][: 1 + len(self.limits)]


class Bottling(Convex):
    """How much of 2 to 12 drinks to bottle, for the most profit in the poorest weeks."""

    form = "tail"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        warmth = skewed(rng, 0.2, 1) ** rng.uniform(-0.5, 1, size)
        self.demand = rng.uniform(30, 70, size) * warmth * skewed(rng, 0.25, size)
        self.prices = rng.uniform(3, 6, size)
        self.costs = self.prices * rng.uniform(0.2, 0.4, size)
        self.level = rng.choice([5, 10, 20])
        self.state({"made": sc.Real(0, 120, size=size)}, f"cvar{self.level}(profit)", [])
        if number % 2:
            free = self.values(self.best(np.zeros(0)))
            self.limits = [at_most(0.6 * self.replication(free, ALL)["unmet"].mean())]
            self.constraints = [f"unmet <= {self.limits[0].bound}"]

    def replication(self, x: Values, day: Day) -> Values:
        sold = np.minimum(self.demand[day], x["made"])
        profit = sold @ self.prices - self.costs @ x["made"]
        return {"profit": profit, "unmet": (self.demand[day] - sold).sum(axis=-1)}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        return [tail(y["profit"], self.level), y["unmet"]][: 1 + len(self.limits)]


class Tours(Convex):
    """The seats to charter to 2 to 12 resorts, for a high and steady profit."""

    form = "deviation"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        self.fares = rng.uniform(8, 12, size) * skewed(rng, 0.06, 1) * skewed(rng, 0.12, size)
        self.costs, self.discounts = rng.uniform(2, 4, size), rng.uniform(0.03, 0.07, size)
        self.refunds = rng.uniform(0.02, 0.2, size) * skewed(rng, 0.5, size)
        self.weight = rng.choice([1, 1.5, 2])
        objective = f"profit - {self.weight}*std(profit)"
        self.state({"seats": sc.Real(0, 150, size=size)}, objective, [])
        if number % 2:
            free = self.values(self.best(np.zeros(0)))
            self.limits = [at_most(0.7 * self.replication(free, ALL)["refunds"].mean())]
            self.constraints = [f"refunds <= {self.limits[0].bound}"]

    def replication(self, x: Values, day: Day) -> Values:
        seats = x["seats"]
        profit = (self.fares[day] - self.costs - self.discounts * seats) @ seats
        return {"profit": profit, "refunds": self.refunds[day] @ seats}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        steady = y["profit"] - self.weight * deviation(y["profit"])
        return [steady, y["refunds"]][: 1 + len(self.limits)]


class Pantries(Figured):
    """A food bank's pallets over 3 to 12 pantries, for the best share served at the worst."""

    form = "worst"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number, (3, 5, 8, 12))
        self.sites, rates = np.arange(size), rng.uniform(20, 70, size)
        self.asked = counts(rng, rates * skewed(rng, 0.25, size), 0.1)
        self.served = np.minimum(self.asked[..., None], 4 * np.arange(31))
        self.cap = Linear((1,) * size, round(rates.sum() / 4 * rng.uniform(0.85, 1.1)))
        constraints = [f"sum(pallets) <= {self.cap.bound}"]
        if number % 2:
            short = 1 - self.candidates()[1][:, 0].max()
            self.limits = [at_most(0.4 * short * self.asked[:, 0].mean())]
            constraints.append(f"turned_away <= {self.limits[0].bound}")
        self.state({"pallets": sc.Integer(0, 30, size=size)}, "min(served / asked)", constraints)

    def replication(self, x: Values, day: Day) -> Values:
        served, asked = self.served[day, self.sites, x["pallets"]], self.asked[day]
        return {"served": served, "asked": asked, "turned_away": (asked - served)[..., 0]}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        least = -largest(-pooled(y["served"], y["asked"]))
        return [least, y["turned_away"]][: 1 + len(self.limits)]

    def candidates(self) -> tuple[Ints, Floats]:
        asked = self.asked.mean(axis=0)
        shares = self.served.mean(axis=0) / asked[:, None]
        others = levelled(-shares[1:])
        designs = np.array([[first, *rest] for first in range(31) for rest in others])
        designs = designs[designs.sum(axis=1) <= self.cap.bound]
        own = shares[self.sites, designs]
        means = np.c_[own.min(axis=1), (1 - own[:, 0]) * asked[0]]
        return designs, means[:, : 1 + len(self.limits)]


class Dyeing(Convex):
    """The doses of 2 to 12 dyes, for a mean shade on target with little effluent to treat."""

    form = "target"

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        self.uptake = rng.uniform(1, 3, size) * skewed(rng, 0.06, 1) * skewed(rng, 0.08, size)
        self.waste = rng.uniform(0.5, 2, size) * skewed(rng, 0.15, size)
        self.fading = rng.uniform(0.1, 2, size) * skewed(rng, 0.25, size)
        usual = self.replication({"dose": np.full(size, rng.uniform(3, 5))}, ALL)
        self.target = round(usual["shade"].mean(), 1)
        self.weight = round(3 * usual["effluent"].mean() / self.target, 2)
        objective = f"effluent + {self.weight}*abs(shade - {self.target})"
        self.state({"dose": sc.Real(0, 10, size=size)}, objective, [])
        if number % 2:
            free = self.values(self.best(np.zeros(0)))
            self.limits = [at_most(0.9 * self.replication(free, ALL)["fade"].mean())]
            self.constraints = [f"fade <= {self.limits[0].bound}"]

    def replication(self, x: Values, day: Day) -> Values:
        dose = x["dose"]
        return {
            "shade": self.uptake[day] @ dose,
            "effluent": self.waste[day] @ (2 + dose + 0.1 * dose**2),
            "fade": self.fading[day] @ dose,
        }

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        loss = y["effluent"] + self.weight * distance(y["shade"], self.target)
        return [loss, y["fade"]][: 1 + len(self.limits)]

    def pieces(self, x: Floats) -> Floats:
        y = self.replication(self.values(x), ALL)
        miss = self.weight * (y["shade"].mean() - self.target)
        return y["effluent"].mean() + np.array([miss, -miss])


class Barns(Convex):
    """The acres of 2 to 12 crops, for the most profit, with a floor on the poorest years' mean."""

    form = "tail-limit"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number)
        weather = skewed(rng, 0.35, 1) ** rng.uniform(0.6, 1.2, size)
        self.takings = rng.uniform(9, 12, size) * weather * skewed(rng, 0.2, size)
        self.costs, self.poorer = rng.uniform(6.5, 8, size), rng.uniform(0.02, 0.035, size)
        self.thirst = rng.uniform(0.5, 2, size) * skewed(rng, 0.2, 1)
        self.level = rng.choice([5, 10])
        self.state({"acres": sc.Real(0, 150, size=size)}, "profit", [])
        free = self.values(self.best(np.zeros(0)))["acres"]
        careful = self.replication({"acres": rng.uniform(0.6, 0.75) * free}, ALL)
        self.limits = [at_least(tail(careful["profit"], self.level).mean())]
        self.constraints = [f"cvar{self.level}(profit) >= {self.limits[0].bound}"]
        if number % 2:
            self.limits.append(at_most(careful["water"].mean(), 2))
            self.constraints.append(f"water <= {self.limits[1].bound}")

    def replication(self, x: Values, day: Day) -> Values:
        acres = x["acres"]
        profit = (self.takings[day] - self.costs - self.poorer * acres) @ acres
        return {"profit": profit, "water": self.thirst[day] @ acres}

    def measures(self, x: Values) -> Outputs:
        y = self.replication(x, ALL)
        return [y["profit"], tail(y["profit"], self.level), y["water"]][: 1 + len(self.limits)]


class Hampers(Figured):
    """The stock of 3 to 12 gifts, each with its price, cost and bulk, in a room of fixed size."""

    form = "constants"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        size = size_of(number, (3, 5, 8, 12))
        rates = rng.uniform(8, 25, size)
        self.demand = counts(rng, rates, 0.25)
        self.prices, bulks = rng.integers(20, 60, size), rng.integers(1, 5, size)
        self.costs = (self.prices * rng.uniform(0.2, 0.5, size)).round(1)
        room = round(bulks @ rates * (0.75 if number % 2 else 1.5))
        self.cap = Linear(tuple(bulks.tolist()), room)
        self.constants = {"price": self.prices, "cost": self.costs, "bulk": bulks, "room": room}
        self.state(
            {"stock": sc.Integer(0, 50, size=size)},
            "sum(price * sold) - sum(cost * stock)",
            ["sum(bulk * stock) <= room"],
        )

    def replication(self, x: Values, day: Day) -> Values:
        return {"sold": np.minimum(self.demand[day], x["stock"])}

    def measures(self, x: Values) -> Outputs:
        return [self.replication(x, ALL)["sold"] @ self.prices - self.costs @ x["stock"]]

    def candidates(self) -> tuple[Ints, Floats]:
        stock = np.arange(51)
        sold = np.minimum(self.demand[..., None], stock).mean(axis=0)
        losses = self.costs[:, None] * stock - self.prices[:, None] * sold
        designs, loss = separable(range(51), np.array(self.cap.weights), losses)
        fits = designs @ self.cap.weights <= self.cap.bound
        return designs[fits], -loss[fits, None]
