"""A result in HTML: a self-contained report, and a summary for notebooks."""

import base64
import datetime
import io
import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .._core import __version__
from .._errors import warn
from .._extras import require
from .._text.names import normalised, show, show_all, suggestion
from .._text.phrases import number, printable, shorten
from . import charts, comparisons, findings, levels, neighbours, sections, summary
from .abreast import Rows
from .estimates import STANDING
from .export import plain
from .labels import objective_label, output_label
from .records import ResultRecord
from .statement import bounds_text

Frontier = levels.FrontierRecord[ResultRecord]

_LONGEST_SETTING = 20_000

_COLOURS = {"confirmed": "#1b7f4b", "estimated": "#b26a00", "violated": "#b3261e"}
_STANDING_COLOURS = {
    **{STANDING[word]: colour for word, colour in _COLOURS.items()},
    **dict(zip(("met", "in doubt", "broken"), _COLOURS.values(), strict=True)),
}

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    undefined=StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def _figure_columns(rows: Rows) -> set[int]:
    """Those after the first that hold numbers, which are aligned to the right."""
    columns = enumerate(zip(*rows[1:], strict=True))
    return {
        at
        for at, cells in columns
        if at and any(re.match(r"(about )?[-+]?\d|exact", c) for c in cells)
    }


_TEMPLATES.globals["standing_colours"] = _STANDING_COLOURS
_TEMPLATES.filters["figure_columns"] = _figure_columns


@dataclass(frozen=True)
class Heading:
    """What the user says of a report."""

    title: str | None
    names: Mapping[Any, str] | None
    units: Mapping[Any, str] | None
    model: str | None

    def __post_init__(self) -> None:
        for name, text in (("title", self.title), ("model", self.model)):
            if not isinstance(text, str | None):
                raise TypeError(f"{name}: must be a text or None; got {show(text)}")
        for name, texts in (("names", self.names), ("units", self.units)):
            is_mapping = isinstance(texts, Mapping | None)
            if not is_mapping or not all(isinstance(text, str) for text in (texts or {}).values()):
                raise TypeError(f"{name}: must be a dict of texts, by name; got {show(texts)}")


def save(
    result: ResultRecord,
    path: str | os.PathLike[str],
    heading: Heading,
    frontier: Frontier | None = None,
) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name such as 'report.html', not {path!r}")
    target = Path(path).expanduser()
    if target.suffix.lower() in (".pdf", ".docx"):
        warn(
            f"{target.name} will hold HTML. Name it .html, and print that from a browser for a PDF."
        )
    target.write_text(page(result, heading, frontier), encoding="utf-8")
    return target


def page(result: ResultRecord, heading: Heading, frontier: Frontier | None) -> str:
    captions = _captions(heading, frontier.results if frontier else (result,))
    chosen = frontier and frontier.results.index(result)
    result = _captioned(result, captions)
    content: dict[str, Any] = {
        "title": heading.title or _title(result),
        "model": heading.model or _model_name(result),
        "date": "{0.day} {0:%B %Y}".format(datetime.date.today()),
        "settings": list(_settings(result, frontier)),
        "level": None,
    }
    obstacle = _obstacle() if result.outputs else None
    if result.outputs:
        leading = findings.leading_outputs(result)
        content |= {
            "outcomes": sections.outcomes(result, leading),
            "other_outputs": sections.outcomes(
                result, [k for k in result.outputs if k not in leading]
            ),
            "relaxations": sections.relaxations(result),
            "neighbours": result.neighbours and sections.neighbours(result),
            "basis": neighbours.BASIS,
            "runners_up": sections.runners_up(result),
            "search": {"obstacle": obstacle} if obstacle else _search(result),
            "frontier": None,
        }
    if frontier is not None and result.outputs:
        frontier = replace(
            frontier, results=tuple(_captioned(own, captions) for own in frontier.results)
        )
        chart = charts.Chart(
            "The best design at each level", partial(comparisons.draw_frontier, frontier), wide=True
        )
        content["level"] = levels.constraint(frontier.vary, frontier.levels[chosen or 0])
        content["frontier"] = _frontier(frontier) | {
            "picture": None if obstacle else _svg(chart),
            "chosen": chosen,
        }
    return _TEMPLATES.get_template("report.html").render(_summary(result) | content)


