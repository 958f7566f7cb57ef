"""How often a claim is false where tests borrow each other's days. See benches/README.md.

Each variable costs what it is, and has an output of its own, whose true mean is known. A design
breaks a limit if any variable is 100 or less, and at 100 only by a hair.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import simcompass as sc

from .claims import add_study_options
from .suite import tables
from .suite.runs import PASSED, parallel

Generator = np.random.Generator
BUDGETS = (300, 2000)
TOP, EDGE, HAIR = 200, 100, 1.0001


def ladder(x: int, step: float = 0.004) -> float:
    """The mean, as a multiple of its limit. The usual step is a small part of a standard error."""
    return HAIR + step * (EDGE - x)


def shelf(x: int) -> float:
    """Every design that is too bold misses by a hair, so each that is tried is a full chance."""
    return min(ladder(x), HAIR)


def luck(x: int, correlation: float, rng: Generator) -> float:
    """A standard normal, with that correlation between any two designs on one day."""
    draws = rng.standard_normal(TOP + 1)
    return float(correlation**0.5 * draws[0] + (1 - correlation) ** 0.5 * draws[x])


def normal(mean: float, z: float, x: int, rng: Generator) -> float:
    return mean + 0.5 * z


def coin(mean: float, z: float, x: int, rng: Generator) -> float:
    """With two values, the bound has no slack, and leaving days aside changes nothing."""
    return mean + (0.5 if z > 0 else -0.5)


def lognormal(mean: float, z: float, x: int, rng: Generator) -> float:
    return mean * float(np.exp(z - 0.5))


def event(mean: float, z: float, x: int, rng: Generator) -> bool:
    """Its chance is a tenth of the mean. The second factor thins events that all designs share."""
    return bool(z > 0) & bool(rng.random() < 0.2 * mean)


def bad_days(mean: float, z: float, x: int, rng: Generator) -> float:
    """A bold design has bad days of its own, 1 in 50, of which a safe one's days say nothing."""
    is_bad = rng.random(TOP + 1)[x] < 0.02
    return mean + 0.1 * z + (x <= EDGE) * 5 * (is_bad - 0.02)


def windfalls(mean: float, z: float, x: int, rng: Generator) -> float:
    """A safe design has rare good days, which it would lend to a bold one that has none."""
    return coin(mean, z, x, rng) - (x > EDGE) * 100 * (rng.random() < 0.002)


def good_days(mean: float, z: float, x: int, rng: Generator) -> float:
    """Every design looks hopeless until one of its rare good days, so tests are given up."""
    return mean + 0.1 * z - 20 * ((rng.random(TOP + 1)[x] < 0.01) - 0.01)


@dataclass(frozen=True)
class Setting:
    mean: Callable[[int], float]
    correlation: Callable[[int], float] | float
    draw: Callable[[float, float, int, Generator], float] = normal
    limits: int = 1
    constraint: str = "y{} <= 1"
    peeks: bool = False
    #: The verdicts that speak of the whole mean.
    claims: Collection[str] = PASSED
    bounds: tuple[int, int] = (1, TOP)
    options: Mapping[str, Any] = field(default_factory=dict)

    def day(self, design: Sequence[int], rng: Generator) -> dict[str, float]:
        calls = rng.lognormal(0, 0.7)
        outputs = {"cost": float(sum(design)), "calls": calls}
        for k, x in enumerate(map(int, design)):
            shared = self.correlation(x) if callable(self.correlation) else self.correlation
            y = self.draw(self.mean(x), luck(x, shared, rng), x, rng)
            # The calls are independent of y, so the ratio of the totals is y's mean.
            outputs[f"y{k}"] = y * calls if "calls" in self.constraint else y
        return outputs


COARSE = partial(ladder, step=0.12)
SETTINGS = {
    **{f"all miss, correlation {r}": Setting(lambda x: HAIR, r) for r in (0, 0.98)},
    **{f"ladder, correlation {r}": Setting(ladder, r) for r in (0, 0.5, 0.8, 0.98)},
    "ladder, two values": Setting(ladder, 1, coin),
    "shelf, two values": Setting(shelf, 1, coin),
    "shelf, mixed correlations": Setting(shelf, lambda x: 0.98 * (x % 3 > 0)),
    "shelf, bold designs uncorrelated": Setting(shelf, lambda x: 0.98 * (x > EDGE)),
    "lognormal": Setting(ladder, 0.98, lognormal),
    "bad days when bold": Setting(shelf, 0.98, bad_days, claims=["confirmed"]),
    "windfalls when safe, shelf": Setting(shelf, 1, windfalls),
    "windfalls when safe, steep": Setting(partial(ladder, step=0.1), 1, windfalls),
    "all miss, rare good days": Setting(lambda x: HAIR, 0.98, good_days),
    "0/1": Setting(ladder, 0.98, event, constraint="y{} <= 0.1"),
    "ratio": Setting(ladder, 0.98, constraint="y{} / calls <= 1"),
    # A variable could follow the luck of its own limit, and one lucky limit makes a false claim.
    "3 limits": Setting(ladder, 0.98, limits=3),
    "6 limits, 2 values a variable": Setting(COARSE, 1, coin, limits=6, bounds=(EDGE, EDGE + 1)),
    "a baseline that misses": Setting(shelf, 1, coin, options={"baseline": [EDGE]}),
    "peeking": Setting(shelf, 0.98, peeks=True),
}


def claim(name: str, budget: int, seed: int) -> tuple[bool, bool]:
    """Whether a design that breaks a limit passed, and whether any did. For a user who peeks, a
    false pass counts at any time."""
    setting = SETTINGS[name]
    bounds = [setting.bounds] * setting.limits
    limits = [setting.constraint.format(k) for k in range(setting.limits)]
    problem = {"objective": "cost", "constraints": limits, "budget": budget, "rng": seed}

    def misleads(result: sc.Result) -> bool:
        breaks = any(setting.mean(int(x)) > 1 for x in result.x)
        return breaks and result.feasibility in setting.claims

    if not setting.peeks:
        result = sc.minimize(setting.day, bounds, progress=False, **problem, **setting.options)
        return misleads(result), result.feasibility in PASSED
    optimizer, is_false = sc.Optimizer(bounds, progress=False, **problem), False
    while not optimizer.done:
        requests = optimizer.ask()
        optimizer.tell(requests, [setting.day(each.x, each.rng) for each in requests])
        result = optimizer.result()
        is_false |= misleads(result)
    return is_false, result.feasibility in PASSED


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.borrowing", description=__doc__)
    add_study_options(parser, 500, BUDGETS, SETTINGS)
    args = parser.parse_args()
    rows = []
    for name in args.laws:
        row = [name]
        for budget in args.budgets:
            runs = parallel(partial(claim, name, budget), range(args.seeds), args.processes)
            false, passed = 100 * np.mean(list(runs), axis=0)
            row.append(f"{false:.1f} / {passed:.0f}")
        rows.append(row)
    table = tables.table(["setting", *(f"budget {budget:,}" for budget in args.budgets)], rows)
    print(table)
    if args.write:
        tables.publish({"borrowing": table})


if __name__ == "__main__":
    main()
