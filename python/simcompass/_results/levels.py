"""The data of a `Frontier`, and its table."""

from __future__ import annotations

import math
import re
import textwrap
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._text.numbers import read_number
from .._text.phrases import counted, percent, printable, shorten
from .._text.tables import WIDTH, panels
from . import summary, what_if
from .estimates import STANDING, Feasibility
from .figures import around, signed
from .labels import objective_label, output_label
from .records import ResultRecord
from .values import Labeller

GAP = re.compile(r"\{\s*(?:0|level)?\s*\}")
"""Where the level goes in `vary`."""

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
        return max((each.feasibility for each in self.results), key=list(STANDING).index)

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


def varied_output(frontier: FrontierRecord[ResultRecord]) -> Any:
    """The output whose limit differs between the levels, if there is just one."""
    each = zip(*(result.limits for result in frontier.results), strict=False)
    varied = {v.output for limits in each if len({v.text for v in limits}) > 1 for v in limits}
    return varied.pop() if len(varied) == 1 else None


def table(frontier: FrontierRecord[ResultRecord], longest_design: int) -> list[list[str]]:
    """A header, and a row for each level."""
    results, first = frontier.results, frontier.results[0]
    if any(result.index is None for result in results):
        each = zip(frontier.levels, results, strict=True)
        return [["level", "verdict"], *([str(level), summary.verdict(own)] for level, own in each)]
    key, has_baseline = varied_output(frontier), any(each.baseline for each in results)
    designs = what_if.labels([Labeller(own.run).design(own.x) for own in results], longest_design)
    achieved = [] if key is None else [output_label(first.run, key)]
    rows = [["level", "design", objective_label(first.run), *["change from today"] * has_baseline]]
    rows[0] += [*achieved, "limits"]
    for level, design, result in zip(frontier.levels, designs, results, strict=True):
        change = result.baseline and result.baseline.differences.get(
            result.run.keys[result.run.objective]
        )
        row = [str(level), design, around(result.fun, result.fun_ci)]
        row += [signed(change.mean, change.ci) if change else ""] * has_baseline
        row += [around(result.outputs[key].mean, result.outputs[key].ci) for _ in achieved]
        rows.append([*row, STANDING[result.feasibility]])
    return rows


def notes(frontier: FrontierRecord[ResultRecord]) -> list[str]:
    first = frontier.results[0]
    sentences = [f"Spent {counted(frontier.nfev, 'replication')} on all the levels together."]
    if first.run.confidence and first.limits and any(each.success for each in frontier.results):
        level = percent(first.run.confidence)
        sentences.append(
            f"At {level} confidence, the confirmed designs all meet their limits at once."
        )
    each = zip(frontier.levels, frontier.results, strict=True)
    doubtful = [(level, result) for level, result in each if not result.success]
    if doubtful:
        level, result = doubtful[0]
        sentences.append(
            f"At {level}: {summary.verdict(result)} {summary.next_step(result)}".strip()
        )
    return sentences


def as_text(frontier: FrontierRecord[ResultRecord]) -> str:
    heading = f'The best design found at each level of "{GAP.sub("level", frontier.vary)}".'
    rows = [[shorten(printable(cell), 70) for cell in row] for row in table(frontier, 70)]
    paragraphs = [
        textwrap.fill(printable(text), WIDTH) for text in (heading, " ".join(notes(frontier)))
    ]
    return "\n\n".join([paragraphs[0], "\n".join(panels(rows)), paragraphs[1]])
