"""How often a summary's sentences on limits and the search are wrong.

Each is judged by the exact means of the plain families. "Nearby" is a step in up to two variables.
"""

from __future__ import annotations

import argparse
import itertools
import os
import warnings
import zlib
from collections.abc import Iterator

import numpy as np

import simcompass as sc

from ..suite import tables
from ..suite.__main__ import positive
from ..suite.problem import Ints
from ..suite.runs import parallel
from . import scoring
from .case import Case
from .instances import SET_ASIDE, TUNING, load
from .records import Key

#: A limit is slack if loosening it by this part of its room gives no better design.
LOOSER = 0.1
SETTLED = 0.02
#: Beyond so many variables, only one of them takes a step.
MOST_PAIRED = 12


def nearby(x: Ints) -> Iterator[Ints]:
    steps = np.vstack([np.eye(len(x), dtype=np.int64), -np.eye(len(x), dtype=np.int64)])
    yield from x + steps
    if len(x) <= MOST_PAIRED:
        yield from (x + a + b for a, b in itertools.combinations(steps, 2) if (a + b).any())


def loss(case: Case, x: Ints, margins: np.ndarray) -> float:
    """The objective, signed so that less is better; infinite unless `x` meets the limits."""
    means = case.days(x).mean(axis=0)
    is_valid = case.meets(means, margins)
    return float(-means[0] if case.maximize else means[0]) if is_valid else np.inf


def judge(key: Key) -> list[tuple[str, bool]]:
    """Each sentence that the run's summary has, and whether it is wrong."""
    instance = load(key.family, key.instance)
    case, problem = instance.case, instance.problem(key.size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = (sc.maximize if problem.maximize else sc.minimize)(
            **problem.stated().arguments,
            budget=scoring.budget(case, key.size),
            rng=zlib.crc32(f"{instance.name} {key.size}".encode()),
            progress=False,
        )
    x, none = np.array(result.x), np.zeros(len(case.limits))
    own, near = loss(case, x, none - np.inf), [y for y in nearby(x) if problem.allows(y)]
    # The limits that are said to bind may rule a design out together.
    waived, said = np.array([-np.inf if own.binding else 0 for own in result.limits]), []
    for j, (limit, verdict) in enumerate(zip(case.limits, result.limits, strict=True)):
        is_share = limit.sense == ">=" and case.days(x)[:, limit.output].max() <= 1
        looser, alone = none.copy(), none - np.inf
        looser[j], alone[j] = -LOOSER * abs(is_share - limit.bound), 0
        if verdict.binding:
            others = (y for y in [*near, case.best(looser)] if loss(case, y, alone) == np.inf)
            said.append(("A limit binds.", not any(loss(case, y, waived) < own for y in others)))
        elif verdict.binding is False:
            best = loss(case, np.array(problem.optimum), none)
            said.append(("A limit is slack.", loss(case, case.best(looser), looser) < best))
    if "expects no design nearby" in " ".join(result.message.split()):
        is_beaten = any(loss(case, y, none) < own - SETTLED * abs(own) for y in near)
        said.append(("No design nearby is better.", is_beaten))
    if result.likely:
        said.append(("A design is likely to be feasible.", not problem.feasible(result.likely.x)))
    return said


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.population.sentences")
    parser.description = __doc__
    parser.add_argument("--set-aside", action="store_true")
    parser.add_argument("--instances", type=positive(int), default=6)
    parser.add_argument("--processes", type=positive(int), default=os.cpu_count() or 1)
    parser.add_argument("--write", action="store_true", help="update the page that shows it")
    args = parser.parse_args()
    keys = [
        Key(name, number, size)
        for name, family in (SET_ASIDE if args.set_aside else TUNING).items()
        for number in range(args.instances)
        for size in scoring.USUAL_BUDGETS
        if family.form == "plain"
    ]
    verdicts: dict[str, list[bool]] = {}
    for sentence, is_wrong in itertools.chain(*parallel(judge, keys, args.processes)):
        verdicts.setdefault(sentence, []).append(is_wrong)
    rows = [[name, len(own), tables.share(np.mean(own))] for name, own in sorted(verdicts.items())]
    print(text := tables.table(["the summary says", "times", "wrong"], rows))
    if args.write:
        tables.publish({"sentences": text})


if __name__ == "__main__":
    main()
