"""The page of a result, and of a frontier at one level."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from ..._text.phrases import a_few, percent
from .. import decision, levels, outcomes, slices, summary
from ..arrays import Group, split
from ..captions import Captions
from ..labels import captions, objective_label, objective_name, output_name
from ..outcomes import Outcome
from ..records import ResultRecord, RunInfo
from . import details, drawings, opening, repeating
from .blocks import Block, Card, Facts, Figures, Page, Section, Table, Text
from .heading import Heading, model_name

Frontier = levels.FrontierRecord[ResultRecord]

_MOST_CHARTS = 8
_MOST_OPEN_ROWS = 12
_MOST_RANKED = 8
_MOST_SLICES = 4
_REPEAT = "To repeat this run"


def page(result: ResultRecord, heading: Heading, frontier: Frontier | None = None) -> Page:
    model = heading.model or model_name(result.run.settings.get("simulator"))
    facts = Facts(list(repeating.settings(result, frontier)))
    repeat: list[Block] = [facts, Text([repeating.NOTE], True)]
    if result.index is None:
        text = Text([summary.verdict(result), summary.effort(result), *summary.advice(result)])
        card = Card("", "No answer", [text], "bad")
        title, folded = heading.title or "A run without an answer", [Section(_REPEAT, repeat)]
        return Page(title, model, Section("", []), [card], [], folded)
    chosen = frontier.results.index(result) if frontier else 0
    each = frontier.results if frontier else (result,)
    limits = [limit for own in each for limit in own.limits]
    names = captions_for(heading, [own.run for own in each], result.x, limits)
    each = tuple(replace(own, run=replace(own.run, captions=names)) for own in each)
    result, frontier = each[chosen], frontier and replace(frontier, results=each)
    groups, confidence = outcomes.of_result(result), summary.confidence_of(result.run)
    level = _level(frontier, chosen) if frontier else None
    costs, designs = by_level(frontier, chosen) if frontier else ([], [])
    sections = [
        Section("What each level costs", costs),
        Section("What to expect", _expected(result, groups)),
        Section("The room left in each scenario", _scenarios(result)),
        Section("Which variables matter", _variables(result)),
        Section(
            "Could it be better?" if result.success else "What to do next",
            [Text(summary.advice(result))],
        ),
    ]
    folded = [
        details.every_value(opening.settings(result.run, result.x), names),
        Section("Every output", details.every_output(groups, confidence, names)),
        details.every_scenario(result, groups),
        Section("The design at each level", designs),
        details.relaxations(result),
        details.steps(result),
        details.runners_up(result),
        Section("How the search went", _search(result)),
        Section(_REPEAT, repeat),
    ]
    title, first = heading.title or title_of(result.run), opening.the_decision(result, level)
    return Page(title, model, first, opening.cards(result, groups), sections, folded)


def opening_alone(result: ResultRecord) -> Page:
    """What a notebook shows. The rest of a large result's page takes far longer."""
    if result.index is None:
        return page(result, Heading())
    cards = opening.cards(result, outcomes.of_result(result))
    return Page("", "", opening.the_decision(result, None), cards)


def _level(frontier: Frontier, chosen: int) -> str:
    """Its constraint, under any name that the limited output was given."""
    result = frontier.results[chosen]
    typed = levels.constraint(frontier.vary, frontier.levels[chosen])
    for limit in result.limits[:1]:
        output = str(limit.output)
        quantity = output if output in typed else split(output)[0]
        if quantity in typed:
            return typed.replace(quantity, captions(result.run).bare(quantity), 1)
    return typed


def levels_alone(frontier: Frontier) -> Page:
    return Page("", "", Section("What each level costs", by_level(frontier, None)[0]))


def captions_for(heading: Heading, runs: Sequence[RunInfo], x: Any, limits: Any) -> Captions:
    known = [*runs[0].names, *decision.shown(x, "candidate")]
    known += [output_name(run.keys, key) for run in runs for key in run.keys]
    return heading.captions(known, limits, objective_name(runs[0]))


