"""The settings that repeat a run, as they are typed in Python."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core import __version__
from ..._problem.entries import ChoiceEntry, Entry, OrderEntry, RealEntry
from ..._text.phrases import number, shorten
from ..export import plain
from ..levels import FrontierRecord
from ..records import ResultRecord, RunInfo
from ..values import distinct_labels, is_literal

NOTE = (
    "With the same simulator and software, these settings give the same result on any number of "
    "workers, unless a time limit or an interruption cut the run short. A run that carried on from "
    "a checkpoint needs that file too, or each earlier budget run again in turn."
)
SOFTWARE = f"simcompass {__version__}, numpy {np.__version__}"

_LONGEST_SETTING = 20_000


def settings(
    result: ResultRecord, frontier: FrontierRecord[ResultRecord] | None
) -> Iterator[tuple[str, str]]:
    run = result.run
    facts: dict[str, Any] = {
        "rng": run.seed,
        "budget": run.budget,
        "method": run.method,
        "confidence": run.confidence,
        "common_random_numbers": run.common_random_numbers,
        **run.settings,
        "software": SOFTWARE,
    }
    if math.isfinite(result.elapsed):
        facts["time taken"] = f"{number(result.elapsed, 3)} s"
    if "warm_start" in facts and result.warm_start:
        facts["warm_start"] = f"the same {result.warm_start.given:,} earlier replications"
    if frontier is not None:
        each = (own.run.settings["constraints"] for own in frontier.results)
        fixed = set.intersection(*map(set, each)) if len(frontier.results) > 1 else None
        facts["constraints"] = [
            own for own in facts["constraints"] if fixed is None or own in fixed
        ]
        facts = {"vary": frontier.vary, "levels": frontier.levels, **facts}
    facts.pop("baseline breaks", None)
    if "bounds" in facts:
        facts["bounds"] = _bounds(run)
    for name, value in plain(facts).items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield name, shorten(text, _LONGEST_SETTING)


def _bounds(run: RunInfo) -> str:
    if run.variables is not None:
        entries = run.variables.entries
        kinds = {f.name: _kind(entries[f.first], f.size) for f in run.variables.fields}
    else:
        kinds = {entry.name: _kind(entry, None) for entry in run.entries}
    if not run.named:
        return f"[{', '.join(kinds.values())}]"
    return "{" + ", ".join(f"{name!r}: {kind}" for name, kind in kinds.items()) + "}"


def _kind(entry: Entry, size: int | None) -> str:
    if isinstance(entry, ChoiceEntry):
        return _call("Choice", _listed(entry.values), ordered=entry.ordered)
    if isinstance(entry, OrderEntry):
        return _call("Permutation", _listed(entry.items))
    options = {"log": entry.log, "size": size, "periodic": entry.periodic}
    if isinstance(entry, RealEntry):
        ends, own = f"{float(entry.low)}, {float(entry.high)}", float(entry.affine.step)
        return _call("Real", ends, step=entry.is_stepped and own, **options)
    _, low, high, step = entry.variable
    if step == 1 and not any(options.values()):
        return f"({low}, {high})"
    return _call("Integer", f"{low}, {high}", step=step > 1 and step, **options)


def _listed(values: tuple[Any, ...]) -> str:
    each = zip(values, distinct_labels(values), strict=True)
    return f"[{', '.join(repr(value) if is_literal(value) else label for value, label in each)}]"


def _call(kind: str, first: str, **options: Any) -> str:
    given = "".join(f", {name}={value}" for name, value in options.items() if value)
    return f"sc.{kind}({first}{given})"
