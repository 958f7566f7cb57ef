"""What the differences between the designs of a what-if run are worked out from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, _migrations
from ..pickles import stored


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Pairing:
    derived: NDArray[np.float64]
    """Designs x replications x the core's columns."""
    terms: dict[str, Any]
    randomness: str | None
    percentiles: dict[int, NDArray[np.float64]]
    """For each output that is one: designs x `[value, low, high]`."""

    def differences(self, own: list[int], other: int, confidence: float) -> list[list[Any]]:
        """For each of the designs `own`, the estimate of each column less `other`'s."""
        # The interval of a difference needs no `bool` columns.
        pairing = replace(self, terms=_migrations.terms(self.terms) | {"booleans": []})
        return list(_core.differences(pairing, own, other, confidence))
