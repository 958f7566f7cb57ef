"""What a simulator's code says of the generators that it makes, which cannot be watched.

Outputs that never vary come alike from a formula, from `default_rng(42)` within the model and from
an event that has not yet happened. Only the code tells them apart.
"""

from __future__ import annotations

import dis
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from inspect import getattr_static
from itertools import pairwise
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_SEEDERS = {
    *("seed", "default_rng", "RandomState", "Random", "SeedSequence", "manual_seed"),
    *("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"),
}
_SEED_KEYWORDS = {"seed", "random_state", "random_seed"}
_LIBRARIES = {"numpy", "scipy", "pandas", "numba", "simpy", "ciw", "salabim", "simcompass"}
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")
_LOOKUPS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_GLOBAL")
_ENTROPY = {"SystemRandom", "urandom", "secrets"}
_MOST_OBJECTS = 1000


@dataclass(frozen=True)
class Seeding:
    is_random: bool = False
    """Whether it names a source of random numbers."""
    seeds: bool = False
    """Whether it seeds one."""
    has_fixed_seed: bool = False
    """Whether it does so with a constant."""
    has_unseeded: bool = False
    """Whether it makes one with no seed, or names the system's own."""

    def seeds_itself(self, drew: bool) -> bool:
        """`drew` is whether a replication has used its `rng`."""
        return self.has_fixed_seed or (self.seeds and not drew)


def read_seeding(simulate: Any) -> Seeding:
    """Reads `simulate`, and the user's own functions and classes that it names."""
    is_random = seeds = has_fixed_seed = has_unseeded = False
    # An object that resists being looked into says nothing, and must not end the run.
    with suppress(Exception):
        for function in _reachable(simulate):
            scope = _scope(function)
            for code in _nested(function.__code__):
                is_random |= any(_is_random(name, scope.get(name)) for name in code.co_names)
                has_unseeded |= _has_unseeded(code)
                for argument in (*_seed_arguments(code, scope), *_seed_keywords(code)):
                    seeds = True
                    has_fixed_seed |= type(argument) is int
    return Seeding(is_random, seeds, has_fixed_seed, has_unseeded)


def _reachable(simulate: Any) -> Iterator[FunctionType]:
    waiting = [simulate]
    seen: dict[int, Any] = {}
    while waiting and len(seen) < _MOST_OBJECTS:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen[id(item)] = item
        if isinstance(item, partial):
            waiting.append(item.func)
        elif isinstance(item, MethodType):
            waiting.append(item.__func__)
        elif isinstance(item, FunctionType):
            if _is_users(item.__module__):
                yield item
                waiting.extend(_named(item))
        elif isinstance(item, type):
            if _is_users(item.__module__):
                waiting += [*vars(item).values(), *item.__bases__]
        elif item is simulate:
            waiting.append(getattr_static(item, "__call__", None))


def _named(function: FunctionType) -> Iterator[Any]:
    """What a function's names stand for, also within the user's modules and its own class."""
    scope = _scope(function)
    names = {n for code in _nested(function.__code__) for n in (*code.co_names, *code.co_freevars)}
    for value in (scope[name] for name in sorted(names) if name in scope):
        if isinstance(value, ModuleType) and _is_users(value.__name__):
            yield from (vars(value)[name] for name in sorted(names) if name in vars(value))
        elif isinstance(value, FunctionType | MethodType | partial | type):
            yield value
    owner = scope.get(function.__qualname__.partition(".")[0])
    if isinstance(owner, type):
        yield from (vars(owner)[name] for name in sorted(names) if name in vars(owner))


def _is_users(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    return package not in _LIBRARIES and package not in sys.stdlib_module_names


def _scope(function: FunctionType) -> dict[str, Any]:
    scope = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            scope[name] = cell.cell_contents
    return scope


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_random(name: str, value: Any) -> bool:
    source = value.__self__ if type(value).__name__.endswith("method") else value
    return name in ("random", "rvs") or "random" in type(source).__module__.split(".")


def _has_unseeded(code: CodeType) -> bool:
    if _SEEDERS.isdisjoint(code.co_names):
        return not _ENTROPY.isdisjoint(code.co_names)
    steps = (step for step in dis.get_instructions(code) if step.opname != "PUSH_NULL")
    return any(
        callee.opname in _LOOKUPS and callee.argval in _SEEDERS and "CALL" in after.opname
        for callee, after in pairwise(steps)
    )


def _seed_arguments(code: CodeType, scope: Mapping[str, Any]) -> Iterator[Any]:
    """For each call that seeds a generator: its argument if that is a constant, or else `None`."""
    if _SEEDERS.isdisjoint(code.co_names):
        return
    steps = [step for step in dis.get_instructions(code) if step.opname != "PUSH_NULL"]
    for callee, first, after in zip(steps, steps[1:], steps[2:], strict=False):
        is_lookup = callee.opname in _LOOKUPS
        if not (is_lookup and callee.argval in _SEEDERS and first.opname.startswith("LOAD")):
            continue
        if callee.argval == "seed" and not _is_called(callee, scope):
            continue
        is_alone = (
            "CALL" in after.opname or after.opname == "KW_NAMES" or type(after.argval) is tuple
        )
        if is_alone and first.opname in _CONSTANTS:
            yield first.argval
        elif is_alone and first.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            yield scope.get(first.argval)
        else:
            yield None


def _seed_keywords(code: CodeType) -> Iterator[Any]:
    """The constants that calls end on, as in `rvs(scale=2, random_state=1)`."""
    keywords = [names for names in code.co_consts if type(names) is tuple]
    if not any(names and names[-1] in _SEED_KEYWORDS for names in keywords):
        return
    steps = list(dis.get_instructions(code))
    for value, names, call in zip(steps, steps[1:], steps[2:], strict=False):
        # Python 3.13 loads the keywords' names as a constant, where earlier ones have KW_NAMES.
        if names.opname == "KW_NAMES" or call.opname == "CALL_KW":
            is_seed = code.co_consts[names.arg or 0][-1] in _SEED_KEYWORDS
            if is_seed and value.opname in _CONSTANTS and value.argval is not None:
                yield value.argval


def _is_called(lookup: dis.Instruction, scope: Mapping[str, Any]) -> bool:
    """Whether `seed` is a function here, as it may also be a number."""
    return lookup.opname != "LOAD_GLOBAL" or callable(scope.get("seed"))
