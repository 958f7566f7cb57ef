"""Earlier replications from a table, and stand-ins for them where only their means are known.

A column `seed` whose values recur says that the designs shared their streams, which the check of
the model allows for. In a table with one row a design and no such column, one unusual day can pass
for a change. A table with `n` and `_std` columns holds each design's means.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._errors import warn
from .._problem import Problem
from .._problem.entries import ChoiceEntry, Entry, OrderEntry, RealEntry, is_sequence
from .._tables import Cell, Table, read_table
from .._tables.trials import Trials, as_parameters, completed, is_trials
from .._tables.values import is_code, is_error
from .._text.names import folded, normalised, show, show_all, suggestion
from .._text.phrases import value_label
from .batch import Floats, Ints, Seeds
from .earlier import Headings, Source

_MOST_STAND_INS = 2000
"""For one design. More would add little to a model of the designs around it."""
_NOT_OUTPUTS = ("seed", "rep", "replication", "run", "index", "unnamed:0")
_DIGITS = re.compile(r"^-|\d+")


def from_table(given: Any, problem: Problem) -> Source:
    variables = problem.variables
    table = read_table(given, "warm_start", [*variables.names, *as_parameters(variables.names)])
    trials = completed(table, "warm_start") if is_trials(table, variables.names) else Trials(table)
    table = trials.table
    headings = Headings(table.names)
    taken, lattice = set(), []
    for entry in variables.entries:
        heading = headings.find(entry.name)
        if heading is not None:
            table.find(str(heading))  # Refuses a heading that is there twice.
        taken.add(heading)
        lattice.append(_coordinates(table, heading, entry, problem))
    if others := [name for name in trials.parameters if name not in taken]:
        raise ValueError(
            f"warm_start: the trials in {table.label} have parameters that are not variables: "
            f"{show_all(others)}. To hold one at a value, give that as both of its bounds"
        )
    heading = headings.find("scenario") if problem.goal.scenarios.names else None
    scenarios = None if heading is None else _scenarios(table, str(heading), problem)
    columns: dict[str | int, Floats | str] = {}
    for at, name in enumerate(table.names):
        if name and name not in taken:
            columns |= _outputs(table, at, name)
    # Some releases of Optuna sort named metrics, so their order says nothing.
    for at in range(trials.metrics):
        columns.setdefault(
            f"y[{at}]",
            f"warm_start: {table.label} names its metrics, and the model does not name its "
            "outputs. Return a dict, or rename the columns values_0, values_1 and so on",
        )
    # The cells' text takes ten times the room of their numbers.
    label = table.label
    del table, trials
    whole = np.column_stack(lattice)
    designs, index = np.unique(np.nan_to_num(whole, nan=math.inf), axis=0, return_inverse=True)
    rows = (
        problem.lattice.nudged(row.astype(np.int64).tolist()) if is_held else None
        for row, is_held in zip(designs, np.abs(designs).max(axis=1) < 2.0**53, strict=True)
    )
    count, index = columns.get(headings.find("n") or ""), index.ravel()
    stds = {key: columns.get(headings.find(f"{key}_std") or "") for key in columns}
    pairs = {key: (columns[key], std) for key, std in stds.items() if isinstance(std, np.ndarray)}
    if isinstance(count, np.ndarray) and pairs:
        # It is the table of a result's designs.
        counts = np.nan_to_num(count).clip(0, 2**53).astype(np.int64)
        listed = list(rows)
        return from_means(label, [listed[at] for at in index], counts, pairs, problem)
    seeds = columns.get(headings.find("seed") or "")
    are_shared = isinstance(seeds, np.ndarray) and 2 * len(np.unique(seeds)) <= len(seeds)
    for key in columns:
        if folded(str(key)) in _NOT_OUTPUTS and not isinstance(columns[key], str):
            columns[key] = f"warm_start: in {label}, {show(key)} numbers the rows, and is no output"
    rounds = np.full(len(index), 0 if are_shared else -1)
    return placed(label, rows, index, columns, problem, rounds=rounds, scenarios=scenarios)


def _scenarios(table: Table, heading: str, problem: Problem) -> Ints:
    """The number of the scenario that each row names, or -1."""
    labels = [normalised(value_label(name)) for name in problem.goal.scenarios.names]
    numbers = {own.casefold(): at for at, own in enumerate(labels)}
    numbers |= {own: at for at, own in enumerate(labels)}
    texts = map(cache(normalised), table.texts(table.names.index(heading)))
    return np.array([numbers.get(own, numbers.get(own.casefold(), -1)) for own in texts], np.int64)


def _outputs(table: Table, at: int, name: str) -> dict[str | int, Floats | str]:
    """One column's, of which a DataFrame's cells may hold a whole array."""
    try:
        table.find(name)
    except ValueError as twice:
        return {name: str(twice)}
    try:
        return {name: table.numbers(at)}
    except ValueError as error:
        arrays = _arrays(table, at)
        if arrays is None:
            return {name: str(error)}
        return {f"{name}[{k}]": column for k, column in enumerate(arrays.T)}


def _arrays(table: Table, at: int) -> Floats | None:
    try:
        arrays = np.array(table.cells(at), dtype=float)
    except (TypeError, ValueError):
        return None
    return arrays if arrays.ndim == 2 else None


def _coordinates(table: Table, heading: Any, entry: Entry, problem: Problem) -> Floats:
    """Each row's coordinates of `entry` on the lattice, which are NaN if it has no such value."""
    if isinstance(entry, OrderEntry):
        return _orders(table, heading, entry, problem)
    if heading is None:
        values = _without_heading(table, entry, problem)
    elif isinstance(entry, ChoiceEntry):
        return _choices(table, table.names.index(heading), entry)
    else:
        values = table.numbers(table.names.index(heading))
    if isinstance(entry, ChoiceEntry):
        return np.zeros((len(table), 1))
    if np.isnan(values).any():
        place = table.place(int(np.isnan(values).argmax()))
        raise ValueError(f"warm_start: {place} has no value of {entry.name}")
    origin, step = map(float, entry.affine)
    steps = (values - origin) / step
    is_free = isinstance(entry, RealEntry) and not entry.is_stepped
    is_held = is_free | (np.abs(steps - steps.round()) < 1e-6)
    steps = steps.round()
    if isinstance(entry, RealEntry) and entry.periodic:
        ((_, low, high, _),) = problem.variables.coordinates[problem.names.index(entry.name)]
        steps[(steps > (high or 0)) & (values <= float(entry.high))] = low
    return np.where(is_held, steps, np.nan)[:, np.newaxis]


