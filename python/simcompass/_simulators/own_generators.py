"""The generators that a model or a design holds. Two copies of one would repeat each other."""

from __future__ import annotations

import gc
import math
import pickle
import random
import secrets
import sys
from types import ModuleType
from typing import Any

from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

from .global_generators import GLOBAL

GENERATORS = (random.Random, Generator, RandomState, BitGenerator, SeedSequence)


def reseed(generator: Any, seeds: random.Random) -> None:
    """Moves one of `GENERATORS` to a stream that `seeds` chooses."""
    kind = type(generator)
    if issubclass(kind, random.Random):
        random.Random.seed(generator, seeds.getrandbits(128))
    elif issubclass(kind, Generator):
        reseed(generator.bit_generator, seeds)
    elif issubclass(kind, RandomState):
        reseed(generator._bit_generator, seeds)
        # It may keep a normal value in hand.
        generator.set_state(generator.get_state(legacy=False) | {"has_gauss": 0})
    elif issubclass(kind, BitGenerator):
        generator.state = kind(seeds.getrandbits(128)).state
    else:
        # Only its children change: its own stream may stand for fixed data.
        generator.__init__(**generator.state | {"n_children_spawned": seeds.getrandbits(31)})


class OwnGenerators:
    """Those that can be reached from a model in this process, within `most` objects."""

    def __init__(self, simulate: Any, most: float = math.inf) -> None:
        self._simulate, self._modules = simulate, set(sys.modules)
        self._found = _reachable([simulate], simulate, most)
        self._states = list(map(_state, self._found))

    def have_moved(self) -> bool:
        return list(map(_state, self._found)) != self._states

    def scatter(self) -> bool:
        """Gives each a stream that it has in no other process. Says whether any is new."""
        # A model may import what it needs as it runs.
        imported = [sys.modules.get(name) for name in sys.modules.keys() - self._modules]
        found = _reachable([self._simulate, *imported], self._simulate, math.inf)
        for each in found:
            reseed(each, secrets.SystemRandom())
        return not set(map(id, found)) <= set(map(id, self._found))


def _state(generator: Any) -> Any:
    if issubclass(type(generator), random.Random):
        return random.Random.getstate(generator)
    return pickle.dumps(getattr(generator, "state", None))


def _reachable(roots: list[Any], simulate: Any, most: float) -> list[Any]:
    """The nearest come first. Of a library's module, only the generators at its top are taken."""
    package = str(getattr(simulate, "__module__", "")).partition(".")[0]
    modules = (each for each in list(sys.modules.values()) if type(each) is ModuleType)
    closed = {id(vars(each)) for each in modules if _is_library(each, package)}
    seen = {id(each): each for each in GLOBAL}
    found, level = [], roots
    while level and len(seen) < most:
        new = {id(each): each for each in level if id(each) not in seen}
        seen |= new
        found += _generators(list(new.values()))
        tops = [new.pop(key) for key in closed & new.keys()]
        level = list(filter(gc.is_tracked, gc.get_referents(*new.values())))
        level += _generators(gc.get_referents(*tops))
    return found


def _generators(objects: list[Any]) -> list[Any]:
    kinds = {kind for kind in set(map(type, objects)) if issubclass(kind, GENERATORS)}
    return [each for each in objects if type(each) in kinds] if kinds else []


def _is_library(module: ModuleType, package: str) -> bool:
    """Whether it is Python's, or is installed other than with the model."""
    own = vars(module)
    home, path = str(own.get("__name__")).partition(".")[0], str(own.get("__file__"))
    is_installed = "site-packages" in path or "dist-packages" in path
    return (
        home in sys.stdlib_module_names
        or home == "simcompass"
        or (is_installed and home != package)
    )
