"""Exact searches that several families find their optima with."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from ..suite.building import frontier
from ..suite.problem import Floats, Ints
from .case import Case


def separable(levels: range, weights: Ints, losses: Floats) -> tuple[Ints, Floats]:
    """For each value of `weights @ x` the design of least loss, and that loss.

    `losses[i, level]` is variable i's part of the loss.
    """
    designs = frontier(levels, weights, losses.T[levels])
    return designs, losses[np.arange(len(weights)), designs].sum(axis=1)


def ascending(levels: range, count: int) -> Ints:
    """Every design in which no variable exceeds the next."""
    return np.array(list(itertools.combinations_with_replacement(levels, count)))


def cheapest(case: Case, prices: Ints, margins: Floats) -> Ints | None:
    """Branch and bound on `prices @ x`, for a case where raising a variable breaks no limit."""
    known: dict[bytes, bool] = {}

    def meets(x: Ints) -> bool:
        key = x.tobytes()
        if key not in known:
            known[key] = case.meets(case.days(x).mean(axis=0), margins)
        return known[key]

    bottom, top = (np.array([side[end] for side in case.bounds]) for end in (0, -1))
    # Doubling finds a first bound without a visit to the far end of a wide range.
    best = bottom
    while not meets(best):
        if (best == top).all():
            return None
        best = np.minimum(2 * best + 1, top)
    boxes = [(bottom, top)]
    while boxes:
        low, high = boxes.pop()
        spare = prices @ (best - low) - 1
        high = np.minimum(high, low + spare // prices)
        if spare < 0 or not meets(high):
            continue
        if prices @ high < prices @ best:
            best = high
        if (low < high).any():
            axis = np.argmax(prices * (high - low))
            lower_half, upper_half = high.copy(), low.copy()
            lower_half[axis] = (low[axis] + high[axis]) // 2
            upper_half[axis] = lower_half[axis] + 1
            boxes += [(upper_half, high), (low, lower_half)]
    return best


def best_order(count: int, price: Callable[[int, int, int], float]) -> tuple[int, ...]:
    """The cheapest order of `count` items (Held and Karp, 1962).

    `price(done, last, item)` is that of taking `item` next. `done` has a bit for each item so far,
    and `last` is the latest of them, or -1.
    """

    @cache
    def rest(done: int, last: int) -> tuple[float, tuple[int, ...]]:
        ways = []
        for item in (item for item in range(count) if not done >> item & 1):
            cost, order = rest(done | 1 << item, item)
            ways.append((price(done, last, item) + cost, (item, *order)))
        return min(ways, default=(0.0, ()))

    return rest(0, -1)[1]
