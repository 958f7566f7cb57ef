"""What the families share whose objective or limits are not means, such as a tail's mean.

Their `measures` give each day's influence value (Hampel, 1974), whose mean over the bank is the
exact figure. Those values are made from the whole bank, so a peer that is handed them has an easier
problem than simcompass, which sees only `replication`.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ..suite.problem import Floats, Ints, Statement, grid
from .case import DAYS
from .stated import GRID, Stated

#: The share of the optimum by which the best whole positions may fall short of the best reals.
ROUNDING = 0.005
#: Every day of the bank.
ALL = slice(None)


def size_of(number: int, sizes: tuple[int, ...] = (2, 4, 7, 12)) -> int:
    """Each comes twice in turn, so that it comes with a limit and without."""
    return sizes[number // 2 % len(sizes)]


def percentile(days: Floats, level: float) -> Floats:
    """Influence values of `p<level>`, with the density taken over two points to each side."""
    ranks = np.ceil(DAYS * (level + np.array([-2, 0, 2])) / 100).astype(int) - 1
    low, value, high = np.sort(days)[ranks]
    above = days > value
    return value + (high - low) / 0.04 * (above - above.mean())


def tail(days: Floats, level: float) -> Floats:
    """Influence values (days, ...) of `cvar<level>` (Rockafellar and Uryasev, 2000)."""
    if level < 50:
        return -tail(-days, 100 - level)
    share = 1 - level / 100
    rank = DAYS - 1 - int(share * DAYS)
    threshold = np.partition(days, rank, axis=0)[rank]
    return threshold + (days - threshold).clip(min=0) / share


def deviation(days: Floats) -> Floats:
    """Influence values of `std`."""
    std = days.std(ddof=1)
    return std / 2 * (1 + (days - days.mean()) ** 2 / (days.var() or 1))


def largest(days: Floats) -> Floats:
    """Influence values of the largest mean of `days` (days, entries)."""
    return days[:, days.mean(axis=0).argmax()]


def distance(days: Floats, target: float) -> Floats:
    """Influence values of the mean's distance from `target`."""
    return np.sign(days.mean() - target) * (days - target)


class Figured(Stated):
    """One that may name `constants`. Unless it overrides `candidates`, every design is tried."""

    constants: Mapping[str, Any] | None = None

    def statement(self) -> Statement:
        plain = super().statement()
        return plain._replace(arguments={**plain.arguments, "constants": self.constants})

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, self.exact(designs)


class Convex(Figured):
    """One in reals whose loss and limits are convex, so that a local optimum is the optimum.

    Its `best` is within `ROUNDING` of that, and no step in one or two variables betters it.
    """

    def pieces(self, x: Floats) -> Floats:
        """Convex functions with no sharp kink, the largest of which is the loss at the optimum."""
        return np.array([self._standing(x)[0]])

    def _standing(self, x: Floats) -> tuple[float, Floats]:
        """The loss, and the room inside each limit."""
        value, *means = self.days(x).mean(axis=0)
        room = [
            bound - mean if sense == "<=" else mean - bound
            for (_, sense, bound), mean in zip(self.limits, means, strict=True)
        ]
        return -value if self.maximize else value, np.array(room)

    def best(self, margins: Floats) -> Ints | None:
        size = len(self.bounds)
        scale = abs(self._standing(np.full(size, GRID / 2))[0])
        scales = np.abs([limit.bound for limit in self.limits])

        def room(z: Floats) -> Floats:
            x = GRID * z[1:]
            inside = (self._standing(x)[1] - margins) / scales if self.limits else []
            return np.r_[z[0] - self.pieces(x) / scale, inside]

        solved = minimize(
            lambda z: z[0],
            np.r_[1, np.full(size, 0.5)],
            jac=lambda z: np.eye(size + 1)[0],
            method="SLSQP",
            bounds=[(None, None)] + [(0, 1)] * size,
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-7, "maxiter": 200},
        )
        if room(solved.x).min() < -1e-4:
            return None
        (excess, loss), x = self._descend(np.rint(GRID * solved.x[1:]).astype(np.int64), margins)
        if excess > 0:
            return None
        if not margins.any() and abs(loss - scale * solved.fun) > ROUNDING * abs(loss):
            raise AssertionError(f"whole positions give {loss}, and reals {scale * solved.fun}")
        return x

    def _descend(self, x: Ints, margins: Floats) -> tuple[tuple[float, float], Ints]:
        def rank(x: Ints) -> tuple[float, float]:
            loss, room = self._standing(x)
            return (margins - room).clip(min=0).sum(), loss

        axes = np.vstack([np.eye(len(x), dtype=np.int64), -np.eye(len(x), dtype=np.int64)])
        steps = np.vstack([axes, [a + b for a, b in itertools.combinations(axes, 2)]])
        if len(x) == 2:
            steps = grid([range(-6, 7)] * 2)
        least, before = rank(x), None
        while least != before:
            before = least
            for step in steps:
                if (own := rank(near := (x + step).clip(0, GRID))) < least:
                    least, x = own, near
        return least, x


def levelled(losses: Floats) -> Ints:
    """For each ceiling on every entry's loss, the least design under it.

    `losses[i, level]` never rises with the level.
    """
    ceilings = np.unique(losses[losses >= losses[:, -1].max()])
    return (losses <= ceilings[:, None, None]).argmax(axis=2)
