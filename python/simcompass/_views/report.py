"""One self-contained HTML page on a result."""

import base64
import io
import json
import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from .. import _grounds, _summary
from .._core import __version__
from .._export import plain
from .._extras import require
from .._format import design_label, number, objective_label, output_label, shorten
from .._result import Result
from . import alternatives, charts, markup
from .markup import Markup, element

_RUNNERS_UP = 5
_MOST_SPELT_OUT = 5
_LONGEST_SETTING = 20_000
# The page holds users' text, so it is allowed no script and no request.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def save(result: Result, path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name such as 'report.html', not {path!r}")
    target = Path(path).expanduser()
    target.write_text(page(result), encoding="utf-8")
    return target


def page(result: Result) -> str:
    title = _title(result)
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        element("title", title),
        element("style", Markup((files(__package__) / "report.css").read_text("utf-8"))),
    )
    verdict = element(
        "div",
        element("p", element("strong", _summary.verdict(result))),
        element("p", " ".join(_summary.advice(result))),
        class_="verdict",
        style=f"border-color:{markup.VERDICT_COLOURS[result.feasibility]}",
    )
    sections = [_answer, _charts, _relaxations, _runners_up] if result.outputs else []
    parts = [part for section in [*sections, _recipe] for part in section(result)]
    body = element("body", element("h1", title), verdict, *parts)
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en')}\n"


def _title(result: Result) -> str:
    if not result.outputs:
        return "A run without an answer"
    return f"{'Maximising' if result.run.maximize else 'Minimising'} {objective_label(result.run)}"


def _answer(result: Result) -> Iterator[Markup]:
    kind = "closest" if result.feasibility == "violated" else "best"
    yield element("h2", f"The {kind} {_summary.noun(result)}")
    yield markup.design(result)
    yield markup.outputs(result)
    yield _note(_summary.effort(result), *_summary.caveats(result))


def _charts(result: Result) -> Iterator[Markup]:
    yield element("h2", "The search")
    try:
        require("matplotlib", extra="plot")
    except ImportError as error:
        warnings.warn(f"The report has no charts. {error}", stacklevel=6)
        yield _note(f"There are no charts. {error}.")
        return
    keys = (
        element(
            "span",
            element("span", "◆ " if colour == charts.ANSWER else "● ", style=f"color:{colour}"),
            meaning,
            class_="key",
        )
        for colour, meaning in charts.key_to_colours(result)
    )
    yield _note(*keys, "A larger dot had more replications.")
    panels = charts.charts(result)
    # The first chart fills its row where two columns would otherwise leave a hole.
    panels[0] = replace(panels[0], wide=sum(not chart.wide for chart in panels) % 2 == 1)
    yield element("div", *map(_figure, panels), class_="charts")


def _figure(chart: charts.Chart) -> Markup:
    from matplotlib import style
    from matplotlib.figure import Figure

    width, height = charts.CHART_INCHES
    picture = io.BytesIO()
    # The browser sets the text, so letters that matplotlib's font lacks are no loss.
    as_text = {"svg.fonttype": "none", "svg.hashsalt": "simcompass"}
    with style.context(["default", charts.STYLE, as_text]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width * (2 if chart.wide else 1), height), layout="constrained")
        chart.draw(figure.add_subplot())
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    return element(
        "figure",
        element("figcaption", chart.title),
        element("img", src=source, alt=f"Chart: {chart.title}"),
        class_="wide" if chart.wide else "narrow",
    )


def _relaxations(result: Result) -> Iterator[Markup]:
    if result.limits:
        rows = [[limit.text, *_relaxed(result, at)] for at, limit in enumerate(result.limits)]
        effect = (
            f"would {'raise' if result.run.maximize else 'lower'} {objective_label(result.run)} by"
        )
        yield element("h2", "What relaxing a limit would gain")
        yield markup.table(["limit", "relaxed to", effect, "basis"], rows, numeric=(1, 2))
        yield _note("These are estimates. To confirm one, run again with the looser limit.")


def _relaxed(result: Result, position: int) -> tuple[str, str, str]:
    """A looser bound for one limit, the gain from it, and what that rests on."""
    limit, thing = result.limits[position], _summary.noun(result)

    def gain(amount: float) -> str:
        share = f" ({number(100 * amount / abs(result.fun), 2)}%)" if result.fun else ""
        return f"about {number(amount, 2)}{share}"

    if limit.feasibility != "confirmed":
        if level := _grounds.attainable(limit):
            return level, "", f"this {thing}'s fresh replications suggest it could be confirmed"
        return "", "", "not confirmed as it stands"
    if limit.relaxation is not None and result.feasibility == "confirmed":
        looser = limit.relaxation
        basis = "a fit around the answer and its fresh replications, with the same room for a test"
        return number(looser.bound), gain(looser.gain), basis
    return "", "", "slack" if limit.binding is False else "no gain from a small step is known"


def _runners_up(result: Result) -> Iterator[Markup]:
    others = alternatives.runners_up(result, _RUNNERS_UP)
    if not others:
        return
    run, thing = result.run, _summary.noun(result)
    keys = list(dict.fromkeys([run.keys[run.objective], *(v.output for v in result.limits)]))
    rows = []
    for row in others:
        other = result.designs[row]
        standing = ("appear met" if other.feasible else "not met") if result.limits else ""
        means = [number(other.means[key], 5) for key in keys]
        rows.append([_beside_answer(result, row), *means, f"{other.n:,}", standing])
    labels = [output_label(run, key) for key in keys]
    header = [thing, *labels, "replications", "limits" if result.limits else ""]
    yield element("h2", "Runners-up")
    yield markup.table(header, rows, numeric=range(1, len(keys) + 2))
    yield _note(
        "These are sample means from the search, and none is confirmed.",
        f"A {thing} that looks better than the answer may have been lucky"
        + (", or too near a limit to be shown to meet it." if result.limits else "."),
    )


def _beside_answer(result: Result, row: int) -> str:
    """A design in full or, where it has many variables, by how it differs from the answer."""
    names, designs = result.run.names, result.designs
    if len(names) <= _MOST_SPELT_OUT:
        return shorten(design_label(designs[row].x), 200)
    changed = np.flatnonzero(designs.x[row] != designs.x[result.index])
    return "the answer with " + design_label({names[at]: designs.x[row, at] for at in changed})


def _recipe(result: Result) -> Iterator[Markup]:
    run = result.run
    facts: dict[str, Any] = {
        "rng": run.seed,
        "budget": run.budget,
        "method": run.method,
        "confidence": run.confidence,
        "common_random_numbers": run.common_random_numbers,
        **run.settings,
        "software": f"simcompass {__version__}, numpy {np.__version__}",
        "time taken": f"{number(result.elapsed, 3)} s",
    }
    entries = []
    for name, value in plain(facts).items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        entries += [element("dt", name), element("dd", shorten(text, _LONGEST_SETTING))]
    yield element("h2", "To repeat this run")
    yield element("dl", *entries)
    yield _note(
        "With the same simulator and software, these settings give the same result on any number",
        "of workers, unless a time limit or an interruption cut the run short. A run that carried",
        "on from a checkpoint needs that file too, or each earlier budget run again in turn.",
    )


def _note(*parts: str) -> Markup:
    return element("p", *(piece for part in parts for piece in (part, " ")), class_="note")
