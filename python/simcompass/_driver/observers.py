"""Those who follow a run as it goes: the progress bar, the report and the callback."""

from __future__ import annotations

from collections.abc import Callable

from .._results.records import IntermediateResult
from .options import Callback
from .progress import Progress
from .task import Facts
from .watch import Watch


class Observers:
    """A run that replays its journal comes by the same points again. They are shown each once."""

    def __init__(self, progress: Progress, watch: Watch) -> None:
        self._progress, self._watch = progress, watch
        self._counted = self._unseen_from = 0

    def begin(self, phase: str) -> None:
        self._progress.begin(phase)
        self._watch.phase = phase

    def count(self, more: int) -> None:
        self._counted += more
        self._progress.advance(more)
        self._watch.spent = self._counted

    def count_from(self, replications: int) -> None:
        self.count(replications - self._counted)

    def show(
        self,
        spent: int,
        incumbent: Callable[..., IntermediateResult | None],
        facts: Facts,
        callback: Callback | None,
    ) -> bool:
        """Says whether the callback has asked to stop."""
        self._watch.look(lambda: incumbent(True), facts)
        if spent < self._unseen_from or not (callback or self._progress.enabled):
            return False
        self._unseen_from = spent + 1
        if (best := incumbent()) is not None:
            self._progress.show(best)
            try:
                if callback is not None:
                    callback(best)
            except StopIteration:
                return True
        return False
