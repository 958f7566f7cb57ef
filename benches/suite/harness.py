"""Makes a noisy problem fit for a solver that expects one value a design, and picks its answer."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .problem import Floats, Ints, Problem, on_streams

#: The share of the budget that is kept back to choose among finalists.
FINAL_SHARE = 0.25
#: One finalist is the best design this many of the search's standard errors inside the limits.
RUNGS = (-1, 0, 0.5, 1, 1.5, 2, 3, 4)
ONE_SIDED_95 = 1.645


class Harness:
    """A peer sees each variable as a position, 0 to `sizes[i] - 1`, and each design as a mean."""

    def __init__(self, problem: Problem, budget: int, seed: int) -> None:
        self.problem, self.budget, self.seed = problem, budget, seed
        self.sizes = [len(side) for side in problem.bounds]
        self.middle = [size // 2 for size in self.sizes]
        if problem.noise == "none":
            self.designs, self.replications = budget, 1
        else:
            search = int(budget * (1 - FINAL_SHARE))
            # A larger budget goes equally into more designs and more replications of each.
            wanted = (100 + 10 * len(self.sizes)) * math.sqrt(budget / problem.budget)
            self.replications = max(2, round(search / wanted))
            self.designs = search // self.replications
        self._simulate = on_streams(problem, self.replications, seed, 0)
        self._samples: dict[tuple[int, ...], Floats] = {}
        self._asked = 0

    @property
    def open(self) -> bool:
        """Repeats are free, so a peer that keeps repeating itself has to be stopped."""
        return len(self._samples) < self.designs and self._asked < 3 * self.designs

    def __call__(self, position: Sequence[float]) -> tuple[float, list[float]]:
        """The loss, and the share by which each limit is broken (negative where it is met)."""
        x = self._design(np.rint(position).astype(np.int64))
        key = tuple(x.tolist())
        self._asked += 1
        if key not in self._samples:
            self._samples[key] = self._simulate(x)
        means = self._samples[key].mean(axis=0)
        scales = [abs(limit.bound) or 1.0 for limit in self.problem.limits]
        return self.problem.sign * float(means[0]), (-self.problem.slack(means) / scales).tolist()

    def _design(self, position: Ints) -> Ints:
        bounds, total = self.problem.bounds, self.problem.total
        if total is not None:
            position = share_out(total - sum(side[0] for side in bounds), position, self.sizes)
        x = np.array([side[i] for side, i in zip(bounds, position, strict=True)])
        return self.problem.repair(x) if self.problem.repair else x

    def answer(self) -> tuple[int, ...]:
        """The best finalist that passes a 95% test on fresh streams, or else the safest."""
        designs, samples = list(self._samples), np.array(list(self._samples.values()))
        if self.problem.noise != "none":
            designs = [designs[i] for i in self._finalists(samples)]
            count = (self.budget - len(samples) * self.replications) // len(designs)
            fresh = on_streams(self.problem, count, self.seed, 1)
            samples = np.array([fresh(np.array(x)) for x in designs])
        loss, room = self._standing(samples)
        needed = 0 if self.problem.noise == "none" else ONE_SIDED_95
        return designs[np.lexsort((loss, -np.minimum(room, needed)))[0]]

    def _finalists(self, samples: Floats) -> list[int]:
        loss, room = self._standing(samples)
        rankings = np.array([np.lexsort((loss, -np.minimum(room, rung))) for rung in RUNGS])
        # Where rungs share a winner, their runners-up take the spare places.
        return list(dict.fromkeys(rankings.T.ravel().tolist()))[: len(RUNGS)]

    def _standing(self, samples: Floats) -> tuple[Floats, Floats]:
        """Each design's loss, and the standard errors by which it clears its nearest limit."""
        means = samples.mean(axis=1)
        slack = self.problem.slack(means)
        for column, limit in zip(slack.T, self.problem.limits, strict=True):
            # The variance is pooled over designs near the limit: one 0/1 sample is often constant.
            near = samples[np.argsort(np.abs(column))[:10], :, limit.output]
            variance = near.var(axis=1, ddof=1).mean() if near.shape[1] > 1 else 0.0
            column /= math.sqrt(variance / near.shape[1]) or 1.0
        return self.problem.sign * means[:, 0], slack.min(axis=1, initial=np.inf)


def share_out(total: int, weights: Ints, sizes: Sequence[int]) -> Ints:
    """Whole shares of `total`, each below its size, as near as can be in proportion to weights."""
    ideal = (weights + 1e-9) * total / (weights + 1e-9).sum()
    most = np.array(sizes) - 1
    shares = np.minimum(ideal.astype(np.int64), most)
    for _ in range(total - shares.sum()):
        shares[np.argmax(np.where(shares < most, ideal - shares, -np.inf))] += 1
    return shares