def _without_heading(table: Table, entry: Entry, problem: Problem) -> Floats:
    """A variable that has one value needs no column, and an array may be in one."""
    for value in problem.variables.fixed(problem.names.index(entry.name)):
        return np.full(len(table), 0.0 if isinstance(entry, ChoiceEntry) else float(value))
    name, _, place = entry.name.removesuffix("]").rpartition("[")
    at = (
        table.find(name)
        if name and place.isdigit() and not isinstance(entry, ChoiceEntry)
        else None
    )
    arrays = None if at is None else _arrays(table, at)
    if arrays is not None and int(place) < arrays.shape[1]:
        return arrays[:, int(place)]
    raise _no_column(table, entry, problem)


def _no_column(table: Table, entry: Entry, problem: Problem) -> ValueError:
    unnamed = (
        ""
        if problem.named
        else ". Name the variables in bounds, or the columns x[0], x[1] and so on"
    )
    return ValueError(
        f"warm_start: {table.label} has no column for the variable {show(entry.name)}."
        f"{suggestion(entry.name, table.names)} It has {show_all(table.names)}{unnamed}"
    )


def _orders(table: Table, heading: Any, entry: OrderEntry, problem: Problem) -> Floats:
    """A cell holds a list of the items, or a text that names them in turn."""
    if heading is None:
        if entry.count > 1:
            raise _no_column(table, entry, problem)
        return np.zeros((len(table), 1))
    at = table.names.index(heading)
    known: dict[str, list[int]] = {}
    for row, (text, cell) in enumerate(zip(texts := table.texts(at), table.cells(at), strict=True)):
        if text not in known:
            items = cell if is_sequence(cell) else entry.read(text)
            known[text] = entry.encode(items, f"warm_start: in {table.place(row)}, {entry.name}")
    return np.array([known[text] for text in texts], float).reshape(-1, entry.count)


