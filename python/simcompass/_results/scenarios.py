"""A design in each scenario, and the table of where it has room and where it breaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from .._problem.goal import Key
from .._text.phrases import a_few, counted, printable, shorten, value_label
from ..pickles import stored
from .estimates import STANDING, ByOutput, Estimate, Feasibility, Verdict, worst
from .figures import gap, is_percent, mean_and_interval, side

MOST_SHOWN = 12
_LONGEST_NAME = 40


@stored
@dataclass(frozen=True, eq=False)
class Scenario:
    """One design in one scenario."""

    outputs: ByOutput[Estimate]
    """Each output's `mean`, `ci` and `n` there."""
    feasibility: Feasibility
    """How it stands against the limits there."""
    limits: tuple[Verdict, ...]
    """The same for each limit."""
    tightest: Verdict | None
    """The one of those that has the least room, beside what it has in the other scenarios."""
    binds: bool
    """Whether no other that must hold has less room or, without limits, has a worse `worst`."""
    is_given_up: bool
    """Whether it is one of those in which `coverage` lets the limits go."""

    @property
    def room(self) -> float:
        """How far inside its tightest limit the mean lies. Past the limit it is negative."""
        if (limit := self.tightest) is None:
            return math.nan
        gap = limit.bound - self.outputs[limit.output].mean
        return gap if limit.at_most else -gap


def label(name: Any) -> str:
    return shorten(printable(value_label(name)), _LONGEST_NAME)


def spare(own: Scenario) -> str:
    is_share = own.tightest is not None and is_percent(own.tightest) and not math.isnan(own.room)
    return gap(own.room, is_share)


def scope(scenarios: Mapping[Any, Scenario]) -> str:
    """Where a claim holds, as words to follow "meets the limit"."""
    held = sum(not own.is_given_up for own in scenarios.values())
    if len(scenarios) < 2:
        return ""
    if unseen := sum(
        not any(own.n for own in each.outputs.values()) for each in scenarios.values()
    ):
        return f" in the {len(scenarios) - unseen} of {len(scenarios)} scenarios that have outputs"
    return (
        " in every scenario"
        if held == len(scenarios)
        else f" in {held} of {len(scenarios)} scenarios"
    )


def basis(has_limits: bool) -> str:
    """How one figure stands for all scenarios."""
    limited = "A limited output is given in its tightest scenario, and any other"
    return f"{limited if has_limits else 'Each output is given'} as the mean over all."


def broken_in(scenarios: Mapping[Any, Scenario]) -> str:
    """The same to follow "breaks the limit"."""
    broken = {name: own for name, own in scenarios.items() if own.feasibility == "violated"}
    words = {name: standing(own.outputs, own.limits) for name, own in broken.items()}
    return where([name for name in broken if words[name] == STANDING["violated"]] or broken)


def where(names: Collection[Any]) -> str:
    labels = list(map(label, names))
    return f" in the scenario{'s' * (len(labels) > 1)} {a_few(labels)}" if labels else ""


def standing(outputs: ByOutput[Estimate], limits: tuple[Verdict, ...]) -> str:
    """A mean that is past its limit by less than its interval may be so by luck."""
    broken = [(v.bound, *outputs[v.output].ci) for v in limits if v.feasibility == "violated"]
    is_plain = any(not low <= bound <= high for bound, low, high in broken)
    word = worst(limit.feasibility for limit in limits)
    return "appears not met" if broken and not is_plain else STANDING[word]


def rows(
    scenarios: Mapping[Any, Scenario],
    objective: Key | None,
    named: Callable[[Key], str],
    most: int | None = MOST_SHOWN,
) -> list[list[str]]:
    """A header, and each scenario's tightest limit and its `objective` if that differs between
    them. Of many scenarios, it has those nearest to the one that binds."""
    each = list(scenarios.items())
    if objective is not None and len({str(own.outputs[objective].mean) for _, own in each}) == 1:
        objective = None
    has_limits = any(own.limits for _, own in each)
    if not each or not (has_limits or objective is not None):
        return []
    header = ["scenario", *([] if objective is None else [printable(named(objective))])]
    table = [header + ["tightest limit", "mean (interval)", "to spare", ""] * has_limits]
    shown = each if most is None or len(each) <= most else _nearest(each)
    for name, own in shown:
        row = [label(name) + " (binds)" * (own.binds and len(each) > 1)]
        if objective is not None:
            row.append("{} ({})".format(*mean_and_interval(own.outputs[objective])))
        table.append(row + (_tightest(own, named) if has_limits else []))
    if more := len(each) - len(shown):
        table.append([f"... and {more:,} more", *[""] * (len(table[0]) - 1)])
    return table


def _nearest(each: list[tuple[Any, Scenario]]) -> list[tuple[Any, Scenario]]:
    """From the least room to the most, with at most a third that are given up."""

    def order(pair: tuple[Any, Scenario]) -> tuple[bool, bool, float]:
        own = pair[1]
        room = own.room / (abs(own.tightest.bound) or 1) if own.tightest else math.inf
        return not own.is_given_up, not own.binds, math.inf if math.isnan(room) else room

    given_up = sum(own.is_given_up for _, own in each)
    return sorted(each, key=order)[max(0, given_up - MOST_SHOWN // 3) :][:MOST_SHOWN]


def _tightest(own: Scenario, named: Callable[[Key], str]) -> list[str]:
    if (limit := own.tightest) is None:
        return ["", "", "", "no value"]
    estimate = own.outputs[limit.output]
    broken = sum(each.feasibility == "violated" for each in own.limits)
    words = "given up" if own.is_given_up else standing(own.outputs, own.limits)
    return [
        f"{shorten(printable(named(limit.output)), _LONGEST_NAME)} {side(limit)}",
        "{} ({})".format(*mean_and_interval(estimate, [limit.bound], 0, is_percent(limit))),
        spare(own),
        words + f": {broken:,} of {counted(len(own.limits), 'limit')}" * (broken > 1),
    ]
