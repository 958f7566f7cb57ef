"""The terms on which an answer is confirmed: the outputs' ranges, and the failures allowed."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._text.names import show
from .goal import Key

Ranges = Mapping[Any, Sequence[float | None]]

MAX_FAILURE_RATE = 0.1


@dataclass(frozen=True)
class Terms:
    ranges: tuple[tuple[Key, float, float], ...] = ()
    max_failure_rate: float = MAX_FAILURE_RATE

    def describe(self) -> dict[str, Any]:
        """In plain JSON types."""
        ends = {
            str(output): [end if math.isfinite(end) else None for end in pair]
            for output, *pair in self.ranges
        }
        return {"ranges": ends or None, "max_failure_rate": self.max_failure_rate}


def read_terms(ranges: Any, max_failure_rate: Any = None) -> Terms:
    if ranges is not None and not isinstance(ranges, Mapping):
        raise TypeError(
            f"ranges: must map outputs to pairs, as in {{'service': (0, 1)}}; got {show(ranges)}"
        )
    rate = MAX_FAILURE_RATE if max_failure_rate is None else max_failure_rate
    valid = f"max_failure_rate: must be a share from 0 to 1, such as 0.1; got {show(rate)}"
    if isinstance(rate, bool) or not isinstance(rate, numbers.Real):
        raise TypeError(valid)
    if not 0 <= float(rate) <= 1:
        raise ValueError(valid)
    return Terms(tuple(_range(*entry) for entry in (ranges or {}).items()), float(rate))


def _range(output: Any, ends: Any) -> tuple[Key, float, float]:
    if isinstance(output, bool) or not isinstance(output, str | numbers.Integral):
        raise TypeError(f"ranges: a key must be an output's name or index; got {show(output)}")
    valid = (
        f"ranges: {show(output)} needs (low, high) with low below high, and None for an open end; "
        f"got {show(ends)}"
    )
    pair = ends.tolist() if isinstance(ends, np.ndarray) else ends
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise TypeError(valid)
    if not all(end is None or isinstance(end, numbers.Real) for end in pair):
        raise TypeError(valid)
    try:
        low = -math.inf if pair[0] is None else float(pair[0])
        high = math.inf if pair[1] is None else float(pair[1])
    except OverflowError:
        raise ValueError(valid) from None
    if not low < high:
        raise ValueError(valid)
    return output if isinstance(output, str) else int(output), low, high
