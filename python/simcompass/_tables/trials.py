"""The table of Optuna's `trials_dataframe()` as one of replications."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._text.names import folded, show
from .table import Table

_STATES = {"COMPLETE", "PRUNED", "FAIL", "RUNNING", "WAITING"}
_OWN = re.compile(r"(?i)number|state|duration|datetime.(start|complete)|system.attrs.*")
# A frame with two levels of headings has a space where a flat one has an underscore.
_PREFIXED = re.compile(r"(?is)(params|user.attrs|values?)[_ ](.+)")


class Trials(NamedTuple):
    """The complete ones, under the plain names of their parameters, metrics and attributes."""

    table: Table
    parameters: Sequence[str] = ()
    metrics: int = 0


def as_parameters(variables: Sequence[str]) -> list[str]:
    return [f"params_{name}" for name in variables]


def is_trials(table: Table, variables: Sequence[str]) -> bool:
    headings = set(map(folded, table.names))
    both = zip(variables, as_parameters(variables), strict=True)
    if any(folded(long) in headings and folded(name) not in headings for name, long in both):
        return True
    return {"number", "state"} <= headings and set(_states(table)) <= _STATES


def completed(table: Table, argument: str) -> Trials:
    states = _states(table)
    for row, state in enumerate(states):
        if state not in _STATES:
            raise ValueError(f"{argument}: {table.place(row)} has the unknown state {show(state)}")
    # A pruned trial has a value too, but from part of a run.
    rows = [row for row, state in enumerate(states) if state == "COMPLETE"]
    if not rows:
        raise ValueError(f"{argument}: {table.label} has no trial whose state is COMPLETE")
    parameters: dict[str, int] = {}
    metrics: dict[str, int] = {}
    others: dict[str, int] = {}
    for at, heading in enumerate(table.names):
        prefixed = _PREFIXED.fullmatch(heading)
        kind, name = (folded(prefixed[1]), prefixed[2]) if prefixed else (folded(heading), heading)
        if kind == "params":
            parameters[name] = at
        elif kind == "value":
            metrics |= {name: at, "y[0]": at}
        elif kind == "values":
            metrics |= {heading: at, f"y[{name}]": at} if name.isdecimal() else {name: at}
        elif not _OWN.fullmatch(heading):
            others[name] = at
    # An attribute may repeat a metric or a parameter, which then has the last word.
    part = table.part(others | metrics | parameters, rows)
    return Trials(part, list(parameters), len(set(metrics.values())))


def _states(table: Table) -> list[str]:
    at = table.find("state")
    return ["COMPLETE"] * len(table) if at is None else [text.upper() for text in table.texts(at)]
