"""The result of a checkpoint without its model, for which the call is stated again."""

from __future__ import annotations

import ast
import json
import math
import os
import re
from contextlib import closing, suppress
from dataclasses import replace
from itertools import groupby
from typing import Any

from .. import _migrations
from .._driver import Options, SearchTask
from .._driver.answers import Answered, unpack
from .._driver.checkpoint import Checkpoint
from .._driver.clock import Clock
from .._driver.journal import Header, Journal
from .._driver.legs import Legs
from .._driver.options import Path
from .._driver.run import Run
from .._driver.task import Facts
from .._problem.entries import OrderEntry
from .._problem.kinds import Choice, Integer, Permutation, Real
from .._results.files import is_checkpoint
from .._results.values import distinct_labels
from .evaluate import evaluation_task
from .frontier import frontier_task
from .listed import MOST_LISTED, restored
from .methods import Compass, Guided
from .optimize import cold_task
from .select import selection_task

_REPEAT = "Repeat its call with that checkpoint and a report, which runs nothing twice"


def stored_result(path: Path) -> Any:
    """That of its last call, or else the run so far. The file is left as it is."""
    name = os.path.basename(path)
    if not is_checkpoint(path):
        raise ValueError(
            f"{name} is not a checkpoint" if os.path.exists(path) else f"there is no file {path}"
        )
    with closing(Checkpoint(path, remember=True, argument="the checkpoint")) as file:
        journal = file.copy()
    if (header := journal.header) is None:
        raise ValueError(f"{name} holds no replication yet")
    last = max(journal.blocks, key=lambda block: block.leg)
    answer = journal.legs[last.leg].answer
    problem, call = _migrations.problem(header.problem), dict(header.call or {})
    settings, caps = call.pop("run", {}), call.pop("caps", None)
    if (objective := _objective(problem, header)) is not problem.get("objective") and not answer:
        raise ValueError(f"{name} lacks the costs that its objective's function gave. {_REPEAT}")
    task: Any
    if "bounds" in problem:
        call = call or _migrations.call(problem)
        call["settings"] |= unpack(answer)["settings"] if answer else {}
        task = _search(problem | {"objective": objective}, call, header, last.budget)
    else:
        task = _listed(problem, call, header, name)
    return _result(task, journal, replace(header, problem=task.signature()), settings, caps)


def _result(
    task: Any, journal: Journal, header: Header, settings: dict[str, Any], caps: Any
) -> Any:
    facts, legs = Facts(header.keys, header.seed, settings, header.randomness), Legs(task, journal)
    if (answer := legs.restated(legs.resumed, facts)) is not None:
        return task.result(Answered(answer), facts, None, math.nan)
    journal.header = replace(header, problem=json.loads(json.dumps(header.problem)))
    run = Run(task, Options(rng=header.seed), journal, caps=dict(caps or ()))
    run.facts = replace(run.facts, settings=settings)
    run.advance()
    run.schedule.clock = Clock(None, math.nan)
    return run.result(run.status if run.over else "interrupted" if caps is None else "time")


def _objective(problem: dict[str, Any], header: Header) -> Any:
    """A function has left only its name. A stored answer has its values, and never calls it."""
    stated = problem.get("objective")
    if not str(stated).startswith("function ") or stated in (header.keys or ()):
        return stated

    def function(x: Any) -> float:
        return 0.0

    function.__name__ = str(stated).removeprefix("function ")
    return function


def _listed(problem: dict[str, Any], call: dict[str, Any], header: Header, name: str) -> Any:
    is_evaluation = problem["method"] == "evaluate"
    argument = "designs" if is_evaluation else "candidates"
    if argument not in call:
        why = f"has over {MOST_LISTED:,}" if call else "is from a release that did not store its"
        raise ValueError(f"{name} {why} {argument}. {_REPEAT}")
    call |= {argument: list(map(restored, call[argument])), "ranges": _ranges(call, header)}
    call["scenarios"] = _scenarios(call)
    if is_evaluation:
        return evaluation_task(**call)
    return selection_task(**call, objective=problem["objective"], maximize=problem["maximize"])


