"""The tables that a report folds away."""

import string
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..._text.phrases import number
from .. import alternatives, findings, grounds, neighbours, outcomes, scenarios, summary
from ..arrays import Group
from ..captions import Captions
from ..decision import Setting, value_text
from ..estimates import PASSED
from ..figures import as_typed, percentages, rounded
from ..labels import captions, noun, objective_label, output_label
from ..outcomes import Outcome
from ..records import ResultRecord
from ..side_by_side import side_by_side, spelt_out
from .blocks import Block, Section, Table, Text

_RUNNERS_UP = 5
_MOST_LIMIT_COLUMNS = 3
_MOST_OUTPUTS = 2000
_MOST_COLUMNS = 12
_PAIRED = (
    "A change comes from running both designs on the same days, so it need not be the gap between "
    "their means."
)


def every_value(groups: Sequence[Group[Setting]], names: Captions) -> Section:
    each = [own for group in groups for own in group.members]
    has_today = any(own.has_today for own in each)
    rows = [["variable", "value", "today"]]
    rows += [[names(own.name), value_text(own.value), value_text(own.today)] for own in each]
    table = Table([row[: 2 + has_today] for row in rows])
    return Section("Every value of the design", [table])


def every_output(
    groups: Sequence[Group[Outcome]], confidence: float, names: Captions, other: str = "today"
) -> list[Block]:
    each = [Group(own.name, [own]) for group in groups for own in group.members]
    notes = [_PAIRED] * any(group.members[0].change for group in each)
    if (more := len(each) - _MOST_OUTPUTS) > 0:
        notes.append(f"There are {more:,} more.")
    rows = outcomes.rows(each[:_MOST_OUTPUTS], confidence, names, with_changes=True)
    rows[0] = [other if heading == "today" else heading for heading in rows[0]]
    return [Table(rows), Text(notes, is_note=True)]


def every_scenario(result: ResultRecord, groups: Sequence[Group[Outcome]]) -> Section:
    """Each one's tightest limit, and its outputs that are single numbers."""
    singles = [own.members[0] for own in groups if not own.is_array][:_MOST_COLUMNS]
    rows = [["scenario", *(captions(result.run)(own.name) for own in singles)]]
    for name, each in (result.scenarios or {}).items():
        rows.append(
            [scenarios.label(name), *(own.figures(each.outputs[own.key])[0] for own in singles)]
        )
    limits = Table(summary.scenario_rows(result, most=None))
    return Section("Every scenario", [limits, Table(rows * bool(singles and result.scenarios))])


def relaxations(result: ResultRecord) -> Section:
    """Only the limits of which something is known."""
    rows = []
    for limit in result.limits:
        if limit.feasibility not in PASSED and (level := grounds.attainable(limit)):
            rows.append([captions(result.run).limit(limit), level, "could be confirmed"])
        elif (looser := limit.relaxation) and result.feasibility in PASSED:
            share = f" ({number(100 * looser.gain / abs(result.fun), 2)}%)" if result.fun else ""
            bound = as_typed(limit, float(f"{looser.bound:.4g}"))
            rows.append(
                [captions(result.run).limit(limit), bound, f"about {number(looser.gain, 2)}{share}"]
            )
    header = ["limit", "relaxed to", f"gain in {objective_label(result.run)}"]
    note = Text(["These are estimates. A frontier would confirm them."], is_note=True)
    return Section("What relaxing a limit would gain", [Table([header, *rows]), note] * bool(rows))


def steps(result: ResultRecord) -> Section:
    run, blocks = result.run, list[Block]()
    if result.neighbours:
        percents = percentages(result.limits)
        rows = neighbours.table(result.neighbours, partial(output_label, run), percents)
        for row, own in zip(rows[1:], result.neighbours, strict=True):
            named = {captions(run).bare(name): values for name, values in own.steps.items()}
            wraps = tuple(map(captions(run).bare, own.wraps))
            row[0] = replace(own, steps=named, wraps=wraps).label
        blocks = [Table(rows), Text([neighbours.BASIS], is_note=True)]
    return Section("One step more or less", blocks)


def runners_up(result: ResultRecord) -> Section:
    run, thing = result.run, noun(result.run)
    heading = f"{thing.capitalize()}s that cannot be told from the best"
    others = [result.designs[row] for row in alternatives.runners_up(result, _RUNNERS_UP)]
    if not others:
        return Section(heading, [])
    keys = findings.leading_outputs(result)
    keys = keys if len(keys) <= 1 + _MOST_LIMIT_COLUMNS else keys[:1]
    names, settings = spelt_out(run, [other.x for other in others]), []
    if names is None:
        names = list(string.ascii_uppercase[: len(others)])
        designs = zip(names, (other.x for other in others), strict=True)
        settings = side_by_side(run, [("the answer", result.x), *designs])
    labels = [output_label(run, key) for key in keys]
    percents = percentages(result.limits)
    rows = [[thing, *labels, *["limits"] * bool(result.limits), "replications"]]
    for name, other in zip(names, others, strict=True):
        standing = ["appear met" if other.feasible else "in doubt"] * bool(result.limits)
        means = (rounded(other.means[key], key in percents, 4) for key in keys)
        rows.append([name, *means, *standing, f"{other.n:,}"])
    note = (
        f"These are sample means from the search, and none is confirmed. A {thing} that looks "
        f"better may have been lucky{', or be too near a limit' * bool(result.limits)}."
    )
    return Section(heading, [Table(rows), *map(Table, settings), Text([note], is_note=True)])
