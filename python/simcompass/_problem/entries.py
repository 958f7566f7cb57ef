"""One value of a design, and the whole numbers that stand for it in the core's lattice."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_MAGNITUDE
from .._text.names import show, show_all, suggestion
from .._text.phrases import value_label

_GRAINS = 200
"""A change in a real variable is noticeable from this part of its range."""


class Variable(NamedTuple):
    """One coordinate of the lattice."""

    name: str
    low: int | None
    high: int | None
    step: int


class Scale(NamedTuple):
    """What a coordinate's steps stand for, as the core's type of this name has it."""

    grain: float = 1
    zero: float | None = None
    is_log: bool = False
    is_choice: bool = False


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

    def lattice(self) -> list[Variable]:
        return [self.variable]

    def scales(self) -> list[Scale]:
        low = self.variable.low or 0
        return [Scale(1, low / self.variable.step if low > 0 else None, self.log)]

    def value(self, row: Sequence[int], at: int) -> int:
        return row[at]

    def numbers(self, rows: NDArray[np.int64], at: int) -> NDArray[Any]:
        return rows[:, at]

    def encode(self, value: Any, subject: str) -> list[int]:
        return [whole(value, subject)]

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

    @cached_property
    def ends(self) -> tuple[int, int]:
        origin, step = self.affine
        return math.ceil((self.low - origin) / step), math.floor((self.high - origin) / step)

    @cached_property
    def _ratio(self) -> tuple[int, int, int]:
        origin, step = self.affine
        below = math.lcm(origin.denominator, step.denominator)
        return int(origin * below), int(step * below), below

    def lattice(self) -> list[Variable]:
        return [Variable(self.name, *self.ends, 1)]

    def scales(self) -> list[Scale]:
        grain = max(1, (self.ends[1] - self.ends[0]) / _GRAINS)
        return [
            Scale(grain, float(self.low / self.affine.step) if self.low > 0 else None, self.log)
        ]

    def value(self, row: Sequence[int], at: int) -> float:
        # Dividing whole numbers rounds once, so three tenths are 0.3.
        origin, step, below = self._ratio
        return (origin + step * row[at]) / below

    def numbers(self, rows: NDArray[np.int64], at: int) -> NDArray[Any]:
        return np.array([self.value([k], 0) for k in rows[:, at].tolist()])

    def encode(self, value: Any, subject: str) -> list[int]:
        given = value.item() if isinstance(value, np.generic) else value
        if not isinstance(given, numbers.Real | Decimal):
            raise TypeError(f"{subject} takes numbers, not {show(value)}")
        if not float(self.low) <= float(given) <= float(self.high):
            raise ValueError(
                f"{subject} is {value}, outside {float(self.low)} to {float(self.high)}"
            )
        steps = (Fraction(float(given)) - self.affine.origin) / self.affine.step
        if self.is_stepped and abs(steps - round(steps)) > 1e-6:
            raise ValueError(
                f"{subject} is {value}, between its steps of {float(self.affine.step)}"
            )
        return [min(max(round(steps), self.ends[0]), self.ends[1])]

    def describe(self) -> Any:
        return [float(self.low), float(self.high), float(self.affine.step)] + ["log"] * self.log


@dataclass(frozen=True)
class ChoiceEntry:
    """An ordered choice is its index. An unordered one is a 0 or 1 for each value, of which one is
    1. All its values are then equally far apart, in the model and in the most promising area."""

    name: str
    values: tuple[Any, ...]
    ordered: bool

    @cached_property
    def is_one_hot(self) -> bool:
        return not self.ordered and len(self.values) > 2

    @cached_property
    def is_numeric(self) -> bool:
        return all(isinstance(value, numbers.Real | np.bool_) for value in self.values)

    @property
    def affine(self) -> None:
        return None

    def lattice(self) -> list[Variable]:
        if self.is_one_hot:
            return [Variable(f"{self.name} is {label}", 0, 1, 1) for label in self.labels()]
        return [Variable(self.name, 0, len(self.values) - 1, 1)]

    def scales(self) -> list[Scale]:
        return [Scale(is_choice=not self.ordered)] * len(self.lattice())

    def labels(self) -> list[str]:
        return [value_label(value) for value in self.values]

    def value(self, row: Sequence[int], at: int) -> Any:
        return self.values[row.index(1, at) - at if self.is_one_hot else row[at]]

    def places(self, rows: NDArray[np.int64], at: int) -> NDArray[Any]:
        """Each row's index into `values`."""
        return (
            rows[:, at : at + len(self.values)].argmax(axis=1) if self.is_one_hot else rows[:, at]
        )

    def numbers(self, rows: NDArray[np.int64], at: int) -> NDArray[Any]:
        places = self.places(rows, at)
        return np.array(self.values)[places] if self.is_numeric else places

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
            hint = suggestion(value_label(value), self.labels())
            raise ValueError(
                f"{subject} has no choice {show(value)}.{hint} It has {show_all(self.labels())}"
            )
        return [int(at == place) for at in range(len(self.values))] if self.is_one_hot else [place]

    def describe(self) -> Any:
        return {"ordered" if self.ordered else "choice": self.labels()}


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
