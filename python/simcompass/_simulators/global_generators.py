"""The generators behind `random` and `numpy.random`, which each replication gets freshly seeded.

A process has only one of each, so replications on several threads cannot have their own.
"""

from __future__ import annotations

import os
import random
import sys
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, Self, TypeVar

import numpy as np

GLOBAL: tuple[Any, ...] = tuple(vars(module)["random"].__self__ for module in (random, np.random))

Done = TypeVar("Done")
State = tuple[Any, Any]
End = tuple[int, float, int]
"""Which generator a replication moved, the next number that it left there, and its seed."""

ON_THREADS = (
    "draws from `random` or `np.random`, which all the threads of a process share, so one "
    "replication disturbs another. Draw from `rng`, or use processes: workers=4, or Dask with "
    "threads_per_worker=1"
)

_WORDS = 624
"""A Mersenne Twister renews all of its state after so many draws, which is a twist."""
_MOST_TWISTS = 256

_lock = threading.Lock()
_borrowers: Counter[int] = Counter()
"""By thread, the loans that are open."""
_owed: list[State] = []
"""The user's state, while other threads keep it from being given back."""


def global_generator(which: int) -> Any:
    return GLOBAL[which]


class GlobalGenerators:
    """The global generators, for some replications on this thread. It gives their state back."""

    def __init__(self) -> None:
        self.is_shared = False
        """Whether another thread had them first. It then seeds nothing."""
        self.moved = (False, False)
        """Whether each was left in another state than it was found in."""
        self.ends: set[End] = set()
        self._seeded = False

    def __enter__(self) -> Self:
        with _lock:
            _borrowers[threading.get_ident()] += 1
            self.is_shared, self._before = len(_borrowers) > 1, _state()
        return self

    def __exit__(self, *_: object) -> None:
        with _lock:
            self._after = _state()
            (a, b), (c, d) = self._before, self._after
            self.moved = (a != c, _flat(b) != _flat(d))
            if any(self.moved) and not self.is_shared:
                _owed[:] = [self._before]
            if len(_borrowers) == 1 and _owed:
                python, numpy = _owed.pop()
                random.setstate(python)
                np.random.set_state(numpy)
            _borrowers[thread := threading.get_ident()] -= 1
            if not _borrowers[thread]:
                del _borrowers[thread]

    def was_reseeded(self) -> bool:
        """Once it has ended, and if it was shared."""
        return not _follows(self._before, self._after)

    def seed(self, seed: int) -> None:
        with _lock:
            self._seeded = not self.is_shared and len(_borrowers) == 1
            if self._seeded:
                _seed(seed)

    def watch(self, seed: int) -> bool:
        """Notes the `ends` of the replication that has just run on `seed`. Says if it has any."""
        with _lock:
            if not self._seeded or len(_borrowers) > 1:
                return False
            left = [each.random() for each in GLOBAL]
            _seed(seed)
            each = enumerate(zip(GLOBAL, left, strict=True))
            ends = {(at, end, seed) for at, (own, end) in each if own.random() != end}
        self.ends |= ends
        return bool(ends)


def calls_random(work: Callable[[], Done]) -> tuple[Done, bool]:
    """What `work` gives, and whether it used the generator of `random` on this thread."""
    calls = []

    def spy(frame: object, event: str, called: object) -> None:
        if event == "c_call" and getattr(called, "__self__", None) is GLOBAL[0]:
            calls.append(called)
            sys.setprofile(None)

    sys.setprofile(spy)
    try:
        return work(), bool(calls)
    finally:
        sys.setprofile(None)


def _follows(before: State, after: State) -> bool:
    """Whether a few draws lead from one to the other, as they do not if the model has seeded."""
    twin = random.Random()
    for start, end in zip(_words(before), _words(after), strict=True):
        twin.setstate((3, (*start, _WORDS), None))
        for _ in range(_MOST_TWISTS):
            if twin.getstate()[1][:_WORDS] == end:
                break
            twin.getrandbits(32 * _WORDS)
        else:
            return False
    return True


def _words(state: State) -> list[tuple[int, ...]]:
    """Of each that is a Mersenne Twister, as numpy's is unless the user has replaced it."""
    python, numpy = state[0][1], state[1]["state"].get("key", ())
    return [tuple(map(int, words[:_WORDS])) for words in (python, numpy) if len(words) >= _WORDS]


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)


def _flat(numpy: dict[str, Any]) -> list[Any]:
    inner = numpy["state"].values()
    return [numpy["has_gauss"], *(np.asarray(v).tobytes() if np.ndim(v) else v for v in inner)]


def _state() -> State:
    return random.getstate(), np.random.get_state(legacy=False)


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.Lock()
    for thread in _borrowers.keys() - {threading.get_ident()}:
        del _borrowers[thread]


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_other_threads)
