"""Orders of jobs, where places matter, or neighbours do, or a limit and a number come too."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints
from ..case import Outputs, at_most
from ..noise import skewed
from ..optima import best_order
from ..stated import Stated, Unlimited, Values


class Deadlines(Unlimited):
    """The order of 7 to 12 jobs on one machine. Each costs while it waits, and more once late."""

    form = "order"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 7 + number % 6
        means = rng.uniform(1, 10, count)
        self.hours = means * skewed(rng, 0.4, count)
        self.due = rng.uniform(0.2, 0.9, count) * means.sum()
        self.holding, self.fines = rng.uniform(1, 5, count), rng.uniform(2, 12, count)
        self.state({"jobs": sc.Permutation(range(count))}, "cost", [])

    def charge(self, jobs: int | list[int], ends: Floats) -> Floats:
        return self.holding[jobs] * ends + self.fines[jobs] * (ends - self.due[jobs]).clip(min=0)

    def cost(self, x: Values, day: int | slice) -> Floats:
        order = list(x["jobs"])
        return self.charge(order, self.hours[day][..., order].cumsum(axis=-1)).sum(axis=-1)

    def best(self, margins: Floats) -> Ints:
        count, known = len(self.due), {}

        def price(done: int, last: int, job: int) -> float:
            if (done, job) not in known:
                ends = self.hours @ ((done | 1 << job) >> np.arange(count) & 1)
                known[done, job] = self.charge(job, ends).mean()
            return known[done, job]

        return np.array(self.positions({"jobs": best_order(count, price)}))


class Paints(Unlimited):
    """The order of 6 to 11 colours, where the cleaning between two depends on both."""

    form = "order"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 6 + number % 6
        hue, depth = rng.random((2, count))
        lighter = (depth[:, None] - depth).clip(min=0)
        self.cleaning = (
            20 * abs(hue[:, None] - hue) + 25 * lighter + rng.uniform(2, 12, (count,) * 2)
        )
        self.luck = skewed(rng, 0.3, count)
        self.runs = 10 * skewed(rng, 0.2, count).sum(axis=1)
        self.state({"colours": sc.Permutation(range(count))}, "cost", [])

    def cost(self, x: Values, day: int | slice) -> Floats:
        order = list(x["colours"])
        return (
            self.runs[day] + self.luck[day][..., order[1:]] @ self.cleaning[order[:-1], order[1:]]
        )

    def best(self, margins: Floats) -> Ints:
        means = self.cleaning * self.luck.mean(axis=0)
        order = best_order(len(means), lambda done, last, own: means[last, own] if done else 0)
        return np.array(self.positions({"colours": order}))


class Theatre(Stated):
    """The order of 5 to 7 operations and the slack booked after each, with a limit on waiting."""

    form = "order"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 5 + number % 3
        self.booked = rng.uniform(30, 120, count)
        spreads = rng.uniform(0.1, 0.6, count)
        self.overruns = self.booked * (np.column_stack([skewed(rng, s) for s in spreads]) - 1)
        self.urgency = rng.dirichlet(np.full(count, 3))
        self.limits = [at_most(rng.uniform(0.15, 0.35) * self.overruns.std(axis=0).mean())]
        variables = {"list": sc.Permutation(range(count)), "slack": sc.Integer(0, 60)}
        self.state(variables, "cost", [f"wait <= {self.limits[0].bound}"])

    def run(self, order: list[int], slack: Floats, day: int | slice) -> Outputs:
        """The urgency-weighted start, and the mean wait beyond the booked time."""
        overruns, start, behind, cost, wait = self.overruns[day], 0.0, 0.0, 0.0, 0.0
        for own in order:
            cost, wait = cost + self.urgency[own] * (start + behind), wait + behind
            behind = np.maximum(behind + overruns[..., own] - slack, 0)
            start = start + self.booked[own] + slack
        return cost, wait / len(order)

    def measures(self, x: Values) -> Outputs:
        return self.run(x["list"], x["slack"], slice(None))

    def replication(self, x: Values, day: int) -> Values:
        return dict(zip(("cost", "wait"), self.run(x["list"], x["slack"], day), strict=True))

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means, slacks = [], [], np.array(self.bounds[-1])
        for order in itertools.permutations(range(len(self.booked))):
            places = self.positions({"list": order, "slack": 0})[:-1]
            designs += [(*places, slack) for slack in slacks]
            means.append(np.mean(self.run(order, slacks[:, None], slice(None)), axis=-1).T)
        return np.array(designs), np.vstack(means)
