"""Outputs' names and estimates as a reader wants to see them."""

import math
from collections.abc import Sequence

from .._problem.goal import Key
from .._text.phrases import magnitude, number
from .records import Estimate, RunInfo

_MOST_DIGITS = 12


def output_label(run: RunInfo, key: Key) -> str:
    if isinstance(key, str):
        return key
    return "y" if len(run.keys) == 1 else f"y[{key}]"


def objective_label(run: RunInfo) -> str:
    return output_label(run, run.keys[run.objective])


def is_constant(estimate: Estimate) -> bool:
    """Whether the interval has no width beyond rounding."""
    low, high = estimate.ci
    return high - low <= abs(estimate.mean) * 10.0**-_MOST_DIGITS


def mean_and_interval(
    estimate: Estimate, bounds: Sequence[float] = (), std: float = 0
) -> tuple[str, str]:
    """Both to the digits that the interval supports, and that tell the mean from `bounds`.

    A percentile has NaN for its `std`. Its interval can be one value, though the output varies.
    """
    mean, (low, high) = estimate.mean, estimate.ci
    if math.isfinite(mean) and math.isfinite(low) != math.isfinite(high):
        return number(mean, 4), f"{number(low, 4)} or more" if math.isfinite(
            low
        ) else f"{number(high, 4)} or less"
    if not math.isfinite(high - low):
        return number(mean, 6), "not yet known"
    if is_constant(estimate):
        value = number(mean, _MOST_DIGITS if _is_near(mean, bounds) else 6)
        is_percentile = math.isnan(std) and estimate.n > 1
        return value, f"{value} to {value}" if is_percentile else "no variation"
    gaps = [abs(mean - bound) for bound in bounds if mean != bound]
    last_digit = min([magnitude((high - low) / 2) - 1, *map(magnitude, gaps)])
    first_digit = magnitude(max(abs(low), abs(high)))
    last_digit = max(last_digit, first_digit - _MOST_DIGITS)
    if -6 < first_digit < 15:
        style = f"z,.{max(0, -last_digit)}f"
    else:
        style = f"z.{max(1, first_digit - last_digit)}e"
    return format(mean, style), f"{low:{style}} to {high:{style}}"


def _is_near(value: float, bounds: Sequence[float]) -> bool:
    return any(math.isclose(value, bound, rel_tol=1e-5) for bound in bounds)
