"""Linear constraints on the variables, scaled to integers."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._core import MAX_CONSTRAINTS
from .._text.names import quoted

_LARGEST_WEIGHT = 10**18
_BEYOND_ANY_SUM = 10**37


class Linear(NamedTuple):
    """`low <= weights . x <= high`, with `label` for messages."""

    label: str
    weights: list[int]
    low: int | None
    high: int | None

    def canonical(self, names: Sequence[str]) -> str:
        """The same text for every way to type this constraint."""
        first = next((weight for weight in self.weights if weight), 1)
        sign = 1 if first > 0 else -1
        ends = [None if end is None else sign * end for end in (self.low, self.high)]
        low, high = ends[::sign]
        pairs = [(sign * w, quoted(name)) for w, name in zip(self.weights, names, strict=True) if w]
        terms = [
            f"{'+' if w > 0 else '-'} {f'{abs(w)}*' if abs(w) > 1 else ''}{name}"
            for w, name in pairs
        ]
        total = " ".join(terms).removeprefix("+ ") or "0"
        if low is None or high is None:
            return f"{total} >= {low}" if high is None else f"{total} <= {high}"
        return f"{total} == {low}" if low == high else f"{low} <= {total} <= {high}"


class Rule(NamedTuple):
    """`low <= weights . x <= high` as it was stated, with a weight for each entry of a design."""

    label: str
    weights: Sequence[Fraction | int]
    low: Fraction | None
    high: Fraction | None
    strict: bool = False


def scaled(
    label: str,
    weights: Sequence[Fraction | int],
    low: Fraction | None,
    high: Fraction | None,
    *,
    strict: bool = False,
) -> Linear:
    """The same constraint with coprime whole weights. Only digits past the 18th are rounded."""
    common = math.lcm(*(weight.denominator for weight in weights))
    whole = [weight.numerator * (common // weight.denominator) for weight in weights]
    divisor = max(math.gcd(*whole), 1, -(-max(map(abs, whole)) // _LARGEST_WEIGHT))

    def inward(end: Fraction | None, sign: int) -> int | None:
        if end is None:
            return None
        limit = sign * end * common / divisor
        allowed = math.ceil(limit) - 1 if strict else math.floor(limit)
        return sign * max(-_BEYOND_ANY_SUM, min(allowed, _BEYOND_ANY_SUM))

    return Linear(
        label, [(2 * w + divisor) // (2 * divisor) for w in whole], inward(low, -1), inward(high, 1)
    )


def from_scipy(constraint: Any, label: str, count: int) -> Iterator[Rule]:
    """The rows of a `scipy.optimize.LinearConstraint` on `count` variables."""
    rows, columns = (1, *np.shape(constraint.A))[-2:]
    if columns != count or rows > MAX_CONSTRAINTS:
        raise ValueError(
            f"constraints: {label} has shape {(rows, columns)}; it needs a column for each of the "
            f"{count} variables, and at most {MAX_CONSTRAINTS} rows"
        )
    dense = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    matrix = np.atleast_2d(np.asarray(dense, dtype=float))
    lows, highs = (
        np.broadcast_to(end, rows).astype(float) for end in (constraint.lb, constraint.ub)
    )
    if not (np.isfinite(matrix).all() and (lows < np.inf).all() and (highs > -np.inf).all()):
        raise ValueError(
            f"constraints: {label} must have finite coefficients, each lb a number or -inf, and "
            "each ub a number or inf"
        )
    for index, (row, *ends) in enumerate(zip(matrix.tolist(), lows, highs, strict=True)):
        low, high = (meant(float(end)) if math.isfinite(end) else None for end in ends)
        weights = [int(weight) if weight.is_integer() else meant(weight) for weight in row]
        if low is not None or high is not None:
            yield Rule(f"row {index} of {label}" if rows > 1 else label, weights, low, high)


@functools.lru_cache(maxsize=1024)
def meant(value: float) -> Fraction:
    """The number that a float stands for: 1/3, or 3/10 for 0.1 * 3."""
    simple = Fraction(value).limit_denominator(10_000)
    return simple if abs(simple - value) <= 2 * math.ulp(value) else Fraction(repr(value))
