"""Running costs that are traded against each other, with variables that act together."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from ...suite.problem import Floats, Ints, Linear, grid
from ..case import Case, Day, Outputs, at_most, between
from ..compiling import vectorised
from ..noise import counts, queues, skewed
from ..optima import cheapest


class Counters(Case):
    """Clerks at 3 to 7 counters, for the least wages and cost of waiting together. No limits.

    The cost rises gently on one side of the optimum, and by orders of magnitude on the other.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.counters = np.arange(3 + number % 5)
        loads = rng.uniform(1.5, 12, len(self.counters))
        self.wages = rng.integers(10, 32, len(loads))
        self.waiting = queues(rng, loads, 25, 110, 0)[0] * (rng.uniform(30, 120) * loads)[:, None]
        self.bounds = between(1, 25, len(loads))

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (self.wages @ x + self.waiting[day, self.counters, x].sum(axis=-1),)

    def best(self, margins: Floats) -> Ints | None:
        return (self.wages[:, None] * np.arange(26) + self.waiting.mean(axis=0)).argmin(axis=1)


class Redundancy(Case):
    """Parallel units in 4 or 5 stages within a budget, for the most uptime. No limits."""

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.stages = np.arange(4 + number % 2)
        down = rng.uniform(0.15, 0.55, len(self.stages))[:, None] * skewed(rng, 0.15, 1, 1)
        outages = np.minimum(down * skewed(rng, 0.4, len(self.stages), 8), 1)
        self.uptimes = 1 - outages.cumprod(axis=2)
        prices = rng.integers(2, 12, len(self.stages))
        self.cap = Linear(tuple(prices.tolist()), round(prices.sum() * rng.uniform(2.4, 3.4)))
        self.bounds = between(1, 8, len(prices))

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (self.uptimes[day, self.stages, x - 1].prod(axis=-1),)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        spare = self.cap.bound - designs @ self.cap.weights
        # A further unit never hurts, so the best design has no room for one.
        is_full = ((spare[:, None] < self.cap.weights) | (designs == 8)).all(axis=1)
        designs = designs[(spare >= 0) & is_full]
        return designs, self.exact(designs)


@vectorised("(i8[:], f8[:], f8[:], f8[:])", "(c),(p),(p)->()")
def _assemble(stock: Ints, prices: Floats, orders: Floats, revenue: Floats) -> None:
    shared, revenue[0] = float(stock[-1]), 0.0
    for product in range(len(orders)):
        made = min(orders[product], stock[product], shared)
        shared -= made
        revenue[0] += prices[product] * made


class Assembly(Case):
    """Stock for 3 products that each take a part of their own and a shared one. No limits.

    More of one part is worthless without more of another, which makes a ridge.
    """

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.costs = rng.uniform(2, 8, 4)
        self.prices = (self.costs[:3] + self.costs[3]) * rng.uniform(1.5, 2.6, 3)
        self.orders = counts(rng, rng.uniform(3, 11, 3), 0.12)
        self.bounds = between(0, 30, 3) + between(0, 80)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (_assemble(x, self.prices, self.orders[day]) - self.costs @ x,)

    def candidates(self) -> tuple[Ints, Floats]:
        # A part that is needed less often than its cost over its price cannot pay.
        most = np.quantile(self.orders, 1 - self.costs[:3].min() / self.prices.max(), axis=0)
        designs = grid([range(int(top) + 2) for top in [*most, most.sum() + 2]])
        designs = designs[designs[:, 3] <= designs[:, :3].sum(axis=1)]
        designs = designs[designs[:, 3] >= designs[:, :3].max(axis=1)]
        revenues = [
            _assemble(block[:, None], self.prices, self.orders).mean(axis=1)
            for block in np.array_split(designs, 200)
        ]
        return designs, (np.concatenate(revenues) - designs @ self.costs)[:, None]


@vectorised("(i8[:], f8[:], f8, f8[:])", "(g),(g),()->()")
def _list_cost(slots: Ints, lengths: Floats, idling: float, cost: Floats) -> None:
    late, cost[0] = 0.0, 0.0
    for case in range(len(slots)):
        over = late + lengths[case] - slots[case]
        late = max(over, 0.0)
        cost[0] += late + idling * (late - over)


class Sessions(Case):
    """The slots of 5 to 8 operations in a row, for the least waiting and idling. No limits."""

    def __init__(self, rng: Generator, number: int) -> None:
        cases = 5 + number % 4
        lengths = rng.uniform(8, 30, cases) * skewed(rng, rng.uniform(0.2, 0.45), cases)
        self.lengths, self.idling = lengths.round(), rng.uniform(0.8, 3)
        self.bounds = between(1, 60, cases)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (_list_cost(x, self.lengths[day], self.idling),)

    def best(self, margins: Floats) -> Ints | None:
        # The cost is L-convex in the start times (Begen and Queyranne, 2011), so a design is best
        # once no set of them gains by moving a step.
        sets = np.diff(grid(between(0, 1, len(self.bounds))), axis=1, prepend=0)
        x = self.lengths.mean(axis=0).astype(np.int64)
        while True:
            near = x + np.concatenate([sets, -sets])
            best = _list_cost(near[:, None], self.lengths, self.idling).mean(axis=1).argmin()
            if best == 0:
                return x
            x = near[best]


