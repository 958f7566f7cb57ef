"""What a Python simulator's first replications are seen to do with their generators."""

from __future__ import annotations

from typing import Any

from .._results.records import Randomness
from .batch import Chunk, Ints
from .model import is_ours
from .seeding import read_seeding

_WATCHED = 128
_SEEDED = 16
"""After so many, one that draws from `rng` alone is spared the seeding of the global generators."""


class GeneratorUse:
    def __init__(self, simulate: Any) -> None:
        # Compiled code and other programs are given a seed, which they may ignore.
        is_opaque = any(map(is_ours, type(simulate).__mro__))
        self._code = None if is_opaque else read_seeding(simulate)
        self._seen = 0
        self._drew = self._drew_own = self._uses_globals = self._has_one_day = False
        self._is_unused = False
        self._seed_of_end: dict[tuple[int, float], int] = {}
        self._drawn_at: set[bytes] = set()

    @property
    def is_active(self) -> bool:
        # A search runs each design once while nothing draws, so the first draw must be seen.
        return self._seen < _WATCHED or self._is_unused

    @property
    def seeds_globals(self) -> bool:
        return self._uses_globals or self._seen < (_SEEDED if self._drew else _WATCHED)

    def see(self, x: Ints, chunk: Chunk) -> Randomness | None:
        """The randomness that it has shown so far, if that can be told."""
        self._seen += len(chunk)
        self._drew |= chunk.drew
        self._drew_own |= chunk.drew_own
        self._uses_globals |= bool(chunk.ends)
        # A design that has drawn before and now draws nothing is answered from a cache.
        for design, draws in zip(map(bytes, x), chunk.draws, strict=False):
            if any(draws):
                self._drawn_at.add(design)
            elif design in self._drawn_at:
                self._has_one_day = True
        # A generator that two seeds leave in one state has been seeded by the model.
        for which, end, seed in chunk.ends:
            if self._seed_of_end.setdefault((which, end), seed) != seed:
                self._has_one_day = True
        if not self.is_active:
            self._seed_of_end.clear()
        found = self._judge()
        self._is_unused = found == "unused"
        return found

    def _judge(self) -> Randomness | None:
        if self._code is None:
            return None
        if self._has_one_day or self._code.seeds_itself(self._drew):
            return "self-seeded"
        has_own = self._drew_own or self._code.has_unseeded
        if self._drew or self._uses_globals:
            return "partly drawn" if has_own else "drawn"
        return "drawn elsewhere" if has_own or self._code.is_random else "unused"
