"""Scores a method on generated problems with exact optima.

An answer is good within one tolerance of the optimum, and bad if infeasible or beyond three.
"passed" (a test) and "falsely" (passed, yet infeasible) are shares of the runs that have limits.
"score" is the mean of log(1 + min(gap, 10)), so lower is better. ± gives a standard error.
"""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from ..suite.__main__ import positive
from . import methods, records, report
from .case import FORMS
from .instances import CACHE, FAMILIES, SET_ASIDE, TUNING
from .methods import METHODS
from .running import run_all
from .scoring import BUDGETS, USUAL_BUDGETS


def parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        prog="python -m benches.population",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    which, add = command.add_mutually_exclusive_group(), command.add_argument
    which.add_argument(
        "--families",
        nargs="+",
        choices=FAMILIES,
        default=list(TUNING),
        metavar="NAME",
        help=f"by default the tuning ones: {', '.join(TUNING)}",
    )
    which.add_argument(
        "--set-aside",
        dest="families",
        action="store_const",
        const=list(SET_ASIDE),
        help=f"the families that nothing is tuned on: {', '.join(SET_ASIDE)}",
    )
    add("--forms", nargs="+", choices=FORMS, default=FORMS, help="only the families of these forms")
    add("--budgets", nargs="+", choices=BUDGETS, default=USUAL_BUDGETS)
    add("--instances", type=positive(int), default=6, help="of each family (default: 6)")
    add("--first", type=int, default=0, help="the first instance's number (default: 0)")
    add("--processes", type=positive(int), default=os.cpu_count() or 1)
    add("--method", default="guided", help=f"{', '.join(METHODS)} or file.py:function")
    add("--save", type=Path, metavar="FILE", help="keep each run here, and skip those it holds")
    add("--against", type=Path, metavar="FILE", help="also print differences from these runs")
    add("--show", type=Path, metavar="FILE", help="run nothing, and report these saved runs")
    add(
        "--table",
        nargs="+",
        metavar="[LABEL=]FILE",
        help="run nothing, and compare saved runs on their common instances",
    )
    add("--cache", type=Path, default=CACHE, help="the folder that keeps the instances")
    return command


def compare(entries: list[str]) -> None:
    groups = {}
    for entry in entries:
        label, _, file = entry.rpartition("=")
        groups[label or file] = records.read(Path(file))
    print(report.comparison(groups))


def score(args: argparse.Namespace) -> None:
    # Read first, so that a wrong name costs no runs.
    baseline = records.read(args.against) if args.against else None
    if args.show:
        runs = dict(sorted(records.read(args.show).items()))
        if not runs:
            raise ValueError(f"{args.show} holds no runs")
    else:
        if args.method not in METHODS:
            methods.outside(args.method)
        keys = [
            records.Key(family, number, size)
            for family in args.families
            if FAMILIES[family].form in args.forms
            for number in range(args.first, args.first + args.instances)
            for size in args.budgets
        ]
        if not keys:
            raise ValueError("none of these families has one of these forms")
        runs = run_all(keys, args.method, args.processes, args.cache, args.save)
    print(report.scores(runs))
    for run in runs.values():
        if run.error:
            print(f"{run.family} {run.instance}, {run.size}, raised {run.error}", file=sys.stderr)
    if baseline is not None:
        print(f"\nThese runs minus those in {args.against}:\n")
        print(report.differences(runs, baseline))


def main(arguments: list[str] | None = None) -> None:
    command = parser()
    args = command.parse_args(arguments)
    if args.first < 0:
        command.error(f"--first must not be negative; got {args.first}")
    try:
        if args.table:
            compare(args.table)
        else:
            score(args)
    except (OSError, ValueError) as error:
        command.error(str(error))


if __name__ == "__main__":
    main()
