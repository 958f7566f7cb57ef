"""Reading each kind of `warm_start`."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core, _migrations
from .._problem import Problem
from .._problem.entries import ChoiceEntry, OrderEntry
from .._problem.outputs import Needs, part_key, samples_part, succeeded, tally
from .._results.evaluation import Evaluation
from .._results.files import is_checkpoint
from .._results.frontier import Frontier
from .._results.records import ResultRecord
from .._results.study import Replications
from .._tables import is_table
from .._text.names import normalised, show
from .._text.phrases import value_label
from .batch import Ints, Seeds
from .digest import marks
from .earlier import Source
from .journal import Header, joined
from .options import Path
from .tabled import from_means, from_table, placed

MOST_SOURCES = 1000
_VALID = (
    "warm_start: must be a checkpoint, a Result, a Frontier, an Evaluation, a DataFrame, a CSV or "
    "xlsx file, or a list of these"
)


def read_sources(
    given: Any, problem: Problem, needs: Needs, checkpoint: Path | None
) -> tuple[Source, ...]:
    each = () if given is None else given if isinstance(given, list | tuple) else [given]
    if len(each) > MOST_SOURCES:
        raise ValueError(f"warm_start: takes at most {MOST_SOURCES:,} sources; join tables first")
    sources, seen = [], set()
    for at, own in enumerate(each):
        source = _read(own, f" at index {at}" * (len(each) > 1), problem, checkpoint)
        if source.seeds is not None:
            # A result and its checkpoint hold the same replications.
            parts = [source.x, source.seeds, *source.columns.values()]
            rows = np.column_stack([np.asarray(part).view(np.int64) for part in parts])
            keys = list(map(bytes, rows))
            firsts = {key: row for row, key in reversed(list(enumerate(keys))) if key not in seen}
            seen.update(keys)
            source = source.taking(np.array(sorted(firsts.values()), np.int64))
        if not _has_tallies(source, needs):
            source = replace(source, seeds=None)
        sources.append(source.taking(np.lexsort(source.x.T[::-1])))
    return tuple(sources)


def _has_tallies(source: Source, needs: Needs) -> bool:
    """A count that must be estimated from a sketch cannot be repeated exactly."""
    names = {part[0] for key in source.columns if (part := samples_part(key))}
    return all(
        part_key(name, tally(relation, threshold)) in source.columns
        for whose, relation, threshold in needs.tallies
        for name in names
        if whose in (None, normalised(name))
    )


def _read(given: Any, place: str, problem: Problem, checkpoint: Path | None) -> Source:
    if isinstance(given, ResultRecord | Frontier):
        label = f"the {type(given).__name__}{place}"
        return _from_result(
            given.results[0] if isinstance(given, Frontier) else given, label, problem
        )
    if isinstance(given, Evaluation):
        return _from_evaluation(given, f"the Evaluation{place}", problem)
    if not is_table(given):
        raise TypeError(f"{_VALID}; got {show(given)}")
    if isinstance(given, str | os.PathLike):
        with contextlib.suppress(OSError):
            if checkpoint and os.path.samefile(
                os.path.expanduser(given), os.path.expanduser(checkpoint)
            ):
                raise ValueError(
                    "warm_start: is this run's own checkpoint. To carry that run on, leave "
                    "warm_start out; to start another from it, name a new checkpoint"
                )
        if is_checkpoint(given):
            return _from_checkpoint(given, problem)
    return from_table(given, problem)


def _from_result(result: ResultRecord, label: str, problem: Problem) -> Source:
    run, kept, designs = result.run, result.replications, result.designs
    if kept is None:
        _refuse_scenarios(label, run.scenarios)
        rows = [_row(design.x, label, problem) for design in designs]
        columns = zip(run.keys, designs.means.T, designs.stds.T, strict=False)
        return from_means(label, rows, designs.n, {key: own for key, *own in columns}, problem)
    root = run.seed ^ run.settings.get("warm_start", 0)
    rounds = partial(_core.rounds, root=root, common=run.common_random_numbers)
    scenarios = _todays(run.scenarios, run.marks, problem)
    source = _stored(label, kept, rounds, run.design, scenarios, problem)
    return replace(source, seeds=None) if result.grounds and result.grounds.unrepeatable else source


def _from_evaluation(evaluation: Evaluation, label: str, problem: Problem) -> Source:
    designs = evaluation.designs
    scenarios = _todays(tuple(evaluation.scenarios or ()), evaluation.marks, problem)
    if (kept := evaluation.replications) is not None:
        return _stored(label, kept, _one_round, lambda row: designs[row[0]], scenarios, problem)
    _refuse_scenarios(label, scenarios)
    rows = [_row(x, label, problem) for x in evaluation.designs]
    index, at = np.nonzero(succeeded(evaluation.samples))
    columns = dict(zip(evaluation.outputs, evaluation.samples[index, at].T, strict=True))
    return placed(label, rows, index, columns, problem)


def _one_round(seeds: Seeds) -> Ints:
    """An evaluation's designs all share their streams, or none do."""
    return np.full(len(seeds), 0 if len(np.unique(seeds)) < len(seeds) else -1)


