"""The page of an evaluation, in which each design is set against the first."""

from collections.abc import Sequence

from .. import changes, decision, what_if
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
_FIRST = "the first"


def page(table: EvaluationRecord, heading: Heading) -> Page:
    designs = table.designs[:_MOST_DESIGNS]
    known = [name for x in designs for name in decision.items(x)] + what_if.names(table)
    names = heading.captions(known, [limit for own in table.limits[:1] for limit in own], None)
    labels, each = what_if.labels(designs, captions=names), what_if.groups(table, len(designs))
    headings = labels
    if max(map(len, labels)) > _LONGEST_LABEL:
        labels = [f"design {at}" for at in range(1, len(designs) + 1)]
        headings = [f"Design {at}. {label}" for at, label in enumerate(headings, 1)]
    shown = range(min(len(designs), _MOST_CARDS))
    rows = what_if.rows(table, headings, each, names)
    notes = [glossary(table.confidence), *what_if.notes(table)]
    if len(table.designs) > _MOST_OPEN:
        notes.insert(0, f"These are the first {_MOST_OPEN} of {len(table.designs):,} designs.")
    rooms = [
        drawings.room(labels[at], table.by_scenario[at], names)
        for at in shown
        if table.feasibility and table.by_scenario and table.by_scenario[at]
    ]
    sections = [
        Section("The room left in each scenario", [Figures(rooms)]),
        Section(
            "What to expect",
            [
                Figures(_outputs(each, labels, names)),
                Table(rows[: 1 + _MOST_OPEN]),
                Text(notes, True),
            ],
        ),
        Section("The designs", [Figures(_arrays(table, labels, names))]),
    ]
    folded = [
        Section("Every design", [Table(rows)] * (len(designs) > _MOST_OPEN)),
        Section("Each change from the first", [Table(what_if.change_rows(labels, each, names))]),
        *(Section(headings[at], _all_of(table, at, each[at], names)) for at in shown),
        Section(
            "To repeat this run",
            [Facts([("rng", str(table.seed)), ("software", repeating.SOFTWARE)])],
        ),
    ]
    cards = [_card(table, at, headings[at], each[at], names) for at in shown]
    title = heading.title or f"Comparing {len(table.designs):,} designs"
    title = title if heading.title or len(designs) > 1 else "One design"
    return Page(title, heading.model or "", Section("", []), cards, sections, folded)


def with_table(table: EvaluationRecord) -> Page:
    """A first screen that has the figures too."""
    whole = page(table, Heading())
    figures = [block for block in whole.sections[1].blocks if isinstance(block, Table)]
    return whole._replace(opening=Section("Means and intervals", figures))


def _card(
    table: EvaluationRecord, at: int, label: str, groups: Sequence[Group[Outcome]], names: Captions
) -> Card:
    blocks: list[Block] = [
        Text(["The others are compared with this one."] * (len(table.designs) > 1), True)
    ]
    if at:
        blocks = opening.worse(changes.changes(groups, table.confidence, names))
    if not table.feasibility:
        return Card(label, "", blocks)
    word = what_if.standing(table, at)
    broken = what_if.broken(table, at)
    headline = word[0].upper() + word[1:].lower()
    return Card(
        label, headline, [Text([broken] * bool(broken)), *blocks], TONES[table.feasibility[at]]
    )


def _outputs(
    each: Sequence[Sequence[Group[Outcome]]], labels: Sequence[str], names: Captions
) -> list[Plot | Ladder]:
    """An array is drawn only if it is limited, and then for each design beside the first."""
    charts: list[Plot | Ladder] = []
    for column in zip(*each, strict=True):
        first = column[0].members[0]
        if not column[0].is_array:
            rungs = [
                drawings.rung(*pair)
                for pair in zip(labels, (own.members[0] for own in column), strict=True)
            ]
            charts.append(
                drawings.against_limit(names(first.name), rungs[:_MOST_OPEN], first.limits)
            )
        elif first.limits:
            for label, group in list(zip(labels, column, strict=True))[len(each) > 1 : _MOST_CARDS]:
                charts.append(drawings.entries(group, names, label, _FIRST))
    return charts[:_MOST_CHARTS]


def _arrays(table: EvaluationRecord, labels: Sequence[str], names: Captions) -> list[Plot]:
    first = table.designs[0] if len(labels) > 1 else None
    return [
        drawings.roster(group, names, labels[at], _FIRST)
        for at in range(len(labels))[first is not None : _MOST_CARDS]
        for group in decision.settings(table.designs[at], first)
        if group.is_array
    ][:_MOST_CHARTS]


def _all_of(
    table: EvaluationRecord, at: int, groups: Sequence[Group[Outcome]], names: Captions
) -> list[Block]:
    values = details.every_value(decision.settings(table.designs[at]), names).blocks
    return [*details.every_output(groups, table.confidence, names, _FIRST), *values]
