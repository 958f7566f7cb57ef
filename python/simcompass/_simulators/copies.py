"""Each replication's own copy of a design, so that changing it harms no other."""

from __future__ import annotations

import gc
import random
from collections.abc import Callable, Iterable
from copy import deepcopy
from enum import Enum
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .._errors import InvalidSimulator
from .._text.names import LooseNames
from .global_generators import GLOBAL
from .own_generators import GENERATORS, parts, reseed

_PLAIN = {int, float, bool, str, type(None)}
_NAMED = (type, FunctionType, BuiltinFunctionType, ModuleType, Enum)


def copier(x: Any) -> Callable[[int], Any]:
    """What gives a deep copy of `x` for a seed.

    Functions, classes, modules, sentinels and what cannot be copied, such as a lock, are shared.
    A generator in it is seeded anew, or else each copy would draw the same numbers.
    """
    kind = type(x)
    if kind in _PLAIN:
        return lambda _: x
    if _is_numbers(x) or (kind in (dict, LooseNames) and _PLAIN.issuperset(map(type, x.values()))):
        return lambda _: x.copy()
    if kind is dict and all(type(own) in _PLAIN or _is_numbers(own) for own in x.values()):
        return lambda _: {k: v if type(v) in _PLAIN else v.copy() for k, v in x.items()}
    shared = {id(each): each for each in (*GLOBAL, *filter(_is_shared, parts([x], _inner)))}

    def copy(seed: int) -> Any:
        memo = dict(shared)
        try:
            twin = deepcopy(x, memo)
        except Exception as error:
            raise InvalidSimulator(
                f"its design cannot be copied ({error}). Keep that part outside the design, or "
                "give its class a __deepcopy__"
            ) from error
        copies = (own for key, own in memo.items() if key not in shared)
        if generators := [own for own in copies if issubclass(type(own), GENERATORS)]:
            seeds = random.Random(f"design {seed}")
            for generator in generators:
                reseed(generator, seeds)
        return twin

    return copy


def _is_numbers(value: Any) -> bool:
    return type(value) is np.ndarray and not value.dtype.hasobject


def _inner(value: Any) -> Iterable[Any]:
    found = () if _is_shared(value) else gc.get_referents(value)
    return (each for each in found if type(each) not in _PLAIN)


def _is_shared(value: Any) -> bool:
    if type(value) is object or issubclass(type(value), _NAMED):
        return True
    if type(value) in (dict, list, tuple) or hasattr(type(value), "__deepcopy__"):
        return False
    try:
        value.__reduce_ex__(4)
    except Exception:
        return True
    return False
