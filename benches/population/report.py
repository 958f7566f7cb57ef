"""Tables of scores: one method's, its differences from another's, and several side by side."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..suite import tables
from . import scoring
from .records import Key, Record, Records, common


class Measure(NamedTuple):
    #: None where the measure does not apply to the run.
    of: Callable[[Record], float | None]
    scale: int = 100
    decimals: int = 0
    unit: str = "%"


def _falsely_confirmed(record: Record) -> bool | None:
    return None if record.confirmed is None else record.confirmed and record.gap == math.inf


MEASURES = {
    "feasible": Measure(lambda record: record.gap < math.inf),
    "good": Measure(lambda record: record.gap <= scoring.GOOD),
    "bad": Measure(lambda record: record.gap > scoring.BAD),
    "passed": Measure(lambda record: record.confirmed),
    "falsely": Measure(_falsely_confirmed),
    "score": Measure(lambda record: scoring.smooth(record.gap), 1, 3, ""),
    "CPU s": Measure(lambda record: record.seconds, 1, 2, ""),
}
OVERALL = "all"


def estimate(values: Mapping[Key, float]) -> tuple[float, float | None]:
    """The mean and its standard error, for new instances of the same families.

    Where a family has a single run, the spread between families has to count as error too.
    """
    families: dict[str, list[float]] = {}
    for key, value in values.items():
        families.setdefault(key.family, []).append(value)
    strata = list(families.values())
    if min(map(len, strata)) == 1:
        strata = [list(values.values())]
    mean = statistics.fmean(values.values())
    if len(values) == 1:
        return mean, None
    variance = sum(len(stratum) * statistics.variance(stratum) for stratum in strata)
    return mean, math.sqrt(variance) / len(values)


def scores(records: Records) -> str:
    rows = [
        [size, family, *_scores(records, keys, errors=family == OVERALL)]
        for size, family, keys in _groups(list(records))
    ]
    return _table(["budget", "family", "runs", *MEASURES, "median gap"], rows)


def differences(records: Records, baseline: Records) -> str:
    """`records` minus `baseline`, paired by instance."""
    rows = []
    for size, family, keys in _groups(common([records, baseline])):
        cells = []
        for measure in MEASURES.values():
            ours, theirs = _values(measure, records, keys), _values(measure, baseline, keys)
            change = {key: ours[key] - theirs[key] for key in ours if key in theirs}
            cells.append(_cell(measure, change, errors=True, sign="+"))
        rows.append([size, family, len(keys), *cells])
    return _table(["budget", "family", "pairs", *MEASURES], rows)


def comparison(methods: Mapping[str, Records]) -> str:
    """Each method's overall scores, on the instances that all of them ran."""
    rows = [
        [size, name, *_scores(records, keys, errors=True)]
        for size, family, keys in _groups(common(list(methods.values())))
        if family == OVERALL
        for name, records in methods.items()
    ]
    return _table(["budget", "method", "runs", *MEASURES, "median gap"], rows)


def _groups(keys: Sequence[Key]) -> Iterator[tuple[str, str, list[Key]]]:
    for size in scoring.BUDGETS:
        if sized := [key for key in keys if key.size == size]:
            for family in dict.fromkeys(key.family for key in sized):
                yield size, family, [key for key in sized if key.family == family]
            yield size, OVERALL, sized


def _scores(records: Records, keys: Sequence[Key], errors: bool) -> list[object]:
    cells = [_cell(m, _values(m, records, keys), errors) for m in MEASURES.values()]
    return [len(keys), *cells, tables.gap(statistics.median(records[key].gap for key in keys))]


def _values(measure: Measure, records: Records, keys: Sequence[Key]) -> dict[Key, float]:
    values = {key: measure.of(records[key]) for key in keys}
    return {key: measure.scale * float(v) for key, v in values.items() if v is not None}


def _cell(measure: Measure, values: Mapping[Key, float], errors: bool, sign: str = "") -> str:
    if not values:
        return ""
    mean, error = estimate(values)
    # An overall share needs a decimal: targets such as 98% lie close to the end of the scale.
    decimals = measure.decimals or int(len(values) >= 50)
    text = f"{mean:{sign}.{decimals}f}{measure.unit}"
    return f"{text} ± {error:.{decimals}f}" if errors and error is not None else text


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return tables.table(header, rows, right=range(2, len(header)))
