"""The data of an `Evaluation`, and its print."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._problem.goal import Key
from .._text.phrases import counted, design_label, percent, printable, shorten, value_label
from .._text.tables import WIDTH, aligned, panels
from . import decision, outcomes, scenarios
from .arrays import Group
from .captions import PLAIN, Captions
from .estimates import ByOutput, Estimate, Feasibility, Verdict, by_output
from .figures import scope, signed
from .outcomes import Outcome, Rows
from .pairing import Pairing
from .scenarios import Scenario
from .study import Replications
from .values import distinct_labels

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_ROWS_SHOWN = 20
_OUTPUTS_SHOWN = 50
_LONGEST_LABEL = 50
_LONGEST_NAME = 45


@dataclass(frozen=True, eq=False, repr=False)
class EvaluationRecord:
    """The data of an `Evaluation`."""

    designs: list[Any]
    """The designs, as the simulator took them."""
    outputs: tuple[Key, ...]
    """The outputs' names, or their indices."""
    samples: Floats
    """Designs x replications x outputs. NaN where a replication failed or was not run.

    For a ratio or a percentile, each entry is that replication's own value. Their mean is not the
    reported `mean`, which pools all replications, so use `difference` to compare that figure.
    """
    mean: Floats
    """Designs x outputs."""
    std: Floats
    """Designs x outputs: the standard deviation of one replication."""
    ci: Floats
    """Designs x outputs x 2: the low and high end of the mean's interval."""
    n: Ints
    """The replications that succeeded at each design."""
    nfail: int
    """Replications that failed."""
    confidence: float
    """The level of `ci`."""
    seed: int
    """Pass it as `rng` to repeat the run."""
    status: str
    """`"budget"` if every replication was run; else time, interrupted or error."""
    missing: Ints | None = None
    """Designs x outputs: the replications that succeeded, but gave NaN or infinity there."""
    feasibility: tuple[Feasibility, ...] | None = None
    """How each design stands against `constraints`, as in a `Result`; `None` without any. Each
    pass is a claim of its own. `"estimated"` and `"violated"` only say where the means lie."""
    limits: tuple[tuple[Verdict, ...], ...] = ()
    """For each design, the same for each limit."""
    replications: Replications | None = None
    """Every replication, for a later `warm_start`. `None` for a very large run."""
    scenarios: Mapping[Any, Self] | None = None
    """The same designs in each scenario, by name. The figures above are then those of a limited
    output in a design's tightest scenario, and of any other as the mean over all."""
    by_scenario: tuple[Mapping[Any, Scenario], ...] = field(default=(), repr=False)
    marks: tuple[str, ...] = field(default=(), repr=False)
    sources: Ints | None = field(default=None, repr=False)
    pairing: Pairing | None = field(default=None, repr=False)


def estimate(table: EvaluationRecord, design: int, output: int) -> Estimate:
    low, high = table.ci[design, output].tolist()
    missing = 0 if table.missing is None else int(table.missing[design, output])
    count = int(table.n[design]) - missing
    return Estimate(float(table.mean[design, output]), (low, high), count, missing)


def differences(table: EvaluationRecord, own: list[int], other: int) -> list[ByOutput[Estimate]]:
    if table.scenarios:
        each = [differences(part, own, other) for part in table.scenarios.values()]
        pairs = zip(own, zip(*each, strict=True), strict=True)
        return [_over_scenarios(table, design, other, changes) for design, changes in pairs]
    # An evaluation from an earlier release has only its samples.
    pairing = table.pairing or Pairing(table.samples, {}, None, {})
    found, count = pairing.differences(own, other, table.confidence), len(table.outputs)
    for design, figures in zip(own, found, strict=True):
        if design == other:
            figures[:] = [each | {"mean": 0.0, "interval": (0.0, 0.0)} for each in figures]
    return [by_output(table.outputs, own[:count], max(e["count"] for e in own)) for own in found]


def _over_scenarios(
    table: EvaluationRecord, design: int, other: int, changes: tuple[ByOutput[Estimate], ...]
) -> ByOutput[Estimate]:
    def plain(own: Estimate) -> dict[str, Any]:
        return {"mean": own.mean, "interval": own.ci, "count": own.n}

    def side(design: int, output: int) -> tuple[dict[str, Any], int] | None:
        source = -1 if table.sources is None else int(table.sources[design, output])
        return None if source < 0 else (plain(estimate(table, design, output)), source)

    figures = [
        _core.change_over_scenarios(
            [plain(own[key]) for own in changes], (side(design, at), side(other, at))
        )
        for at, key in enumerate(table.outputs)
    ]
    return by_output(table.outputs, figures, 0)


