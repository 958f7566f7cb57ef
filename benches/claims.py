"""How often a claim is false on outputs with rare bad days. See benches/README.md.

One variable runs from 1 to 60, and costs what it is. Design 20 breaks the limit by 1%, and each
step up lowers the output's mean by 5%.
"""

from __future__ import annotations

import argparse
import math
import shutil
import tempfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import simcompass as sc

from .suite import tables
from .suite.__main__ import positive
from .suite.runs import PASSED, parallel

Generator = np.random.Generator
BUDGETS = (100, 200, 400, 3000)
TRUE_DAYS = 100_000


def risk(x: int) -> float:
    """The output's mean, as a multiple of its limit."""
    return 1.01 * math.exp(-0.05 * (x - 20))


@dataclass(frozen=True)
class Law:
    draw: Callable[[float, Generator], float]
    """One value, whose mean is the first argument."""
    limit: float = 1.0
    range: tuple[float, float] | None = None
    """What a user could truly state."""


def outages(mean: float, rng: Generator) -> float:
    """A share of lost calls. One day in fifty loses about half, which makes a mean of 0.01."""
    usual, size, luck = rng.random(3)
    return (mean - 0.01) * (0.5 + usual) + (0.3 + 0.4 * size) * (luck < 0.02)


def overtime(mean: float, rng: Generator) -> float:
    """Exponential minutes with a mean of 20, cut off at 240, on about one day in ten."""
    minutes = min(rng.exponential(20), 240)
    return minutes * (rng.random() < mean / (20 * -math.expm1(-12)))


def disaster(mean: float, rng: Generator) -> float:
    """A tenth of the limit comes from one day in a thousand."""
    return (mean - 0.1) * rng.uniform(0.5, 1.5) + 100 * (rng.random() < 0.001)


LAWS = {
    "normal": Law(lambda mean, rng: rng.normal(mean, 0.5)),
    "lognormal, sigma 1": Law(lambda mean, rng: mean * rng.lognormal(-0.5, 1)),
    "0/1": Law(lambda mean, rng: rng.random() < mean, 0.1),
    "outages": Law(lambda mean, rng: outages(max(mean, 0.01), rng), 0.03, (0, 1)),
    "rare penalty": Law(lambda mean, rng: 100 * (rng.random() < mean / 100), 1, (0, 100)),
    "overtime": Law(overtime, 2, (0, 240)),
    "lognormal, sigma 2": Law(lambda mean, rng: mean * rng.lognormal(-2, 2)),
    "Pareto, shape 2.5": Law(lambda mean, rng: mean * 0.6 * (1 + rng.pareto(2.5))),
    "disaster": Law(disaster, 1, (0, 105)),
}


def true_mean(name: str, x: int) -> float:
    mean = LAWS[name].limit * risk(x)
    return max(mean, 0.01) if name == "outages" else mean


def solve(name: str, budget: int, seed: int, **keywords: Any) -> sc.Result:
    law = LAWS[name]
    return sc.minimize(
        lambda x, rng: (x[0], law.draw(law.limit * risk(x[0]), rng)),
        [(1, 60)],
        constraints=f"y[1] <= {law.limit}",
        budget=budget,
        rng=seed,
        progress=False,
        **keywords,
    )


@cache
def days(name: str, x: int) -> np.ndarray:
    """So many of a design's days that their mean, without the worst, is all but exact."""
    law, rng = LAWS[name], np.random.default_rng(x)
    return np.sort([float(law.draw(law.limit * risk(x), rng)) for _ in range(TRUE_DAYS)])


def stated_mean(name: str, x: int, left_aside: float) -> float:
    """The mean that a verdict speaks of: each day counts for at most what that share exceeds."""
    if not left_aside or true_mean(name, x) <= LAWS[name].limit:
        return true_mean(name, x)
    own = days(name, x)
    return float(np.minimum(own, np.quantile(own, 1 - left_aside)).mean())


def claim(name: str, is_ranged: bool, budget: int, seed: int) -> list[float]:
    """Whether it passed, whether what it states is false, whether it is confirmed though the whole
    mean breaks the limit, and the design."""
    law = LAWS[name]
    result = solve(name, budget, seed, ranges={1: law.range} if is_ranged else None)
    x, has_passed = int(result.x[0]), result.feasibility in PASSED
    is_false = has_passed and stated_mean(name, x, result.grounds.unseen_rate) > law.limit
    return [has_passed, is_false, result.success and true_mean(name, x) > law.limit, x]


def claims(args: argparse.Namespace) -> dict[str, str]:
    cells = [(name, False) for name in args.laws]
    cells += [(name, True) for name in args.laws if LAWS[name].range]
    rows = []
    for name, is_ranged in cells:
        row = [name, "yes" if is_ranged else "no"]
        for budget in args.budgets:
            run = partial(claim, name, is_ranged, budget)
            runs = np.array(list(parallel(run, range(args.seeds), args.processes)))
            passed, false, wholly = 100 * runs[:, :3].mean(axis=0)
            row.append(f"{false:.1f} / {wholly:.1f} / {passed:.0f} / {np.median(runs[:, 3]):.0f}")
        rows.append(row)
    header = ["output", "`ranges`", *(f"budget {budget:,}" for budget in args.budgets)]
    return {"claims": tables.table(header, rows)}


def follow_up(name: str, budget: int, seed: int) -> list[float] | None:
    """For a run that asks for more replications: how many, and whether half of them, all of them
    and twice as many confirm an answer."""
    with tempfile.TemporaryDirectory() as folder:
        first, later = Path(folder, "first.db"), Path(folder, "later.db")
        if (needed := solve(name, budget, seed, checkpoint=first).replications_needed) is None:
            return None
        return [needed] + [
            solve(name, budget + more, seed, checkpoint=shutil.copy(first, later)).success
            for more in (needed // 2, needed, 2 * needed)
        ]


def needed(args: argparse.Namespace) -> dict[str, str]:
    rows = []
    for name in args.laws:
        runs = [
            run
            for budget in args.budgets
            for run in parallel(partial(follow_up, name, budget), range(args.seeds), args.processes)
            if run is not None
        ]
        if runs:
            counts, *confirmed = np.array(runs).T
            shares = (tables.share(own.mean()) for own in confirmed)
            rows.append([name, len(runs), f"{np.median(counts):,.0f}", *shares])
    header = ["output", "runs", "median number", "half confirm", "all do", "twice do"]
    return {"needed": tables.table(header, rows)}


def add_study_options(
    parser: argparse.ArgumentParser, seeds: int, budgets: Sequence[int], laws: Collection[str]
) -> None:
    parser.add_argument("-n", "--seeds", type=positive(int), default=seeds, help="runs a cell")
    parser.add_argument("-j", "--processes", type=positive(int), default=1)
    parser.add_argument("--budgets", type=positive(int), nargs="+", default=budgets)
    parser.add_argument("--laws", nargs="+", choices=laws, default=list(laws), metavar="NAME")
    parser.add_argument("--write", action="store_true", help="update the page that shows it")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.claims", description=__doc__)
    studies = {"claims": claims, "needed": needed}
    parser.add_argument("study", choices=studies, nargs="?", default="claims")
    add_study_options(parser, 1000, BUDGETS, LAWS)
    args = parser.parse_args()
    sections = studies[args.study](args)
    print(*sections.values())
    if args.write:
        tables.publish(sections)


if __name__ == "__main__":
    main()
