"""What a Python simulator's first replications are seen to do with their generators."""

from __future__ import annotations

from typing import Any

from .._results.records import Randomness
from .batch import Chunk
from .model import is_ours
from .seeding import read_seeding

_WATCHED = 256
_WATCHED_IF_PLAIN = 16
"""Enough for one that draws from `rng` alone."""


class Watch:
    def __init__(self, simulate: Any) -> None:
        # Compiled code and other programs are given a seed, which they may ignore.
        is_opaque = any(map(is_ours, type(simulate).__mro__))
        self._code = None if is_opaque else read_seeding(simulate)
        self.uses_globals = False
        self._seen, self._drew, self._seeds_globals = 0, False, False
        self._seed_of_end: dict[tuple[int, float], int] = {}

    @property
    def is_active(self) -> bool:
        is_plain = self._drew and not self.uses_globals
        return self._seen < (_WATCHED_IF_PLAIN if is_plain else _WATCHED)

    def see(self, chunk: Chunk) -> Randomness | None:
        """The randomness that it has shown so far, if that can be told."""
        self._seen += len(chunk)
        self._drew |= chunk.drew
        self.uses_globals |= bool(chunk.ends)
        # A generator that two seeds leave in one state has been seeded by the model.
        for which, end, seed in chunk.ends:
            if self._seed_of_end.setdefault((which, end), seed) != seed:
                self._seeds_globals = True
        if not self.is_active:
            self._seed_of_end.clear()
        if self._code is None:
            return None
        if self._seeds_globals or self._code.seeds_itself(self._drew):
            return "self-seeded"
        if self._drew or self.uses_globals:
            return "drawn"
        return "drawn elsewhere" if self._code.is_random else "unused"
