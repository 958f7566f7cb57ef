"""How often "confirmed" is false for ratios and percentiles. See benches/README.md.

One variable runs from 1 to 60, and costs what it is. Either every design breaks the limit by 1%,
or design 20 does and each step up takes 5% off. For a percentile, both are parts of the share of
customers past the limit.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

import simcompass as sc

from .claims import add_study_options, risk
from .suite import tables
from .suite.runs import parallel

Generator = np.random.Generator
BUDGETS = (200, 2000)
UTILISATION = 0.9


@dataclass(frozen=True)
class Ratio:
    draw: Callable[[float, Generator], tuple[float, float]]
    """One day's numerator and denominator, whose means have the first argument as their ratio."""
    name = "lost / calls"
    limit = 0.1

    def day(self, multiple: float, rng: Generator) -> dict[str, Any]:
        return dict(zip(("lost", "calls"), self.draw(self.truth(multiple), rng), strict=True))

    def truth(self, multiple: float) -> float:
        return self.limit * multiple


@dataclass(frozen=True)
class Percentile:
    draw: Callable[[Generator], Any]
    """One day's waits before they are scaled, or its only value."""
    exceeded: Callable[[float], float]
    """The unscaled wait that this share of all customers exceeds."""
    name = "p95(wait)"
    limit = 20

    def day(self, multiple: float, rng: Generator) -> dict[str, Any]:
        waits = self._scale(multiple) * self.draw(rng)
        return {"wait": sc.Samples(waits) if np.ndim(waits) else waits}

    def truth(self, multiple: float) -> float:
        return self._scale(multiple) * self.exceeded(0.05)

    def _scale(self, multiple: float) -> float:
        return self.limit / self.exceeded(0.05 * multiple)


def two_kinds_of_day(busy: float, ratio: float, rng: Generator) -> tuple[float, float]:
    """One day in five brings 3/7 of all calls, and loses `busy` times their usual share."""
    calls, multiple = (600, busy) if rng.random() < 0.2 else (200, (7 - 3 * busy) / 4)
    calls = rng.poisson(calls)
    return rng.binomial(calls, multiple * ratio), calls


def lognormal_load(ratio: float, rng: Generator) -> tuple[float, float]:
    """The loss grows as the load to the power 1.5."""
    load = rng.lognormal(-0.5, 1)
    return ratio * load**1.5 / math.exp(0.375), load


def few_calls(ratio: float, rng: Generator) -> tuple[float, float]:
    calls = rng.poisson(0.7)
    return rng.binomial(calls, ratio), calls


def lognormal_waits(correlation: float, crowding: float) -> Percentile:
    """The logarithms of a day's waits share its luck, which also brings more or fewer customers."""
    shared, own = math.sqrt(correlation), math.sqrt(1 - correlation)

    def draw(rng: Generator) -> Any:
        luck = rng.normal()
        count = rng.poisson(50 * math.exp(crowding * luck))
        return np.exp(shared * luck + own * rng.normal(size=count))

    # As a customer sees it, the day's luck is normal with the mean `crowding`.
    return Percentile(draw, lambda share: math.exp(shared * crowding - NormalDist().inv_cdf(share)))


def single_queue(rng: Generator) -> Any:
    """200 successive waits of an M/M/1 queue in its steady state, by Lindley's recursion."""
    first = rng.exponential(1 / (1 - UTILISATION)) * (rng.random() < UTILISATION)
    walk = (rng.exponential(1, 200) - rng.exponential(1 / UTILISATION, 200)).cumsum()
    return walk - np.minimum.accumulate(np.minimum(walk, -first))


LAWS: dict[str, Ratio | Percentile] = {
    "ratio, busy days are worse": Ratio(partial(two_kinds_of_day, 2)),
    "ratio, quiet days are worse": Ratio(partial(two_kinds_of_day, 0.2)),
    "ratio, lognormal load": Ratio(lognormal_load),
    "ratio, no call on half the days": Ratio(few_calls),
    "p95 of days": Percentile(Generator.lognormal, lognormal_waits(1, 0).exceeded),
    "p95, independent customers": lognormal_waits(0, 0),
    "p95, M/M/1 queue, 90% busy": Percentile(
        single_queue, lambda share: math.log(UTILISATION / share) / (1 - UTILISATION)
    ),
    "p95, correlation 0.9, busy days are worse": lognormal_waits(0.9, 0.5),
    "p95, correlation 0.9, quiet days are worse": lognormal_waits(0.9, -0.5),
}


def claim(name: str, has_feasible: bool, budget: int, seed: int) -> list[bool]:
    """Whether it is falsely confirmed, whether at all, and whether the interval covers."""
    law = LAWS[name]
    multiple = risk if has_feasible else lambda _: 1.01
    result = sc.minimize(
        lambda x, rng: law.day(multiple(x["staff"]), rng),
        {"staff": (1, 60)},
        objective="1*staff",
        constraints=f"{law.name} <= {law.limit}",
        budget=budget,
        rng=seed,
        progress=False,
    )
    truth, (low, high) = law.truth(multiple(result.x["staff"])), result.outputs[law.name].ci
    return [result.success and truth > law.limit, result.success, low <= truth <= high]


def study(args: argparse.Namespace) -> str:
    def percentages(*cell: Any) -> Any:
        runs = parallel(partial(claim, *cell), range(args.seeds), args.processes)
        return 100 * np.mean(list(runs), axis=0)

    rows = []
    for name in args.laws:
        hopeless = [f"{percentages(name, False, budget)[0]:.1f}" for budget in args.budgets]
        sloped = [percentages(name, True, budget) for budget in args.budgets]
        rows.append([name, *hopeless, *("{:.1f} / {:.0f} / {:.0f}".format(*own) for own in sloped)])
    kinds = ("none feasible", "some feasible")
    return tables.table(["limit", *(f"{k}, {b:,}" for k in kinds for b in args.budgets)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.pooled_claims", description=__doc__)
    add_study_options(parser, 300, BUDGETS, LAWS)
    args = parser.parse_args()
    table = study(args)
    print(table)
    if args.write:
        tables.publish({"pooled claims": table})


if __name__ == "__main__":
    main()