def names(table: EvaluationRecord) -> list[str]:
    return [key if isinstance(key, str) else f"y[{key}]" for key in table.outputs]


def limited_first(table: EvaluationRecord) -> list[int]:
    """The outputs' positions."""
    limited = {limit.output for own in table.limits for limit in own}
    return sorted(range(len(table.outputs)), key=lambda at: table.outputs[at] not in limited)


def labels(
    designs: list[Any], width: int = _LONGEST_LABEL, captions: Captions = PLAIN
) -> list[str]:
    """Long designs are named by the items in which they differ, and look-alikes by their place."""

    def label(x: Any, room: float = math.inf) -> str:
        is_named = isinstance(x, Mapping) and x
        return (
            ", ".join(decision.parts(x, room, captions=captions)) if is_named else design_label(x)
        )

    texts = list(map(label, designs))
    is_alike = all(isinstance(x, Mapping) and x.keys() == designs[0].keys() for x in designs)
    if max(map(len, texts)) > width:
        varied = is_alike and [
            k for k in designs[0] if len({value_label(x[k]) for x in designs}) > 1
        ]
        kept = [{k: x[k] for k in varied} for x in designs] if varied else designs
        texts = list(map(label, kept))
        texts = texts if max(map(len, texts)) <= width else [label(x, 0) for x in kept]
    short = [shorten(text, width) for text in texts]
    # A design that is given twice is no look-alike.
    each = zip(designs, map(design_label, designs), strict=True)
    firsts: dict[str, Any] = {}
    twins = [x if "<" in text else firsts.setdefault(text, x) for x, text in each]
    return distinct_labels(twins, short)


def groups(table: EvaluationRecord, count: int) -> list[list[Group[Outcome]]]:
    """The outputs of the first designs, each against the first design's. Limited ones lead."""
    changes = differences(table, list(range(1, count)), 0)
    each = [
        ByOutput((key, estimate(table, design, at)) for at, key in enumerate(table.outputs))
        for design in range(count)
    ]
    found = []
    for design, own in enumerate(each):
        against = (each[0], changes[design - 1]) if design else ()
        listed = outcomes.outcomes(own, table.limits[design] if table.limits else (), *against)
        spreads = table.std[design].tolist()
        found.append({o.key: replace(o, spread=s) for o, s in zip(listed, spreads, strict=True)})
    # A design that has only failed has no verdicts, and must still have the others' columns.
    model = max(found, key=lambda own: sum(bool(each.limits) for each in own.values()))
    columns = sorted(outcomes.groups(model.values()), key=lambda own: not own.members[0].limits)
    return [
        [Group(name, [own[each.key] for each in members]) for name, members in columns]
        for own in found
    ]


def _header(groups: Sequence[Group[Outcome]], captions: Captions) -> list[str]:
    return [
        shorten(printable(captions(name)), _LONGEST_NAME)
        + f", {len(own):,} entries" * (len(own) > 1)
        for name, own in groups[:_OUTPUTS_SHOWN]
    ]


def rows(
    table: EvaluationRecord,
    shown: Sequence[str],
    each: Sequence[Sequence[Group[Outcome]]],
    captions: Captions = PLAIN,
) -> Rows:
    """A header, and a row for each of the designs whose labels are `shown`."""

    def cell(members: list[Outcome]) -> str:
        if len(members) > 1:
            return outcomes.span((own.estimate.mean for own in members), members[0].is_percent)
        return "{} ({})".format(*members[0].figures())

    judged = ["limits"] * bool(table.feasibility)
    found = [["design", "n", *judged, *_header(each[0], captions)]]
    for design, (label, own) in enumerate(zip(shown, each, strict=True)):
        row = [label, f"{table.n[design]:,}", *(standing(table, design) for _ in judged)]
        found.append([*row, *(cell(members) for _, members in own[:_OUTPUTS_SHOWN])])
    return found


def change_rows(
    shown: Sequence[str], each: Sequence[Sequence[Group[Outcome]]], captions: Captions = PLAIN
) -> Rows:
    def cell(members: list[Outcome]) -> str:
        changes, as_percent = [own.change for own in members if own.change], members[0].is_percent
        if len(changes) == 1:
            return signed(changes[0].mean, changes[0].ci, as_percent)
        text = outcomes.span((own.mean for own in changes), as_percent)
        return text.replace("%", "") + " points" * as_percent

    found = [
        [label, *(cell(members) for _, members in own[:_OUTPUTS_SHOWN])]
        for label, own in zip(shown[1:], each[1:], strict=True)
    ]
    return found and [["change from the first", *_header(each[0], captions)], *found]


