"""Scores frontiers, warm starts, baselines, tolerances and neighbours on the population.

It takes the plain families that have limits. A limit's room is its distance from zero or, for a
floor on a share, from one. "score" is the population's, so lower is better. ± is a standard error.
"""

from __future__ import annotations

import argparse
import copy
import math
import os
import warnings
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import simcompass as sc

from .population import scoring
from .population.instances import CACHE, SET_ASIDE, TUNING, Instance, load
from .population.records import Key
from .population.report import estimate
from .suite import tables
from .suite.__main__ import positive
from .suite.problem import Problem
from .suite.runs import PASSED, parallel

#: The first limit's room at each level of a frontier.
LEVELS = (1.0, 0.9, 0.8, 0.7, 0.6)
#: The cap of a run with a tolerance, in usual budgets.
HUGE = 100
Figures = dict[str, float]


def _moved(instance: Instance, parts: Sequence[float], budget: int) -> Problem | None:
    """With these parts of the limits' room, and `budget`'s tolerance, if any design is feasible."""
    case, days = instance.case, instance.case.days(np.array(instance.optimum))
    limits, margins = [], []
    for part, limit in zip(parts, case.limits, strict=True):
        is_floor = limit.sense == ">="
        is_share = is_floor and days[:, limit.output].max() <= 1
        margins.append((1 - part) * (1 - limit.bound if is_share else abs(limit.bound)))
        limits.append(limit._replace(bound=limit.bound + (1 if is_floor else -1) * margins[-1]))
    # The family finds its optima by margins on its own limits.
    moved = copy.copy(case)
    moved.best = lambda more: case.best(np.array(margins) + more)
    moved.limits = limits
    best = moved.best(0.0)
    if best is None:
        return None
    optimum, tolerance = tuple(best.tolist()), scoring.tolerance(moved, best, budget)
    return replace(instance.problem("usual"), limits=limits, optimum=optimum, tolerance=tolerance)


def _solve(problem: Problem, budget: int, seed: int, **more: Any) -> sc.Result:
    optimise = sc.maximize if problem.maximize else sc.minimize
    return optimise(**problem.stated().arguments, budget=budget, rng=seed, progress=False, **more)


def _judged(name: str, problems: Sequence[Problem], results: Sequence[sc.Result]) -> Figures:
    gaps = [scoring.gap(p, r.x.tolist()) for p, r in zip(problems, results, strict=True)]
    claims = [result.feasibility in PASSED for result in results]
    return {
        f"{name}: score": float(np.mean([scoring.smooth(gap) for gap in gaps])),
        f"{name}: good": float(np.mean([gap <= scoring.GOOD for gap in gaps])),
        f"{name}: bad": float(np.mean([gap > scoring.BAD for gap in gaps])),
        f"{name}: passed": float(np.mean(claims)),
        f"{name}: all claims true": not any(
            claim and gap == math.inf for claim, gap in zip(claims, gaps, strict=True)
        ),
    }


def _compared(own: Figures, other: Figures) -> Figures:
    scores = [next(iter(each.values())) for each in (own, other)]
    return own | other | {"difference in score": scores[0] - scores[1]}


def frontier(instance: Instance, budget: int, seed: int) -> Figures:
    """Five levels on twice the budget, against five runs on the budget each."""
    rest = [1.0] * (len(instance.case.limits) - 1)
    moved = (_moved(instance, [part, *rest], budget) for part in LEVELS)
    problems = list(filter(None, moved))
    if len(problems) < len(LEVELS):
        return {}
    arguments = dict(problems[0].stated().arguments)
    first, *arguments["constraints"] = arguments["constraints"]
    found = sc.frontier(
        **arguments,
        vary=f"{first.rpartition(' ')[0]} {{}}",
        levels=[problem.limits[0].bound for problem in problems],
        maximize=problems[0].maximize,
        budget=2 * budget,
        rng=seed,
        progress=False,
    )
    separate = [_solve(problem, budget, seed + 1 + at) for at, problem in enumerate(problems)]
    own = _judged("frontier", problems, found.results)
    return _compared(own, _judged("separate runs", problems, separate))


