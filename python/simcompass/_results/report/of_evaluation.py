"""The page of an evaluation, in which each design is set against the first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._text.names import show
from .. import changes, decision, scenarios, what_if
from ..arrays import Group
from ..captions import Captions
from ..outcomes import Outcome
from ..what_if import EvaluationRecord
from . import details, drawings, opening, repeating
from .blocks import TONES, Block, Card, Facts, Figures, Page, Section, Table, Text
from .heading import Heading
from .of_result import glossary
from .svg import Ladder, Plot

_MOST_CARDS = 6
_MOST_DESIGNS = 100
_MOST_OPEN = 18
_MOST_CHARTS = 12
_LONGEST_LABEL = 28
_LONGEST = 160


def page(table: EvaluationRecord, heading: Heading, called: Sequence[str] | None = None) -> Page:
    designs = table.designs[:_MOST_DESIGNS]
    known = [name for x in designs for name in decision.shown(x)] + what_if.names(table)
    names = heading.captions(known, [limit for own in table.limits[:1] for limit in own], None)
    spelt, each = what_if.labels(designs, _LONGEST, names), what_if.groups(table, len(designs))
    labels = _labels(table, spelt, called)
    shown, rows = range(min(len(designs), _MOST_CARDS)), what_if.rows(table, labels, each, names)
    notes = [glossary(table.confidence, each[0]), *what_if.notes(table, names)]
    if len(table.designs) > _MOST_OPEN:
        notes.insert(0, f"These are the first {_MOST_OPEN} of {len(table.designs):,} designs.")
    rooms = [
        drawings.room(labels[at], table.by_scenario[at], names)
        for at in shown
        if table.feasibility and table.by_scenario and table.by_scenario[at]
    ]
    apart = what_if.in_each(table, labels[:_MOST_OPEN], names) if table.scenarios else []
    opened = apart if 0 < len(apart) <= _MOST_OPEN else rows[: 1 + _MOST_OPEN]
    expected: list[Block] = [
        Figures(_outputs(each, labels, names)),
        Table(opened),
        Text(notes, True),
    ]
    sections = [
        Section("The room left in each scenario", [Figures(rooms)]),
        Section("What to expect", expected),
        Section("The designs", [Figures(_arrays(table, labels, names))]),
    ]
    facts = Facts([("rng", str(table.seed)), ("software", repeating.SOFTWARE)])
    folded = [
        Section("Every design", [Table(rows)] * (len(designs) > _MOST_OPEN)),
        Section("Each design in each scenario", [Table(apart)] * (opened is not apart)),
        Section("Each change from the first", [Table(what_if.change_rows(labels, each, names))]),
        *(Section(labels[at], _all_of(table, at, each[at], names)) for at in shown),
        Section("To repeat this run", [facts]),
    ]
    cards = [_card(table, at, (labels[at], spelt[at]), each[at], names) for at in shown]
    title = f"Comparing {len(table.designs):,} designs" if len(designs) > 1 else "One design"
    return Page(
        heading.title or title, heading.model or "", Section("", []), cards, sections, folded
    )


def _labels(table: EvaluationRecord, spelt: list[str], called: Any) -> list[str]:
    if called is None:
        is_long = max(map(len, spelt)) > _LONGEST_LABEL
        return [f"Design {at}" for at in range(1, len(spelt) + 1)] if is_long else spelt
    valid = f"designs: must be a list of {len(table.designs):,} texts, one for each"
    if not isinstance(called, list | tuple) or not all(isinstance(own, str) for own in called):
        raise TypeError(f"{valid}; got {show(called)}")
    if len(called) != len(table.designs):
        raise ValueError(f"{valid}; got {len(called):,}")
    return list(called[: len(spelt)])


def with_table(table: EvaluationRecord) -> Page:
    """A first screen that has the figures too."""
    whole = page(table, Heading())
    figures = [block for block in whole.sections[1].blocks if not isinstance(block, Figures)]
    return whole._replace(opening=Section("Means and intervals", figures))


def _card(
    table: EvaluationRecord,
    at: int,
    words: tuple[str, str],
    groups: Sequence[Group[Outcome]],
    names: Captions,
) -> Card:
    """`words` are the design's label and its values."""
    label, values = words
    blocks: list[Block] = [Text([values] * (values != label), True)]
    if broken := what_if.broken(table, at, names):
        blocks.append(Text([broken]))
    if at:
        basis = scenarios.basis(bool(table.feasibility)) * (len(table.scenarios or ()) > 1)
        blocks += opening.worse(changes.changes(groups, table.confidence, names), basis)
    elif len(table.designs) > 1:
        blocks.append(Text(["The others are compared with this one."], True))
    if not table.feasibility:
        return Card(label, "", blocks)
    return Card(
        label, what_if.standing(table, at).capitalize(), blocks, TONES[table.feasibility[at]]
    )


def _outputs(
    each: Sequence[Sequence[Group[Outcome]]], labels: Sequence[str], names: Captions
) -> list[Plot | Ladder]:
    """An array is drawn only if it is limited, and then for each design beside the first."""
    charts: list[Plot | Ladder] = []
    for column in zip(*each, strict=True):
        first = column[0].members[0]
        if not column[0].is_array and (first.limits or len(each) > 1):
            rungs = [
                drawings.rung(*pair)
                for pair in zip(labels, (own.members[0] for own in column), strict=True)
            ]
            charts.append(
                drawings.against_limit(names(first.name), rungs[:_MOST_OPEN], first.limits)
            )
        elif first.limits:
            for label, group in list(zip(labels, column, strict=True))[len(each) > 1 : _MOST_CARDS]:
                plot = drawings.entries(group, names, label, labels[0])
                charts.append(replace(plot, title=f"{plot.title}: {label}"))
    return charts[:_MOST_CHARTS]


def _arrays(table: EvaluationRecord, labels: Sequence[str], names: Captions) -> list[Plot]:
    first = table.designs[0] if len(labels) > 1 else None
    return [
        drawings.roster(group, names, labels[at], labels[0])
        for at in range(len(labels))[first is not None : _MOST_CARDS]
        for group in decision.settings(table.designs[at], first)
        if group.is_array
    ][:_MOST_CHARTS]


def _all_of(
    table: EvaluationRecord, at: int, groups: Sequence[Group[Outcome]], names: Captions
) -> list[Block]:
    values = details.every_value(decision.settings(table.designs[at]), names).blocks
    return [*details.every_output(groups, table.confidence, names, "the first"), *values]
