"""The kinds of variable that `bounds` may hold, beside pairs and ranges."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from typing import Any

from .. import _arguments
from .._core import MAX_ITEMS, MAX_VARIABLES
from .._text.names import show
from ..pickles import stored
from .entries import is_same

MOST_CHOICES = 10_000


def _settle(kind: Integer | Real) -> None:
    name = type(kind).__name__
    _arguments.check_flag(f"{name}: log", kind.log)
    _arguments.check_flag(f"{name}: periodic", kind.periodic)
    if kind.size is not None:
        object.__setattr__(kind, "size", _arguments.count(f"{name}: size", kind.size))
        if kind.size > MAX_VARIABLES:
            raise ValueError(f"{name}: size must be at most {MAX_VARIABLES}; got {kind.size}")
    low, high = (
        -math.inf if kind.low is None else _arguments.real(f"{name}: low", kind.low),
        math.inf if kind.high is None else _arguments.real(f"{name}: high", kind.high),
    )
    if not low <= high:
        raise ValueError(f"{name}: low must be at most high; got {kind.low} and {kind.high}")
    if kind.periodic and kind.log:
        raise ValueError(f"{name}: a periodic variable has no logarithmic scale; leave out log")
    if kind.periodic and not math.isfinite(high - low):
        raise ValueError(f"{name}: periodic=True needs both ends; got {kind.low} and {kind.high}")
    if (kind.log or isinstance(kind, Real)) and not math.isfinite(high - low):
        raise ValueError(f"{name}: needs two finite ends; got {kind.low} and {kind.high}")
    if kind.log and low <= 0:
        raise ValueError(f"{name}: log=True needs a low end above 0; got {kind.low}")


def _listed(name: str, values: Any, example: str, most: int) -> tuple[Any, ...]:
    """Up to one more than the `most`."""
    if isinstance(values, set | frozenset):
        raise TypeError(f"{name}: a set has no order for a seed to repeat; pass sorted(...)")
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise TypeError(f"{name}: needs a list, such as {example}; got {show(values)}")
    return tuple(islice(values.tolist() if hasattr(values, "tolist") else values, most + 1))


@stored
@dataclass(frozen=True)
class Integer:
    """A whole-number variable, or an array of them.

    Args:
        low: The least value. `None` leaves that side open.
        high: The greatest value. `None` leaves that side open.
        step: The distance between its values, counted from `low`.
        log: Whether to search it on a logarithmic scale, where doubling matters alike at any size.
        size: With a size, it is a numpy array of so many such variables.
        periodic: Whether `high` is next to `low`, as hour 23 is to hour 0. An expression takes
            the plain value, so `"start <= 5"` rules out 23.

    Examples:
        >>> def day(x, rng):
        ...     return abs(x["staff"] - [3, 8, 5]).sum()
        >>> sc.minimize(day, {"staff": sc.Integer(1, 20, size=3)}, budget=300, rng=1).x
        {'staff': array([3, 8, 5])}
    """

    low: int | None
    high: int | None
    _: KW_ONLY
    step: int = 1
    log: bool = False
    size: int | None = None
    periodic: bool = False

    def __post_init__(self) -> None:
        _settle(self)
        object.__setattr__(self, "step", _arguments.count("Integer: step", self.step))
        if self.periodic and self.low is not None and self.high is not None:
            # Minutes may be written 0 to 59 or 0 to 45, in steps of 15.
            width = self.high - self.low
            if width % self.step and (width + 1) % self.step:
                raise ValueError(
                    f"Integer: a step of {self.step} does not divide the period of {width + 1}, "
                    f"from {self.low} to {self.high}; give a step that does, or the last value "
                    "as high"
                )


@stored
@dataclass(frozen=True)
class Real:
    """A variable that is a float, or an array of them.

    Args:
        low: The least value.
        high: The greatest value.
        step: The distance between its values, counted from `low`. By default it is a power of ten
            that cuts the range into at least 10,000 parts. With `log` it is at most a thousandth
            of `low`, and an equality may make it finer still.
        log: Whether to search it on a logarithmic scale, where doubling matters alike at any size.
        size: With a size, it is a numpy array of so many such variables.
        periodic: Whether `high` is the same place as `low`, as 360 degrees is 0. The model then
            never gets `high`, and a `step` must divide the range.

    Examples:
        >>> def day(x, rng):
        ...     return (x["share"] - 0.37) ** 2
        >>> round(sc.minimize(day, {"share": sc.Real(0, 1)}, budget=100, rng=1).x["share"], 2)
        0.37
    """

    low: float
    high: float
    _: KW_ONLY
    step: float | None = None
    log: bool = False
    size: int | None = None
    periodic: bool = False

    def __post_init__(self) -> None:
        _settle(self)
        if self.step is not None:
            _arguments.positive("Real: step", self.step, "a positive number or None")
        if self.periodic and self.step is not None:
            steps = (float(self.high) - float(self.low)) / float(self.step)
            if math.isfinite(steps) and not math.isclose(steps, round(steps), rel_tol=1e-9):
                raise ValueError(
                    f"Real: a step of {self.step} does not divide the period, from {self.low} to "
                    f"{self.high}; give a step that does, or none"
                )


@stored
@dataclass(frozen=True, init=False)
class Choice:
    """A variable that takes one of some objects.

    A plain list that cannot be a pair of bounds means the same. Such a list is ordered, from the
    least, if it holds only numbers.

    Args:
        values: Any objects. Each replication gets its own copy of the chosen one.
        ordered: Whether neighbours in `values` are alike, as sizes are. The search then expects
            their outputs to be alike too.

    Examples:
        >>> minutes = {"bus": 35, "bike": 25, "car": 30}
        >>> def commute(x, rng):
        ...     return rng.normal(minutes[x["way"]], 5)
        >>> sc.minimize(commute, {"way": sc.Choice(minutes)}, budget=300, rng=1).x
        {'way': 'bike'}
    """

    values: tuple[Any, ...]
    ordered: bool

    def __init__(self, values: Iterable[Any], *, ordered: bool = False) -> None:
        _arguments.check_flag("Choice: ordered", ordered)
        listed = _listed("Choice", values, "['fifo', 'spt']", MOST_CHOICES)
        object.__setattr__(self, "values", listed)
        object.__setattr__(self, "ordered", bool(ordered))
        if not 0 < len(self.values) <= MOST_CHOICES:
            raise ValueError(f"Choice: needs 1 to {MOST_CHOICES:,} values")


@stored
@dataclass(frozen=True, init=False)
class Permutation:
    """A variable that is a tuple of some items, each once, in any order.

    Args:
        items: Up to 128 objects that all differ. The search starts from this order, unless it is
            given another. Each replication gets its own copies.

    Examples:
        >>> minutes = {"wash": 30, "cut": 10, "dry": 20}
        >>> def waiting(x, rng):
        ...     return rng.normal([minutes[job] for job in x["jobs"]], 2).cumsum().sum()
        >>> sc.minimize(waiting, {"jobs": sc.Permutation(minutes)}, budget=300, rng=1).x
        {'jobs': ('cut', 'dry', 'wash')}
    """

    items: tuple[Any, ...]

    def __init__(self, items: Iterable[Any]) -> None:
        listed = _listed("Permutation", items, "['cut', 'weld'] or range(5)", MAX_ITEMS)
        object.__setattr__(self, "items", listed)
        if not 0 < len(listed) <= MAX_ITEMS:
            raise ValueError(f"Permutation: needs 1 to {MAX_ITEMS} items")
        for at, item in enumerate(listed):
            if any(is_same(item, earlier) for earlier in listed[:at]):
                raise ValueError(
                    f"Permutation: has {show(item)} twice. Items must differ, so number those "
                    "that are alike"
                )
