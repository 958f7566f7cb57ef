"""The charts of a frontier and of an evaluation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._extras import require
from . import levels, what_if
from .charts import ANSWER, BROKEN, CHART_INCHES, LIMIT, MET, STYLE, literal, mark_limits
from .estimates import STANDING, worst
from .fonts import with_all_letters
from .labels import objective_label
from .records import ResultRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"confirmed": MET, "provisional": ANSWER, "estimated": ANSWER, "violated": BROKEN}
_MOST_OUTPUTS, _MOST_DESIGNS, _MOST_TICKS = 12, 40, 14


def plot_frontier(frontier: levels.FrontierRecord[ResultRecord]) -> Figure:
    pyplot = require("matplotlib.pyplot", extra="plot")
    if all(result.index is None for result in frontier.results):
        raise ValueError("there is nothing to plot: no replication succeeded")
    with pyplot.rc_context(STYLE):
        figure: Figure = pyplot.figure(figsize=(6.4, 4), layout="constrained")
        _draw_frontier(frontier, figure.add_subplot(title="The best design at each level"))
    return with_all_letters(figure)


def _draw_frontier(frontier: levels.FrontierRecord[ResultRecord], axes: Axes) -> None:
    results = frontier.results
    across = np.array([levels.as_number(level) for level in frontier.levels])
    up, ends = np.array([own.fun for own in results]), np.array([own.fun_ci for own in results])
    words = np.array([result.feasibility for result in results])
    order = [at for at in np.argsort(across) if words[at] != "violated"]
    axes.plot(across[order], up[order], color=MET, linewidth=1, alpha=0.5)
    for word, colour in _COLOURS.items():
        if (rows := words == word).any():
            arms = np.nan_to_num(np.abs(ends[rows].T - up[rows]), posinf=np.nan)
            marker = "X" if word == "violated" else "o"
            label = STANDING[word].lower()
            axes.errorbar(across[rows], up[rows], arms, fmt=marker, color=colour, label=label)
    today = next((own.baseline for own in results if own.baseline and own.baseline.outputs), None)
    if today is not None:
        level = today.outputs[results[0].run.objective].mean
        axes.axhline(level, color=LIMIT, linestyle="--", linewidth=1, label="today")
    ticks: list[int] = []
    for at in np.argsort(across).tolist():
        if not ticks or across[at] - across[ticks[-1]] >= np.ptp(across) / _MOST_TICKS:
            ticks.append(at)
    axes.set_xticks(across[ticks], [literal(str(frontier.levels[at])) for at in ticks])
    axes.set_xlabel(literal(levels.template(frontier.vary), 70))
    axes.set_ylabel(literal(objective_label(results[0].run), 40))
    axes.margins(0.06, 0.12)
    axes.legend()


def plot_evaluation(table: what_if.EvaluationRecord) -> Figure:
    pyplot = require("matplotlib.pyplot", extra="plot")
    outputs = what_if.limited_first(table)[:_MOST_OUTPUTS]
    labels = [literal(label, 44) for label in what_if.labels(table.designs[:_MOST_DESIGNS], 40)]
    columns = min(3, len(outputs))
    rows = math.ceil(len(outputs) / columns)
    with pyplot.rc_context(STYLE):
        size = (2 + 0.75 * CHART_INCHES[0] * columns, rows * (1.1 + 0.28 * max(len(labels), 3)))
        figure: Figure = pyplot.figure(figsize=size, layout="constrained")
        names = what_if.names(table)
        for place, output in enumerate(outputs):
            axes = figure.add_subplot(rows, columns, place + 1)
            axes.set_title(literal(names[output], 36))
            axes.set_yticks(
                range(len(labels)), labels if place % columns == 0 else [""] * len(labels)
            )
            _draw_output(table, output, len(labels), axes)
        if len(table.designs) > len(labels):
            figure.supxlabel(f"the first {len(labels)} of {len(table.designs):,} designs")
    return with_all_letters(figure)


def _draw_output(table: what_if.EvaluationRecord, output: int, designs: int, axes: Axes) -> None:
    means, ends = table.mean[:designs, output], table.ci[:designs, output]
    limits = [
        [v for v in own if v.output == table.outputs[output]] for own in table.limits[:designs]
    ]
    for design, mean in enumerate(means):
        words = [limit.feasibility for limit in limits[design]] if limits else []
        colour = _COLOURS[worst(words)]
        arms = np.nan_to_num(np.abs(ends[design, :, np.newaxis] - mean), posinf=np.nan)
        axes.errorbar(mean, design, xerr=arms, fmt="o", color=colour)
    axes.set_ylim(designs - 0.4, -1)
    axes.locator_params(axis="x", nbins=4)
    if marked := max(limits, key=len, default=[]):
        axes.update_datalim([(limit.bound, 0) for limit in marked])
        axes.margins(x=0.12)
        axes.set_xlim(axes.get_xlim())
        mark_limits(axes, marked)
