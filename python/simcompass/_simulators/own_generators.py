"""The generators that a model or a design holds. Two copies of one would repeat each other."""

from __future__ import annotations

import gc
import random
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any

from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

from .global_generators import GLOBAL

GENERATORS = (random.Random, RandomState, BitGenerator, SeedSequence)


def reseed(generator: Any, seeds: random.Random) -> None:
    """Moves one of `GENERATORS` to a stream that `seeds` chooses."""
    kind = type(generator)
    if issubclass(kind, random.Random):
        random.Random.seed(generator, seeds.getrandbits(128))
    elif issubclass(kind, RandomState):
        # Its bit generator is reseeded too, but it keeps a normal value in hand.
        generator.set_state(generator.get_state(legacy=False) | {"has_gauss": 0})
    elif issubclass(kind, BitGenerator):
        generator.state = kind(seeds.getrandbits(128)).state
    else:
        # Only its children change: its own stream may stand for fixed data.
        generator.__init__(**generator.state | {"n_children_spawned": seeds.getrandbits(31)})


def parts(roots: Iterable[Any], inner: Callable[[Any], Iterable[Any]]) -> Iterator[Any]:
    """Each object that `inner` leads to from `roots`, once."""
    waiting, seen = list(roots), {}
    while waiting:
        each = waiting.pop()
        if id(each) not in seen:
            seen[id(each)] = each
            yield each
            waiting += inner(each)


class Scatterer:
    """Gives a model's generators in this process streams that they have in no other."""

    def __init__(self, simulate: Any) -> None:
        self._simulate, self._modules = simulate, set(sys.modules)
        self._done = {id(each): each for each in (*GLOBAL, GLOBAL[1]._bit_generator)}

    def scatter(self) -> bool:
        """Says whether there were any that it had not met."""
        modules = {name: own for name, own in list(sys.modules.items()) if type(own) is ModuleType}
        package = str(getattr(self._simulate, "__module__", "")).partition(".")[0]
        closed = {id(vars(own)) for own in modules.values() if _is_library(own, package)}

        def inner(each: Any) -> Iterable[Any]:
            found = filter(gc.is_tracked, gc.get_referents(each))
            if id(each) in closed:
                return (own for own in found if issubclass(type(own), (*GENERATORS, Generator)))
            return found

        # A model may import what it needs as it runs.
        roots = [self._simulate, *(modules[name] for name in modules.keys() - self._modules)]
        found = (each for each in parts(roots, inner) if issubclass(type(each), GENERATORS))
        new = {id(each): each for each in found if id(each) not in self._done}
        for each in new.values():
            reseed(each, secrets.SystemRandom())
        self._done |= new
        return bool(new)


def _is_library(module: ModuleType, package: str) -> bool:
    """Whether it is Python's or installed, other than with the model. Only its top is searched."""
    home, path = module.__name__.partition(".")[0], str(vars(module).get("__file__"))
    is_installed = "site-packages" in path or "dist-packages" in path
    return home in (*sys.stdlib_module_names, "simcompass") or (is_installed and home != package)
