"""Rosters and maintenance."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..compiling import vectorised
from ..noise import skewed


@njit(cache=True)
def _plan_week(least: Floats, late: Floats, steps: Ints, following: Floats, came: Ints) -> None:
    levels, costs = least.shape
    for before in range(levels):
        for staff in range(levels):
            step = steps[before, staff]
            for cost in range(step, costs):
                total = least[before, cost - step] + late[staff]
                if total < following[staff, cost]:
                    following[staff, cost], came[staff, cost] = total, before


def _staffing_plans(late: Floats, steps: Ints, opening: int) -> Ints:
    """For each reachable cost, the plan with the least late work, by dynamic programming.

    `late[week, staff]` is a week's part of it, and `steps[before, staff]` is a week's cost.
    """
    weeks, levels = late.shape
    # No plan is worth more than full staff throughout.
    least = np.full((levels, steps[opening, -1] + (weeks - 1) * steps[-1, -1] + 1), np.inf)
    least[opening, 0] = 0.0
    came_from = np.zeros((weeks, *least.shape), np.int8)
    for week in range(weeks):
        following = np.full_like(least, np.inf)
        _plan_week(least, late[week], steps, following, came_from[week])
        least = following
    cost = np.flatnonzero(np.isfinite(least).any(axis=0))
    staff = least[:, cost].argmin(axis=0)
    plans = np.empty((len(cost), weeks), np.int64)
    for week in reversed(range(weeks)):
        plans[:, week] = staff
        before = came_from[week, staff, cost]
        cost, staff = cost - steps[before, staff], before
    return plans


class Workforce(Case):
    """Packers in each of 8 to 30 weeks, for the least wages and hiring, with few late orders.

    Hiring and letting go cost money, which ties each week to the next.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        weeks = (12, 30, 8, 20)[number % 4]
        season = np.sin(2 * np.pi * (np.arange(weeks) / rng.uniform(10, 26) + rng.random()))
        forecast = rng.uniform(8, 14) * (1 + 0.4 * season) * rng.uniform(0.8, 1.2, weeks)
        self.work = forecast * skewed(rng, 0.06, 1) * skewed(rng, 0.18, weeks)
        self.attendance = rng.beta(28, 2, (DAYS, weeks))
        self.opening = round(forecast[0])
        self.bounds = between(0, 35, weeks)
        staff = np.array(self.bounds[0])
        hired = staff - staff[:, None]
        hiring, severance = rng.integers(2, 7), rng.integers(1, 4)
        self.steps = 4 * staff + np.maximum(hiring * hired, -severance * hired)
        self.limits = [at_most(rng.uniform(0.02, 0.06))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self._cost(x), self._late(x, day).sum(axis=-1)

    def _cost(self, x: Ints) -> Ints:
        return self.steps[self.opening, x[0]] + self.steps[x[:-1], x[1:]].sum(axis=0)

    def _late(self, staff: Ints | int, day: Day) -> Floats:
        """Each week's late work, as a share of all the work."""
        work = self.work[day]
        return np.maximum(work - staff * self.attendance[day], 0) / work.sum(axis=-1, keepdims=True)

    def candidates(self) -> tuple[Ints, Floats]:
        late = np.column_stack([self._late(n, slice(None)).mean(axis=0) for n in self.bounds[0]])
        plans = _staffing_plans(late, self.steps, self.opening)
        shares = late[np.arange(len(late)), plans].sum(axis=1)
        return plans, np.column_stack([self._cost(plans.T), shares])


@vectorised("(i8[:], f8[:, :], f8[:], f8[:], f8[:])", "(v),(l,p),(c)->(),()")
def _renewals(x: Ints, worn: Floats, prices: Floats, rate: Floats, failures: Floats) -> None:
    interval, threshold = x[0], x[1]
    cost, weeks, failed = 0.0, 0.0, 0
    for part in range(worn.shape[1]):
        visits = np.ceil(worn[threshold - 1, part] / interval)
        life = worn[-1, part]
        if life < visits * interval:
            # It fails before the visit that would have found it.
            cost += prices[0] * (visits - 1) + prices[2]
            failed += 1
        else:
            cost += prices[0] * visits + prices[1]
        weeks += min(life, visits * interval)
    rate[0], failures[0] = cost / weeks, failed


class Inspection(Case):
    """How often to inspect bearings and at what wear to renew them, with few failures.

    The cost a week is noisy, the failures are a count, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        levels, parts = 50, 16
        self.bounds = between(1, 60) + between(1, levels)
        pace = rng.uniform(50, 110) / levels * skewed(rng, 0.2, 1, parts)
        # The week in which each level of wear is first reached. The last level is failure.
        self.worn = (pace * skewed(rng, rng.uniform(1, 1.8), levels, parts)).cumsum(axis=1)
        # Of a visit, a planned renewal and a failure.
        self.prices = rng.uniform([3, 100, 180], [10, 100, 320])
        self.limits = [at_most(parts * rng.uniform(0.015, 0.04))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return _renewals(x, self.worn[day], self.prices)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        totals = sum(np.column_stack(_renewals(designs, worn, self.prices)) for worn in self.worn)
        return designs, totals / DAYS
