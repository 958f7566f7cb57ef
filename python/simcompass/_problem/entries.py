"""One value of a design. The core's lattice has a number for it: for a choice, its index.

An order has one for each item, which is that item's place.
"""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._core import MAX_MAGNITUDE
from .._text.names import show, show_all, suggestion
from .._text.phrases import value_label, without_addresses


class Variable(NamedTuple):
    """One coordinate of the lattice."""

    name: str
    low: int | None
    high: int | None
    step: int


class Affine(NamedTuple):
    """A value that is `origin + step * k`, for the lattice's whole number k."""

    origin: Fraction
    step: Fraction


@dataclass(frozen=True)
class WholeEntry:
    variable: Variable
    log: bool = False
    periodic: bool = False

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def affine(self) -> Affine:
        return Affine(Fraction(0), Fraction(1))

    def value(self, number: float) -> int:
        return int(number)

    def describe(self) -> Any:
        _, low, high, step = self.variable
        return [low, high] + [step] * (step > 1 or bool(_marks(self))) + _marks(self)


@dataclass(frozen=True)
class RealEntry:
    name: str
    low: Fraction
    high: Fraction
    affine: Affine
    log: bool
    is_stepped: bool
    """Whether the step is the user's own."""
    periodic: bool = False

    def value(self, number: float) -> float:
        return number

    def describe(self) -> Any:
        return [float(self.low), float(self.high), float(self.affine.step), *_marks(self)]


def _marks(entry: WholeEntry | RealEntry) -> list[str]:
    return ["log"] * entry.log + ["periodic"] * entry.periodic


@dataclass(frozen=True)
class ChoiceEntry:
    name: str
    values: tuple[Any, ...]
    ordered: bool

    @cached_property
    def is_one_hot(self) -> bool:
        return not self.ordered and len(self.values) > 2

    @cached_property
    def is_numeric(self) -> bool:
        return all(isinstance(value, numbers.Real | np.bool_) for value in self.values)

    @cached_property
    def labels(self) -> list[str]:
        return [value_label(value) for value in self.values]

    @property
    def numbers(self) -> tuple[Any, ...] | None:
        return self.values if self.is_numeric else None

    def value(self, number: float) -> Any:
        return self.values[int(number)]

    def place(self, value: Any) -> int | None:
        """The index of `value`, or else of the value that is written like it."""
        label = value_label(value)
        tests: list[Callable[[Any], bool]] = [
            lambda own: own is value,
            lambda own: is_same(own, value),
            lambda own: value_label(own) == label,
        ]
        for is_it in tests:
            if found := [at for at, own in enumerate(self.values) if is_it(own)]:
                return found[0]
        return None

    def encode(self, value: Any, subject: str) -> list[int]:
        place = self.place(value.item() if isinstance(value, np.generic) else value)
        if place is None:
            hint = suggestion(value_label(value), self.labels)
            raise ValueError(
                f"{subject} has no choice {show(value)}.{hint} It has {show_all(self.labels)}"
            )
        return [int(at == place) for at in range(len(self.values))] if self.is_one_hot else [place]

    def describe(self) -> Any:
        return {"ordered" if self.ordered else "choice": self.labels}


@dataclass(frozen=True)
class OrderEntry:
    name: str
    items: tuple[Any, ...]

    @property
    def count(self) -> int:
        return len(self.items)

    @cached_property
    def choice(self) -> ChoiceEntry:
        """What may stand at one place."""
        return ChoiceEntry(self.name, self.items, ordered=True)

    def at(self, places: Iterable[int]) -> tuple[Any, ...]:
        """The order in which the items have these `places`."""
        return tuple(
            self.items[item] for _, item in sorted(zip(places, range(self.count), strict=True))
        )

    def encode(self, value: Any, subject: str) -> list[int]:
        """Each item's place in `value`."""
        if not is_sequence(value):
            raise TypeError(f"{subject} takes a list of all its items in order, not {show(value)}")
        places: dict[int, int] = {}
        for place, item in enumerate(islice(value, self.count + 1)):
            found = self.choice.place(item.item() if isinstance(item, np.generic) else item)
            if found is None:
                hint = suggestion(value_label(item), self.choice.labels)
                raise ValueError(
                    f"{subject} has no item {show(item)}.{hint} "
                    f"It has {show_all(self.choice.labels)}"
                )
            if places.setdefault(found, place) != place:
                raise ValueError(f"{subject} has {show(item)} twice; give each item once")
        if missing := [own for at, own in enumerate(self.choice.labels) if at not in places]:
            raise ValueError(f"{subject} leaves out {show_all(missing)}; give each item once")
        return [places[at] for at in range(self.count)]

    def read(self, text: str) -> list[Any]:
        """The items that `text` names, bare or as Python shows them. Other words stay."""
        pairs = list(zip(self.choice.labels, self.items, strict=True))
        spelt = {f"{mark}{label}{mark}": item for mark in ("'", '"', "") for label, item in pairs}
        spelt |= {without_addresses(repr(item)): item for item in self.items}
        # An item's own name may hold a comma, a space or a bracket.
        names = "|".join(map(re.escape, sorted(filter(None, spelt), key=len, reverse=True)))
        inside = text.strip()
        inside = inside[1:-1] if inside[:1] + inside[-1:] in ("()", "[]") else inside
        words = re.findall(rf"(?:{names})(?![^,;\s])|[^,;\s]+", inside)
        return [spelt.get(word, word) for word in words]

    def describe(self) -> Any:
        return {"permutation": self.choice.labels}


Entry = WholeEntry | RealEntry | ChoiceEntry | OrderEntry


def period(entry: Entry) -> float:
    """The length of one turn, or 0 if it is not periodic."""
    if isinstance(entry, WholeEntry) and entry.periodic:
        _, low, high, step = entry.variable
        return (high or 0) - (low or 0) + step
    return float(entry.high - entry.low) if isinstance(entry, RealEntry) and entry.periodic else 0


def is_same(a: Any, b: Any) -> bool:
    """Arrays, and objects that hold them, are the same only as themselves."""
    try:
        return a is b or (isinstance(equal := a == b, bool | np.bool_) and bool(equal))
    except ValueError:
        return False


def plain_entry(entry: Entry) -> tuple[Any, ...]:
    """As a pickle holds it."""
    if isinstance(entry, WholeEntry):
        return "whole", *entry.variable, entry.log, entry.periodic
    if isinstance(entry, ChoiceEntry):
        return "choice", entry.name, entry.values, entry.ordered
    if isinstance(entry, OrderEntry):
        return "order", entry.name, entry.items
    flags = entry.log, entry.is_stepped, entry.periodic
    return "real", entry.name, entry.low, entry.high, *entry.affine, *flags


def read_entry(plain: tuple[Any, ...]) -> Entry:
    match plain:
        case "whole", name, low, high, step, *flags:
            return WholeEntry(Variable(name, low, high, step), *flags)
        case "real", name, low, high, origin, step, *flags:
            return RealEntry(name, low, high, Affine(origin, step), *flags)
        case "order", name, items:
            return OrderEntry(name, items)
    return ChoiceEntry(*plain[1:])


def whole(value: Any, subject: str) -> int:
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
            f"{subject} takes whole numbers, not {number}; for a variable that is not whole, "
            "write sc.Real(low, high) in place of a pair or a sc.Integer"
        )
    return int(number)


def is_sequence(value: Any) -> bool:
    unordered_or_text = isinstance(value, str | bytes | set | frozenset | dict)
    return isinstance(value, Iterable) and not unordered_or_text and getattr(value, "ndim", 1) > 0
