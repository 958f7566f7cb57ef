"""Location, pricing, maintenance, calibration and engineering design."""

from __future__ import annotations

import numpy as np
from numba import guvectorize
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..noise import counts, skewed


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


@guvectorize("(i8, f8[:], f8[:], f8[:])", "(),(n),(n)->()", cache=True)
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


class Calibration(Case):
    """3 or 4 parameters of a drug's concentration curve, for the least squared error. No limits.

    The parameters can stand in for one another, which makes a curved valley.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        size = 3 + number % 2
        self.hours = np.linspace(0.5, 12, 24)
        self.truth = rng.integers([25, 10, 12, 5], [90, 60, 70, 50])[:size]
        self.bounds = between(1, 100, size)
        curve = self._curve(self.truth)
        errors = 0.12 * curve.max() * rng.normal(size=(DAYS, len(curve)))
        # Errors that cancel over the bank make the true parameters the exact optimum.
        self.measured = curve + errors - errors.mean(axis=0)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        misfit = self.measured[day] - self._curve(x)
        return ((misfit * misfit).sum(axis=-1),)

    def _curve(self, x: Ints) -> Floats:
        dose, uptake, clearance, *baseline = x.tolist()
        absorbed = -np.expm1(-uptake / 50 * self.hours)
        return dose * absorbed * np.exp(-clearance / 200 * self.hours) + sum(baseline) / 5

    def best(self, margins: Floats) -> Ints | None:
        return self.truth


class Vessel(Case):
    """A tank's radius, length and wall, for the least cost, with limits on volume and stress.

    The cost and the volume are nonlinear and free of noise. The day's peak stress is skewed.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.peaks = rng.uniform(18, 30) * (1 + 0.15 * rng.gumbel(size=DAYS))
        self.forming, self.seam = rng.uniform(1.5, 3), rng.uniform(2, 8)
        self.bounds = between(10, 90) + between(20, 200) + between(4, 60)
        self.limits = [at_least(rng.uniform(250, 900)), at_most(rng.uniform(35, 60), 2)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self._tank(*x.tolist(), self.peaks[day])

    def _tank(self, radius: Ints, length: Ints, wall: Ints, pressure: Floats) -> Outputs:
        steel = 2 * np.pi * radius * wall * (length + 2 * self.forming * radius)
        welds = self.seam * wall * length**2 / 4
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return (steel + welds) / 1000, volume / 1000, pressure * radius / wall

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, np.column_stack(self._tank(*designs.T, self.peaks.mean()))
