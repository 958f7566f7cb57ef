"""A simulator with the way its designs are written: all that a worker needs."""

from __future__ import annotations

import inspect
from array import array
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from .. import _core
from .._problem.outputs import Needs
from .._problem.scopes import Inputs
from .._simulators.arguments import native_arguments
from .._simulators.native import NativeModel
from .._simulators.outputs import Layout
from .._simulators.streams import generator, was_used
from .._text.names import LooseNames
from .batch import DONE, NEVER_SKIPPED, Batch, Chunk, Failure, Floats, Ints, Job, Keys


class Model:
    """Runs `simulate` at `design(row)`. With `listed`, a row is one index into that list."""

    def __init__(
        self,
        simulate: Any,
        design: Callable[[Ints], Any],
        *,
        listed: Sequence[Any] | None,
        copies: bool,
        needs: Needs,
        inputs: Inputs,
        optional: Callable[[Keys], frozenset[int]],
    ) -> None:
        check_simulator(simulate)
        self._simulate, self._design, self._copies, self._needs = simulate, design, copies, needs
        # A user's subclass that changes `__call__` means it to be called.
        is_native = isinstance(simulate, NativeModel) and is_ours(type(simulate).__call__)
        self._arguments = native_arguments(simulate, inputs, listed) if is_native else None
        self.is_native = self._arguments is not None
        self.keys: Keys | None = tuple(simulate.outputs) if self.is_native else None
        self._optional = sorted(optional(self.keys)) if self.keys else []

    def threads(self, count: int, stop_at_failure: bool) -> _core.Threads:
        return _core.Threads(count, stop_at_failure, self._optional)

    def run(self, job: Job) -> Chunk:
        """The first of `job`'s requests, and as many more as its time allows."""
        return self._run_native(job) if self.is_native else self._run_python(job)

    def run_on_threads(
        self, batch: Batch, threads: _core.Threads, take: Callable[[Ints, Chunk], bool]
    ) -> None:
        """Hands `take` the finished requests every so often, until it returns False."""
        native = self._simulate._native
        assert self._arguments is not None
        designs = self._arguments(batch.designs)

        def deliver(positions: Ints, values: Floats, status: Any) -> bool:
            failed, failure = np.flatnonzero(status != DONE), None
            if len(failed):
                row = int(failed[positions[failed].argmin()])
                x, seed = designs[batch.index[positions[row]]], batch.seeds[positions[row]]
                why = native.explain(x.tolist(), int(seed))
                outputs = dict(zip(self.keys or (), values[row].tolist(), strict=True))
                failure = Failure(row, f"failed: {why}" if why else f"returned {outputs}")
                values[failed] = np.nan
            return take(positions, Chunk(self.keys, values, failure))

        native.run(designs, batch.index, batch.seeds, threads, deliver)

    def _run_native(self, job: Job) -> Chunk:
        # Threads finish requests in their own order, so only the whole job can be returned.
        started = perf_counter()
        values = np.empty((len(job.batch), len(self.keys or ())))
        failures = []

        def take(positions: Ints, chunk: Chunk) -> bool:
            values[positions] = chunk.values
            if chunk.failure:
                failures.append(Failure(int(positions[chunk.failure.row]), chunk.failure.reason))
            return True

        self.run_on_threads(job.batch, self.threads(1, False), take)
        failure = min(failures, key=lambda failure: failure.row, default=None)
        return Chunk(self.keys, values, failure, seconds=perf_counter() - started)

    def _run_python(self, job: Job) -> Chunk:
        batch, simulate, layout = (
            job.batch,
            self._simulate,
            Layout(job.keys, self._needs, job.optional),
        )
        read, drew = layout.row, not job.check_rng
        makers: list[Callable[[], Any] | None] = [None] * len(batch.designs)
        rows: list[array[float] | None] = []
        failure = escape = None
        words = _core.seed_words(batch.seeds)
        requests = zip(batch.index.tolist(), batch.seeds.tolist(), words, strict=True)
        started = perf_counter()
        deadline = started + job.seconds
        try:
            for design, seed, state in requests:
                make = makers[design]
                if make is None:
                    make = makers[design] = self._maker(batch.designs[design])
                rng = generator(seed, state)
                try:
                    rows.append(read(simulate(make(), rng)))
                    drew = drew or was_used(rng, seed)
                except Exception as error:
                    fatal = job.stop_at_failure or isinstance(error, NEVER_SKIPPED)
                    if fatal or failure is None:
                        failure = Failure.of(len(rows), error)
                    rows.append(None)
                    if fatal:
                        break
                if perf_counter() >= deadline:
                    break
        except BaseException as error:
            escape = error
        values = as_matrix(rows, layout.keys)
        return Chunk(layout.keys, values, failure, drew, perf_counter() - started, escape)

    def _maker(self, row: Ints) -> Callable[[], Any]:
        """What gives each replication its own `x`, so that changing it harms no other."""
        x = self._design(row)
        if not self._copies:
            return lambda: x
        if isinstance(x, dict) and any(isinstance(value, np.ndarray) for value in x.values()):
            kind = LooseNames if isinstance(x, LooseNames) else dict
            return lambda: kind(
                {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in x.items()}
            )
        return x.copy if isinstance(x, dict | np.ndarray) else partial(copy, x)


def check_simulator(simulate: Any) -> None:
    """Refuses what cannot be called as `simulate(x, rng)`, before any worker starts."""
    if not callable(simulate):
        raise TypeError(
            f"simulate: must be a function of (x, rng), or a simulator; got {simulate!r}"
        )
    try:
        # A decorator may supply arguments, so the function inside it says nothing.
        signature = inspect.signature(simulate, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # Compiled code need not state one.
    try:
        signature.bind("x", "rng")
    except TypeError:
        raise TypeError(
            "simulate: must take (x, rng), where x holds the whole design and rng is a numpy "
            f"Generator; it takes ({', '.join(signature.parameters)})"
        ) from None


def as_matrix(rows: Sequence[array[float] | None], keys: Keys | None) -> Floats:
    """`rows` as one array, with NaN in place of each `None`."""
    failed = array("d", [np.nan] * (len(keys) if keys else 1))
    packed = b"".join([row or failed for row in rows])
    return np.frombuffer(packed).reshape(len(rows), len(failed))


def is_ours(definition: Any) -> bool:
    """Whether a class or function is defined in this package."""
    home = getattr(definition, "__module__", None) or ""
    return home.partition(".")[0] == __name__.partition(".")[0]
