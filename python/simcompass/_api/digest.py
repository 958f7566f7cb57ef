"""Fingerprints of designs and of choices' values, by which a checkpoint knows them."""

import hashlib
import inspect
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from functools import partial
from numbers import Number
from types import CellType, FunctionType, ModuleType
from typing import Any

from .._driver.identity import code_hash
from .._problem.entries import ChoiceEntry, Entry
from .._results.export import plain
from .._text.phrases import without_addresses

_PLAIN = (str, int, float, type(None))


def digest(designs: Sequence[Any]) -> str:
    """The same in every process."""

    def content(design: Any) -> Any:
        is_opaque = type(design).__repr__ is object.__repr__  # type: ignore[comparison-overlap]
        return [repr(design), getattr(design, "__dict__", None)] if is_opaque else design

    text = json.dumps([plain(content(design)) for design in designs])
    return hashlib.sha256(without_addresses(text).encode()).hexdigest()


def choices_marks(entries: Sequence[Entry]) -> dict[str, Any]:
    """What tells apart the values of choices that their labels do not."""
    choices = [entry for entry in entries if isinstance(entry, ChoiceEntry)]
    values = [value for entry in choices for value in entry.values]
    unclear = [value for value in values if not isinstance(value, str | Number | Enum | None)]
    if not unclear:
        return {}
    return {"values of the choices": digest([*map(_function, unclear)]), **functions_mark(unclear)}


def functions_mark(values: Sequence[Any]) -> dict[str, dict[str, str]]:
    """What tells apart the functions within `values`, which `digest` knows by name alone."""
    found = [_behaviour(each) for each in _functions(values, set())]
    return {"functions": {str(sys.implementation.cache_tag): digest(found)}} if found else {}


def _functions(value: Any, seen: set[int]) -> Iterator[FunctionType]:
    if isinstance(value, _PLAIN) or id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, FunctionType):
        yield value
        parts: Iterable[Any] = [each for each in _bound(value) if isinstance(each, FunctionType)]
    elif isinstance(value, partial):
        parts = (value.func, value.args, value.keywords)
    elif isinstance(value, Mapping):
        parts = value.values()
    elif isinstance(value, list | tuple):
        parts = value
    else:
        own = (
            () if isinstance(value, type | ModuleType) else getattr(value, "__dict__", {}).values()
        )
        parts = [each for each in own if isinstance(each, FunctionType | partial)]
    for part in parts:
        yield from _functions(part, seen)


def _bound(function: FunctionType) -> list[Any]:
    cells = [each.cell_contents for each in function.__closure__ or () if each != CellType()]
    return [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values(), *cells]


def _behaviour(function: FunctionType) -> list[Any]:
    bound = [each for each in _bound(function) if isinstance(each, str | Number | tuple)]
    return [code_hash(function) if function.__name__ == "<lambda>" else function.__name__, *bound]


def _function(value: Any) -> Any:
    """As stored checkpoints know a choice's function: by its name, bound values and code."""
    if not isinstance(value, FunctionType):
        return value
    code = value.__code__
    bound = [*(value.__defaults__ or ()), *inspect.getclosurevars(value).nonlocals.values()]
    own: list[Any] = [each for each in bound if isinstance(each, str | Number)]
    if value.__name__ == "<lambda>":
        own += [code.co_names, code.co_code.hex()]
        own += [each for each in code.co_consts if isinstance(each, str | Number)]
    return [value.__name__, *own]
