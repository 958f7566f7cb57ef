"""Exact searches that several families find their optima with."""

from __future__ import annotations

import itertools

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
