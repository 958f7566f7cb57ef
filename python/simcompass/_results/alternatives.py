"""The designs worth showing beside the answer."""

import numpy as np
from numpy.typing import NDArray

from .records import ResultRecord

# A design sampled far less than the leaders would rank by luck, so it is left out.
_LEADERS = 10
_SHARE_OF_LEADERS = 0.25
_PLAINLY = 2.0
"""Standard errors."""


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
    """Rows of `result.designs` that are neither plainly worse than the answer nor plainly past a
    limit: those whose means meet the limits first, and then by their objective."""
    rows, designs = _well_sampled(result), result.designs
    if not len(rows):
        return []
    # A small sample may agree by chance, so its spread is taken to be no less than the answer's.
    spreads = np.nan_to_num(np.fmax(designs.stds[rows], designs.stds[result.index]))
    errors = spreads / np.sqrt(designs.n[rows, np.newaxis])
    doubt = np.nan_to_num(result.fun_ci[1] - result.fun_ci[0], posinf=0) / 2
    may_be_better = gains(result)[rows] >= -np.hypot(
        _PLAINLY * errors[:, result.run.objective], doubt
    )
    room = _PLAINLY * errors[:, [output for output, *_ in result.run.limits]]
    rows = rows[may_be_better & (excesses(result)[rows] <= room).all(axis=1)]
    order = np.lexsort((-gains(result)[rows], ~designs.feasible[rows]))
    return [int(row) for row in rows[order[:count]]]


def _well_sampled(result: ResultRecord) -> NDArray[np.intp]:
    counts = result.designs.n
    others = np.flatnonzero((counts > 0) & (np.arange(len(counts)) != result.index))
    if not len(others):
        return others
    least_of_leaders = np.sort(counts[others])[-_LEADERS:][0]
    return np.extract(counts[others] >= _SHARE_OF_LEADERS * least_of_leaders, others)
