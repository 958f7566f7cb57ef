"""From the core's columns back to the quantities that the user stated."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._problem.columns import Columns, Floats, Ints
from .._problem.goal import Key
from .estimates import PASSED, ByOutput
from .neighbours import Effect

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
    report = shown_standing(report, columns, rows, confidence)
    for at in columns.percentiles:
        report["history"]["means"][-1, at] = report["outputs"][at][0]
    if "baseline" in report:
        report["baseline"] = _shown_baseline(report["baseline"], report, columns, rows, confidence)
    neighbours = report.get("neighbours", ())
    report["neighbours"] = [(x, n, _effects(effects, columns)) for x, n, effects in neighbours]
    return report


def shown_standing(
    report: dict[str, Any], columns: Columns, rows: Rows, confidence: float
) -> dict[str, Any]:
    """The same for the estimates and the verdicts at its design alone."""
    report, count, own = dict(report), len(columns.keys), report["outputs"]
    outputs = report["outputs"] = list(own[:count])
    means = shown_means(np.array([[estimate[0] for estimate in own]]), columns)[0]
    for at in np.flatnonzero(np.isnan(means)):
        outputs[at] = (math.nan, -math.inf, math.inf, outputs[at][3])
    # The core's stand-in for such a ratio breaks one side of a band, and may meet the other.
    each = zip(report["verdicts"], columns.quantities.bounds, strict=True)
    report["verdicts"] = [
        ("violated", None) if np.isnan(means[bound.quantity]) else own for own, bound in each
    ]
    objective = columns.goal[1]
    report["count"] = own[objective][3]
    if objective < count and np.isnan(means[objective]) and report["feasibility"] in PASSED:
        report["feasibility"] = "estimated"
    if objective == columns.quantities.objective and columns.has_known_objective:
        outputs[objective] = (*[means[objective].item()] * 3, outputs[objective][3])
    for at in columns.percentiles:
        _fill_in_percentile(report, at, columns, rows, confidence)
    return report


def _shown_baseline(
    baseline: dict[str, Any],
    answer: dict[str, Any],
    columns: Columns,
    rows: Rows,
    confidence: float,
) -> dict[str, Any]:
    if not baseline["outputs"]:
        return baseline
    shown = shown_standing(baseline, columns, rows, confidence)
    differences = shown["differences"] = list(baseline["differences"][: len(columns.keys)])
    if baseline["x"] == answer["x"]:
        return shown
    at, pairs = columns.goal[1], differences[columns.goal[1]][3]
    if columns.has_known_objective:
        differences[at] = (*[answer["outputs"][at][0] - shown["outputs"][at][0]] * 3, pairs)
    for at in columns.percentiles:
        own = _last_percentile(answer["x"], shown["count"], at, columns, rows, confidence)
        differences[at] = (*_core.percentile_difference(own, shown["outputs"][at][:3]), pairs)
    return shown


def _effects(effects: list[Any], columns: Columns) -> ByOutput[Effect]:
    """A neighbour's, from the core's for the objective and for each limit."""
    named: list[tuple[Key, Any]] = [(columns.keys[columns.quantities.objective], None)]
    for stated, limit in zip(columns.quantities.bounds, columns.goal[3], strict=True):
        key = columns.keys[stated.quantity]
        if stated.quantity in columns.percentiles:
            inner, relation = str(key).partition("(")[2][:-1], "><"[not stated.limit.at_most]
            key = f"P({inner} {relation} {stated.limit.bound:.12g})"
        named.append((key, limit))
    found: ByOutput[Effect] = ByOutput()
    for (key, limit), (mean, ci, change, change_ci, is_exact) in zip(named, effects, strict=True):
        standing = found[key].standing if key in found else None
        if limit is not None and standing != "broken":
            meets = [end <= limit[2] if limit[1] else end >= limit[2] for end in ci]
            standing = (standing or "met") if all(meets) else "in doubt" if any(meets) else "broken"
        found[key] = Effect(mean, ci, change, change_ci, "exact" if is_exact else "model", standing)
    return found


def _last_percentile(
    design: list[int], count: int, at: int, columns: Columns, rows: Rows, confidence: float
) -> list[float]:
    """A design's tests come after its search, so its estimates rest on its last replications."""
    x, values = rows()
    own = np.flatnonzero((x == design).all(axis=1))[-count:]
    level = float(columns.percentiles[at].level)
    return _core.percentile(columns.sketches(at, x[own], values[own]), level, confidence)


def _fill_in_percentile(
    report: dict[str, Any], at: int, columns: Columns, rows: Rows, confidence: float
) -> None:
    count = report["count"]
    value, low, high = _last_percentile(report["x"], count, at, columns, rows, confidence)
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
