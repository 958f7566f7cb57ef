"""One value of a design. The core's lattice has a number for it: for a choice, its index."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core import MAX_MAGNITUDE
from .._text.names import show, show_all, suggestion
from .._text.phrases import value_label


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
        return [low, high] + [step] * (step > 1 or self.log) + ["log"] * self.log


@dataclass(frozen=True)
class RealEntry:
    name: str
    low: Fraction
    high: Fraction
    affine: Affine
    log: bool
    is_stepped: bool
    """Whether the step is the user's own."""

    def value(self, number: float) -> float:
        return number

    def describe(self) -> Any:
        return [float(self.low), float(self.high), float(self.affine.step)] + ["log"] * self.log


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
            lambda own: (own == value) is True,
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


Entry = WholeEntry | RealEntry | ChoiceEntry


def plain_entry(entry: Entry) -> tuple[Any, ...]:
    """As a pickle holds it."""
    if isinstance(entry, WholeEntry):
        return "whole", *entry.variable, entry.log
    if isinstance(entry, ChoiceEntry):
        return "choice", entry.name, entry.values, entry.ordered
    return "real", entry.name, entry.low, entry.high, *entry.affine, entry.log, entry.is_stepped


def read_entry(plain: tuple[Any, ...]) -> Entry:
    match plain:
        case "whole", name, low, high, step, log:
            return WholeEntry(Variable(name, low, high, step), log)
        case "real", name, low, high, origin, step, log, is_stepped:
            return RealEntry(name, low, high, Affine(origin, step), log, is_stepped)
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
