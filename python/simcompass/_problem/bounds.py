"""Reading `bounds`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from .._core import MAX_VARIABLES, real_steps
from .._text.names import normalised, show
from .entries import (
    Affine,
    ChoiceEntry,
    Entry,
    OrderEntry,
    RealEntry,
    Variable,
    WholeEntry,
    is_sequence,
    whole,
)
from .kinds import Choice, Integer, Permutation, Real
from .shorthand import as_choice, choice_hint
from .variables import Field, Variables


def read_bounds(bounds: Any, x0: Any = None) -> Variables:
    """`x0` only tells how many variables a SciPy `Bounds` of two scalars stands for."""
    named = hasattr(bounds, "items") and not isinstance(bounds, Permutation)
    if named:
        items = list(islice(bounds.items(), MAX_VARIABLES + 1))
        _check_names([name for name, _ in items])
    else:
        items = [(None, each) for each in islice(_unnamed(bounds, x0), MAX_VARIABLES + 1)]
    if not items:
        raise ValueError("bounds: is empty; give a (low, high) pair or a range for each variable")
    entries: list[Entry] = []
    fields, coordinates = [], 0
    for name, kind in items:
        size, first = (
            getattr(kind, "size", None) if isinstance(kind, Integer | Real) else None,
            len(entries),
        )
        for at in range(size or 1):
            own = f"x[{first + at}]" if name is None else f"{name}[{at}]" if size else str(name)
            entries.append(entry := _entry(own, kind))
            if isinstance(kind, list) and isinstance(entry, WholeEntry) and None in kind:
                _check_start(own, kind, x0)
            coordinates += _width(entry)
        fields.append(Field(entries[first].name if name is None else str(name), first, size))
        if coordinates > MAX_VARIABLES:
            raise ValueError(
                f"bounds: has too many variables; the limit is {MAX_VARIABLES}, in which each "
                "value of an unordered choice and each item of an order counts as one"
            )
    _check_names([entry.name for entry in entries])
    return Variables.of(entries, fields, named)


def _width(entry: Entry) -> int:
    if isinstance(entry, OrderEntry):
        return entry.count
    return len(entry.values) if isinstance(entry, ChoiceEntry) and entry.is_one_hot else 1


def _check_start(name: str, kind: list[Any], x0: Any) -> None:
    """`[None, 5]` has an open side, which whoever meant a choice gives no start for."""
    if x0 is None or (isinstance(x0, dict) and x0.get(name, 0) is None):
        raise ValueError(
            f"x0: is needed, as {name} has an open side; give a start, or both bounds"
            f"{choice_hint(kind)}"
        )


def _entry(name: str, kind: Any) -> Entry:
    subject = f"bounds: {name}"
    if isinstance(kind, Real):
        least, most, *affine = real_steps(name, (kind.low, kind.high), kind.step, bool(kind.log))
        flags = bool(kind.log), kind.step is not None, bool(kind.periodic)
        return RealEntry(name, least, most, Affine(*affine), *flags)
    if isinstance(kind, Permutation):
        return OrderEntry(name, kind.items)
    if isinstance(kind, Choice):
        return ChoiceEntry(name, kind.values, kind.ordered)
    if isinstance(kind, Integer):
        low, high = _side(kind.low, -math.inf, subject), _side(kind.high, math.inf, subject)
        if low is not None and high is not None:
            high -= (high - low) % kind.step
        return WholeEntry(
            Variable(name, low, high, kind.step if low != high or low is None else 1),
            bool(kind.log),
            bool(kind.periodic),
        )
    if isinstance(kind, range):
        if not kind:
            raise ValueError(f"{subject} is {kind}, which is empty; a range leaves out its stop")
        low, high = sorted(whole(end, subject) for end in (kind[0], kind[-1]))
        return WholeEntry(
            Variable(name, low, high, whole(abs(kind.step), subject) if low < high else 1)
        )
    if (choice := as_choice(kind, subject)) is not None:
        return _entry(name, choice)
    return WholeEntry(_pair(name, kind))


def _pair(name: str, sides: Any) -> Variable:
    subject = f"bounds: {name}"
    if not is_sequence(sides):
        raise TypeError(
            f"{subject} must be a (low, high) pair, a range or a list of choices, not "
            f"{show(sides)}. One variable is written [(0, 10)], and a fixed one (7, 7)"
        )
    pair = list(islice(sides, 3))
    if len(pair) != 2:
        raise ValueError(
            f"{subject} must be a (low, high) pair, not {show(sides)}. For steps, give "
            "range(low, high + 1, step); for some values, give them as a list or a sc.Choice"
        )
    try:
        low, high = _side(pair[0], -math.inf, subject), _side(pair[1], math.inf, subject)
    except ValueError as error:
        raise ValueError(f"{error}{choice_hint(sides)}") from None
    if isinstance(sides, list) and low is not None and high is not None and low > high:
        raise ValueError(
            f"{subject} has low {low} above high {high}; write (low, high), as in ({high}, {low})"
            f"{choice_hint(sides)}"
        )
    # Other optimisers take (0.0, 2.0) for reals.
    if low != high and any(isinstance(e, float | np.floating) and math.isfinite(e) for e in pair):
        real = "low, high" if None in (low, high) else f"{low}, {high}"
        raise ValueError(
            f"{subject} has a float as an end, so say which is meant: sc.Real({real}) for any "
            f"number between, or sc.Integer({low}, {high}) for whole numbers{choice_hint(sides)}"
        )
    return Variable(name, low, high, 1)


def _unnamed(bounds: Any, x0: Any) -> Iterable[Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub))
        copies = np.size(x0) if len(low) == 1 and x0 is not None else 1
        pairs: list[Any] = list(zip(low.tolist(), high.tolist(), strict=True))
        # One infinity makes floats of a whole side, so only two finite sides of them are in doubt.
        if not all(side.dtype.kind == "f" and np.isfinite(side).all() for side in (low, high)):
            pairs = [tuple(int(end) if end % 1 == 0 else end for end in pair) for pair in pairs]
        return pairs * copies
    if isinstance(bounds, range) or not is_sequence(bounds):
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
        is_text = name.encode(errors="replace").decode() == name
        if not (is_text and normalised(name) and normalised(name).isprintable()):
            raise ValueError(f"bounds: a variable's name must be printable text; got {name!a}")
        if normalised(name) in seen:
            raise ValueError(
                f"bounds: two variables are called {show(normalised(name))}; rename one"
            )
        seen.add(normalised(name))


def _side(value: Any, open_end: float, subject: str) -> int | None:
    is_open = value is None or (isinstance(value, numbers.Real) and value == open_end)
    return None if is_open else whole(value, subject)
