"""The published tables: simcompass's methods on every problem, and the peers'."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from .harness import Harness
from .peers import PEERS
from .problem import Problem
from .problems import SUITE
from .runs import Cell, Score, score_all
from .tables import gap, share, table

LABELS = {"optuna": "Optuna", "nevergrad": "Nevergrad", "nomad": "NOMAD", "random": "random"}


def seed_count(problem: Problem, method: str, wanted: int) -> int:
    """The slow peers get fewer runs."""
    if method not in PEERS:
        return wanted if method == "guided" else -(-wanted // 2)
    if method == "nomad":
        return 3
    # A peer's time grows with its designs times their variables.
    work = Harness(problem, problem.budget, 0).designs * len(problem.bounds)
    return max(1, min(wanted, (5000 if method == "optuna" else 100_000) // work))


def scored(methods: Iterable[str], wanted: int, cache: Path, processes: int) -> dict[Cell, Score]:
    cells = [Cell(name, method, 1) for method in methods for name in SUITE]
    seeds = {c: range(1, seed_count(SUITE[c.problem], c.method, wanted) + 1) for c in cells}
    return score_all(seeds, cache, processes)


def own(seeds: int, cache: Path, processes: int) -> dict[str, str]:
    scores, rows = scored(["guided", "compass"], seeds, cache, processes), []
    for name, problem in SUITE.items():
        score = scores[Cell(name, "guided", 1)]
        shares = map(share, (score.feasible, score.good, score.confirmed))
        gaps = map(gap, (score.median_gap, score.mean_gap))
        published = tally(scores[Cell(name, "compass", 1)])
        rows.append((title(problem), score.runs, *shares, *gaps, published))
    header = ["problem", "runs", "feasible", "good", "confirmed", "median gap", "mean gap"]
    return {"problems": problem_table(), "guided": table([*header, '`"compass"`'], rows)}


def peers(seeds: int, cache: Path, processes: int) -> dict[str, str]:
    scores = scored(LABELS, seeds, cache, processes)
    rows = [
        (title(problem), *(tally(scores[Cell(name, method, 1)]) for method in LABELS))
        for name, problem in SUITE.items()
    ]
    return {"peers": table(["problem", *LABELS.values()], rows)}


def tally(score: Score) -> str:
    good, feasible = round(score.good * score.runs), round(score.feasible * score.runs)
    return f"{good}/{feasible}/{score.runs}, {gap(score.median_gap)}"


def title(problem: Problem) -> str:
    return problem.name + (" (held out)" if problem.held_out else "")


def problem_table() -> str:
    rows = [
        (
            title(p),
            p.summary,
            len(p.bounds),
            f"{p.budget:,}",
            f"{p.best_value:.5g}",
            f"{p.tolerance:g}",
        )
        for p in SUITE.values()
    ]
    return table(["problem", "what is chosen", "variables", "budget", "optimum", "tolerance"], rows)
