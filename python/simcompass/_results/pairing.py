"""The figures of a what-if run: means, verdicts and differences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._problem.columns import Columns, Floats
from .._problem.outputs import succeeded
from .._problem.terms import CoreTerms
from ..pickles import stored
from .reporting import shown_standing


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Pairing:
    """What a difference between two designs is worked out from."""

    derived: Floats
    """Designs x replications x the core's columns."""
    terms: CoreTerms
    randomness: str | None
    percentiles: dict[int, Floats]
    """For each output that is one: designs x `[value, low, high]`."""

    def differences(self, own: Sequence[int], other: int, confidence: float) -> list[list[Any]]:
        """For each of the designs `own`, each column's `(mean, low, high, n)` less `other`'s."""
        # The interval of a difference needs no `bool` columns.
        found: list[list[Any]] = _core.differences(
            self.derived, (own, other), confidence, (*self.terms[:4], []), self.randomness
        )
        for design, figures in zip(own, found, strict=True):
            for at, each in self.percentiles.items():
                ends = _core.percentile_difference(each[design].tolist(), each[other].tolist())
                figures[at] = (*ends, figures[at][3])
        return found


def tabulate(
    stored: Floats, columns: Columns, confidence: float, randomness: str | None
) -> tuple[Floats, Floats, Pairing]:
    """From designs x replications x stored numbers: each replication's own value of each quantity,
    and each design's `[mean, std, low, high, count]` of it."""
    designs, replications, _ = stored.shape
    x = np.repeat(np.arange(designs), replications)[:, np.newaxis]
    values = stored.reshape(len(x), -1)
    derived = columns.derive(x, values).reshape(designs, replications, -1)
    table = _core.estimates(derived, confidence, columns.terms, randomness)[:, : len(columns.keys)]
    samples = derived[..., : len(columns.keys)]
    if columns.ratios or columns.percentiles:
        samples = samples.copy()
    with np.errstate(invalid="ignore", divide="ignore"):
        for at, parts in columns.ratios.items():
            if at < len(columns.keys):
                samples[..., at] += sum(derived[..., a] / derived[..., b] for a, b in parts)
                is_empty = np.nansum(derived[..., [b for _, b in parts]], axis=1).min(axis=1) <= 0
                table[is_empty, at, :4] = (np.nan, np.nan, -np.inf, np.inf)
    for at, percentile in columns.percentiles.items():
        sketches, level = columns.sketches(at, x, values), float(percentile.level)
        own = [_core.percentile(sketch[np.newaxis], level, None)[0] for sketch in sketches]
        samples[..., at] = np.reshape(own, (designs, replications))
        for row, each in zip(table[:, at], np.split(sketches, designs), strict=True):
            row[0], row[2], row[3] = _core.percentile(each, level, confidence)
            row[1], row[4] = np.nan, np.isfinite(each[:, 0]).sum()
    samples[np.isinf(samples)] = np.nan
    percentiles = {at: table[:, at, [0, 2, 3]] for at in columns.percentiles}
    return samples, table, Pairing(derived, columns.terms, randomness, percentiles)


def standings(
    stored: Floats,
    statuses: NDArray[np.uint8],
    columns: Columns,
    pairing: Pairing,
    confidence: float,
) -> list[dict[str, Any]]:
    """Each design's report against the limits."""
    asked = (columns.goal, columns.terms)
    reports = _core.verdicts(pairing.derived, statuses, asked, confidence, pairing.randomness)

    def shown(report: dict[str, Any], values: Floats, design: int) -> dict[str, Any]:
        values = values[succeeded(values)]
        rows = np.full((len(values), 1), design), values
        return shown_standing(report | {"x": [design]}, columns, lambda: rows, confidence)

    each = enumerate(zip(reports, stored, strict=True))
    return [shown(own, values, at) if own["outputs"] else own for at, (own, values) in each]
