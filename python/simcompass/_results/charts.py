"""The charts of a result: progress, the objective against each limit, and the designs visited."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._problem.entries import ChoiceEntry, Entry, OrderEntry, RealEntry, is_same
from .._problem.goal import Key
from .._text.phrases import counted, design_label, printable, shorten, value_label
from .estimates import STANDING, Estimate, Verdict
from .fonts import with_all_letters
from .labels import noun, objective_label, output_label
from .records import ResultRecord
from .values import Labeller, distinct_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure, FigureBase

MET, BROKEN, ANSWER, LIMIT = "#2f6fb0", "#a9aeb6", "#f2a71b", "#b3261e"
STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "text.parse_math": True,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
CHART_INCHES = (4.6, 3.4)
_BACKING = {"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.85}
_MOST_LIMIT_CHARTS = 8
_LETTERS_ACROSS = 40
_TITLE_LETTERS = 48
_MOST_LINES = 200
_MOST_TICK_LABELS = 50
_MOST_VECTOR_POINTS = 1500


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[Axes], None]
    wide: bool = False
    lines: tuple[str, ...] = ()
    """The title's parts, for where it does not fit on one line."""


def plot(result: ResultRecord) -> Figure:
    """All the charts in one pyplot figure."""
    pyplot = require("matplotlib.pyplot", extra="plot")
    if result.index is None:
        raise ValueError("there is nothing to plot: no replication succeeded")
    panels = _charts(result)
    narrow = [chart for chart in panels if not chart.wide]
    columns = 2 if len(narrow) == 4 else min(3, max(2, len(narrow)))
    wide = [chart for chart in panels if chart.wide]
    rows = math.ceil(len(narrow) / columns) + len(wide)
    with pyplot.rc_context(STYLE):
        size = (CHART_INCHES[0] * columns, CHART_INCHES[1] * rows + 0.3)
        figure: Figure = pyplot.figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        for place, chart in enumerate([*narrow, *wide]):
            axes = figure.add_subplot(grid[place - len(panels), :] if chart.wide else grid[place])
            lines = chart.lines if len(chart.title) > _TITLE_LETTERS else (chart.title,)
            axes.set_title("\n".join(literal(line, _TITLE_LETTERS) for line in lines))
            chart.draw(axes)
        _legend(figure, result)
    return with_all_letters(figure)


def _charts(result: ResultRecord) -> list[Chart]:
    """What there is to draw of a result that has an answer."""
    run = result.run
    objective = objective_label(run)
    panels = [Chart("Progress", partial(_progress, result))]
    for key in _charted_outputs(result):
        lines = (objective, f"against {output_label(run, key)}")
        panels.append(Chart(" ".join(lines), partial(_trade_off, result, key), lines=lines))
    varied = np.flatnonzero(np.ptp(_places(result), axis=0) > 0).tolist()
    title = f"{noun(result.run).capitalize()}s visited"
    if len(varied) <= 1:
        return [*panels, Chart(title, partial(_profile, result, varied[0] if varied else 0))]
    if len(varied) == 2:
        return [*panels, Chart(title, partial(_plane, result, varied))]
    return [*panels, Chart(title, partial(_parallel, result, varied), wide=len(varied) > 5)]


def _key_to_colours(result: ResultRecord) -> list[tuple[str, str]]:
    """Each colour of the charts, with its meaning."""
    answer = (ANSWER, "closest found" if result.feasibility == "violated" else "answer")
    if not result.limits:
        return [answer, (MET, f"{noun(result.run)} simulated")]
    other = "means break a limit" + ", or some scenario was not run" * bool(result.scenarios)
    return [answer, (MET, "means meet the limits"), (BROKEN, other)]


