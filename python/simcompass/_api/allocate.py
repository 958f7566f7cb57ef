"""The paper's allocation rule on its own."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _core


def allocate(
    means: ArrayLike, stds: ArrayLike, limits: ArrayLike = (), best_share: float = 0.3
) -> NDArray[np.float64]:
    """Each design's share of further replications, by equation 2: positive, and 1 in all.

    Args:
        means: Sample means, a row for each design. Column 0 is the objective, to be minimised,
            and the others are constrained outputs. A flat list is the objective alone.
        stds: The standard deviations of one replication, in the same shape.
        limits: The most that each constrained output's mean may be.
        best_share: The share of the best design by equation 3.

    Examples:
        A close rival gets more than a distant one.

        >>> sc.allocate(means=[1, 2, 4], stds=[1, 1, 1]).round(2).tolist()
        [0.3, 0.63, 0.07]
    """
    table, spreads = _finite("means", means), _finite("stds", stds)
    bounds = _finite("limits", () if limits is None else limits).ravel()
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"means: needs a row for each design; got shape {table.shape}")
    if spreads.shape != table.shape:
        raise ValueError(f"stds: must have the shape of means, {table.shape}; got {spreads.shape}")
    if (spreads < 0).any():
        raise ValueError("stds: must be zero or more")
    table, spreads = table.reshape(len(table), -1), spreads.reshape(len(table), -1)
    outputs = table.shape[1]
    if len(bounds) != outputs - 1:
        wanted = f"one for each column of means after the first, so {outputs - 1}"
        raise ValueError(f"limits: needs {wanted}; got {len(bounds)}")
    share = _arguments.share("best_share", best_share)
    return np.asarray(_core.allocate(table, spreads, bounds.tolist(), share))


def _finite(argument: str, values: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{argument}: must be numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{argument}: must be finite; got NaN or infinity")
    return array
