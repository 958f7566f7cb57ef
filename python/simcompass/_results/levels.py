"""The data of a `Frontier`, and its table."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._text.numbers import read_number
from .._text.phrases import counted, listed, percent, printable, shorten
from .._text.tables import WIDTH, panels
from . import findings, grounds, scenarios, summary
from .estimates import PASSED, STANDING, Feasibility, worst
from .figures import around, percentages, rounded, signed
from .labels import objective_label, output_label
from .records import ResultRecord
from .side_by_side import Comparison, side_by_side, spelt_out

GAP = re.compile(r"\{\s*(?:0|level)?\s*\}")
"""Where the level goes in `vary`."""

_MOST_OUTPUTS = 2
_MOST_VARIABLES = 12
_FAR_OFF = 0.1

Answer = TypeVar("Answer", bound=ResultRecord, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class FrontierRecord(Generic[Answer]):
    """The data of a `Frontier`."""

    vary: str
    """The constraint that differs between the levels."""
    levels: tuple[Any, ...]
    """The levels, in the order that they were given."""
    results: tuple[Answer, ...]
    """A `Result` for each level. Those that are confirmed all meet their limits at once."""

    @property
    def feasibility(self) -> Feasibility:
        """The worst of the levels'."""
        return worst(each.feasibility for each in self.results)

    @property
    def success(self) -> bool:
        """Whether every level is a success."""
        return all(result.success for result in self.results)

    @property
    def nfev(self) -> int:
        """Replications spent on all the levels together."""
        return self.results[0].nfev

    @property
    def status(self) -> str:
        """Why the run ended."""
        return self.results[0].status


def first_success(frontier: FrontierRecord[Answer]) -> Answer:
    return next((own for own in frontier.results if own.success), frontier.results[0])


def constraint(vary: str, level: Any) -> str:
    return GAP.sub(str(level), vary)


def as_number(level: Any) -> float:
    """NaN for what is no number."""
    try:
        return float(
            read_number(level, comma="thousands", percent=True) if isinstance(level, str) else level
        )
    except (TypeError, ValueError):
        return math.nan


def template(vary: str) -> str:
    return GAP.sub(lambda gap: "{level}" if vary[: gap.start()][-1:].isalnum() else "level", vary)


def comparison(frontier: FrontierRecord[ResultRecord]) -> Comparison:
    """A row for each level."""
    results, first = frontier.results, frontier.results[0]
    headings = list(map(str, frontier.levels))
    if any(result.index is None for result in results):
        each = zip(headings, map(summary.verdict, results), strict=True)
        return Comparison([["level", "verdict"], *map(list, each)], [])
    columns = {"level": headings}
    designs = [(heading, own.x) for heading, own in zip(headings, results, strict=True)]
    if (labels := spelt_out(first.run, [own.x for own in results])) is not None:
        columns["design"] = labels
    rows = [[*columns, objective_label(first.run)]]
    rows += [
        [*row, around(own.fun, own.fun_ci)]
        for *row, own in zip(*columns.values(), results, strict=True)
    ]
    for heading, cells in _further_columns(frontier):
        for row, cell in zip(rows, [heading, *cells], strict=True):
            row.append(cell)
    return Comparison(rows, [] if labels else side_by_side(first.run, designs))


