"""Runs a method on a problem, and scores the answers with exact means."""

from __future__ import annotations

import json
import math
import statistics
import time
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

import simcompass as sc

from .harness import Harness
from .peers import PEERS, SLOW_PEERS
from .problem import Problem
from .problems import SUITE

PASSED = ("confirmed", "provisional")
METHODS = ("guided", "compass", *PEERS)


class Run(NamedTuple):
    x: Sequence[float]
    #: Whether it passed a test, even provisionally. None for peers, which make no claim.
    confirmed: bool | None
    #: Processor time, the simulator's included and NOMAD's child's not.
    seconds: float


class Task(NamedTuple):
    problem: str
    method: str
    budget: int
    seed: int


def solve(problem: Problem, method: str, budget: int, seed: int, **keywords: Any) -> Run:
    start = time.process_time()
    with warnings.catch_warnings():
        # Peers warn freely, and so does simcompass where a simulator draws no random numbers.
        warnings.simplefilter("ignore")
        if peer := (PEERS | SLOW_PEERS).get(method):
            harness = Harness(problem, budget, seed)
            peer(harness)
            x, confirmed = harness.answer(), None
        else:
            stated = problem.stated()
            result = (sc.maximize if problem.maximize else sc.minimize)(
                **stated.arguments,
                budget=budget,
                method=method,
                rng=seed,
                progress=False,
                **keywords,
            )
            x, confirmed = stated.design(result.x), result.feasibility in PASSED
    return Run(x, confirmed, time.process_time() - start)


def _solve_task(task: Task) -> Run:
    try:
        return solve(SUITE[task.problem], task.method, task.budget, task.seed)
    except Exception as error:
        error.add_note(f"in {task}")
        raise


def parallel(function: Callable[[Any], Any], items: Sequence[Any], processes: int) -> Iterator[Any]:
    """`map`, on several processes and with a progress bar in a terminal."""
    bar = {"total": len(items), "leave": False, "disable": None}
    if processes == 1:
        yield from tqdm(map(function, items), **bar)
        return
    with ProcessPoolExecutor(processes) as pool:
        yield from tqdm(pool.map(function, items, chunksize=1 + len(items) // 500), **bar)


def run_all(tasks: Sequence[Task], cache: Path, processes: int) -> dict[Task, Run]:
    """Peers' answers are kept in `cache`. Simcompass is always run afresh."""
    files = {task: _cache_file(task, cache) for task in tasks if task.method in PEERS}
    runs = {
        task: Run(*json.loads(file.read_text())) for task, file in files.items() if file.exists()
    }
    missing = [task for task in tasks if task not in runs]
    for task, run in zip(missing, parallel(_solve_task, missing, processes), strict=True):
        runs[task] = run
        if file := files.get(task):
            file.parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_suffix(".draft")
            draft.write_text(json.dumps(run))
            draft.replace(file)
    return runs


def _cache_file(task: Task, cache: Path) -> Path:
    problem = SUITE[task.problem]
    identity = f"{problem.bounds} {problem.limits} {problem.total} {problem.best_value:.8g}"
    name = f"{task.problem}-{zlib.crc32(identity.encode()):08x}-{task.budget}-{task.seed}.json"
    return cache / task.method / name


@dataclass(frozen=True)
class Score:
    runs: int
    feasible: float
    good: float
    confirmed: float | None
    #: In tolerances. An infeasible answer's gap counts as infinite.
    median_gap: float
    #: In tolerances, over the feasible answers.
    mean_gap: float
    seconds: float

    @classmethod
    def of(cls, problem: Problem, runs: Sequence[Run]) -> Score:
        gaps = [
            problem.gap(run.x) / problem.tolerance if problem.feasible(run.x) else math.inf
            for run in runs
        ]
        finite = [gap for gap in gaps if gap < math.inf]
        claims = [run.confirmed for run in runs if run.confirmed is not None]
        return cls(
            runs=len(runs),
            feasible=len(finite) / len(runs),
            good=sum(gap <= 1 for gap in gaps) / len(runs),
            confirmed=statistics.fmean(claims) if claims else None,
            median_gap=statistics.median(gaps),
            mean_gap=statistics.fmean(finite) if finite else math.inf,
            seconds=statistics.fmean(run.seconds for run in runs),
        )


class Cell(NamedTuple):
    problem: str
    method: str
    multiple: float


def score_all(seeds: dict[Cell, range], cache: Path, processes: int) -> dict[Cell, Score]:
    tasks = {
        cell: [
            Task(cell.problem, cell.method, round(cell.multiple * SUITE[cell.problem].budget), seed)
            for seed in cell_seeds
        ]
        for cell, cell_seeds in seeds.items()
    }
    runs = run_all([task for group in tasks.values() for task in group], cache, processes)
    return {
        cell: Score.of(SUITE[cell.problem], [runs[task] for task in group])
        for cell, group in tasks.items()
    }