class Portfolio(Case):
    """Which of 9 to 13 projects to start, for the most return, with a limit on overspending."""

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        projects = 9 + 2 * (number % 3)
        sizes = rng.uniform(10, 50, projects)
        self.outlays = sizes * skewed(rng, 0.3, projects) * skewed(rng, 0.05, 1)
        self.returns = sizes * rng.uniform(0.15, 0.6, projects) * skewed(rng, 0.6, projects)
        self.funds = sizes.sum() * rng.uniform(0.45, 0.6)
        self.bounds = between(0, 1, projects)
        self.limits = [at_most(self.funds * rng.uniform(0.015, 0.04))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self.returns[day] @ x, np.maximum(self.outlays[day] @ x - self.funds, 0)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, self.exact(designs)


class Chart(Case):
    """A control chart's sample, interval and width, for the least cost, with few false alarms."""

    def __init__(self, rng: Generator, number: int) -> None:
        self.shift, self.loss = rng.uniform(0.8, 1.6), rng.uniform(60, 200)
        self.fixed, self.each = rng.uniform(2, 8), rng.uniform(0.3, 1.2)
        self.upsets = counts(rng, np.array([rng.uniform(12, 30)]), 0.1)[:, 0]
        self.delays, self.jitter = skewed(rng, 0.25), skewed(rng, 0.5)
        # The interval is in quarters of an hour, and the width in tenths of a standard error.
        self.bounds = between(1, 40) + between(1, 48) + between(10, 45)
        self.limits = [at_most(rng.uniform(2, 8))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self._month(*x.tolist(), self.upsets[day] * self.delays[day], self.jitter[day])

    def _month(
        self, size: Ints, quarters: Ints, tenths: Ints, upsets: Floats, jitter: Floats
    ) -> Outputs:
        hours, width = quarters / 4, tenths / 10
        power = ndtr(self.shift * np.sqrt(size) - width)
        unseen = 1 / (1 / (hours * (1 / power - 0.5)) + 1 / 40)
        cost = 720 / hours * (self.fixed + self.each * size) + self.loss * upsets * unseen
        return cost, 720 / hours * 2 * ndtr(-width) * jitter

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        means = (self.upsets * self.delays).mean(), self.jitter.mean()
        return designs, np.column_stack(self._month(*designs.T, *means))


class Batches(Case):
    """What to make in each of 4 to 7 weeks, for the least cost of stock and backlog. No limits.

    Only the running totals matter, so one week's batch can stand in for the next one's.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        weeks = 4 + number % 4
        self.demand = counts(rng, rng.uniform(12, 45, weeks), 0.08).cumsum(axis=1)
        self.backlog = rng.uniform(2, 7)
        self.bounds = between(0, 90, weeks)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        net = x.cumsum() - self.demand[day]
        return (np.maximum(net, -self.backlog * net).sum(axis=-1),)

    def best(self, margins: Floats) -> Ints | None:
        fractile = self.backlog / (1 + self.backlog)
        totals = np.quantile(self.demand, fractile, axis=0, method="inverted_cdf")
        return np.diff(totals, prepend=0).astype(np.int64)


class Fleet(Case):
    """The cheapest mix of 3 kinds of van, with limits on all parcels and on heavy ones left over.

    One kind can stand in for another, so the limits follow a sum of the variables.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        sizes = np.array([20.0, 45, 80]) * rng.uniform(0.85, 1.15, 3)
        self.prices = (sizes * rng.uniform([0.8, 1, 1.1], [1, 1.15, 1.35])).astype(np.int64)
        self.loads = sizes * skewed(rng, 0.12, 3)
        parcels = rng.uniform(500, 1000)
        self.parcels = counts(rng, parcels * np.array([0.7, 0.3]), 0.12)
        self.bounds = between(0, 70) + between(0, 30) + between(0, 20)
        shares = rng.uniform([0.008, 0.003], [0.025, 0.01])
        self.limits = [at_most(parcels * share, j + 1) for j, share in enumerate(shares)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        left = self.parcels[day].sum(axis=-1) - self.loads[day] @ x
        heavy = self.parcels[day, 1] - self.loads[day, 1:] @ x[1:]
        return self.prices @ x, np.maximum(left, 0), np.maximum(heavy, 0)

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.prices, margins)