def title_of(run: RunInfo) -> str:
    name = objective_label(run)
    name = "the objective" if name == "objective" else name
    return f"{'Maximising' if run.maximize else 'Minimising'} {name}"


def by_level(frontier: Frontier, chosen: int | None) -> tuple[list[Block], list[Block]]:
    """The chart and the table of the levels, and their designs if those are too long for it."""
    rows, settings = levels.comparison(frontier)
    has_answers = all(own.index is not None for own in frontier.results)
    chart = Figures([drawings.frontier(frontier, chosen)] if has_answers else [])
    designs: list[Block] = [Table(own) for own in settings]
    return [chart, Table(rows, chosen), Text(levels.notes(frontier), True)], designs


def limited_charts(groups: Sequence[Group[Outcome]], names: Captions, label: str) -> Figures:
    limited = [group for group in outcomes.leading_first(groups) if group.members[0].limits]
    return Figures([drawings.output(group, names, label) for group in limited[:_MOST_CHARTS]])


def glossary(confidence: float, groups: Sequence[Group[Outcome]]) -> str:
    level = percent(confidence)
    text = (
        "A day is one run of the model, with its own luck. A figure is a mean over days, and its "
        f"{level} interval holds the true mean in {level} of studies like this. A day too rare to "
        "have come in the study cannot be allowed for, and is said to be left aside."
    )
    shares = (share for own in groups for share in re.findall(r"\bp(\d+)\(", own.name))
    return text + "".join(f" p{n} is the value that {n}% stay within." for n in islice(shares, 1))


def _expected(result: ResultRecord, groups: Sequence[Group[Outcome]]) -> list[Block]:
    names, confidence = captions(result.run), summary.confidence_of(result.run)
    rows = outcomes.rows(outcomes.leading_first(groups), confidence, names)
    notes = [glossary(confidence, groups), *summary.notes(result)]
    if len(rows) > _MOST_OPEN_ROWS:
        notes.insert(0, 'The other outputs are under "Every output".')
    return [
        limited_charts(groups, names, "answer"),
        Table(rows[:_MOST_OPEN_ROWS]),
        Text(notes, True),
    ]


def _scenarios(result: ResultRecord) -> list[Block]:
    if not result.scenarios or len(result.scenarios) < 2:
        return []
    if not result.limits:
        return [Table(summary.scenario_rows(result))]
    return [Figures([drawings.room("To spare", result.scenarios, captions(result.run))])]


def _variables(result: ResultRecord) -> list[Block]:
    order, count = slices.ranked(result.slices)
    if not count:
        return []
    names = captions(result.run)
    most = a_few([names.bare(result.slices[at].variable) for at in order[:count]])
    sentences = [f"Near the answer, {most} {'matter' if count > 1 else 'matters'} most."]
    if count == len(order):
        every = "both" if count == 2 else f"all {count:,}"
        sentences = [f"Near the answer, {every} variables matter."] * (count > 1)
    if unknown := slices.unknown(result.slices):
        others = a_few([names.bare(result.slices[at].variable) for at in unknown])
        sentences.append(f"The search cannot tell how much {others} may matter.")
        order = [at for at in order if at not in unknown]
    sentences += [f"The bars show the first {_MOST_RANKED}."] * (len(order) > _MOST_RANKED)
    shown = order[: min(count, _MOST_SLICES)]
    ranking = (
        list(drawings.influence(result, order[:_MOST_RANKED], names)) if len(order) > 1 else []
    )
    charts = [own for at in shown for own in drawings.along(result, at, names)]
    sentences.append(
        "Each is moved as shown, while the others stay. These are the search's estimates from all "
        "its replications, and were not tested."
    )
    return [Text(sentences), Figures(ranking), Figures(charts)]


def _search(result: ResultRecord) -> list[Block]:
    history = result.history
    steps = list(
        zip(history.nfev.tolist(), history.fun.tolist(), history.feasible.tolist(), strict=True)
    )
    chart = [drawings.progress(objective_label(result.run), steps, result.nfev)] if steps else []
    return [Text([summary.effort(result)]), Figures(chart)]
