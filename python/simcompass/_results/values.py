"""Choices and candidates under labels that tell them apart."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from enum import Enum
from types import FunctionType
from typing import Any

import numpy as np

from .._problem.entries import ChoiceEntry, OrderEntry
from .._text.phrases import value_label
from .records import RunInfo


def distinct_labels(values: Sequence[Any], labels: Sequence[str] | None = None) -> list[str]:
    """Values that print alike, as lambdas do, start with their place in the list, from 1."""
    labels = labels or [value_label(value) for value in values]
    counts = Counter({id(v): label for v, label in zip(values, labels, strict=True)}.values())
    return [f"#{at} {label}" if counts[label] > 1 else label for at, label in enumerate(labels, 1)]


def is_literal(value: Any) -> bool:
    """Whether it is data that shows what it is."""
    is_data = isinstance(value, str | int | float | list | tuple | dict | np.ndarray | np.generic)
    return value is None or (is_data and not isinstance(value, Enum))


class Labeller:
    """Puts labels in place of the values that would not show which they are."""

    def __init__(self, run: RunInfo) -> None:
        self._run = run
        entries = run.variables.entries if run.variables else ()
        # Programs read a candidate that has a JSON form from the exports, so it keeps that form.
        kept = {id(each) for each in run.candidates or () if _has_json_form(each)}
        self._candidates = {k: v for k, v in _labels(run.candidates or ()).items() if k not in kept}
        self._choices = {
            at: labels
            for at, entry in enumerate(entries)
            if isinstance(entry, ChoiceEntry) and (labels := _labels(entry.values))
        }
        self._orders = {
            at: labels
            for at, entry in enumerate(entries)
            if isinstance(entry, OrderEntry) and (labels := _labels(entry.items))
        }

    def value(self, variable: int, value: Any) -> Any:
        if labels := self._orders.get(variable):
            return tuple(labels.get(id(item), item) for item in value)
        return self._choices.get(variable, {}).get(id(value), value)

    def design(self, x: Any) -> Any:
        """`x` is as the simulator takes it."""
        if x is None or not (self._choices or self._orders):
            return self._candidates.get(id(x), x)
        assert self._run.variables is not None
        if self._run.named:
            return {f.name: self.value(f.first, x[f.name]) for f in self._run.variables.fields}
        return np.fromiter((self.value(at, value) for at, value in enumerate(x)), object)


def _has_json_form(value: Any) -> bool:
    return isinstance(value, str | int | float | Mapping) or is_dataclass(type(value))


def _labels(values: Sequence[Any]) -> dict[int, str]:
    # The values may be neither hashable nor comparable, and a design holds the objects themselves.
    if all(map(is_literal, values)):
        return {}
    return {
        id(value): label
        for value, label in zip(values, distinct_labels(values), strict=True)
        if isinstance(value, Enum | type | FunctionType)
        or (not is_literal(value) and (label != value_label(value) or " at 0x" in repr(value)))
    }
