"""From the core's columns back to the quantities that the user stated."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._problem.columns import Columns, Floats, Ints

Rows = Callable[[], tuple[Ints, Floats]]
"""Gives the rows and the stored numbers of a run's successful replications, the earliest first."""


def shown_means(means: Floats, columns: Columns) -> Floats:
    """A ratio without a denominator has no mean, and a percentile's is left to the caller."""
    shown = means[:, : len(columns.keys)].copy()
    for at, parts in columns.ratios.items():
        if at < len(columns.keys):
            shown[~(means[:, [below for _, below in parts]] > 0).all(axis=1), at] = np.nan
    return shown


def percentiles_at(designs: Ints, at: int, columns: Columns, rows: Rows) -> Floats:
    """Quantity `at` of each of `designs`, over all its replications."""
    x, values = rows()
    sketches, level = columns.sketches(at, x, values), float(columns.percentiles[at].level)
    _, group = np.unique(np.vstack([designs, x]), axis=0, return_inverse=True)
    wanted, group = np.split(group.ravel(), [len(designs)])
    order = np.argsort(group, kind="stable")
    starts, stops = (np.searchsorted(group[order], wanted, side) for side in ("left", "right"))
    found = {
        span: _core.percentile(sketches[order[slice(*span)]], level, None)[0]
        for span in set(zip(starts.tolist(), stops.tolist(), strict=True))
    }
    return np.array([found[span] for span in zip(starts.tolist(), stops.tolist(), strict=True)])


def shown_report(
    report: dict[str, Any], columns: Columns, rows: Rows, confidence: float
) -> dict[str, Any]:
    """`report` with a column for each quantity and no more."""
    if report["x"] is None:
        return report
    report, count = dict(report), len(columns.keys)
    for name in ("designs", "history"):
        table = report[name] = dict(report[name], means=shown_means(report[name]["means"], columns))
        for at in columns.percentiles:
            table["means"][:, at] = percentiles_at(table["x"], at, columns, rows)
    stds = report["designs"]["stds"] = report["designs"]["stds"][:, :count].copy()
    stds[:, list(columns.percentiles)] = np.nan
    own = report["outputs"]
    outputs = report["outputs"] = list(own[:count])
    means = shown_means(np.array([[estimate[0] for estimate in own]]), columns)[0]
    for at in np.flatnonzero(np.isnan(means)):
        outputs[at] = (math.nan, -math.inf, math.inf, outputs[at][3])
    # The core's stand-in for such a ratio breaks one side of a band, and may meet the other.
    each = zip(report["verdicts"], columns.quantities.bounds, strict=True)
    report["verdicts"] = [
        ("violated", None) if np.isnan(means[bound.quantity]) else own for own, bound in each
    ]
    objective = columns.quantities.objective
    if np.isnan(means[objective]) and report["feasibility"] == "confirmed":
        report["feasibility"] = "estimated"
    if columns.has_known_objective:
        outputs[objective] = (*[means[objective].item()] * 3, outputs[objective][3])
    for at in columns.percentiles:
        _fill_in_percentile(report, at, columns, rows, confidence)
    return report


def _fill_in_percentile(
    report: dict[str, Any], at: int, columns: Columns, rows: Rows, confidence: float
) -> None:
    x, values = rows()
    # A design's tests come after its search, so the replications behind its estimates are its last.
    count = report["outputs"][columns.quantities.objective][3]
    own = np.flatnonzero((x == report["x"]).all(axis=1))[-count:]
    level = float(columns.percentiles[at].level)
    value, low, high = _core.percentile(
        columns.sketches(at, x[own], values[own]), level, confidence
    )
    verdicts = report["verdicts"] = list(report["verdicts"])
    for place, (quantity, limit, *_) in enumerate(columns.quantities.bounds):
        if quantity != at:
            continue
        # The verdict rests on exact counts, and the sketches must not contradict it.
        word, sign = verdicts[place][0], 1 if limit.at_most else -1
        if (word == "violated") != (sign * (value - limit.bound) > 0) and not math.isnan(value):
            value = (
                math.nextafter(limit.bound, sign * math.inf) if word == "violated" else limit.bound
            )
        # What the core says of other levels is about the chance.
        verdicts[place] = (word, None)
        attainable = report["grounds"]["attainable"]
        looser = 2 * (high if limit.at_most else low) - value
        is_known = attainable[place] is not None and 0 < sign * (looser - limit.bound) < math.inf
        attainable[place] = looser if is_known else None
    report["outputs"][at] = (value, min(low, value), max(high, value), count)
    report["history"]["means"][-1, at] = value


def tabulate(
    stored: Floats, columns: Columns, confidence: float, randomness: str | None
) -> tuple[Floats, Floats]:
    """From designs x replications x stored numbers: each replication's own value of each quantity,
    and each design's `[mean, std, low, high, count]` of it."""
    designs, replications, _ = stored.shape
    x = np.repeat(np.arange(designs), replications)[:, np.newaxis]
    values = stored.reshape(len(x), -1)
    derived = columns.derive(x, values).reshape(designs, replications, -1)
    table = _core.estimates(derived, confidence, columns.terms, randomness)[:, : len(columns.keys)]
    samples = derived[..., : len(columns.keys)]
    with np.errstate(invalid="ignore", divide="ignore"):
        for at, parts in columns.ratios.items():
            samples[..., at] += sum(
                derived[..., above] / derived[..., below] for above, below in parts
            )
    for at, percentile in columns.percentiles.items():
        sketches, level = columns.sketches(at, x, values), float(percentile.level)
        own = [_core.percentile(sketch[np.newaxis], level, None)[0] for sketch in sketches]
        samples[..., at] = np.reshape(own, (designs, replications))
        for row, each in zip(table[:, at], np.split(sketches, designs), strict=True):
            row[0], row[2], row[3] = _core.percentile(each, level, confidence)
            row[1], row[4] = np.nan, np.isfinite(each[:, 0]).sum()
    samples[np.isinf(samples)] = np.nan
    return samples, table