def as_text(table: EvaluationRecord) -> str:
    shown = labels(table.designs[:_ROWS_SHOWN])
    each, more = groups(table, len(shown)), len(table.designs) - len(shown)
    if table.feasibility and any(table.by_scenario):
        lines = _where_they_break(table, shown)
    else:
        lines = panels(in_each(table, shown) if table.scenarios else rows(table, shown, each))
    lines += [f"... and {more:,} more"] * (more > 0)
    if changed := change_rows(shown, each):
        lines += ["", *panels(changed), ""]
    sentences = notes(table)
    if table.scenarios:
        sentences.append("`scenarios` has every figure in each, and `differences` those over all.")
    if (more := len(each[0]) - _OUTPUTS_SHOWN) > 0:
        sentences.append(f"`to_frame` and `to_csv` have {counted(more, 'more output')}.")
    text = "\n".join([*lines, textwrap.fill(" ".join(sentences), WIDTH)])
    return text.replace("\n\n\n", "\n\n")


def _where_they_break(table: EvaluationRecord, shown: Sequence[str]) -> list[str]:
    lines, named = [], dict(zip(table.outputs, names(table), strict=True))
    for design, label in enumerate(shown):
        each = table.by_scenario[design]
        is_violated = table.feasibility and table.feasibility[design] == "violated"
        where = scenarios.broken_in(each) if is_violated else scenarios.scope(each)
        own = aligned(scenarios.rows(each, None, named.__getitem__))
        lines += [f"{label}: {standing(table, design)}{where}", *(f"  {row}" for row in own), ""]
    return lines


def in_each(table: EvaluationRecord, shown: Sequence[str], captions: Captions = PLAIN) -> Rows:
    """A row for each design in each scenario."""
    parts = list((table.scenarios or {}).items())[: scenarios.MOST_SHOWN]
    each = [
        rows(
            part,
            [f"{own}, {scenarios.label(name)}" for own in shown],
            groups(part, len(shown)),
            captions,
        )
        for name, part in parts
    ]
    header = ["design, scenario", *each[0][0][1:]]
    return [header, *(own[1 + design] for design in range(len(shown)) for own in each)]


def standing(table: EvaluationRecord, design: int) -> str:
    if not table.n[design]:
        return "unknown"
    each = ((key, estimate(table, design, at)) for at, key in enumerate(table.outputs))
    return scenarios.standing(ByOutput(each), table.limits[design])


def broken(table: EvaluationRecord, design: int, captions: Captions) -> str:
    """A sentence on the limits that its means break, if they break any."""
    limits = table.limits[design] if table.limits else ()
    own = [limit for limit in limits if limit.feasibility == "violated"]
    where = scenarios.broken_in(table.by_scenario[design]) if table.by_scenario else ""
    return f"Its means break {outcomes.a_few_named(own, limits, captions)}{where}." * bool(own)


def notes(table: EvaluationRecord, captions: Captions = PLAIN) -> list[str]:
    parts = table.scenarios.values() if table.scenarios else [table]
    fewest = min((n for part in parts for n in part.n.tolist() if n), default=0)
    aside = scope(_core.one_day_in(fewest, table.confidence))
    notes = [f"Means with {percent(table.confidence)} intervals, {aside}."]
    if table.scenarios:
        ran = "succeeded at least" if table.nfail or table.status != "budget" else "ran"
        notes.append(f"Each design {ran} {counted(int(table.n.min()), 'time')} in each scenario.")
        notes.append(scenarios.basis(bool(table.feasibility)))
    limits = max(table.limits, key=len, default=())
    if texts := [text.replace('"', "") for text in outcomes.named(limits, limits, captions)]:
        notes.append(f"The limits are: {shorten(printable('; '.join(texts)), 3 * WIDTH)}.")
        notes.append("A verdict leaves aside as many of the worst days.")
    if "provisional" in (table.feasibility or ()):
        days = _core.days_to_confirm(table.confidence)
        tails = ", or on more for a tail's mean" * any("cvar" in text.lower() for text in texts)
        notes.append(f"A pass is provisional on fewer than {days} days{tails}.")
    if table.status != "budget":
        notes.append("The run stopped early.")
    if table.nfail:
        notes.append(f"{counted(table.nfail, 'replication')} failed.")
    if table.missing is not None and table.missing.any():
        notes.append("Values that were NaN or infinite are left out.")
    return notes
