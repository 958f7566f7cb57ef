"""Reading `bounds`, and designs such as `x0`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_MAGNITUDE, MAX_VARIABLES
from .._text.names import normalised, show, show_all, suggestion

Design = dict[str, int] | NDArray[np.int64]


class Variable(NamedTuple):
    name: str
    low: int | None
    high: int | None
    step: int


@dataclass(frozen=True)
class Variables:
    """The decision variables, in the simulator's order."""

    each: tuple[Variable, ...]
    names: tuple[str, ...]
    named: bool

    def design(self, row: Any) -> Design:
        """A fresh `x`, as `simulate` takes it."""
        return as_design(row, self.names if self.named else None)

    def row(self, x: Any, argument: str) -> list[int]:
        """The values of `x`, a design that the user gave as `argument`."""
        if hasattr(x, "items") and (self.named or isinstance(x, dict)):
            values = self._by_name(dict(x.items()), argument)
        elif _is_sequence(x):
            values = list(islice(x, MAX_VARIABLES + 1))
        elif isinstance(x, numbers.Real | np.ndarray):
            values = [x]
        else:
            raise TypeError(f"{argument}: must give a whole number per variable; got {show(x)}")
        if len(values) != len(self.names):
            raise ValueError(
                f"{argument}: needs a value for each of the {len(self.names)} variables, "
                f"but has {len(values)}"
            )
        pairs = zip(self.names, values, strict=True)
        return [_whole(value, f"{argument}: {name}") for name, value in pairs]

    def _by_name(self, given: dict[Any, Any], argument: str) -> list[Any]:
        if not self.named:
            raise TypeError(f"{argument}: must be a sequence, as bounds names no variables")
        values = {
            normalised(v.name): v.low for v in self.each if v.low is not None and v.low == v.high
        }
        known = set(map(normalised, self.names))
        for name, value in given.items():
            if normalised(str(name)) not in known:
                raise ValueError(
                    f"{argument}: {show(name)} is not a variable."
                    f"{suggestion(str(name), self.names)} The variables are {show_all(self.names)}"
                )
            values[normalised(str(name))] = value
        if missing := [name for name in self.names if normalised(name) not in values]:
            raise ValueError(f"{argument}: needs a value for {show_all(missing)} too")
        return [values[normalised(name)] for name in self.names]


def read_bounds(bounds: Any, x0: Any = None) -> Variables:
    """`x0` only tells how many variables a SciPy `Bounds` of two scalars stands for."""
    named = hasattr(bounds, "items")
    if named:
        entries = list(islice(bounds.items(), MAX_VARIABLES + 1))
        _check_names([name for name, _ in entries])
    else:
        sides = islice(_unnamed(bounds, x0), MAX_VARIABLES + 1)
        entries = [(f"x[{index}]", each) for index, each in enumerate(sides)]
    if not entries:
        raise ValueError("bounds: is empty; give a (low, high) pair or a range for each variable")
    if len(entries) > MAX_VARIABLES:
        raise ValueError(f"bounds: has too many variables; the limit is {MAX_VARIABLES}")
    each = tuple(_variable(str(name), sides) for name, sides in entries)
    return Variables(each, tuple(variable.name for variable in each), named)


def _is_sequence(value: Any) -> bool:
    unordered_or_text = isinstance(value, str | bytes | set | frozenset | dict)
    return isinstance(value, Iterable) and not unordered_or_text and getattr(value, "ndim", 1) > 0


def _unnamed(bounds: Any, x0: Any) -> Iterable[Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub))
        copies = np.size(x0) if len(low) == 1 and x0 is not None else 1
        return list(zip(low.tolist(), high.tolist(), strict=True)) * copies
    if isinstance(bounds, range) or not _is_sequence(bounds):
        raise TypeError(
            "bounds: must be a list or a mapping with a (low, high) pair or a range for each "
            f"variable, such as [(0, 10)] or {{'agents': range(5, 41, 5)}}; got {show(bounds)}"
        )
    return bounds  # type: ignore[no-any-return]


def _check_names(names: Sequence[Any]) -> None:
    seen = set()
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"bounds: a variable's name must be a string; got {show(name)}")
        if not normalised(name) or not normalised(name).isprintable():
            raise ValueError(f"bounds: a variable's name must be printable text; got {name!a}")
        if normalised(name) in seen:
            raise ValueError(
                f"bounds: two variables are called {show(normalised(name))}; rename one"
            )
        seen.add(normalised(name))


def _variable(name: str, sides: Any) -> Variable:
    subject = f"bounds: {name}"
    if isinstance(sides, range):
        if not sides:
            raise ValueError(f"{subject} is {sides}, which is empty; a range leaves out its stop")
        low, high = sorted(_whole(end, subject) for end in (sides[0], sides[-1]))
        return Variable(name, low, high, _whole(abs(sides.step), subject) if low < high else 1)
    if not _is_sequence(sides):
        raise TypeError(
            f"{subject} must be a (low, high) pair or a range, not {show(sides)}. One variable "
            "is written [(0, 10)], and a fixed one (7, 7)"
        )
    pair = list(islice(sides, 3))
    if len(pair) != 2:
        raise ValueError(
            f"{subject} must be a (low, high) pair, not {show(sides)}. For steps, give "
            "range(low, high + 1, step); for a list of choices, let the variable be its index"
        )
    return Variable(name, _side(pair[0], -math.inf, subject), _side(pair[1], math.inf, subject), 1)


def _side(value: Any, open_end: float, subject: str) -> int | None:
    is_open = value is None or (isinstance(value, numbers.Real) and value == open_end)
    return None if is_open else _whole(value, subject)


def _whole(value: Any, subject: str) -> int:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{subject} takes whole numbers, not {show(value)}")
    number: Any = value
    if number != number or abs(number) > MAX_MAGNITUDE:
        shown = show(number) if isinstance(number, float) else "a number that large"
        raise ValueError(f"{subject} takes whole numbers between -1e15 and 1e15, not {shown}")
    if number != int(number):
        raise ValueError(
            f"{subject} takes whole numbers, not {number}; for a finer scale, count in smaller "
            "units, such as tenths"
        )
    return int(number)


def as_design(row: Any, names: Sequence[str] | None) -> dict[str, int] | NDArray[np.int64]:
    """A fresh `x`, as the simulator takes it: a dict if the variables have `names`."""
    if names is None:
        return np.array(row, dtype=np.int64)
    values = row.tolist() if isinstance(row, np.ndarray) else map(int, row)
    return dict(zip(names, values, strict=True))
