"""Keeps a Python model's replications from sharing random numbers, in one process or in several."""

from __future__ import annotations

import os
import secrets
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._simulators.global_generators import ON_THREADS, GlobalGenerators, calls_random
from .._simulators.own_generators import OwnGenerators
from .batch import Chunk, Failure, Job, has_fractions

Attempt = Callable[[Job, GlobalGenerators], Chunk]
"""Runs a job as it stands."""

_SALT = secrets.randbits(32)
_NEARBY = 20_000
"""The objects that are searched for a model's generators where none has to be moved."""
_PROOF = 64
"""So many replications must come out the same twice, if their outputs are whole numbers."""
_arriving = threading.RLock()


def this_process() -> int:
    """Processes on two machines may have one number."""
    return (_SALT + os.getpid()) % (2**32 - 1) + 1


class Isolation:
    """It travels with its model, and so knows when that is a worker's copy."""

    def __init__(self) -> None:
        self._home, self._begun_in = this_process(), 0
        self._always_seeds = False
        self._proof = 0

    def run(self, simulate: Any, job: Job, attempt: Attempt) -> Chunk:
        if self._begun_in != this_process() == self._home:
            self._begun_in, own = self._home, OwnGenerators(simulate, _NEARBY)
            return replace(self._seeded(job, attempt), drew_own=own.have_moved())
        if self._begun_in != this_process():
            with _arriving:
                if self._begun_in != this_process():
                    return self._arrive(simulate, job, attempt)
        return self._seeded(job, attempt)

    def _arrive(self, simulate: Any, job: Job, attempt: Attempt) -> Chunk:
        """The first call finds the model as it was sent, since it may draw its fixed data then."""
        own = OwnGenerators(simulate)
        chunk = self._seeded(replace(job, seconds=0), attempt)
        has_moved = own.have_moved()
        is_stale = (own.scatter() and not chunk.drew) or has_moved
        self._begun_in = this_process()
        # That call may have given the same day in every worker.
        if is_stale and chunk.escape is None:
            chunk = self._seeded(job, attempt)
        return replace(chunk, drew_own=has_moved)

    def _seeded(self, job: Job, attempt: Attempt) -> Chunk:
        job = replace(job, seeds_globals=True) if self._always_seeds else job
        with GlobalGenerators() as generators:
            chunk = attempt(job, generators)
        if chunk.escape is not None or not any(generators.moved):
            return chunk
        if not generators.is_shared:
            # If it has only now begun to use them, these replications must run on their seeds too.
            again = replace(job, watched=True, seeds_globals=True)
            return chunk if job.seeds_globals else self._seeded(again, attempt)
        self._always_seeds = True
        if not generators.was_reseeded() and self._is_harmless(job, attempt, chunk, generators):
            return chunk
        failed = np.full((1, len(job.keys or (0,))), np.nan)
        return Chunk(job.keys, failed, Failure(0, ON_THREADS, malformed=True))

    def _is_harmless(
        self, job: Job, attempt: Attempt, chunk: Chunk, generators: GlobalGenerators
    ) -> bool:
        """Whether the draws were another thread's, such as Dask's, or no output depends on them."""
        if self._proof >= _PROOF:
            return True
        with GlobalGenerators() as other:
            again, drew = calls_random(lambda: attempt(replace(job, seconds=0), other))
        is_own = drew or generators.moved[1]
        if is_own and not np.array_equal(again.values, chunk.values[:1], equal_nan=True):
            return False
        self._proof += 1 if is_own and not has_fractions(again.values) else _PROOF
        return True
