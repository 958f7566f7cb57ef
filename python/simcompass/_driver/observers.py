"""Those who follow a run as it goes: the progress bar and the callback."""

from __future__ import annotations

from collections.abc import Callable

from .._results.records import IntermediateResult
from .options import Callback
from .progress import Progress


class Observers:
    """A run that replays its journal comes by the same points again. They are shown each once."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._counted = self._unseen_from = 0

    def begin(self, phase: str) -> None:
        self._progress.begin(phase)

    def count(self, more: int) -> None:
        self._counted += more
        self._progress.advance(more)

    def count_from(self, replications: int) -> None:
        self.count(replications - self._counted)

    def show(
        self,
        spent: int,
        incumbent: Callable[[], IntermediateResult | None],
        callback: Callback | None,
    ) -> bool:
        """Says whether the callback has asked to stop."""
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