def _from_checkpoint(path: Path, problem: Problem) -> Source:
    from .checkpoint import Checkpoint

    label = os.path.basename(path)
    with closing(Checkpoint(path, remember=True, argument="warm_start")) as file:
        header, blocks = file.header, file.blocks
    if header is None or header.keys is None:
        return placed(label, [], np.empty(0, np.int64), {}, problem)
    if "bounds" not in header.problem:
        raise ValueError(
            f"warm_start: {label} is from evaluate or select_best, whose checkpoints do not say "
            "what their designs are. Repeat that call, which simulates nothing, and pass its result"
        )
    x, seeds, values = joined(blocks, len(header.keys))
    worked = succeeded(values) & (np.abs(x[:, 0]) <= _core.MAX_MAGNITUDE)
    kept = Replications(header.keys, x[worked], seeds[worked], values[worked])
    root = header.seed ^ header.problem.get("warm_start", 0)
    rounds = partial(_core.rounds, root=root, common=header.problem["common_random_numbers"])
    names, values = (header.problem.get(key, ()) for key in ("scenarios", "scenarios' values"))
    scenarios = _todays(names, values, problem)
    source = _stored(label, kept, rounds, _decoder(header, kept.x, problem), scenarios, problem)
    is_unseeded = header.randomness == "drawn elsewhere" and not header.seeds_globals
    return replace(source, seeds=None) if is_unseeded else source


def _decoder(header: Header, rows: Ints, problem: Problem) -> Callable[[Ints], Any]:
    """What gives a stored row's design. `checkpoint.py` describes the bounds and the rows."""
    bounds, names = header.problem["bounds"], header.problem["variables"]
    today = {entry.name: entry for entry in problem.variables.entries}
    readers: list[Callable[[Ints], Any]] = []
    at = 0
    for name, own in zip(names, _migrations.each_bound(header.problem), strict=True):
        reader, width = _reader(own, at, rows, today.get(name))
        readers.append(reader)
        at += width
    if isinstance(bounds, dict):
        return lambda row: {name: read(row) for name, read in zip(names, readers, strict=True)}
    return lambda row: [read(row) for read in readers]


def _reader(stated: Any, at: int, rows: Ints, today: Any) -> tuple[Callable[[Ints], Any], int]:
    if isinstance(stated, dict):
        ((kind, values),) = stated.items()
        today = today.choice if isinstance(today, OrderEntry) else today
        if isinstance(today, ChoiceEntry) and today.labels == values:
            values = today.values
        elif all(re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", label) for label in values):
            values = [
                float(label) if "." in label or "e" in label else int(label) for label in values
            ]
        if kind == "permutation":
            order = OrderEntry("", tuple(values))
            return lambda row: order.at(row[at : at + order.count]), order.count
        if kind == "choice" and len(values) > 2:
            return lambda row: values[row[at : at + len(values)].argmax()], len(values)
        return lambda row: values[row[at]], 1
    if not isinstance(stated[0], float):
        return lambda row: int(row[at]), 1
    low, high, step = stated[:3]
    is_within = (np.abs(rows[:, at] * step - (low + high) / 2) <= (high - low) / 2 + step).all()
    origin = 0.0 if _migrations.is_fine(low, high, step) and is_within else low
    return lambda row: float(f"{origin + step * int(row[at]):.15g}"), 1


def _stored(
    label: str,
    kept: Replications,
    rounds: Callable[[Seeds], Ints],
    design: Callable[[Ints], Any],
    scenarios: Sequence[int],
    problem: Problem,
) -> Source:
    # The order must not depend on which worker finished first.
    order = np.lexsort([kept.seeds, *kept.x.T[::-1]])
    kept = Replications(kept.keys, kept.x[order], kept.seeds[order], kept.values[order])
    designs, index = np.unique(kept.x, axis=0, return_inverse=True)
    columns = dict(zip(kept.keys, kept.values.T, strict=True))
    then, variables = [design(row[:-1] if scenarios else row) for row in designs], problem.variables
    rows = [_row(x, label, problem) for x in then]
    # A real that has moved to the nearest of today's steps cannot give the same outputs again.
    are_exact = all(
        isinstance(entry, ChoiceEntry | OrderEntry) or now == was
        for x, row in zip(then, rows, strict=True)
        if row is not None
        for entry, now, was in zip(
            variables.entries, variables.values(row), _values(x, label, problem), strict=True
        )
    )
    seeds = kept.seeds if are_exact else None
    each = np.take(scenarios, kept.x[:, -1]) if scenarios else None
    return placed(label, rows, index.ravel(), columns, problem, seeds, rounds(kept.seeds), each)


def _todays(names: Sequence[Any], values: Sequence[str], problem: Problem) -> list[int]:
    """For each earlier scenario, the number of today's that has its value, or -1. Of several that
    look alike, as functions do, it is the one of its name."""
    today, numbers = problem.goal.scenarios, []
    now = marks(today)
    for name, value in zip(names, values, strict=True):
        alike = [at for at, own in enumerate(now) if own == value]
        if len(alike) > 1 or values.count(value) > 1:
            alike = [
                at for at in alike if value_label(today.names[at]) in (name, value_label(name))
            ]
        numbers.append(alike[0] if alike else -1)
    return numbers


def _refuse_scenarios(label: str, scenarios: Sequence[Any]) -> None:
    if scenarios:
        raise ValueError(
            f"warm_start: {label} was too large to keep each replication, and so its scenarios; "
            "pass its checkpoint"
        )


def _row(x: Any, label: str, problem: Problem) -> list[int] | None:
    """`None` for a design that today's variables cannot hold."""
    values = _values(x, label, problem)
    try:
        return problem.lattice.nudged(problem.variables.row(values, label))
    except (TypeError, ValueError):
        return None


def _values(x: Any, label: str, problem: Problem) -> list[Any]:
    in_order = isinstance(x, dict) and not problem.named
    try:
        return problem.variables.given(list(x.values()) if in_order else x, label)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"warm_start: {error}. An earlier run must have the same variables. To hold one at a "
            "value, give that as both of its bounds"
        ) from None