def _search(
    problem: dict[str, Any], call: dict[str, Any], header: Header, budget: Any
) -> SearchTask:
    settings, bounds = call["settings"], _bounds(problem, call["stepped"])
    method: Any = Compass if problem["method"] == "compass" else Guided
    options = settings.get("method_options", {})
    stated = {
        name: problem.get(name) for name in ("objective", "maximize", "constants", "coverage")
    }
    stated |= {name: settings.get(name) for name in ("tolerance", "in_flight", "max_failure_rate")}
    stated |= {name: _design(settings.get(name), problem) for name in ("x0", "baseline")}
    stated |= {
        "budget": budget,
        "scenarios": _scenarios(problem),
        "method": method(**{k: v for k, v in options.items() if k in method.__dataclass_fields__}),
        "confidence": settings["confidence"],
        "ranges": _ranges(settings, header),
        "common_random_numbers": problem["common_random_numbers"],
    }
    is_frontier, tasks = "vary" in call, []
    shown = problem["constraints"] if is_frontier else [problem["constraints"]]
    for typed, whole, broken in zip(
        call["constraints"], shown, call["baseline breaks"], strict=True
    ):
        task = cold_task(bounds, constraints=typed, **stated)
        known = {
            "constraints": whole,
            "baseline breaks": broken,
            "warm_start": problem.get("warm_start"),
        }
        info = replace(
            task.info, settings=task.info.settings | {k: v for k, v in known.items() if v}
        )
        tasks.append(replace(task, info=info))
    # Rows that were read on other steps would give another design.
    pairs = zip(
        _migrations.each_bound(tasks[0].problem.describe()),
        _migrations.each_bound(problem),
        strict=True,
    )
    if any(now != was for now, was in pairs if isinstance(was, list)):
        raise ValueError(f"the checkpoint does not say what its variables' steps are. {_REPEAT}")
    if not is_frontier:
        return tasks[0]
    given = [tasks[call["order"].index(at)] for at in range(len(tasks))]
    return frontier_task(given, call["vary"], tuple(call["levels"]))


def _scenarios(stated: dict[str, Any]) -> dict[str, None] | None:
    return dict.fromkeys(stated.get("scenarios") or ()) or None


def _ranges(stated: dict[str, Any], header: Header) -> dict[Any, Any]:
    """JSON has made texts of the outputs' numbers."""
    keys = {str(key): key for key in header.keys or ()}
    return {keys.get(name, name): ends for name, ends in (stated.get("ranges") or {}).items()}


def _bounds(problem: dict[str, Any], stepped: list[str]) -> Any:
    """`_driver/checkpoint.py` describes how they are stored."""
    each = zip(problem["variables"], _migrations.each_bound(problem), strict=True)
    kinds = {name: _kind(own, name in stepped) for name, own in each}
    if not isinstance(problem["bounds"], dict):
        return list(kinds.values())
    named = {}
    for array, group in groupby(kinds, lambda name: re.sub(r"\[\d+\]$", "", name)):
        names = list(group)
        first = kinds[names[0]]
        is_array = names == [f"{array}[{at}]" for at in range(len(names))]
        if is_array and isinstance(first, Integer | Real) and all(kinds[k] == first for k in names):
            named[array] = replace(first, size=len(names))
        else:
            named |= {name: kinds[name] for name in names}
    return named


def _kind(stated: Any, is_stepped: bool) -> Any:
    if isinstance(stated, dict):
        ((kind, labels),) = stated.items()
        values = _values(labels)
        return (
            Permutation(values)
            if kind == "permutation"
            else Choice(values, ordered=kind == "ordered")
        )
    low, high, step = [*stated, 1][:3]
    flags = {name: name in stated[3:] for name in ("log", "periodic")}
    if isinstance(low, float):
        return Real(low, high, step=step if is_stepped else None, **flags)
    return Integer(low, high, step=step, **flags)


def _values(labels: list[str]) -> list[Any]:
    """A choice's objects have left their labels. Expressions may use those that are numbers."""
    values: list[Any] = distinct_labels([object() for _ in labels], labels)
    for at, label in enumerate(values):
        with suppress(ValueError, SyntaxError, MemoryError, RecursionError, TypeError):
            number = ast.literal_eval(label) if re.fullmatch(r"[-\w.+]+", label) else None
            values[at] = (
                number if isinstance(number, int | float) and str(number) == label else label
            )
    return values


def _design(values: list[Any] | None, problem: dict[str, Any]) -> list[Any] | None:
    if values is None:
        return None
    design = []
    for value, stated in zip(values, _migrations.each_bound(problem), strict=True):
        for kind, labels in stated.items() if isinstance(stated, dict) else ():
            if kind == "permutation":
                value = OrderEntry("", tuple(_values(labels))).read(value)
            elif str(value) in labels:
                value = _values(labels)[labels.index(str(value))]
        design.append(value)
    return design