def _legend(figure: FigureBase, result: ResultRecord) -> None:
    from matplotlib.lines import Line2D

    handles = [
        Line2D([], [], color=colour, marker="D" if colour == ANSWER else "o", ls="", label=label)
        for colour, label in _key_to_colours(result)
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def _charted_outputs(result: ResultRecord) -> list[Key]:
    """The limited outputs; where there are too many to draw, the doubtful and tight ones."""

    def slack(key: Key) -> tuple[int, float]:
        estimate = result.outputs[key]
        limits = [limit for limit in result.limits if limit.output == key]
        worst = max(list(STANDING).index(limit.feasibility) for limit in limits)
        distance = min(abs(estimate.mean - limit.bound) for limit in limits)
        return -worst, distance / ((estimate.ci[1] - estimate.ci[0]) or 1)

    keys = list(dict.fromkeys(limit.output for limit in result.limits))
    kept = sorted(keys, key=slack)[:_MOST_LIMIT_CHARTS]
    return [key for key in keys if key in kept]


def _progress(result: ResultRecord, axes: Axes) -> None:
    history = result.history
    spent = np.append(history.nfev, result.nfev)
    axes.step(spent[:-1], history.fun, where="post", color=BROKEN, linewidth=0.7)
    colours = np.where(history.feasible, MET, BROKEN).tolist()
    axes.hlines(history.fun, spent[:-1], spent[1:], colors=colours, linewidth=2.2)
    objective = result.outputs[result.run.objective]
    _mark_answer(axes, result.nfev, objective)
    settled = history.fun[spent[1:] > 0.1 * result.nfev]
    axes.set_ylim(_view(history.fun, [*settled, *objective.ci, result.fun]))
    axes.set_xlim(0, 1.04 * result.nfev)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=5, integer=True)
    axes.set_xlabel("replications")
    axes.set_ylabel(f"{_objective_axis(result)} of the leading {noun(result.run)}")


def _trade_off(result: ResultRecord, key: Key, axes: Axes) -> None:
    estimate, objective = result.outputs[key], result.outputs[result.run.objective]
    limits = [limit for limit in result.limits if limit.output == key]
    means, fun = result.designs.means[:, result.run.keys.index(key)], result.designs.fun
    _scatter(axes, result, means, fun)
    _mark_answer(axes, estimate, objective)
    low, high = near_limits(means, estimate, [limit.bound for limit in limits])
    axes.set_xlim(low, high)
    axes.set_ylim(_view(fun[(low <= means) & (means <= high)], [result.fun, *objective.ci]))
    mark_limits(axes, limits)
    axes.locator_params(axis="x", nbins=5)
    _label(axes, output_label(result.run, key), means, fun)
    axes.set_ylabel(_objective_axis(result))


def near_limits(
    means: NDArray[np.float64], answer: Estimate, bounds: list[float]
) -> tuple[float, float]:
    """Ends that hold the answer and the bounds, without overloaded designs, however many."""
    means = means[np.isfinite(means)]
    kept = [value for value in (answer.mean, *answer.ci, *bounds) if math.isfinite(value)]
    is_share = ((means >= 0) & (means <= 1)).all() and all(0 < bound < 1 for bound in bounds)
    size = min(min(bound, 1 - bound) if is_share else abs(bound) for bound in bounds)
    reach = max(size, 2 * (max(kept) - min(kept)))
    return _view(means[(min(kept) - reach <= means) & (means <= max(kept) + reach)], kept)


def mark_limits(axes: Axes, limits: Iterable[Verdict]) -> None:
    """Shades what they forbid along the horizontal axis."""
    low, high = axes.get_xlim()
    for limit in limits:
        forbidden = (limit.bound, high) if limit.at_most else (low, limit.bound)
        axes.axvspan(*forbidden, color=LIMIT, alpha=0.06, linewidth=0, zorder=0)
        axes.axvline(limit.bound, color=LIMIT, linewidth=1.2)
        leftwards = limit.bound > (low + high) / 2
        axes.annotate(
            f"{'at most' if limit.at_most else 'at least'} {limit.bound:g}",
            (limit.bound, 1),
            xycoords=("data", "axes fraction"),
            xytext=(-4 if leftwards else 4, -2),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            va="top",
            bbox=_BACKING,
            color=LIMIT,
        )


