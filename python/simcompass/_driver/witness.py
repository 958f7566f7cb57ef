"""What a run's outputs show of its simulator: whether it is repeatable, and whether it leaks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._problem.outputs import succeeded
from .._results import grounds
from .._results.records import Randomness
from .._simulators.command import CommandSimulator
from .batch import Batch, Floats, Keys
from .task import Task, used_columns


class Witness:
    """It is shown outcomes in the order of their requests, replayed ones too."""

    def __init__(self, task: Task[Any], simulate: Any, *, has_unseeded_rows: bool) -> None:
        """Rows that were run without the global generators seeded may not come again."""
        self._task, self._has_unseeded_rows = task, has_unseeded_rows
        self._is_seeded = isinstance(simulate, CommandSimulator) and simulate._takes_seed()
        self._independence = _core.Independence()
        self._used: list[int] = []
        self.first_success: Batch | None = None

    def see(self, keys: Keys, batch: Batch, values: Floats, workers: NDArray[np.uint32]) -> None:
        """`values` are those of `batch`'s first requests."""
        self._used = self._used or used_columns(self._task, keys)
        requests = batch.designs, batch.index, batch.seeds
        self._independence.observe(requests, workers, values, self._used)
        if self.first_success is None and (worked := succeeded(values)).any():
            self.first_success = batch.subset(np.flatnonzero(worked)[:1])

    def judge(self, seen: Randomness | None) -> Randomness | None:
        """What was `seen` of the simulator, unless its outputs show that it is worse."""
        # "drawn" tells the judge that a replication's seed should fix its outputs.
        is_moot = seen == "drawn elsewhere" or (seen == "drawn" and self._has_unseeded_rows)
        assumed = seen or ("drawn" if self._is_seeded else None)
        return self._independence.judge(None if is_moot else assumed) or seen

    def mistakes(self, seen: Randomness | None) -> list[str]:
        found = self.judge(seen)
        if found == "leaking":
            return [grounds.LEAKED_STATE]
        if found != "unrepeatable":
            return []
        if self._is_seeded:
            return [grounds.UNREPEATABLE_PROGRAM]
        return [grounds.UNREPEATABLE if seen == "drawn" else grounds.OWN_RANDOMNESS] * bool(seen)