def _further_columns(frontier: FrontierRecord[ResultRecord]) -> Iterator[tuple[str, list[str]]]:
    results, run = frontier.results, frontier.results[0].run
    if any(own.baseline and own.baseline.outputs for own in results):
        changes = [own.baseline and own.baseline.differences[run.objective] for own in results]
        yield "change from today", [signed(own.mean, own.ci) if own else "" for own in changes]
    limits = list(zip(*(result.limits for result in results), strict=False))
    varied = [each for each in limits if len({limit.text for limit in each}) > 1] or limits
    outputs = {tuple(limit.output for limit in each): None for each in varied}
    for keys in outputs if len(outputs) <= _MOST_OUTPUTS else ():
        figures = (own.outputs[key] for own, key in zip(results, keys, strict=True))
        as_percent = keys[0] in percentages(results[0].limits)
        heading = output_label(run, keys[0]) if len(set(keys)) == 1 else "limited figure"
        yield heading, [around(own.mean, own.ci, as_percent) for own in figures]
    if len(run.scenarios) > 1 and all(own.binding_scenario is not None for own in results):
        yield "binding scenario", [scenarios.label(own.binding_scenario) for own in results]
    if limits:
        yield "limits", [STANDING[result.feasibility] for result in results]


def notes(frontier: FrontierRecord[ResultRecord]) -> list[str]:
    first, each = frontier.results[0], list(zip(frontier.levels, frontier.results, strict=True))
    sentences = [f"Spent {counted(frontier.nfev, 'replication')} on all the levels together."]
    if first.nfail:
        sentences.append(f"{first.nfail:,} failed, and the means leave those out.")
    if first.run.confidence is None:
        sentences.append("Nothing was tested, and the estimates are optimistic.")
    elif first.limits and (passed := [own for _, own in each if own.feasibility in PASSED]):
        level = percent(first.run.confidence)
        aside = grounds.left_aside(
            max(passed, key=lambda own: (own.grounds and own.grounds.unseen_rate) or 0)
        )
        meet = f"all meet their limits at once{scenarios.scope(passed[0].scenarios or {})}"
        sentences.append(f"At {level} confidence, the designs that passed {meet}{aside}.")
    sentences += _today(frontier)
    if unsettled := [str(level) for level, result in each if _may_be_far_off(result)]:
        sentences.append(
            f"At {listed(unsettled)}, a design over {percent(_FAR_OFF)} better may exist, which a "
            "larger budget could confirm."
        )
    for level, result in [pair for pair in each if not pair[1].success][:1]:
        sentences.append(
            f"At {level}: {summary.verdict(result)} {summary.next_step(result)}".strip()
        )
    return sentences


def _may_be_far_off(result: ResultRecord) -> bool:
    headroom = result.grounds.headroom if result.grounds else None
    return result.success and headroom is not None and headroom > _FAR_OFF * abs(result.fun)


def _today(frontier: FrontierRecord[ResultRecord]) -> list[str]:
    each = [
        (level, own.baseline) for level, own in zip(frontier.levels, frontier.results, strict=True)
    ]
    first, known = frontier.results[0], [(level, own) for level, own in each if own and own.outputs]
    if not known or first.baseline is None:
        return findings.against_today(first)
    keys, percents = findings.leading_outputs(first), percentages(first.limits)
    figures = [
        f"{output_label(first.run, k)} {rounded(first.baseline.outputs[k].mean, k in percents, 4)}"
        for k in (keys if len(keys) <= 1 + _MOST_OUTPUTS else keys[:1])
    ]
    met = [str(level) for level, own in known if own.feasibility != "violated"]
    standing = f"appears to meet {listed(met)}" if met else "meets no level"
    sentences = [f"Today's design has {listed(figures)}, and {standing}."]
    return sentences + findings.todays_failures(first)


def as_text(frontier: FrontierRecord[ResultRecord]) -> str:
    heading = f'The best design found at each level of "{template(frontier.vary)}".'
    rows, settings = comparison(frontier)
    sentences = notes(frontier)
    if settings and len(settings[0]) > _MOST_VARIABLES:
        settings = []
        sentences.append("`to_frame` and `to_csv` have each level's design.")
    tables = [
        "\n".join(panels([[shorten(printable(cell), 70) for cell in row] for row in table]))
        for table in (rows, *settings)
    ]
    texts = [textwrap.fill(printable(own), WIDTH) for own in (heading, " ".join(sentences))]
    return "\n\n".join([texts[0], *tables, texts[1]])