def for_notebook(result: ResultRecord) -> str:
    tables = {"outputs": summary.output_rows(result), "baseline": findings.baseline_rows(result)}
    return _TEMPLATES.get_template("notebook.html").render(_summary(result) | tables)


def frontier_for_notebook(frontier: Frontier) -> str:
    return _TEMPLATES.get_template("frontier.html").render(_frontier(frontier))


def _captions(heading: Heading, results: tuple[ResultRecord, ...]) -> dict[Any, Any]:
    known = [key for own in results for key in (*own.run.names, *own.run.keys)]
    known += [output_label(own.run, key) for own in results for key in own.run.keys]
    known += [name for name, _ in summary.design_rows(results[0])]
    known += [str(key).rpartition("[")[0] for key in known]
    # An expression is known by its text, however that is spaced.
    spelt = {"".join(normalised(str(key)).split()): key for key in reversed(known) if key != ""}
    if results[0].outputs:
        spelt.setdefault("objective", results[0].run.keys[results[0].run.objective])
    given: dict[str, dict[Any, str]] = {"names": {}, "units": {}}
    for argument, found in given.items():
        for key, text in (getattr(heading, argument) or {}).items():
            if (own := spelt.get("".join(normalised(str(key)).split()))) is not None:
                found[own] = text
            elif results[0].outputs:
                # The report is worth more than the label, so it is still written.
                names = list(map(str, reversed(spelt.values())))
                hint = suggestion(str(key), names) or f" They are {show_all(names)}"
                warn(f"{argument}: {show(key)} is no variable or output.{hint}")
    keys = {*given["names"], *given["units"]}
    return {key: (given["names"].get(key), given["units"].get(key)) for key in keys}


def _captioned(result: ResultRecord, captions: dict[Any, Any]) -> ResultRecord:
    return replace(result, run=replace(result.run, captions=captions))


def _summary(result: ResultRecord) -> dict[str, Any]:
    return {
        "verdict": summary.verdict(result),
        "today": findings.against_today(result),
        "advice": summary.advice(result),
        "effort": summary.effort(result),
        "caveats": summary.caveats(result),
        "noun": summary.noun(result),
        "has_answer": result.index is not None,
        "is_violated": result.feasibility == "violated",
        "design": sections.decision(result),
        "colour": _COLOURS[result.feasibility],
    }


def _frontier(frontier: Frontier) -> dict[str, Any]:
    return {
        "vary": levels.template(frontier.vary),
        "levels": levels.comparison(frontier),
        "notes": levels.notes(frontier),
    }


def _title(result: ResultRecord) -> str:
    if not result.outputs:
        return "A run without an answer"
    name = objective_label(result.run)
    name = "the objective" if name == "objective" else name
    return f"{'Maximising' if result.run.maximize else 'Minimising'} {name}"


def _model_name(result: ResultRecord) -> str:
    """Without the parts of a function's name that say only where it was typed."""
    name = str(result.run.settings.get("simulator", ""))
    name = re.sub(r"^.*<locals>\.|^__main__\.", "", name)
    return "" if "<lambda>" in name or "_Loaded" in name else shorten(name, 200)


def _obstacle() -> str | None:
    """Why there can be no charts."""
    try:
        require("matplotlib", extra="plot")
    except ImportError as error:
        warnings.warn(f"The report has no charts. {error}", stacklevel=5)
        return str(error)
    return None


def _search(result: ResultRecord) -> dict[str, Any]:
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


def _settings(result: ResultRecord, frontier: Frontier | None) -> Iterator[tuple[str, str]]:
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
    if "warm_start" in facts and result.warm_start:
        facts["warm_start"] = f"the same {result.warm_start.given:,} earlier replications"
    if frontier is not None:
        each = (own.run.settings["constraints"] for own in frontier.results)
        fixed = set.intersection(*map(set, each)) if len(frontier.results) > 1 else None
        facts["constraints"] = [
            own for own in facts["constraints"] if fixed is None or own in fixed
        ]
        facts = {"vary": frontier.vary, "levels": frontier.levels, **facts}
    facts.pop("baseline breaks", None)
    if "bounds" in facts:
        facts["bounds"] = bounds_text(run)
    for name, value in plain(facts).items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield name, shorten(text, _LONGEST_SETTING)
