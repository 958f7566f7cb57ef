"""Scores simcompass and its peers against exact answers. See benches/suite/README.md."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from . import comparison, paper_problem, tables
from .problems import SUITE
from .runs import METHODS, Cell, score_all


def positive(kind: type):
    def number(text: str):
        value = kind(text)
        if not 0 < value < float("inf"):
            raise argparse.ArgumentTypeError(f"must be positive; got {text}")
        return value

    return number


def run(args: argparse.Namespace) -> dict[str, str]:
    cells = {
        Cell(problem, method, multiple): _seeds(args)
        for problem in args.problems
        for multiple in args.multiples
        for method in args.methods
    }
    rows = [
        (
            cell.problem,
            round(cell.multiple * SUITE[cell.problem].budget),
            cell.method,
            *map(tables.share, (score.feasible, score.good, score.confirmed)),
            *map(tables.gap, (score.median_gap, score.mean_gap)),
            f"{score.seconds:.2f}",
        )
        for cell, score in score_all(cells, args.cache, args.processes).items()
    ]
    header = ["problem", "budget", "method", "feasible", "good", "confirmed"]
    return {"run": tables.table([*header, "median gap", "mean gap", "s a run"], rows)}


def own(args: argparse.Namespace) -> dict[str, str]:
    return comparison.own(args.seeds, args.cache, args.processes)


def peers(args: argparse.Namespace) -> dict[str, str]:
    return comparison.peers(args.seeds, args.cache, args.processes)


def inventory(args: argparse.Namespace) -> dict[str, str]:
    return {"inventory": paper_problem.study(_seeds(args), args.processes, args.method)}


def confirmation(args: argparse.Namespace) -> dict[str, str]:
    from .confirmation import study  # Importing it compiles a simulator.

    return {"confirmation": study(_seeds(args), args.processes, args.method)}


def _seeds(args: argparse.Namespace) -> range:
    return range(args.first_seed, args.first_seed + args.seeds)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python -m benches.suite", description=__doc__)
    commands = top.add_subparsers(required=True, metavar="command")
    cache = os.environ.get("SIMCOMPASS_SUITE_CACHE", Path(__file__).with_name(".cache"))

    def command(action, summary: str, seeds: int) -> argparse.ArgumentParser:
        sub = commands.add_parser(action.__name__, help=summary, description=summary)
        sub.set_defaults(action=action, write=False)
        sub.add_argument("-n", "--seeds", type=positive(int), default=seeds, help="%(default)s")
        sub.add_argument("-j", "--processes", type=positive(int), default=1)
        if action not in (own, peers):
            sub.add_argument("--first-seed", type=positive(int), default=1)
        if action is not run:
            sub.add_argument("--write", action="store_true", help="update the page that shows it")
        if action in (run, own, peers):
            sub.add_argument("--cache", type=Path, default=cache, help="the peers' stored answers")
        else:
            sub.add_argument("-m", "--method", choices=["guided", "compass"], default="guided")
        return sub

    sub = command(run, "chosen problems and methods, with gaps in tolerances", 10)
    tuning = [name for name, problem in SUITE.items() if not problem.held_out]
    sub.add_argument("-p", "--problems", nargs="+", choices=SUITE, default=tuning)
    sub.add_argument("-m", "--methods", nargs="+", choices=METHODS, default=["guided"])
    sub.add_argument("-x", "--multiples", nargs="+", type=positive(float), default=[1])
    command(own, "both of simcompass's methods on every problem", 24)
    command(peers, "every peer on every problem", 10)
    command(inventory, "the paper's inventory problem at three budgets", 200)
    command(confirmation, "false confirmations, and the coverage of fun_ci", 2000)
    return top


def main() -> None:
    top = parser()
    args = top.parse_args()
    if args.write and getattr(args, "method", "guided") != "guided":
        top.error("--write: the page shows the default method; leave out --method")
    sections = args.action(args)
    print("\n\n".join(sections.values()))
    if args.write:
        tables.publish(sections)


if __name__ == "__main__":
    main()
