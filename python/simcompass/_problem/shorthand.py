"""Telling whether a plain collection in `bounds` is a pair of ends or a choice."""

from __future__ import annotations

import numbers
from collections.abc import KeysView, ValuesView
from enum import Enum, EnumType
from itertools import islice
from typing import Any

import numpy as np

from .._text.names import show
from .kinds import MOST_CHOICES, Choice, Integer, Permutation, Real


def as_choice(kind: Any, subject: str) -> Choice | None:
    """`None` where it is to be read as a pair. A tuple of numbers is taken for a mistaken pair."""
    values = _values(kind)
    if not values:
        return None
    _refuse_variables(values, subject)
    are_names = isinstance(kind, KeysView) or all(
        isinstance(value, Enum | bool | np.bool_) for value in values
    )
    if not are_names and _are_ends(kind, values):
        return None
    if all(_is_number(value) and not isinstance(value, bool | Enum) for value in values):
        return Choice(sorted(set(values)), ordered=True)
    return Choice(values)


def choice_hint(kind: Any) -> str:
    """For a refusal of two values that were read as ends, though they look like a choice."""
    if not isinstance(kind, list) or len(kind) != 2:
        return ""
    return f". For a choice between these two values, write sc.Choice({show(kind)})"


def _values(kind: Any) -> list[Any]:
    if isinstance(kind, list | tuple | EnumType | KeysView | ValuesView):
        return list(islice(kind, MOST_CHOICES + 1))
    is_column = getattr(kind, "ndim", 0) == 1 and hasattr(kind, "tolist")
    return list(kind[: MOST_CHOICES + 1].tolist()) if is_column else []


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Number | np.bool_) or (
        isinstance(value, np.ndarray) and value.ndim == 0
    )


def _are_ends(kind: Any, values: list[Any]) -> bool:
    if all(value is None or _is_number(value) for value in values):
        least = 1 if isinstance(kind, list) else 3
        return isinstance(kind, tuple) or len(values) == 2 or len(values) < least
    # Two ends in quotes are more likely a slip than a choice, unless they are in a list.
    return isinstance(kind, tuple) and any(
        _is_number(value) or str(value).strip().isdigit() for value in values
    )


def _refuse_variables(values: list[Any], subject: str) -> None:
    """Several variables under one name would otherwise pass as a choice among their bounds."""
    first, size = values[0], len(values)
    if kinds := [
        value for value in values if isinstance(value, Integer | Real | Choice | Permutation)
    ]:
        name = type(kinds[0]).__name__
        array = (
            ""
            if name in ("Choice", "Permutation")
            else f"write sc.{name}(low, high, size={size}), or "
        )
        raise TypeError(
            f"{subject} holds a sc.{name} within a list. For several variables, {array}"
            "give each a name of its own"
        )
    if not isinstance(first, list | tuple | range):
        return
    is_pair = _is_pair(first)
    is_repeated = all(
        value is first
        or (isinstance(value, range) and value == first)
        or (is_pair and _is_pair(value) and list(value) == list(first))
        for value in values
    )
    if not is_repeated or (size == 1 and not is_pair):
        return
    remedy = "give each a name of its own"
    if is_pair:
        name = "Real" if any(isinstance(end, float) for end in first) else "Integer"
        remedy = f"write sc.{name}({first[0]}, {first[1]}, size={size})"
    elif isinstance(first, range):
        remedy = f"write sc.Integer(low, high, size={size})"
    raise ValueError(
        f"{subject} is a list that holds only {show(first)}, which leaves nothing to choose. "
        + (f"For several variables, {remedy}" if size > 1 else "Leave out the list around it")
    )


def _is_pair(value: Any) -> bool:
    is_two = isinstance(value, list | tuple) and len(value) == 2
    return is_two and all(end is None or _is_number(end) for end in value)
