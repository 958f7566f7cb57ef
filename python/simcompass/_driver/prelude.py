"""The steps that a run takes before a replication has succeeded and named the outputs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .batch import Batch
from .flight import Statuses
from .schedule import Schedule


class Prelude:
    """Until then, a solver's requests do not depend on which output is which. So one that knows the
    outputs can be led through the same steps, and take its place."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._steps: list[Callable[[Any], None]] = []

    def asked(self, step: int, batch: Batch | None) -> None:
        """`batch` is `None` where the solver only planned."""

        def again(solver: Any) -> None:
            self._schedule.impose(solver, step)
            if batch is None:
                solver.prepare(lambda: False)
                return
            asked = solver.ask()
            if asked is None or Batch(*asked).identities() != batch.identities():
                raise RuntimeError("internal error in simcompass: requests depended on the outputs")

        self._steps.append(again)

    def told(self, statuses: Statuses) -> None:
        self._steps.append(
            lambda solver: solver.tell(np.full((len(statuses), solver.outputs), np.nan), statuses)
        )

    def repeat_with(self, solver: Any) -> None:
        for step in self._steps:
            step(solver)
