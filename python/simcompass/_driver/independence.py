"""What a run's outputs show of its simulator: whether it is repeatable, and whether it leaks."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core import Flight
from .._results import grounds
from .._results.records import Randomness
from .._simulators.command import CommandSimulator
from .task import Facts, Task

OWN = ("partly drawn", "drawn elsewhere")
"""The kinds of randomness in which a seed need not fix the outputs."""


class IndependenceCheck:
    """It weighs what a flight has seen against what is known of the simulator."""

    def __init__(self, task: Task[Any], simulate: Any, *, has_unseeded_rows: bool) -> None:
        """Rows that were run without the global generators seeded may not come again."""
        self._task, self._has_unseeded_rows = task, has_unseeded_rows
        self._is_seeded = isinstance(simulate, CommandSimulator) and simulate._takes_seed()
        self._is_watched = simulate is not None

    def diagnose(self, flight: Flight, facts: Facts) -> Randomness | None:
        """What was seen of the simulator, unless its outputs show that it is worse."""
        seen, quantities = facts.randomness, self._task.statement.matched(facts.keys)
        # "drawn" tells the judge that a replication's seed should fix its outputs.
        is_moot = seen in OWN or (seen == "drawn" and self._has_unseeded_rows)
        assumed = seen or ("drawn" if self._is_seeded else None)
        is_fixed = self._is_watched and seen == "drawn" and not is_moot
        fixed = np.searchsorted(quantities.used, quantities.core.limited * is_fixed).tolist()
        found: Any = flight.diagnose(None if is_moot else assumed, fixed)
        return found or seen

    def mistakes(self, flight: Flight, facts: Facts) -> list[str]:
        seen, found = facts.randomness, self.diagnose(flight, facts)
        if found == "leaking":
            return [grounds.LEAKED_STATE]
        if found != "unrepeatable":
            return []
        if self._is_seeded:
            return [grounds.UNREPEATABLE_PROGRAM]
        ignores_rng = seen in ("drawn elsewhere", "unused")
        return [grounds.OWN_RANDOMNESS if ignores_rng else grounds.UNREPEATABLE] * bool(seen)
