"""The generators that a model or a design holds. Two copies of one would repeat each other."""

from __future__ import annotations

import gc
import math
import pickle
import random
import secrets
import sys
from typing import Any

from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

from .global_generators import GLOBAL

GENERATORS = (random.Random, Generator, RandomState, BitGenerator, SeedSequence)
_LOADING = ("__spec__", "__loader__")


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
    """The nearest come first. Libraries are left out, but for generators at their modules' tops."""
    package = str(getattr(simulate, "__module__", "")).partition(".")[0]
    seen = {id(each): each for each in GLOBAL}
    found, level = [], roots
    while level and len(seen) < most:
        new = {id(each): each for each in level if id(each) not in seen}
        seen |= new
        found += _generators(list(new.values()))
        level = []
        for key, name in [(key, name) for key, each in new.items() if (name := _home(each))]:
            top = new.pop(key)
            # A module's loader leads to much that is not the model's.
            own = (
                [v for k, v in list(top.items()) if k not in _LOADING]
                if type(top) is dict
                else [top]
            )
            if _is_library(name, package):
                level += _generators(own)
            else:
                level += own if type(top) is dict else gc.get_referents(top)
        level += filter(gc.is_tracked, gc.get_referents(*new.values()))
    return found


def _generators(objects: list[Any]) -> list[Any]:
    kinds = {kind for kind in set(map(type, objects)) if issubclass(kind, GENERATORS)}
    return [each for each in objects if type(each) in kinds] if kinds else []


def _home(value: Any) -> str | None:
    """The name of the module, for a class or for a module's own dict."""
    if type(value) is dict:
        name = value.get("__name__") if "__spec__" in value else None
    else:
        name = getattr(value, "__module__", None) if issubclass(type(value), type) else None
    return name if type(name) is str else None


def _is_library(name: str, package: str) -> bool:
    """Whether the module is Python's, or is installed other than with the model."""
    home, path = name.partition(".")[0], str(getattr(sys.modules.get(name), "__file__", ""))
    is_installed = "site-packages" in path or "dist-packages" in path
    return (
        home in sys.stdlib_module_names
        or home == "simcompass"
        or (is_installed and home != package)
    )
