"""Numbers, names and designs as a reader wants to see them."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._records import Estimate, Key, RunInfo

_MOST_DIGITS = 12


def printable(text: str) -> str:
    """`text` on one line, with control characters spelt out so that no terminal acts on them."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )


def shorten(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def output_label(run: RunInfo, key: Key) -> str:
    if isinstance(key, str):
        return key
    return "y" if len(run.keys) == 1 else f"y[{key}]"


def objective_label(run: RunInfo) -> str:
    return output_label(run, run.keys[run.objective])


def design_label(x: Any) -> str:
    """A design or a candidate on one line."""
    if isinstance(x, Mapping):
        return printable(", ".join(f"{name} = {value}" for name, value in x.items()))
    return printable(str(x.tolist() if isinstance(x, np.ndarray) else x))


def number(value: float, digits: int = 4) -> str:
    """`value` to `digits` significant digits, and never fewer than its whole part has."""
    if not math.isfinite(value):
        return "n/a"
    if 1 <= abs(value) < 1e15:
        decimals = max(0, digits - 1 - _magnitude(value))
        text = f"{value:,.{decimals}f}"
        return text.rstrip("0").rstrip(".") if decimals else text
    return f"{value + 0.0:.{digits}g}"


def is_constant(estimate: Estimate) -> bool:
    """Whether the interval has no width beyond rounding."""
    low, high = estimate.ci
    return high - low <= abs(estimate.mean) * 10.0**-_MOST_DIGITS


def mean_and_interval(estimate: Estimate, bounds: Sequence[float] = ()) -> tuple[str, str]:
    """Both to the digits that the interval supports, and that tell the mean from `bounds`."""
    mean, (low, high) = estimate.mean, estimate.ci
    if not math.isfinite(high - low):
        return number(mean, 6), "not yet known"
    if is_constant(estimate):
        return number(mean, _MOST_DIGITS if _is_near(mean, bounds) else 6), "no variation"
    gaps = [abs(mean - bound) for bound in bounds if mean != bound]
    last_digit = min([_magnitude((high - low) / 2) - 1, *map(_magnitude, gaps)])
    first_digit = _magnitude(max(abs(low), abs(high)))
    last_digit = max(last_digit, first_digit - _MOST_DIGITS)
    if -6 < first_digit < 15:
        style = f"z,.{max(0, -last_digit)}f"
    else:
        style = f"z.{max(1, first_digit - last_digit)}e"
    return format(mean, style), f"{low:{style}} to {high:{style}}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with the cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _is_near(value: float, bounds: Sequence[float]) -> bool:
    return any(math.isclose(value, bound, rel_tol=1e-5) for bound in bounds)


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))
