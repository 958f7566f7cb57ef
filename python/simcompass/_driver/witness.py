"""What a run's outputs show of its simulator: whether it is repeatable, and whether it leaks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._results import grounds
from .._results.records import Randomness
from .._simulators.command import CommandSimulator
from .batch import Batch, Floats, Keys
from .task import Task, used_columns

OWN = ("partly drawn", "drawn elsewhere")
"""The kinds of randomness in which a seed need not fix the outputs."""


class Witness:
    """It is shown outcomes in the order of their requests, replayed ones too."""

    def __init__(self, task: Task[Any], simulate: Any, *, has_unseeded_rows: bool) -> None:
        """Rows that were run without the global generators seeded may not come again."""
        self._task, self._has_unseeded_rows = task, has_unseeded_rows
        self._is_seeded = isinstance(simulate, CommandSimulator) and simulate._takes_seed()
        self._independence = _core.Independence()
        self._is_watched = simulate is not None
        self._used: list[int] = []
        self._limited: list[int] = []
        """Places among those used."""

    def see(self, keys: Keys, batch: Batch, values: Floats, workers: NDArray[np.uint32]) -> None:
        """`values` are those of `batch`'s first requests."""
        if not self._used:
            self._used, limited = used_columns(self._task, keys), self._task.columns(keys).limited
            self._limited = np.searchsorted(self._used, limited).tolist()
        requests = batch.designs, batch.index, batch.seeds
        self._independence.observe(requests, workers, values, self._used)

    def telling(self) -> Batch | None:
        """The replication that is best run again, once one has succeeded."""
        if (found := self._independence.telling()) is None:
            return None
        return Batch(np.array([found[0]]), np.zeros(1, np.int64), np.array([found[1]], np.uint64))

    def judge(self, seen: Randomness | None) -> Randomness | None:
        """What was `seen` of the simulator, unless its outputs show that it is worse."""
        # "drawn" tells the judge that a replication's seed should fix its outputs.
        is_moot = seen in OWN or (seen == "drawn" and self._has_unseeded_rows)
        assumed = seen or ("drawn" if self._is_seeded else None)
        fixed = self._limited if self._is_watched and seen == "drawn" and not is_moot else []
        return self._independence.judge(None if is_moot else assumed, fixed) or seen

    def mistakes(self, seen: Randomness | None) -> list[str]:
        found = self.judge(seen)
        if found == "leaking":
            return [grounds.LEAKED_STATE]
        if found != "unrepeatable":
            return []
        if self._is_seeded:
            return [grounds.UNREPEATABLE_PROGRAM]
        ignores_rng = seen in ("drawn elsewhere", "unused")
        return [grounds.OWN_RANDOMNESS if ignores_rng else grounds.UNREPEATABLE] * bool(seen)