def _choices(table: Table, at: int, entry: ChoiceEntry) -> Floats:
    texts = table.texts(at)
    cells = dict(zip(texts, table.cells(at), strict=True))
    places = {text: _place(text, cell, entry) for text, cell in cells.items()}
    others = [text for text, place in places.items() if place is None]
    if gaps := [text for text in others if not text or is_error(text)]:
        row = texts.index(gaps[0])
        raise ValueError(f"warm_start: {table.place(row)} has no value of {entry.name}")
    # Another number is only outside today's choices, but another word may be a slip.
    if unknown := [text for text in others if not entry.is_numeric or isinstance(cells[text], str)]:
        warn(
            f"warm_start: in {table.label}, {entry.name} has no choice {show_all(unknown)}, so "
            f"those rows are left out. It has {show_all(entry.labels)}"
        )
    place = np.array([math.nan if places[text] is None else places[text] for text in texts])
    if not entry.is_one_hot:
        return place[:, np.newaxis]
    own = place[:, np.newaxis]
    return np.where(np.isnan(own), np.nan, own == np.arange(len(entry.values)))


def _place(text: str, cell: Cell, entry: ChoiceEntry) -> int | None:
    if entry.is_numeric:
        return entry.place(cell)
    labels = entry.labels
    # Spelling may vary, but not digits or a sign: 1-12 is not 11-2, nor -5 the choice 5.
    alike = [label for label in labels if _DIGITS.findall(label) == _DIGITS.findall(text)]
    if (label := Headings(alike).find(text)) is not None:
        return labels.index(str(label))
    place = entry.place(cell)
    # 08 may be the number 8, but it is not the code "8".
    is_other_code = place is not None and is_code(text) and isinstance(entry.values[place], str)
    return None if is_other_code else place


def placed(
    label: str,
    rows: Iterable[list[int] | None],
    index: Ints,
    columns: Mapping[Any, Floats | str],
    problem: Problem,
    seeds: Seeds | None = None,
    rounds: Ints | None = None,
    scenarios: Ints | None = None,
) -> Source:
    """Replication r is at the design `rows[index[r]]`, and is left out if that is `None`, or if
    the number of its scenario is -1."""
    width = len(problem.variables.each)
    marked = ([0] * (1 + width) if row is None else [1, *row] for row in rows)
    designs: Any = np.fromiter(marked, np.dtype((np.int64, (1 + width,))))[index]
    today = problem.goal.scenarios.names
    if len(index) and bool(today) == (scenarios is None):
        raise ValueError(
            f"warm_start: {label} does not say which scenario each replication was in; a table "
            "needs a column 'scenario' and a row for each replication"
            if today
            else f"warm_start: {label} had scenarios, and this run has none"
        )
    if today:
        designs = np.column_stack([designs, index if scenarios is None else scenarios])
        designs[designs[:, -1] < 0, 0] = 0
    rounds = np.full(len(index), -1) if rounds is None else rounds
    source = Source(label, len(index), designs[:, 1:], columns, seeds, rounds.astype(np.int64))
    return source.taking(np.flatnonzero(designs[:, 0]))


def from_means(
    label: str,
    rows: Sequence[list[int] | None],
    counts: Ints,
    outputs: Mapping[Any, Any],
    problem: Problem,
) -> Source:
    """Each of `outputs` has a mean and a standard deviation for each of the designs `rows`."""
    sizes = np.minimum(counts, _MOST_STAND_INS)
    columns: dict[Any, Floats | str] = {}
    for key, (means, stds) in outputs.items():
        if isinstance(means, str):
            columns[key] = means
            continue
        ends = (
            (-math.inf, math.inf)
            if (means < 0).any()
            else (0, math.inf if (means > 1).any() else 1)
        )
        each = zip(sizes.tolist(), means.tolist(), stds.tolist(), strict=True)
        columns[key] = np.concatenate([np.empty(0), *(_stand_ins(*own, ends) for own in each)])
    source = placed(label, rows, np.repeat(np.arange(len(rows)), sizes), columns, problem)
    return replace(source, given=int(counts.sum()), are_means=True)


def _stand_ins(count: int, mean: float, std: float, ends: tuple[float, float]) -> Floats:
    """Two values, as evenly mixed as `ends` allow, that have this mean and standard deviation."""
    if count < 2 or not std > 0 or not math.isfinite(mean):
        return np.full(count, mean)
    spread = std * math.sqrt((count - 1) / count)
    most, least = ((mean - ends[0]) / spread) ** 2, (spread / (ends[1] - mean or math.inf)) ** 2
    odds = min(max(1.0, least), most)
    high = min(max(round(count * odds / (1 + odds)), 1), count - 1)
    root = math.sqrt(high / (count - high))
    values = np.clip([mean + spread / root, mean - spread * root], *ends)
    # What should be 0 or 1 must be so exactly.
    values = np.where(np.abs(values - values.round()) < 1e-6 * spread, values.round(), values)
    return np.repeat(values, [high, count - high])
