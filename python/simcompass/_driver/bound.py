"""The numbers that are bound to a simulator, which make it one scenario among others."""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np


def bound_values(simulate: Any) -> list[tuple[str, Any]]:
    """By name: a partial's arguments, defaults, what a lambda refers to, and frozen fields.

    Other variables and attributes may be counters or caches, which differ from run to run.
    """
    given: dict[str, Any] = {}
    while isinstance(simulate, partial):
        by_place = {f"argument {at + 1}": value for at, value in enumerate(simulate.args)}
        given, simulate = by_place | simulate.keywords | given, simulate.func
    own: dict[str, Any] = {}
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(simulate).parameters
        own = {name: parameter.default for name, parameter in parameters.items()}
    if isinstance(simulate, FunctionType) and simulate.__name__ == "<lambda>":
        with suppress(ValueError):  # One of its variables has no value yet.
            named = inspect.getclosurevars(simulate)
            own |= {**named.globals, **named.nonlocals}
    elif getattr(getattr(type(simulate), "__dataclass_params__", None), "frozen", False):
        fields = dataclasses.fields(simulate)
        own |= {field.name: getattr(simulate, field.name, None) for field in fields}
    return list((own | given).items())


def plain_number(value: Any) -> int | float | None:
    value = value.item() if isinstance(value, np.integer | np.floating) else value
    return value if type(value) in (int, float) else None


def plain_table(value: Any) -> bytes | None:
    """The numbers of an array, a list or a dict. None for one alone, which is often a counter."""
    if type(value) is dict:
        value = [value[key] for key in sorted(value, key=str)]
    if isinstance(value, np.ndarray | list | tuple):
        with suppress(Exception):
            table = np.asarray(value)
            if table.dtype.kind in "iuf" and table.size > 1:
                return hashlib.sha256(table.astype("<f8").tobytes()).digest()
    return None
