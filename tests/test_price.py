"""What a pass costs, which design is the answer, and whether the summary tells the truth."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.stats import binom

import simcompass as sc
from benches import claims
from benches.suite.runs import PASSED


def words(result):
    return " ".join(str(result).split())


def ladder(noise):
    return lambda x, rng: (x[0], rng.normal(claims.risk(x[0]), noise))


@pytest.mark.parametrize(
    ("law", "budget", "dearest"),
    [
        ("normal", 100, 30),
        ("normal", 300, 24),
        ("normal", 3000, 21),
        ("lognormal, sigma 1", 100, 40),
        ("lognormal, sigma 1", 300, 31),
        ("lognormal, sigma 1", 3000, 23),
    ],
)
def test_the_median_answer_is_near_the_best_which_is_21(law, budget, dearest):
    runs = [claims.solve(law, budget, seed) for seed in range(40)]
    assert sum(run.x[0] <= dearest for run in runs) >= binom.ppf(0.01, 40, 0.5)
    assert sum(run.feasibility in PASSED for run in runs) >= binom.ppf(0.01, 40, 0.8)


@pytest.mark.parametrize(
    ("days", "verdict", "one_in"),
    [
        (29, "estimated", 5),
        (30, "provisional", 6),
        (148, "provisional", 28),
        (149, "confirmed", 28),
    ],
)
def test_the_days_decide_what_a_pass_is_called(days, verdict, one_in):
    table = sc.evaluate(ladder(0.1), [[40]], days, constraints="y[1] <= 1", rng=1)
    assert table.feasibility == (verdict,) and f"extreme day in {one_in} " in words(table)


def test_a_provisional_answer_is_no_success_and_says_how_many_more_confirm_it(tmp_path):
    def solve(budget, **keywords):
        problem = {"constraints": "y[1] <= 2", "budget": budget, "rng": 1, **keywords}
        return sc.minimize(lambda x, rng: (x[0], rng.normal(0.8, 0.1)), [(1, 5)], **problem)

    first = solve(100, checkpoint=tmp_path / "run.db")
    assert (first.feasibility, first.success) == ("provisional", False)
    opening = first.message.split(". ")[0]
    assert f"the worst day in {round(1 / first.grounds.unseen_rate)}," in opening
    more = first.replications_needed
    assert 149 <= more <= 250 and solve(50).replications_needed <= 250
    assert solve(100 + more).success and solve(100 + more, checkpoint=tmp_path / "run.db").success


@pytest.mark.parametrize("argument", ["baseline", "x0"])
def test_nothing_dearer_than_a_feasible_finalist_is_recommended(argument):
    problem = {"constraints": "y[1] <= 1", "budget": 100, argument: [26]}
    runs = [sc.minimize(ladder(0.3), [(1, 60)], **problem, rng=seed) for seed in range(20)]
    assert max(run.x[0] for run in runs) <= 26
    assert all(run.message.startswith("Keep") == (run.x[0] == 26) for run in runs)


def needle(x, rng):
    """One design is the best by half a day's deviation, and nothing near it says so."""
    return rng.normal(size=200)[x[0]] - 0.5 * (x[0] == 77) + x[0] / 1000


def test_a_baseline_that_the_search_overlooked_is_kept():
    runs = [sc.minimize(needle, [(0, 199)], baseline=[77], budget=2000, rng=s) for s in range(10)]
    # A hundred pairs tell the two apart by about 3 standard errors.
    kept = [run for run in runs if run.x[0] == 77]
    assert len(kept) >= 9 and all(run.baseline.is_answer for run in kept)
    assert all(run.message.startswith("Keep today's design") for run in kept)
    assert all(run.history[-1].x[0] == 77 for run in kept)


def test_a_better_baseline_outside_the_bounds_is_said_to_be():
    result = sc.minimize(needle, [(100, 199)], baseline=[77], budget=2000, rng=1)
    assert "within the bounds" in result.message and "today's design looks better" in result.message


def test_the_likely_design_is_cheaper_than_the_answer_and_seldom_infeasible():
    runs = [claims.solve("normal", 150, seed) for seed in range(60)]
    runs = [pickle.loads(pickle.dumps(run)) for run in runs if run.likely]
    assert len(runs) > 20 and all(run.likely.fun == pytest.approx(run.likely.x[0]) for run in runs)
    assert all(run.likely.fun < run.fun and "is likely to be" in run.message for run in runs)
    assert sum(run.likely.x[0] < 21 for run in runs) <= binom.ppf(0.99, len(runs), 0.1)
    assert runs[0].to_dict()["likely"]["x"] == runs[0].likely.x.tolist()


def test_no_run_gives_up_on_a_space_that_is_largely_feasible():
    def day(x, rng):
        return {"wait": rng.random(4) @ (np.array([20, 30, 10, 40]) / x["n"])}

    problem = {"objective": "3*n[0] + 2*n[1] + 5*n[2] + n[3]", "constraints": "wait <= 2"}
    bounds = {"n": sc.Integer(1, 60, size=4)}
    runs = [sc.minimize(day, bounds, **problem, budget=200, rng=seed) for seed in range(40)]
    assert not any("No feasible design" in run.message for run in runs)


def test_a_limit_far_from_the_answer_is_not_said_to_bind():
    def day(x, rng):
        stay = rng.gamma(9, (35 + 120 / x["rooms"]) / 9)
        return {"wait": rng.exponential(400 * 0.45 ** x["beds"]), "stay": stay}

    problem = {"objective": "7*beds + 5*rooms", "constraints": ["wait <= 30", "stay <= 60"]}
    bounds = {"beds": (1, 12), "rooms": (1, 12)}
    runs = [sc.minimize(day, bounds, **problem, budget=110, rng=seed) for seed in range(30)]
    assert not any(run.limits[0].binding and run.x["beds"] >= 7 for run in runs)


def test_a_change_is_covered_for_the_days_that_it_does_not_leave_aside():
    def cost(stock, demand):
        return np.maximum(stock - demand, 50 * (demand - stock))

    def day(x, rng):
        return cost(x[0], rng.normal(100, 10))

    demand = stats.norm(100, 10).ppf((np.arange(100_000) + 0.5) / 100_000)
    change = cost(125, demand) - cost(119, demand)
    best, worst = np.quantile(change, [1 / 6, 5 / 6])
    runs = [sc.evaluate(day, [[119], [125]], 30, rng=seed) for seed in range(100)]
    low, high = np.array([run.differences[1][0].ci for run in runs]).T
    misses = (low > change.clip(min=best).mean() + 1e-9) | (high < change.clip(max=worst).mean())
    assert misses.sum() <= binom.ppf(0.99, 100, 0.05)
    assert "leaving aside the most extreme day in 6" in words(runs[0])


def test_tests_of_several_limits_share_no_days():
    # A later design could be bold on just the limit that was lucky on them.
    def tested_twice(*limits):
        def day(x, rng):
            return x[0], *(claims.risk(x[0]) + 0.5 * rng.normal(size=2))

        problem = {"constraints": limits, "budget": 2000}
        runs = [sc.minimize(day, [(1, 60)], rng=seed, **problem) for seed in range(8)]
        return sum(1100 - len(np.unique(run.replications.seeds[-1100:])) for run in runs)

    assert tested_twice("y[1] <= 1") > 100 and tested_twice("y[1] <= 1", "y[2] <= 1") == 0
