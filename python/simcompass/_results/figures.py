"""Estimates to the digits that they support."""

import math
import re
from collections.abc import Iterable, Sequence

from .._problem.goal import Key
from .._text.phrases import magnitude, number
from .estimates import Estimate, Verdict

_MOST_DIGITS = 12
_PERCENT = re.compile(r"^[^A-Za-z(]*%\s*[<>≤≥]|[<>=≤≥][^A-Za-z)]*%\s*$")


def is_constant(estimate: Estimate) -> bool:
    """Whether the interval has no width beyond rounding."""
    low, high = estimate.ci
    return high - low <= abs(estimate.mean) * 10.0**-_MOST_DIGITS


def mean_and_interval(
    estimate: Estimate, bounds: Sequence[float] = (), std: float = 0, as_percent: bool = False
) -> tuple[str, str]:
    """Both to the digits that the interval supports, and that tell the mean from `bounds`.

    A percentile has NaN for its `std`. Its interval can be one value, though the output varies.
    """
    mean, (low, high) = estimate.mean, estimate.ci
    if as_percent:
        scaled = Estimate(100 * mean, (100 * low, 100 * high), estimate.n)
        value, ends = mean_and_interval(scaled, [100 * bound for bound in bounds], std)
        return _with_percent(value), _with_percent(ends)
    if math.isfinite(mean) and math.isfinite(low) != math.isfinite(high):
        return number(mean, 4), f"{number(low, 4)} or more" if math.isfinite(
            low
        ) else f"{number(high, 4)} or less"
    if not math.isfinite(high - low):
        return number(mean, 4 if math.isnan(low) else 6), "not yet known"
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


def _with_percent(figures: str) -> str:
    return re.sub(r"(?<=\d)(?= |$)", "%", figures)


def rounded(value: float, as_percent: bool = False, digits: int = 3) -> str:
    return _with_percent(number(100 * value, digits)) if as_percent else number(value, digits)


def gap(size: float, as_percent: bool) -> str:
    """A rough difference. That of percentages is in points."""
    return f"{number(100 * size, 2)} points" if as_percent else number(size, 2)


def around(mean: float, ci: tuple[float, float], as_percent: bool = False) -> str:
    """A figure with its interval in brackets, or alone if it is exact."""
    estimate = Estimate(mean, ci, 0)
    value, ends = mean_and_interval(estimate, as_percent=as_percent)
    return value if is_constant(estimate) else f"{value} ({ends})"


def signed(change: float, ci: tuple[float, float], as_percent: bool = False) -> str:
    """The same for a change, which has a plus sign if it is a rise. A percentage's is in points."""
    text = "+" * (change > 0) + around(change, ci, as_percent)
    return text.replace("%", " points", 1).replace("%", "")


def scope(one_in: int) -> str:
    """What intervals leave aside, as words to follow "intervals"."""
    if one_in == 1:
        return "from too few days to rely on"
    return f"leaving aside the most extreme day in {one_in:,} at each end that has no known bound"


def is_percent(limit: Verdict) -> bool:
    """Whether its bound was typed so."""
    return bool(limit.bound and _PERCENT.search(limit.text))


def percentages(limits: Iterable[Verdict]) -> set[Key]:
    """The outputs that are shown so."""
    return {limit.output for limit in limits if is_percent(limit)}


def as_typed(limit: Verdict, value: float) -> str:
    """A bound in the form of the limit's own."""
    return f"{100 * value:.12g}%" if is_percent(limit) else f"{value:.12g}"


def side(limit: Verdict) -> str:
    return f"{'<=' if limit.at_most else '>='} {as_typed(limit, limit.bound)}"
