"""Stock and its suppliers."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from ...suite.problem import Floats, Ints
from ..case import Case, Day, Outputs, at_least, between
from ..compiling import vectorised
from ..noise import skewed


def _cover(needs: Ints, levels: int) -> tuple[Floats, Floats]:
    """For each stock below `levels`, the share of needs that it meets and the mean left over."""
    met = np.bincount(needs.ravel(), minlength=levels)[:levels].cumsum() / needs.size
    return met, met.cumsum() - met


@vectorised("(i8, i8[:], f8[:], f8[:])", "(),(t)->(),()")
def _weeks_covered(stock: int, needs: Ints, met: Floats, left: Floats) -> None:
    enough, spare = 0, 0
    for need in needs:
        enough += need <= stock
        spare += max(stock - need, 0)
    met[0], left[0] = enough / len(needs), spare / len(needs)


class Echelons(Case):
    """Base stocks of a warehouse and 3 to 7 shops, with a floor on each shop's weeks in stock.

    The holding cost is noisy, and stock at the warehouse stands in for stock at every shop.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        shops, weeks, lead = 3 + number % 5, 13, int(rng.integers(2, 5))
        rates = rng.uniform(2, 9, (shops, 1)) * skewed(rng, 0.1, 1, 1)
        demand = rng.poisson(rates * skewed(rng, 0.3, shops, weeks + lead))
        ordered = sliding_window_view(demand[..., :-1], lead, axis=-1).sum(axis=-1)
        self.in_transit = demand[..., lead:]
        self.on_order = ordered.sum(axis=1, keepdims=True)
        self.shares = ordered / np.maximum(self.on_order, 1)
        self.central, self.holding = rng.uniform(0.4, 0.9), rng.uniform(1.5, 3, shops)
        self.bounds = between(0, 300) + between(0, 60, shops)
        self.limits = [at_least(rng.uniform(0.88, 0.96), shop + 1) for shop in range(shops)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        held = _weeks_covered(x[0], self.on_order[day, 0])[1]
        met, left = _weeks_covered(x[1:], self._needs(x[0], day))
        return self.central * held + left @ self.holding, *met.T

    def _needs(self, stock: int, day: Day) -> Ints:
        """What each shop is waiting for. The warehouse rations a shortage by the shops' orders."""
        owed = np.maximum(self.on_order[day] - stock, 0) * self.shares[day]
        return self.in_transit[day] + (owed + 0.5).astype(np.int64)

    @cached_property
    def _covers(self) -> Floats:
        """(warehouse stock, shop, share met or left over, shop stock)."""
        # More stock than was ever on order only adds to the cost.
        stocks = self.bounds[0][: self.on_order.max() + 1]
        needs = (self._needs(stock, slice(None)).swapaxes(0, 1) for stock in stocks)
        return np.array([[_cover(shop, len(self.bounds[1])) for shop in row] for row in needs])

    def best(self, margins: Floats) -> Ints | None:
        met, left = self._covers[:, :, 0], self._covers[:, :, 1]
        floors = margins + [limit.bound for limit in self.limits]
        # Once the warehouse's stock is fixed, each shop can be settled alone.
        left = np.where(met >= floors[:, None], left, np.inf)
        costs = self.central * _cover(self.on_order, len(met))[1] + left.min(axis=2) @ self.holding
        stock = costs.argmin()
        return np.append(stock, left[stock].argmin(axis=1)) if costs[stock] < np.inf else None


@vectorised("(i8, i8, i8[:], i8[:], i8[:])", "(),(),(t)->(t),(t)")
def _dual_index(gap: int, lead: int, demand: Ints, drawn: Ints, rushed: Ints) -> None:
    """Each week's rush order, and how far the stock ends below the regular order-up-to level."""
    overshoot = gap
    for week in range(len(demand)):
        drawn[week] = gap - overshoot + demand[week]
        arriving = demand[week - lead] - rushed[week - lead] if week >= lead else 0
        overshoot += arriving - demand[week]
        rushed[week] = max(-overshoot, 0)
        overshoot += rushed[week]


class Sourcing(Case):
    """Order-up-to levels for a rush and a regular supplier, for the least cost. No limits.

    The ranges are far too wide, and wherever one supplier is idle its level makes a plateau.
    """

    WARM_UP = 8

    def __init__(self, rng: Generator, number: int) -> None:
        self.lead = 2 + number % 3
        rate = rng.uniform(10, 30) * skewed(rng, 0.05, 1)
        self.demand = rng.poisson(rate * skewed(rng, rng.uniform(0.3, 0.6), self.WARM_UP + 52))
        # Both are multiples of a week's holding cost.
        self.premium, self.penalty = rng.uniform(2, 7), rng.uniform(12, 40)
        self.bounds = between(0, 600, 2)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        level = x.max()
        drawn, rushed = self._year(level - x[0], day)
        net = level - drawn
        costs = np.maximum(net, -self.penalty * net) + self.premium * rushed
        return (costs.sum(axis=-1) / costs.shape[-1],)

    def _year(self, gap: int, day: Day) -> tuple[Ints, Ints]:
        drawn, rushed = _dual_index(gap, self.lead, self.demand[day])
        return drawn[..., self.WARM_UP :], rushed[..., self.WARM_UP :]

    def candidates(self) -> tuple[Ints, Floats]:
        # A regular level below the rush level acts as one equal to it.
        levels = np.array(self.bounds[1])
        designs, means = [], []
        for gap in levels:
            drawn, rushed = self._year(gap, slice(None))
            held = _cover(drawn, len(levels))[1]
            short = held - levels + drawn.mean()
            costs = held + self.penalty * short + self.premium * rushed.mean()
            designs.append(np.column_stack([levels - gap, levels])[gap:])
            means.append(costs[gap:])
            # Once nothing is rushed, a wider gap is the same policy.
            if not _dual_index(gap, self.lead, self.demand)[1].any():
                break
        return np.concatenate(designs), np.concatenate(means)[:, None]