def _variable(result: ResultRecord, at: int) -> str:
    name = result.run.names[at]
    return f"{name}: items moved" if isinstance(_entry(result, at), OrderEntry) else name


def _entry(result: ResultRecord, variable: int) -> Entry | None:
    return result.run.variables.entries[variable] if result.run.variables else None


def _places(result: ResultRecord) -> NDArray[np.float64]:
    """Designs x variables. A choice stands at its index, and an order at the number of its items
    that are not where the answer has them."""
    columns: list[Any] = []
    for at, values in enumerate(result.designs.x.T):
        entry = _entry(result, at)
        if isinstance(entry, OrderEntry):
            columns.append(
                [entry.count - sum(map(is_same, own, values[result.index])) for own in values]
            )
            continue
        columns.append(
            [entry.place(v) for v in values.tolist()] if isinstance(entry, ChoiceEntry) else values
        )
    return np.array(columns, dtype=float).T


def _tick(axis: Axis, result: ResultRecord, variable: int) -> None:
    from matplotlib.ticker import MaxNLocator

    entry = _entry(result, variable)
    if isinstance(entry, ChoiceEntry):
        places = range(0, len(entry.values), math.ceil(len(entry.values) / 8))
        labels = distinct_labels(entry.values)
        axis.set_ticks(places, [literal(labels[at], 14) for at in places])
    elif getattr(entry, "log", False):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    else:
        axis.set_major_locator(
            MaxNLocator(6, integer=not isinstance(entry, RealEntry), min_n_ticks=1)
        )


def _profile(result: ResultRecord, variable: int, axes: Axes) -> None:
    """The objective along the only variable that varies, or by candidate."""
    values, fun, candidates = (
        _places(result)[:, variable],
        result.designs.fun,
        result.run.candidates,
    )
    objective = result.outputs[result.run.objective]
    _scatter(axes, result, values, fun)
    _mark_answer(axes, float(values[result.index]), objective)
    axes.set_ylim(_view(fun, [result.fun, *objective.ci]))
    _tick(axes.xaxis, result, variable)
    name = _variable(result, variable) if candidates is None else "candidate"
    if candidates is not None and len(candidates) <= _MOST_TICK_LABELS // 4:
        shown = map(Labeller(result.run).design, candidates)
        labels = [literal(design_label(candidate), 18) for candidate in shown]
        _name_ticks(axes, list(range(len(labels))), labels)
    _label(axes, name, values, fun)
    axes.set_ylabel(_objective_axis(result))


def _plane(result: ResultRecord, varied: list[int], axes: Axes) -> None:
    across, up = _places(result)[:, varied].T
    _scatter(axes, result, across, up)
    _mark_answer(axes, float(across[result.index]), float(up[result.index]))
    _tick(axes.xaxis, result, varied[0])
    _tick(axes.yaxis, result, varied[1])
    axes.set_xlabel(literal(_variable(result, varied[0])))
    axes.set_ylabel(literal(_variable(result, varied[1])))


