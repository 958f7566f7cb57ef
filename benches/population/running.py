"""Runs one method on many instances, and takes up a saved file where it stopped."""

from __future__ import annotations

import time
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..suite.runs import Run, parallel
from . import methods, records, scoring
from .instances import load
from .records import Key, Record, Records


def run_all(
    keys: Sequence[Key], method: str, processes: int, cache: Path, file: Path | None = None
) -> Records:
    """Runs that `file` already holds are not made again, unless they raised."""
    saved = records.read(file) if file and file.exists() else {}
    if others := {record.method for record in saved.values()} - {method}:
        raise ValueError(f"{file} holds runs of {others.pop()}, not of {method}")
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
    groups: dict[tuple[str, int], list[Key]] = {}
    for key in keys:
        groups.setdefault((key.family, key.instance), []).append(key)
    effort = {}
    survey = partial(_survey, cache=cache, saved=saved)
    for part in parallel(survey, list(groups.values()), processes):
        effort |= part
    # The longest go first, so that no process is left alone with one at the end.
    waiting = sorted(effort, key=effort.get, reverse=True)
    run = partial(_run, method=method, cache=cache, file=file)
    saved |= {record.key: record for record in parallel(run, waiting, processes)}
    return {key: saved[key] for key in keys}


def _survey(keys: Sequence[Key], cache: Path, saved: Records) -> dict[Key, int]:
    """Makes one instance, and guesses the effort of each run that it still needs."""
    instance = load(keys[0].family, keys[0].instance, cache)
    case, effort = instance.case, {}
    for key in keys:
        if key in saved and not saved[key].error:
            problem = instance.problem(key.size)
            if not saved[key].has_scale(problem.tolerance, problem.best_value):
                raise ValueError(f"{instance.name} has changed since its run was saved")
        else:
            effort[key] = scoring.budget(case, key.size) * (1 + len(case.limits))
    return effort


def _run(key: Key, method: str, cache: Path, file: Path | None) -> Record:
    instance = load(key.family, key.instance, cache)
    problem = instance.problem(key.size)
    seed = zlib.crc32(f"{instance.name} {key.size}".encode())
    start, error = time.process_time(), None
    try:
        run = methods.solve(problem, method, scoring.budget(instance.case, key.size), seed)
    except ImportError:
        raise
    except Exception as failure:
        # A crash is a bad answer, and no reason to lose the other runs.
        run, error = Run(None, None, time.process_time() - start), repr(failure)
    record = Record(
        *key,
        method=method,
        tolerance=problem.tolerance,
        optimum=problem.best_value,
        x=run.x,
        gap=scoring.gap(problem, run.x),
        confirmed=(False if error else run.confirmed) if problem.limits else None,
        seconds=run.seconds,
        error=error,
    )
    if file:
        records.append(file, record)
    return record
