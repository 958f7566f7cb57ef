"""When a run that skips failures has had too many in a row."""

import numpy as np

from .batch import DONE, Statuses

_LONGEST = 400
_SHORTEST = 20


class FailureStreak:
    """The failures that the solver has been told of since the last success."""

    def __init__(self, budget: int | None) -> None:
        self.length = 0
        self._first_patience = min(max(_SHORTEST, (budget or 0) // 4), _LONGEST)

    def note(self, statuses: Statuses) -> None:
        self.length = 0 if DONE in statuses else self.length + int(np.count_nonzero(statuses))

    def is_total(self, spent: int) -> bool:
        """Whether none of the `spent` replications has worked."""
        return 0 < self.length == spent

    def is_too_long(self, spent: int) -> bool:
        return self.length >= (self._first_patience if self.is_total(spent) else _LONGEST)
