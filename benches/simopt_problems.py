"""The default method against SimOpt's RandomSearch: python benches/simopt_problems.py

Both get the problem's own budget and start. SimOpt scores every answer on the stream that it
reserves for post-replications, which neither solver has seen.
"""

import argparse
import os

# The same numbers as SimOpt's Python generator gives, sooner. It is read on import.
os.environ.setdefault("MRG32K3A_BACKEND", "rust")

import numpy as np
from loky import get_reusable_executor
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.experiment.run_solver import run_solver
from simopt.problem import Solution
from simopt.solvers.randomsearch import RandomSearch
from suite.tables import table

from simcompass import simopt

# Runs of each solver and replications that score an answer: fewer where they are dear.
EFFORT = {
    "DUALSOURCING-1": (4, 100),
    "CONTAM-1": (4, 2000),
    "RMITD-1": (8, 5000),
    "TABLEALLOCATION-1": (8, 500),
    "EXAMPLE-2": (20, 1000),
    "SAN-2": (20, 4000),
}


def our_answer(name, seed):
    return tuple(simopt.solve(name, rng=seed, progress=False).x.tolist())


def random_search_answers(name, runs):
    steps, _ = run_solver(RandomSearch(), simopt.load(name), runs, n_jobs=1)
    return [tuple(x) for x in steps.groupby("mrep")["solution"].last()]


def score(name, x):
    """The mean objective at `x`, and whether its stochastic constraints' means are met."""
    problem = simopt.load(name)
    solution = Solution(x, problem)
    streams = [MRG32k3a(s_ss_sss_index=[0, n, 0]) for n in range(problem.model.n_rngs)]
    solution.attach_rngs(streams)
    problem.simulate(solution, EFFORT[name][1])
    met = not problem.n_stochastic_constraints or all(solution.stoch_constraints_mean <= 0)
    return solution.objectives_mean[0], met


def summary(scores):
    values, met = np.array(scores).T
    broken = f", {len(met) - int(met.sum())} infeasible" if not met.all() else ""
    return f"{values.mean():,.2f} ± {values.std(ddof=1) / len(values) ** 0.5:.2f}{broken}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(EFFORT), help=", ".join(EFFORT))
    parser.add_argument("--runs", type=int, help="of each solver on each problem")
    parser.add_argument("--answers", action="store_true", help="list each run's answer too")
    options = parser.parse_args()
    if not set(options.problems) <= set(EFFORT):
        parser.error(f"problems must be among {', '.join(EFFORT)}")

    pool = get_reusable_executor(timeout=None)
    runs = {name: options.runs or EFFORT[name][0] for name in options.problems}
    theirs = {name: pool.submit(random_search_answers, name, runs[name]) for name in runs}
    ours = {name: pool.map(our_answer, [name] * runs[name], range(runs[name])) for name in runs}

    rows = []
    for name in runs:
        answers = [list(ours[name]), theirs[name].result()]
        scored = {x: pool.submit(score, name, x) for x in {*answers[0], *answers[1]}}
        cells = [summary([scored[x].result() for x in side]) for side in answers]
        problem = simopt.load(name)
        sense = "max" if problem.minmax[0] > 0 else "min"
        facts = [name, sense, f"{problem.factors['budget']:,}", str(runs[name])]
        rows.append(facts + cells)
        for side in answers if options.answers else ():
            print(name, *(f"{x}: {scored[x].result()[0]:.2f}" for x in side))
    header = ["problem", "sense", "budget", "runs", "simcompass", "RandomSearch"]
    print(table(header, rows, right=range(2, 6)))


if __name__ == "__main__":
    main()
