"""How many replications fit in the time that is left."""

import math
from time import monotonic

_WARM_UP = 0.05
"""The share of the time over which the rate is measured before it is believed."""
_MARGIN = 0.9
"""The share of the remaining time that is planned for."""
_MEMORY = 0.1
"""The share of the time in which a replication's weight in the rate falls by e. The designs near
the answer, which come last, are often the slowest."""


class Clock:
    def __init__(self, max_time: float | None, elapsed: float = 0.0) -> None:
        self._allowed = math.inf if max_time is None else max_time
        self._started = monotonic() - elapsed
        self._first: float | None = None
        self._last = 0.0
        self._count = self._seconds = 0.0
        """The replications and their time, both discounted by age."""

    @property
    def elapsed(self) -> float:
        return monotonic() - self._started

    @property
    def expired(self) -> bool:
        return self.elapsed >= self._allowed

    @property
    def overdue(self) -> float:
        """Seconds since the time ran out; negative until then."""
        return self.elapsed - self._allowed

    def note(self, replications: int) -> None:
        """Counts finished replications. The first paid for imports and compilers, and are not."""
        now = monotonic()
        if self._first is None:
            self._first = now
        else:
            kept = math.exp((self._last - now) / (_MEMORY * self._allowed))
            self._count = kept * self._count + replications
            self._seconds = kept * self._seconds + now - self._last
        self._last = now

    def affordable(self) -> int | None:
        """How many more replications there is time for; `None` if unlimited or not yet known."""
        if self._first is None or self._last - self._first < _WARM_UP * self._allowed:
            return None
        left = max(0.0, self._allowed - self.elapsed)
        return int(_MARGIN * left * self._count / self._seconds)
