"""The watch that finds a simulator with randomness of its own."""

import numpy as np

from .._errors import warn
from .batch import Floats, Ints

_CHECKED_REPLICATIONS = 500


class RngWatch:
    """Warns if a design's outputs vary although `rng` is never used. It runs nothing itself."""

    def __init__(self) -> None:
        self.active = True
        self._first: dict[bytes, bytes] = {}
        self._checked = 0

    def see(self, x: Ints, values: Floats, drew: bool) -> None:
        self._checked += len(x)
        self.active = not drew and self._checked < _CHECKED_REPLICATIONS
        if drew:
            return
        for design, row in zip(x, values, strict=True):
            outputs = row.tobytes()
            if (
                np.isfinite(row).any()
                and self._first.setdefault(design.tobytes(), outputs) != outputs
            ):
                self.active = False
                warn(
                    "simulate gives varying outputs but ignores its `rng`, so a seed cannot "
                    "repeat this run and designs do not share random numbers. Draw from `rng`, "
                    "or seed your own generator with `int(rng.integers(2**31))`."
                )
                return
