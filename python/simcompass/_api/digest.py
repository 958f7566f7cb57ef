"""Fingerprints of designs and of choices' values, by which a checkpoint knows them."""

import hashlib
import inspect
import json
from collections.abc import Sequence
from enum import Enum
from numbers import Number
from types import FunctionType
from typing import Any

from .._problem.entries import ChoiceEntry, Entry
from .._results.export import plain
from .._text.phrases import without_addresses


def digest(designs: Sequence[Any]) -> str:
    """The same in every process."""

    def content(design: Any) -> Any:
        is_opaque = type(design).__repr__ is object.__repr__  # type: ignore[comparison-overlap]
        return [repr(design), getattr(design, "__dict__", None)] if is_opaque else design

    text = json.dumps([plain(content(design)) for design in designs])
    return hashlib.sha256(without_addresses(text).encode()).hexdigest()


def choices_digest(entries: Sequence[Entry]) -> str | None:
    """Tells apart the values of choices that their labels do not. `None` if there are none."""
    choices = [entry for entry in entries if isinstance(entry, ChoiceEntry)]
    values = [value for entry in choices for value in entry.values]
    unclear = [value for value in values if not isinstance(value, str | Number | Enum | None)]
    return digest([_function(value) for value in unclear]) if unclear else None


def _function(value: Any) -> Any:
    """A function's name and the numbers and texts bound to it, and a lambda's code too."""
    if not isinstance(value, FunctionType):
        return value
    code = value.__code__
    bound = [*(value.__defaults__ or ()), *inspect.getclosurevars(value).nonlocals.values()]
    own: list[Any] = [each for each in bound if isinstance(each, str | Number)]
    if value.__name__ == "<lambda>":
        own += [code.co_names, code.co_code.hex()]
        own += [each for each in code.co_consts if isinstance(each, str | Number)]
    return [value.__name__, *own]
