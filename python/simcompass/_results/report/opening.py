"""A report's first screen: the decision, what it saves, how sure that is, and what gets worse."""

from collections.abc import Sequence
from typing import Any

from ..._text.phrases import number
from .. import changes, decision, findings, grounds, scenarios, summary
from ..arrays import Group
from ..captions import Captions
from ..decision import Setting, value_text
from ..figures import is_constant, mean_and_interval, signed
from ..labels import captions, noun, objective_label, objective_name
from ..outcomes import Outcome
from ..records import ResultRecord, RunInfo
from ..values import Labeller
from . import drawings
from .blocks import TONES, Block, Card, Figures, Items, Section, Text, Tile, Tiles

_MOST_TILES = 60
_STOPPED = ("interrupted", "error", "callback")
_HEADLINES = {
    "confirmed": "Confirmed",
    "provisional": "Provisional",
    "estimated": "Not confirmed",
    "violated": "A limit is not met",
}


def settings(run: RunInfo, x: Any) -> list[Group[Setting]]:
    """Today's values are known even if the run ended before it compared them."""
    today = run.settings.get("baseline")
    before = today and dict(zip(run.names, today, strict=True))
    return decision.settings(Labeller(run).design(x), before, noun(run))


def design(groups: Sequence[Group[Setting]], names: Captions, legend: str) -> list[Block]:
    """A chart for each array, and a tile for each other variable."""

    def today(own: Setting) -> str:
        before = value_text(own.today)
        return own.has_today * (
            "as today" if before == value_text(own.value) else f"today {before}"
        )

    singles = [group.members[0] for group in groups if not group.is_array]
    tiles = [Tile(names(own.name), value_text(own.value), today(own)) for own in singles]
    if (more := len(tiles) - _MOST_TILES) > 0:
        tiles[_MOST_TILES:] = [Tile("and", f"{more:,} more", "")]
    charts = [drawings.roster(group, names, legend) for group in groups if group.is_array]
    return [Tiles(tiles), Figures(charts)]


def the_decision(result: ResultRecord, level: str | None) -> Section:
    heading = "The decision"
    if result.feasibility == "violated":
        heading = f"The closest {noun(result.run)}"
    elif result.status in _STOPPED:
        heading = f"The best {noun(result.run)} when the run stopped"
    heading += f' for "{level}"' * bool(level)
    return Section(heading, design(settings(result.run, result.x), captions(result.run), "answer"))


def cards(result: ResultRecord, groups: Sequence[Group[Outcome]]) -> list[Card]:
    today, run = result.baseline, result.run
    if today is None or today.is_answer or not today.outputs:
        return [_objective(result), _certainty(result)]
    found = changes.changes(groups, summary.confidence_of(run), captions(run))
    blocks = worse(found, scenarios.basis(bool(result.limits)) * (len(run.scenarios) > 1))
    card = Card("What gets worse", "", blocks, "doubt" if any(found) else "")
    return [_saving(result), _certainty(result), card]


def worse(found: changes.Changes, basis: str) -> list[Block]:
    if not any(found):
        return [Text(["No output plainly gets worse."])]
    unwatched: Any = [Text([f"{changes.UNWATCHED}:"], is_note=True), Items(found.unwatched)]
    return [
        Items(found.worse),
        *unwatched * bool(found.unwatched),
        Text([basis] * bool(basis), True),
    ]


def _objective(result: ResultRecord) -> Card:
    mean, ends = mean_and_interval(result.outputs[result.run.objective])
    interval = [f"Its interval is {ends}."] * (ends != "no variation")
    text = Text([*interval, *findings.against_today(result)])
    return Card(objective_label(result.run), mean, [text])


def _saving(result: ResultRecord) -> Card:
    assert result.baseline is not None
    run, today = result.run, result.baseline.outputs[result.run.objective]
    change = result.baseline.differences[run.objective]
    headline, tone = "No clear change", ""
    if change.ci[0] > 0 or change.ci[1] < 0:
        is_gain = (change.mean > 0) == run.maximize
        verb = ("Costs", "Saves", "Loses", "Gains")[2 * run.maximize + is_gain]
        share = f" ({number(100 * abs(change.mean) / today.mean, 2)}%)" if today.mean > 0 else ""
        amount = captions(run).amount(number(abs(change.mean), 3), objective_name(run))
        headline = f"{verb} {amount}"
        headline += " more" * (verb == "Costs") + share
        tone = "good" if is_gain and result.success else "doubt"
    now, before = (mean_and_interval(own)[0] for own in (result.outputs[run.objective], today))
    sentences = [f"{objective_label(run)}: {now}, against {before} today."]
    if not is_constant(change):
        sentences.append(f"The change is {signed(change.mean, change.ci)}.")
    return Card("Against today", headline, [Text(sentences + findings.of_today(result))], tone)


def _certainty(result: ResultRecord) -> Card:
    sentences, tone = [summary.verdict(result)], TONES[result.feasibility]
    headline = _HEADLINES[result.feasibility]
    if not result.success:
        if result.status in _STOPPED and result.run.budget:
            sentences.append(f"It spent {result.nfev:,} of {result.run.budget:,} replications.")
        sentences.append(summary.next_step(result))
        if result.feasibility == "confirmed":
            headline, tone = "Not finished", "doubt"
    elif not result.limits:
        headline, tone = "No limit to test", ""
        sentences += findings.optimality(result) or grounds.search(result)
    if result.limits and len(result.scenarios or ()) > 1 and result.binding_scenario is not None:
        name = scenarios.label(result.binding_scenario)
        sentences.insert(1, f"The scenario {name} has the least room.")
    return Card("How sure that is", headline, [Text(sentences + summary.caveats(result))], tone)
