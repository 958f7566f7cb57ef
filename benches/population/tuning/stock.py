"""How much to hold, order or hand out."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, Linear, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..compiling import vectorised
from ..noise import counts, skewed
from ..optima import separable


class Kit(Case):
    """The cheapest van stock of 3 or 4 parts, with a limit on a 0/1 output: did any run out?"""

    def __init__(self, rng: Generator, number: int) -> None:
        parts = 3 + number % 2
        self.needs = counts(rng, rng.uniform(0.6, 6, parts), 0.15).astype(np.int64)
        self.prices = rng.integers(4, 55, parts)
        self.bounds = between(0, 18, parts)
        self.limits = [at_most(rng.uniform(0.1, 0.18))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, 1.0 * (self.needs[day] > x).any(axis=-1)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        covered = np.histogramdd(self.needs, [np.arange(20) - 0.5] * len(self.bounds))[0]
        for axis in range(covered.ndim):
            covered = np.cumsum(covered, axis)
        return designs, np.column_stack([designs @ self.prices, 1 - covered.ravel() / DAYS])


class Spares(Case):
    """The cheapest stock of 20, 30 or 50 repairable parts, with a limit on all backorders."""

    def __init__(self, rng: Generator, number: int) -> None:
        parts = (20, 30, 20, 50)[number % 4]
        pipelines = np.exp(rng.uniform(np.log(0.7), np.log(9), parts))
        self.in_repair = counts(rng, pipelines, 0.1)
        self.prices = rng.integers(2, 25, parts)
        self.bounds = between(0, 20, parts)
        self.limits = [at_most(pipelines.sum() * rng.uniform(0.03, 0.08))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.prices @ x, np.maximum(self.in_repair[day] - x, 0).sum(axis=-1)

    def candidates(self) -> tuple[Ints, Floats]:
        short = np.maximum(self.in_repair[..., None] - self.bounds[0], 0).mean(axis=0)
        designs, backorders = separable(self.bounds[0], self.prices, short)
        return designs, np.column_stack([designs @ self.prices, backorders])


@vectorised("(i8[:], i8[:], i8[:], f8, f8[:], f8[:])", "(v),(t),(t),()->(),()")
def _season(x: Ints, sold: Ints, in_lead: Ints, setup: float, cost: Floats, ready: Floats) -> None:
    held, in_stock = 0, 0
    for week in range(len(sold)):
        net = x[0] + x[1] - sold[week] % x[1] - in_lead[week]
        held += max(net, 0)
        in_stock += net >= 0
    orders = sold[-1] // x[1] - sold[0] // x[1]
    cost[0], ready[0] = (held + setup * orders) / len(sold), in_stock / len(sold)


class Reorder(Case):
    """A reorder point and a lot size from ranges far too wide, with a floor on weeks in stock.

    The cost of holding and ordering is noisy.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        weeks, lead, rate = 52, 2 + number % 3, rng.uniform(8, 25)
        demand = rng.poisson(rate * skewed(rng, 0.08, 1) * skewed(rng, 0.4, weeks + lead))
        # A season opens at any point of an order cycle.
        sold = rng.integers(10**6, size=(DAYS, 1)) + demand.cumsum(axis=1)
        self.sold, self.in_lead = sold[:, :-lead], sold[:, lead:] - sold[:, :-lead]
        self.setup = rng.uniform(40, 200)
        self.bounds = between(0, 3000) + between(1, 3000)
        self.limits = [at_least(rng.uniform(0.88, 0.96))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return _season(x, self.sold[day], self.in_lead[day], self.setup)

    def candidates(self) -> tuple[Ints, Floats]:
        # Neither the economic lot nor the mean demand in a lead time exceeds 100, so beyond 400
        # the cost only rises.
        points, lots = range(401), range(1, 401)
        means = []
        for lot in lots:
            drawn = np.bincount((self.sold % lot + self.in_lead).ravel(), minlength=802)
            ready = drawn.cumsum() / self.sold.size
            held = ready.cumsum() - ready
            orders = (self.sold[:, -1] // lot - self.sold[:, 0] // lot).mean() / self.sold.shape[1]
            means.append(np.column_stack([held + self.setup * orders, ready])[lot : lot + 401])
        return grid([lots, points])[:, ::-1], np.concatenate(means)


class Bikes(Case):
    """A fixed fleet shared among 5 to 10 stations, for the most rentals. No limits."""

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        stations = 5 + number % 6
        rates = np.exp(rng.uniform(np.log(4), np.log(32), stations))
        self.riders = counts(rng, rates * skewed(rng, 0.25, stations), 0.12)
        self.total = round(rates.sum() * rng.uniform(0.85, 1.1))
        self.bounds = between(0, 60, stations)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (np.minimum(self.riders[day], x).sum(axis=-1),)

    def candidates(self) -> tuple[Ints, Floats]:
        rentals = np.minimum(self.riders[..., None], self.bounds[0]).mean(axis=0)
        designs, losses = separable(self.bounds[0], np.ones(len(rentals), np.int64), -rentals)
        whole_fleet = designs.sum(axis=1) == self.total
        return designs[whole_fleet], -losses[whole_fleet, None]


class Bakery(Case):
    """Orders of 3 to 6 perishables within the shelf space, for the most profit. No limits.

    A large enough order is cheaper throughout, which makes a cliff in each variable.
    """

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        goods = 3 + number % 4
        self.goods = np.arange(goods)
        rates = rng.uniform(15, 60, goods)
        self.demand = counts(rng, rates * skewed(rng, 0.15, goods), 0.08)
        self.prices = rng.uniform(2, 6, goods)
        self.bounds = between(0, 100, goods)
        sizes = np.array(self.bounds[0])
        bulk = sizes >= (rates * rng.uniform(0.7, 1.4, goods))[:, None]
        self.bills = (self.prices * rng.uniform(0.3, 0.5, goods))[:, None] * sizes * (1 - bulk / 8)
        space = rng.integers(1, 4, goods)
        self.cap = Linear(tuple(space.tolist()), round(space @ rates * rng.uniform(0.85, 1)))

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (np.minimum(self.demand[day], x) @ self.prices - self.bills[self.goods, x].sum(),)

    def candidates(self) -> tuple[Ints, Floats]:
        sales = np.minimum(self.demand[..., None], self.bounds[0]).mean(axis=0)
        space = np.array(self.cap.weights)
        designs, losses = separable(
            self.bounds[0], space, self.bills - self.prices[:, None] * sales
        )
        fits = designs @ space <= self.cap.bound
        return designs[fits], -losses[fits, None]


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
