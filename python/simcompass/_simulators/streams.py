"""Seeds and generators. A replication's generator is always ``default_rng(seed)``."""

from __future__ import annotations

import secrets
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

from .. import _core


class ReadySeed(ISpawnableSeedSequence):
    """``SeedSequence(seed)`` with the hashing, most of ``default_rng``'s cost, done in bulk."""

    full: SeedSequence | None = None

    def __init__(self, seed: int, words: NDArray[np.uint64]) -> None:
        self._seed = seed
        self._words: NDArray[np.uint64] | None = words

    def _expand(self) -> SeedSequence:
        if self.full is None:
            self.full = SeedSequence(self._seed)
        return self.full

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        words, self._words = self._words, None
        if words is not None and n_words == 4 and dtype is np.uint64:
            return words
        return self._expand().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._expand().spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._expand(), name)

    def __reduce__(self) -> str | tuple[Any, ...]:
        return self._expand().__reduce__()


def generator(seed: int, words: NDArray[np.uint64]) -> Generator:
    """``default_rng(seed)``, given the seed's row of ``_core.seed_words``."""
    return Generator(PCG64(ReadySeed(seed, words)))


def _first_draw(seed: int, words: NDArray[np.uint64] | None = None) -> int:
    words = _core.seed_words(np.array([seed], dtype=np.uint64))[0] if words is None else words
    return int(PCG64(ReadySeed(seed, words)).random_raw())


def was_used(rng: Generator, seed: int, words: NDArray[np.uint64]) -> bool:
    """Whether anything drew or spawned from ``rng``, which ``generator`` made. Spoils it."""
    bits = rng.bit_generator
    spawned = getattr(bits.seed_seq, "full", None) is not None
    return spawned or bits.random_raw() != _first_draw(seed, words)


def native_seed(rng: Any) -> int:
    """The 64-bit seed that ``rng`` stands for: ``s`` for an unused ``default_rng(s)``, else a draw.

    So a native simulator that is called as ``simulate(x, rng)`` gives what it gives on threads.
    A generator moves on either way.
    """
    source = np.random.default_rng(rng)
    draw = int(source.integers(2**64, dtype=np.uint64))
    seed = getattr(source.bit_generator.seed_seq, "entropy", None)
    if isinstance(seed, int | np.integer) and int(seed) < 2**64 and draw == _first_draw(int(seed)):
        return int(seed)
    return draw


def root_seed(rng: Any) -> int:
    """The seed of a whole run. Passing it as ``rng`` repeats the run."""
    if rng is None:
        # Short enough to retype, and to survive JSON readers that hold numbers as doubles.
        return secrets.randbits(48)
    valid = "rng: must be a non-negative integer, a numpy Generator or SeedSequence, or None"
    if isinstance(rng, bool):
        raise TypeError(f"{valid}; got {rng!r}")
    if isinstance(rng, int) and 0 <= rng < 2**64:
        return rng
    try:
        return native_seed(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{valid}; got {rng!r}") from None
