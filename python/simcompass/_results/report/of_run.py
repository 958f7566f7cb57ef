"""The page of a run that is still going. Nothing on it has been tested yet."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import NamedTuple

from ..._text.phrases import counted, duration, number
from .. import outcomes
from ..arrays import Group
from ..estimates import ByOutput, Estimate, Verdict
from ..labels import noun, objective_label
from ..outcomes import Outcome
from ..records import IntermediateResult, RunInfo
from . import drawings, of_result, opening
from .blocks import Card, Figures, Meter, Page, Section, Text
from .heading import Heading


class Standing(NamedTuple):
    """How far a run has come."""

    phase: str
    spent: int
    budget: int | None
    seconds_left: float | None
    is_cap: bool
    """Whether it is likely to end sooner."""
    best: tuple[IntermediateResult, RunInfo] | None
    steps: Sequence[tuple[int, float]]
    """The replications spent at each change of the best design, and its objective."""
    has_stopped: bool = False


def page(now: Standing, heading: Heading) -> Page:
    title, cards = heading.title or "A run in progress", [_progress(now)]
    if now.best is None:
        return Page(title, heading.model or "", Section("", []), cards)
    best, run = now.best
    limits = _limits(best, run)
    names = of_result.captions_for(heading, [run], best.x, limits)
    run = replace(run, captions=names)
    means = ByOutput({key: Estimate(own.mean, (nan, nan), 0) for key, own in best.outputs.items()})
    groups: list[Group[Outcome]] = outcomes.groups(outcomes.outcomes(means, limits))
    broken = [limit for limit in limits if limit.feasibility == "violated"]
    sentences = ["This design may still change, and its means may rest on a few replications."]
    if broken:
        sentences.append(f"So far they miss {outcomes.a_few_named(broken, limits, names)}.")
    level = "" if best.level is None else f" at level {best.level}"
    cards += [
        Card(f"{objective_label(run)} so far", number(best.fun), []),
        Card("How sure that is", "No verdict yet", [Text(sentences)], "doubt"),
    ]
    settings = opening.settings(run, best.x)
    steps = [(spent, mean, True) for spent, mean in now.steps]
    # A frontier's levels take turns, so their objectives make no one curve.
    charts = [] if level else [drawings.progress(objective_label(run), steps, now.spent)]
    sections = [
        Section(f"The best {noun(run)} so far{level}", opening.design(settings, names, "so far")),
        Section("Against the limits", [of_result.limited_charts(groups, names, "so far")]),
        Section("The search", [Figures(charts)]),
    ]
    title = heading.title or of_result.title_of(run)
    return Page(title, heading.model or "", Section("", []), cards, sections)


def _limits(best: IntermediateResult, run: RunInfo) -> list[Verdict]:
    found = []
    for text, (output, at_most, bound) in zip(run.limit_texts, run.limits, strict=True):
        mean = best.outputs[run.keys[output]].mean
        is_met = mean <= bound if at_most else mean >= bound
        found.append(
            Verdict(
                text, run.keys[output], at_most, bound, "estimated" if is_met else "violated", None
            )
        )
    return found


def _progress(now: Standing) -> Card:
    spent = counted(now.spent, "replication")
    if now.has_stopped:
        return Card(
            "Stopped", "No answer", [Text([f"An error stopped the run after {spent}."])], "bad"
        )
    heading, headline = (now.phase or "running").capitalize(), "Under way"
    if now.seconds_left is not None:
        headline = f"{'At most' if now.is_cap else 'About'} {duration(now.seconds_left)} left"
    if now.budget is None:
        return Card(heading, headline, [Text([f"{spent} so far."])])
    text = Text([f"{now.spent:,} of {counted(now.budget, 'replication')}."])
    return Card(heading, headline, [Meter(now.spent / now.budget), text])
