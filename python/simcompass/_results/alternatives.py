"""The designs worth showing beside the answer."""

import numpy as np
from numpy.typing import NDArray

from .records import ResultRecord

# A design sampled far less than the leaders would rank by luck, so it is left out.
_LEADERS = 10
_SHARE_OF_LEADERS = 0.25


def excesses(result: ResultRecord) -> NDArray[np.float64]:
    """How far each design's mean is past each limit, as designs x limits."""
    means = result.designs.means
    past = np.empty((len(means), len(result.run.limits)))
    for column, (output, at_most, bound) in enumerate(result.run.limits):
        past[:, column] = means[:, output] - bound if at_most else bound - means[:, output]
    return past


def gains(result: ResultRecord) -> NDArray[np.float64]:
    """How much better than the answer's each design's objective looks."""
    change = result.designs.fun - result.fun
    return change if result.run.maximize else -change


def runners_up(result: ResultRecord, count: int) -> list[int]:
    """Rows of `result.designs`: the feasible by objective, then the rest by their violation."""
    rows = _well_sampled(result)
    if not len(rows):
        return []
    past = np.maximum(excesses(result)[rows], 0)
    largest = past.max(axis=0)
    violation = (past / np.where(largest > 0, largest, 1)).sum(axis=1)
    return [int(row) for row in rows[np.lexsort((-gains(result)[rows], violation))[:count]]]


def _well_sampled(result: ResultRecord) -> NDArray[np.intp]:
    counts = result.designs.n
    others = np.flatnonzero((counts > 0) & (np.arange(len(counts)) != result.index))
    if not len(others):
        return others
    least_of_leaders = np.sort(counts[others])[-_LEADERS:][0]
    return np.extract(counts[others] >= _SHARE_OF_LEADERS * least_of_leaders, others)