def warm_start(instance: Instance, budget: int, seed: int) -> Figures:
    """Every limit moves by a fifth. A third of the budget follows a whole one."""
    pair = [_moved(instance, [part] * len(instance.case.limits), budget) for part in (1.0, 0.8)]
    before, after = pair[:: 1 if seed % 2 else -1]
    if before is None or after is None:
        return {}
    warm = _solve(after, budget // 3, seed, warm_start=_solve(before, budget, seed))
    assert warm.warm_start is not None
    figures = _compared(
        _judged("warm", [after], [warm]),
        _judged("cold, three times the budget", [after], [_solve(after, budget, seed + 1)]),
    )
    same = _judged("cold, the same budget", [after], [_solve(after, budget // 3, seed + 1)])
    return figures | same | {"false alarms of a change": bool(warm.warm_start.changed)}


def baseline(instance: Instance, budget: int, seed: int) -> Figures:
    """Today's design is the answer of a short run. The neighbours are judged in the same runs."""
    problem = instance.problem("usual")
    today = _solve(problem, 40, seed + 1).x
    result = _solve(problem, budget, seed, baseline=today)
    assert result.baseline is not None
    truth, figures = problem.means(result.x) - problem.means(today), {}
    differences = zip(result.baseline.differences.values(), truth, strict=True)
    if noisy := [_covers(own.ci, true) for own, true in differences if _has_width(own.ci, true)]:
        figures["noisy differences covered"] = float(np.mean(noisy))
    is_false = result.baseline.feasibility in PASSED and not problem.feasible(today)
    figures["baseline falsely passed"] = is_false
    changes, standings = [], []
    for neighbour in result.neighbours:
        change = problem.means(neighbour.x) - problem.means(result.x)
        effects = ((own.change_ci, change[key]) for key, own in neighbour.effects.items())
        changes += [_covers(*pair) for pair in effects if _has_width(*pair)]
        wrong = "broken" if problem.feasible(neighbour.x) else "met"
        standings.append(neighbour.standing == wrong)
    if changes:
        figures["neighbours' changes covered"] = float(np.mean(changes))
        figures["neighbours' standings wrong"] = float(np.mean(standings))
    return figures


def _covers(ends: tuple[float, float], true: float) -> bool:
    return bool(ends[0] - 1e-9 <= true <= ends[1] + 1e-9)


def _has_width(ends: tuple[float, float], true: float) -> bool:
    """An exact figure counts only if it is wrong."""
    return ends[1] - ends[0] > 1e-9 or not _covers(ends, true)


def tolerance(instance: Instance, budget: int, seed: int) -> Figures:
    """The tolerance is the population's own, and the cap is a hundred budgets."""
    problem = replace(
        instance.problem("usual"), tolerance=instance.tolerances[_size(instance, budget)]
    )
    result = _solve(problem, HUGE * budget, seed, tolerance=problem.tolerance)
    assert result.clean_up is not None
    is_confirmed, x = result.optimality == "confirmed", result.x.tolist()
    best = instance.case.best(np.array(result.clean_up.margins)) if is_confirmed else None
    is_beaten = best is not None and problem.gap(x) - problem.gap(best) > problem.tolerance
    near = [n.x for n in result.neighbours if problem.gap(x) - problem.gap(n.x) > problem.tolerance]
    is_near = is_confirmed and any(
        (problem.slack(problem.means(each)) >= result.clean_up.margins).all() for each in near
    )
    return {
        "optimality confirmed": is_confirmed,
        "part of the cap spent": result.nfev / (HUGE * budget),
        "confirmed, but infeasible": is_confirmed and not problem.feasible(x),
        "confirmed, but a neighbour is better": is_near,
        "confirmed, but any design is better": is_beaten,
    }


def _size(instance: Instance, budget: int) -> str:
    return next(size for size in scoring.BUDGETS if scoring.budget(instance.case, size) == budget)


STUDIES: dict[str, Callable[[Instance, int, int], Figures]] = {
    study.__name__.replace("_", "-"): study for study in (frontier, warm_start, baseline, tolerance)
}


def _run(key: Key, study: str, cache: Path) -> Figures:
    instance = load(key.family, key.instance, cache)
    if not instance.case.limits and study != "tolerance":
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seed = zlib.crc32(f"{instance.name} {key.size} {study}".encode())
        return STUDIES[study](instance, scoring.budget(instance.case, key.size), seed)


def measure(study: str, keys: Sequence[Key], cache: Path, processes: int) -> dict[Key, Figures]:
    return dict(
        zip(keys, parallel(partial(_run, study=study, cache=cache), keys, processes), strict=True)
    )


def table(runs: dict[Key, Figures]) -> str:
    sizes = list(dict.fromkeys(key.size for key in runs))

    def cell(name: str, size: str) -> str:
        values = {k: float(own[name]) for k, own in runs.items() if k.size == size and name in own}
        if not values:
            return ""
        mean, error = estimate(values)
        if "score" in name:
            return f"{mean:.3f} ± {error or 0:.3f}"
        return f"{100 * mean:.1f}% ± {100 * (error or 0):.1f}"

    names = dict.fromkeys(name for own in runs.values() for name in own)
    counts = [sum(bool(own) for key, own in runs.items() if key.size == size) for size in sizes]
    rows = [
        ["instances", *counts],
        *([name, *(cell(name, size) for size in sizes)] for name in names),
    ]
    return tables.table(["", *sizes], rows, right=range(1, 1 + len(sizes)))


def main() -> None:
    command = argparse.ArgumentParser(prog="python -m benches.study", description=__doc__)
    add = command.add_argument
    add("studies", nargs="+", choices=STUDIES)
    add("--set-aside", action="store_true", help="the families that nothing is tuned on")
    add("--budgets", nargs="+", choices=scoring.BUDGETS, default=scoring.USUAL_BUDGETS)
    add("--instances", type=positive(int), default=6, help="of each family (default: 6)")
    add("--processes", type=positive(int), default=os.cpu_count() or 1)
    add("--cache", type=Path, default=CACHE, help="where instances are kept")
    add("--write", action="store_true", help="put the tables into the docs")
    args = command.parse_args()
    families = SET_ASIDE if args.set_aside else TUNING
    keys = [
        Key(name, number, size)
        for number in range(args.instances)
        for name, family in families.items()
        for size in args.budgets
        if family.form == "plain"
    ]
    for study in args.studies:
        text = table(measure(study, keys, args.cache, args.processes))
        print(f"{study}\n\n{text}\n", flush=True)
        if args.write:
            tables.publish({f"study-{study}": text})


if __name__ == "__main__":
    main()
