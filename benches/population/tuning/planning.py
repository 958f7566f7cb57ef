"""Location, pricing, maintenance and projects."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...suite.problem import Floats, Ints, Linear, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..compiling import vectorised
from ..noise import counts, skewed
from ..optima import ascending, cheapest


class Depots(Case):
    """Which of 8 to 12 depots to open, for the least rent and haulage, with few far deliveries."""

    def __init__(self, rng: Generator, number: int) -> None:
        sites = 8 + 2 * (number % 3)
        towns = rng.random((30, 2))
        self.distances = cdist(towns[:sites] + rng.normal(0, 0.04, (sites, 2)), towns)
        self.orders = counts(rng, rng.uniform(0.5, 4, len(towns)), 0.1)
        self.shares = self.orders / self.orders.sum(axis=1, keepdims=True)
        self.rents = rng.uniform(3, 8, sites)
        self.bounds = between(0, 1, sites)
        # With every depot open, about a twentieth of the towns are far.
        self.reach = 1.01 * np.quantile(self.distances.min(axis=0), 0.95)
        unreachable = self.shares.mean(axis=0) @ (self.distances.min(axis=0) > self.reach)
        self.limits = [at_most(unreachable + rng.uniform(0.05, 0.12))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        haul = self._haul(x)
        return self.rents @ x + self.orders[day] @ haul, self.shares[day] @ (haul > self.reach)

    def _haul(self, x: Ints) -> Floats:
        # The factory, outside the region, delivers if no depot is open.
        return self.distances[x == 1].min(axis=0, initial=1.5)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        hauls = np.array([self._haul(x) for x in designs])
        cost = designs @ self.rents + hauls @ self.orders.mean(axis=0)
        return designs, np.column_stack([cost, (hauls > self.reach) @ self.shares.mean(axis=0)])


class Ambulances(Case):
    """Where 2 bases stand among 5 towns, for the quickest response. No limits.

    Each way to divide the towns is a basin, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        self.bounds = between(0, 30, 4)
        towns = rng.uniform(2, 28, (5, 2))
        districts = np.repeat(towns, 6, axis=0) + rng.normal(0, 1.5, (30, 2))
        calls = counts(rng, np.repeat(rng.uniform(1.5, 5, 5), 6), 0.1)
        self.shares = calls / calls.sum(axis=1, keepdims=True)
        self.minutes = 2 + cdist(grid(self.bounds[:2]), districts, "cityblock").reshape(31, 31, -1)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (self.shares[day] @ np.minimum(self.minutes[x[0], x[1]], self.minutes[x[2], x[3]]),)

    def candidates(self) -> tuple[Ints, Floats]:
        sites, shares = self.minutes.reshape(31 * 31, -1), self.shares.mean(axis=0)
        means = np.concatenate([np.minimum(first, sites) @ shares for first in sites])
        return grid(self.bounds), means[:, None]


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


class Prices(Case):
    """Prices of 3 or 4 substitutes, for the most profit, with a floor on the units sold."""

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        goods = 3 + number % 2
        self.costs = rng.uniform(4, 18, goods)
        self.worth = self.costs + rng.uniform(6, 14, goods)
        self.spread = rng.uniform(3, 5)
        self.shoppers = counts(rng, np.full(goods, 150.0), 0.12)
        self.bounds = between(5, 40, goods)
        # As a rule, the most profitable prices sell less.
        self.limits = [at_least(150 * rng.uniform(0.74, 0.84))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        sold = self.shoppers[day] * self._choices(x)
        return sold @ (x - self.costs), sold.sum(axis=-1)

    def _choices(self, x: Ints) -> Floats:
        """Multinomial logit, where buying nothing has an appeal of 1."""
        appeal = np.exp((self.worth - x) / self.spread)
        return appeal / (1 + appeal.sum(axis=-1, keepdims=True))

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        sold = self.shoppers.mean(axis=0) * self._choices(designs)
        return designs, np.column_stack([(sold * (designs - self.costs)).sum(1), sold.sum(1)])


@vectorised("(i8[:], i8, f8[:], f8[:], f8[:], f8[:])", "(v),(),(c),(c)->(),()")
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


@vectorised("(i8, f8[:], f8[:], f8[:])", "(),(n),(n)->()")
def _cost_an_hour(age: int, lives: Floats, damage: Floats, rate: Floats) -> None:
    cost, hours = 0.0, 0.0
    for part in range(len(lives)):
        cost += 100 + damage[part] * (lives[part] < age)
        hours += min(lives[part], age)
    rate[0] = cost / hours


class Overhaul(Case):
    """The age at which to replace a part that wears, for the least cost an hour. No limits.

    Most of the range is a plateau, where every part runs until it fails.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.lives = rng.uniform(150, 700) * rng.weibull(rng.uniform(2.2, 4), (DAYS, 120))
        self.damage = rng.uniform(300, 900) * skewed(rng, 0.8, 120)
        self.bounds = between(1, 2500)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (_cost_an_hour(x[0], self.lives[day], self.damage[day]),)

    def candidates(self) -> tuple[Ints, Floats]:
        # All ages above the longest life are the same policy.
        designs = grid(self.bounds)[: int(self.lives.max()) + 1]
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
