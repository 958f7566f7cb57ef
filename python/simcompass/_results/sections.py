"""The tables of a report. Each is a header and its rows, or nothing."""

import string
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from .._problem.goal import Key
from .._text.phrases import number, percent
from . import alternatives, findings, grounds, summary
from .estimates import PASSED, STANDING, worst
from .figures import mean_and_interval, signed
from .labels import captioned, objective_label, output_label
from .neighbours import table as table_of_neighbours
from .records import ResultRecord
from .side_by_side import Comparison, Rows, side_by_side, spelt_out, value_text
from .values import Labeller

_RUNNERS_UP = 5

_MOST_LIMIT_COLUMNS = 3


class Setting(NamedTuple):
    """One variable of the decision."""

    name: str
    value: str
    today: str = ""
    """Words on the baseline's value, if there is a baseline."""
    has_changed: bool = False


def decision(result: ResultRecord) -> list[Setting]:
    run, labeller = result.run, Labeller(result.run)
    if run.candidates is not None or result.index is None:
        return [
            Setting(captioned(run, name, name), own) for name, own in summary.design_rows(result)
        ]
    today = run.values(result.baseline.x) if result.baseline else None
    settings = []
    for at, (name, value) in enumerate(zip(run.names, run.values(result.x), strict=True)):
        now = value_text(labeller.value(at, value))
        before = today and value_text(labeller.value(at, today[at]))
        words = "" if before is None else "as today" if before == now else f"today {before}"
        settings.append(Setting(captioned(run, name, name), now, words, before not in (None, now)))
    return settings


def outcomes(result: ResultRecord, keys: list[Key]) -> Rows:
    """These outputs at the answer and, with a baseline, today."""
    run, today = result.run, result.baseline
    today = today if today and today.outputs and not today.is_answer else None
    level = percent(run.confidence or 0.95)
    header = ["", *["today"] * bool(today), "expected", f"{level} range", *["change"] * bool(today)]
    rows, has_limits = [], any(limit.output in keys for limit in result.limits)
    for key in keys:
        limits = [limit for limit in result.limits if limit.output == key]
        bounds = [limit.bound for limit in limits]
        spread = float(result.designs.stds[result.index or 0, run.keys.index(key)])
        mean, ends = mean_and_interval(result.outputs[key], bounds, spread)
        row = [output_label(run, key), mean, "exact" if ends == "no variation" else ends]
        if today is not None:
            row.insert(1, mean_and_interval(today.outputs[key], bounds)[0])
            row.append(signed(today.differences[key].mean, today.differences[key].ci))
        if has_limits:
            standing = STANDING[worst(v.feasibility for v in limits)] if limits else ""
            sides = (f"at {'most' if v.at_most else 'least'} {v.bound:.12g}" for v in limits)
            row += [", ".join(sides), standing]
        rows.append(row)
    return [[*header, *["limit", "holds"] * has_limits], *rows] if rows else []


def relaxations(result: ResultRecord) -> Rows:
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

    if limit.feasibility not in PASSED:
        if level := grounds.attainable(limit):
            return level, "", f"this {thing}'s fresh replications suggest it could be confirmed"
        return "", "", "not confirmed as it stands"
    if limit.relaxation is not None and result.feasibility in PASSED:
        looser = limit.relaxation
        basis = "a fit around the answer and its fresh replications, with the same room for a test"
        return number(looser.bound), gain(looser.gain), basis
    return "", "", "slack" if limit.binding is False else "no gain from a small step is known"


def neighbours(result: ResultRecord) -> Rows:
    run = result.run
    rows = table_of_neighbours(result.neighbours, partial(output_label, run))
    for row, own in zip(rows[1:], result.neighbours, strict=True):
        steps = {captioned(run, name, name): values for name, values in own.steps.items()}
        row[0] = replace(own, steps=steps).label
    return rows


def runners_up(result: ResultRecord) -> Comparison | None:
    others = [result.designs[row] for row in alternatives.runners_up(result, _RUNNERS_UP)]
    if not others:
        return None
    run, keys = result.run, findings.leading_outputs(result)
    keys = keys if len(keys) <= 1 + _MOST_LIMIT_COLUMNS else keys[:1]
    names, settings = spelt_out(run, [other.x for other in others]), []
    if names is None:
        names = list(string.ascii_uppercase[: len(others)])
        designs = zip(names, (other.x for other in others), strict=True)
        settings = side_by_side(run, [("the answer", result.x), *designs])
    labels = [output_label(run, key) for key in keys]
    rows = [[summary.noun(result), *labels, *["limits"] * bool(result.limits), "runs"]]
    for name, other in zip(names, others, strict=True):
        standing = ["appear met" if other.feasible else "in doubt"] * bool(result.limits)
        rows.append([name, *(number(other.means[key]) for key in keys), *standing, f"{other.n:,}"])
    return Comparison(rows, settings)