def _parallel(result: ResultRecord, varied: list[int], axes: Axes) -> None:
    """A line for each design, through each variable's place in the range that was visited."""
    designs = result.designs
    values = _places(result)[:, varied]
    for column, variable in zip(values.T, varied, strict=True):
        if getattr(_entry(result, variable), "log", False):
            column[:] = np.log(column)
    spread = np.ptp(values, axis=0)
    heights = (values - values.min(axis=0)) / np.where(spread > 0, spread, 1)
    places = np.arange(len(varied))
    shown = np.argsort(designs.n, kind="stable")[-_MOST_LINES:]
    for feasible, colour in [(False, BROKEN), (True, MET)]:
        rows = shown[designs.feasible[shown] == feasible]
        if len(rows):
            axes.plot(places, heights[rows].T, color=colour, alpha=0.18, linewidth=0.8)
    axes.plot(places, heights[result.index], "D-", color=ANSWER, mec="#222222", markersize=5)
    labelled = places[:: math.ceil(len(varied) / _MOST_TICK_LABELS)]
    labeller, answer = Labeller(result.run), designs.x[result.index]
    for place in labelled:
        axes.annotate(
            literal(value_label(labeller.value(varied[place], answer[varied[place]])), 12),
            (place, heights[result.index, place]),
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox=_BACKING,
        )
    names = [literal(_variable(result, varied[place]), 20) for place in labelled]
    _name_ticks(axes, labelled.tolist(), names)
    axes.set_yticks([0, 1], ["lowest\nvisited", "highest\nvisited"])
    axes.set_ylim(-0.05, 1.12)
    if len(designs) > len(shown):
        axes.set_xlabel(f"the {len(shown)} most replicated of {len(designs):,} designs")


def _scatter(axes: Axes, result: ResultRecord, across: NDArray[Any], up: NDArray[Any]) -> None:
    """A dot for each design, larger the more it was replicated."""
    designs = result.designs
    sizes = 7 + 60 * np.sqrt(designs.n / max(1, designs.n.max()))
    for feasible, colour in [(False, BROKEN), (True, MET)]:
        rows = designs.feasible == feasible
        axes.scatter(
            across[rows],
            up[rows],
            s=sizes[rows],
            color=colour,
            alpha=0.7,
            linewidths=0,
            rasterized=len(designs) > _MOST_VECTOR_POINTS,
        )


def _mark_answer(axes: Axes, across: float | Estimate, up: float | Estimate) -> None:
    def centre_and_arms(value: float | Estimate) -> tuple[float, list[list[float]] | None]:
        if not isinstance(value, Estimate):
            return value, None
        arms = [abs(end - value.mean) for end in value.ci]
        return value.mean, [[arm] for arm in arms] if math.isfinite(sum(arms)) else None

    (x, xerr), (y, yerr) = centre_and_arms(across), centre_and_arms(up)
    axes.errorbar(x, y, yerr, xerr, "D", color=ANSWER, mec="#222222", ecolor="#222222", zorder=5)


def _view(values: NDArray[np.float64], kept: Iterable[float]) -> tuple[float, float]:
    """Limits that hold `kept` and the bulk of `values`: a few wild ones would flatten the rest."""
    values = values[np.isfinite(values)]
    needed = [value for value in kept if math.isfinite(value)]
    if len(values):
        low, high = np.quantile(values, [0.2, 0.8])
        reach = 1.5 * (max([high, *needed]) - min([low, *needed])) or math.inf
        needed += values[(values >= low - reach) & (values <= high + reach)].tolist()
    low, high = min(needed, default=0.0), max(needed, default=0.0)
    margin = max(0.08 * (high - low), 1e-9 * abs(high)) if high > low else 0.05 * abs(low) or 1
    return low - margin, high + margin


def _label(axes: Axes, name: str, across: NDArray[Any], up: NDArray[Any]) -> None:
    """Name the horizontal axis, and own up to the points that the view leaves out."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    hidden = int(((across < left) | (across > right) | (up < bottom) | (up > top)).sum())
    aside = f"  ({counted(hidden, 'point')} out of view)" if hidden else ""
    axes.set_xlabel(literal(name) + aside)


def _name_ticks(axes: Axes, places: list[int], names: list[str]) -> None:
    if len(names) * max(map(len, names)) <= _LETTERS_ACROSS:
        axes.set_xticks(places, names)
    else:
        axes.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor")


def _objective_axis(result: ResultRecord) -> str:
    return literal(objective_label(result.run), 22)


def literal(text: str, width: int = 32) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return shorten(printable(text), width).replace("$", r"\$")
