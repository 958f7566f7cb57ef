"""A result in HTML: a self-contained report, and a summary for notebooks."""

import base64
import io
import json
import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .._core import __version__
from .._extras import require
from .._text.phrases import design_label, number, printable, shorten, value_label
from . import alternatives, charts, grounds, summary
from .export import plain
from .labels import objective_label, output_label
from .records import ResultRecord
from .statement import bounds_text
from .values import Labeller

_RUNNERS_UP = 5
_MOST_SPELT_OUT = 5
_LONGEST_SETTING = 20_000
_COLOURS = {"confirmed": "#1b7f4b", "estimated": "#b26a00", "violated": "#b3261e"}

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    undefined=StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)

Rows = list[list[str]]


def save(result: ResultRecord, path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name such as 'report.html', not {path!r}")
    target = Path(path).expanduser()
    target.write_text(page(result), encoding="utf-8")
    return target


def page(result: ResultRecord) -> str:
    sections: dict[str, Any] = {"title": _title(result), "settings": list(_settings(result))}
    if result.outputs:
        sections |= {
            "search": _search(result),
            "relaxations": _relaxations(result),
            "runners_up": _runners_up(result),
        }
    return _TEMPLATES.get_template("report.html").render(_summary(result) | sections)


def for_notebook(result: ResultRecord) -> str:
    return _TEMPLATES.get_template("notebook.html").render(_summary(result))


def _summary(result: ResultRecord) -> dict[str, Any]:
    return {
        "verdict": summary.verdict(result),
        "advice": summary.advice(result),
        "notes": [summary.effort(result), *summary.caveats(result)],
        "noun": summary.noun(result),
        "has_answer": result.index is not None,
        "is_violated": result.feasibility == "violated",
        "design": summary.design_rows(result),
        "outputs": summary.output_rows(result),
        "colour": _COLOURS[result.feasibility],
        "standing_colours": {summary.STANDING[word]: each for word, each in _COLOURS.items()},
    }


def _title(result: ResultRecord) -> str:
    if not result.outputs:
        return "A run without an answer"
    return f"{'Maximising' if result.run.maximize else 'Minimising'} {objective_label(result.run)}"


def _search(result: ResultRecord) -> dict[str, Any]:
    try:
        require("matplotlib", extra="plot")
    except ImportError as error:
        warnings.warn(f"The report has no charts. {error}", stacklevel=5)
        return {"obstacle": str(error)}
    key = [
        ("◆" if colour == charts.ANSWER else "●", colour, meaning)
        for colour, meaning in charts.key_to_colours(result)
    ]
    panels = charts.charts(result)
    # The first chart fills its row where two columns would otherwise leave a hole.
    panels[0] = replace(panels[0], wide=sum(not chart.wide for chart in panels) % 2 == 1)
    return {"obstacle": None, "key": key, "figures": [(chart, _svg(chart)) for chart in panels]}


def _svg(chart: charts.Chart) -> str:
    """The chart's picture, in base 64."""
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
    return base64.b64encode(picture.getvalue()).decode()


def _relaxations(result: ResultRecord) -> Rows:
    """A header and a row for each limit, or nothing."""
    rows = [[limit.text, *_relaxed(result, at)] for at, limit in enumerate(result.limits)]
    effect = f"would {'raise' if result.run.maximize else 'lower'} {objective_label(result.run)} by"
    return [["limit", "relaxed to", effect, "basis"], *rows] if rows else []


def _relaxed(result: ResultRecord, position: int) -> tuple[str, str, str]:
    """A looser bound for one limit, the gain from it, and what that rests on."""
    limit, thing = result.limits[position], summary.noun(result)

    def gain(amount: float) -> str:
        share = f" ({number(100 * amount / abs(result.fun), 2)}%)" if result.fun else ""
        return f"about {number(amount, 2)}{share}"

    if limit.feasibility != "confirmed":
        if level := grounds.attainable(limit):
            return level, "", f"this {thing}'s fresh replications suggest it could be confirmed"
        return "", "", "not confirmed as it stands"
    if limit.relaxation is not None and result.feasibility == "confirmed":
        looser = limit.relaxation
        basis = "a fit around the answer and its fresh replications, with the same room for a test"
        return number(looser.bound), gain(looser.gain), basis
    return "", "", "slack" if limit.binding is False else "no gain from a small step is known"


def _runners_up(result: ResultRecord) -> Rows:
    """A header and a row for each, or nothing."""
    others = alternatives.runners_up(result, _RUNNERS_UP)
    if not others:
        return []
    run, thing = result.run, summary.noun(result)
    keys = list(dict.fromkeys([run.keys[run.objective], *(v.output for v in result.limits)]))
    rows = []
    for row in others:
        other = result.designs[row]
        standing = ("appear met" if other.feasible else "not met") if result.limits else ""
        means = [number(other.means[key], 5) for key in keys]
        rows.append([_beside_answer(result, row), *means, f"{other.n:,}", standing])
    labels = [output_label(run, key) for key in keys]
    header = [thing, *labels, "replications", "limits" if result.limits else ""]
    return [header, *rows]


def _beside_answer(result: ResultRecord, row: int) -> str:
    """A design in full or, where it has many variables, by how it differs from the answer."""
    names, designs = result.run.names, result.designs
    labeller = Labeller(result.run)
    if len(names) <= _MOST_SPELT_OUT:
        return shorten(design_label(labeller.design(designs[row].x)), 200)
    own, answer = (
        [labeller.value(at, value) for at, value in enumerate(designs.x[each])]
        for each in (row, result.index)
    )
    pairs = zip(own, answer, strict=True)
    changed = [at for at, (a, b) in enumerate(pairs) if value_label(a) != value_label(b)]
    return "the answer with " + design_label({names[at]: own[at] for at in changed})


def _settings(result: ResultRecord) -> Iterator[tuple[str, str]]:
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
    if "bounds" in facts:
        facts["bounds"] = bounds_text(run)
    for name, value in plain(facts).items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield name, shorten(text, _LONGEST_SETTING)
