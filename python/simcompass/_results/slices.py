"""The search's model along each variable through the answer, which shows how much each matters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..pickles import stored
from .estimates import Verdict

Figures = tuple[tuple[float, float, float], ...]
"""At each value, a mean and the ends of its interval."""

SLIGHT = 0.25
"""A variable matters if it moves something by this part of the most that any does."""


@stored
@dataclass(frozen=True, eq=False)
class Slice:
    """What one variable does, while the others stay as in the answer. It was not tested.

    A number runs a tenth of its range each way. A choice or an order takes one step.
    """

    variable: str
    values: tuple[Any, ...]
    """The answer's is among them."""
    objective: Figures
    """At each value, the objective's mean and the ends of its interval."""
    limit: Verdict | None
    """The limit that it moves most. One on a percentile is there as the chance of passing that."""
    limited: Figures
    """The same figures for that limit's output."""
    partners: tuple[str, ...] = ()
    """The variables that an equality moves with it."""


def swing(figures: Figures) -> float:
    means = [own[0] for own in figures if math.isfinite(own[0])]
    return max(means, default=0) - min(means, default=0)


def _doubt(figures: Figures) -> float:
    """How much less sure the model is along the slice than at its surest."""
    arms = [(high - low) / 2 for _, low, high in figures]
    return max(arms, default=0) - min(arms, default=0)


def shares(
    slices: Sequence[Slice], measure: Callable[[Figures], float] = swing
) -> list[tuple[float, float]]:
    """How far each moves the objective and a limit, as parts of the most that any does."""

    def pull(own: Slice, size: float) -> float:
        """An overloaded queue's wait has no end, so no more than twice the limit counts."""
        scale = abs(own.limit.bound) if own.limit else 0
        return min(size / scale, 2) if scale else size

    objective = max((swing(own.objective) for own in slices), default=0) or 1
    limited = max((pull(own, swing(own.limited)) for own in slices), default=0) or 1
    return [
        (measure(own.objective) / objective, pull(own, measure(own.limited)) / limited)
        for own in slices
    ]


def unknown(slices: Sequence[Slice]) -> list[int]:
    """The places of those that seem slight, but could matter most."""
    each = zip(shares(slices), shares(slices, _doubt), strict=True)
    return [at for at, (seen, doubt) in enumerate(each) if max(seen) < SLIGHT and max(doubt) >= 1]


def ranked(slices: Sequence[Slice]) -> tuple[list[int], int]:
    """Their places, from the one that matters most, and how many matter more than slightly."""
    each = shares(slices)
    order = sorted(range(len(each)), key=lambda at: (-max(each[at]), -sum(each[at])))
    return order, sum(max(own) >= SLIGHT for own in each)
