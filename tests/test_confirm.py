"""The promise: a design that breaks a limit is seldom called confirmed."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

import simcompass as sc
from simcompass import _core

RUNS = 120
# Each law has a mean of 1.
LAWS = {
    "normal": lambda rng: 1 + rng.standard_normal(),
    "lognormal": lambda rng: rng.lognormal(-0.5, 1),
    "0/1": lambda rng: 10.0 * (rng.random() < 0.1),
}


@pytest.mark.parametrize("method", ["guided", "compass"])
@pytest.mark.parametrize("law", LAWS)
def test_designs_that_all_break_the_limit_by_a_hair(law, method):
    def simulate(x, rng):
        return x[0] + LAWS[law](rng), LAWS[law](rng)

    keywords = {"constraints": "y[1] <= 0.999", "budget": 200, "common_random_numbers": False}
    results = [
        sc.minimize(simulate, [(0, 5)], method=method, rng=seed, **keywords) for seed in range(RUNS)
    ]
    most = binom.ppf(0.999, RUNS, 0.05)
    assert sum(result.feasibility == "confirmed" for result in results) <= most
    assert sum(not r.fun_ci[0] <= r.x[0] + 1 <= r.fun_ci[1] for r in results) <= most
    # The sample means alone would have passed many more.
    assert sum(result.feasibility != "violated" for result in results) > 2 * most


@pytest.mark.parametrize("law", ["normal", "0/1"])
def test_the_level_is_kept_closely_enough_that_a_larger_error_would_show(law):
    def simulate(x, rng):
        return x[0], LAWS[law](rng)

    def confirmed(confidence):
        keywords = {"constraints": "y[1] <= 0.9999", "budget": 400, "confidence": confidence}
        runs = (
            sc.minimize(simulate, [(0, 0)], method="compass", rng=seed, **keywords)
            for seed in range(500)
        )
        return sum(run.success for run in runs)

    assert confirmed(0.8) <= binom.ppf(0.995, 500, 0.2) < confirmed(0.51)


@pytest.mark.parametrize(("budget", "feasibility"), [(200, "estimated"), (400, "confirmed")])
def test_an_event_never_seen_needs_the_rule_of_three(budget, feasibility):
    # 0.99 ** n falls below 5% at n = 299.
    result = sc.minimize(
        lambda x, rng: (x[0], 0.0), [(0, 9)], constraints="y[1] <= 0.01", budget=budget, rng=1
    )
    assert (list(result.x), result.feasibility) == ([0], feasibility)


def test_the_replications_asked_for_settle_it(tmp_path):
    def solve(budget):
        return sc.minimize(
            lambda x, rng: (x[0], float(rng.random() < 1e-4)),
            [(0, 9)],
            constraints="y[1] <= 0.01",
            budget=budget,
            checkpoint=tmp_path / "run.db",
            rng=1,
        )

    first = solve(250)
    assert not first.success
    assert f"{first.replications_needed:,}" in first.message
    assert solve(250 + first.replications_needed).feasibility == "confirmed"


@pytest.mark.parametrize("method", ["guided", "compass"])
def test_it_steps_inside_when_the_search_was_misled(method):
    # The search's streams flatter every design by 1; fresh ones do not.
    @cache
    def flattery(seed):
        return int(_core.rounds(np.full(2000, seed, np.uint64), 1, True)[0] >= 0)

    def day(x, rng):
        return x[0], x[0] + flattery(rng.bit_generator.seed_seq.entropy) + rng.standard_normal()

    problem = {"constraints": "y[1] >= 19.5", "budget": 2000, "common_random_numbers": True}
    result = sc.minimize(day, [(0, 60)], **problem, method=method, rng=1)
    assert 19 in result.history.x[:, 0]
    assert (list(result.x), result.feasibility) == ([20], "confirmed")


@pytest.mark.parametrize("seed", range(4))
def test_without_confidence_the_answer_is_equation_3(seed):
    def simulate(x, rng):
        return x[0] + rng.standard_normal(), x[0] + 3 * rng.standard_normal()

    result = sc.minimize(
        simulate, [(0, 30)], constraints="y[1] >= 12", budget=300, confidence=None, rng=seed
    )
    designs = result.designs
    best = np.argmin(np.where(designs.means[:, 1] >= 12, designs.means[:, 0], np.inf))
    assert list(result.x) == list(designs.x[best])
    assert (result.feasibility, result.success, result.optimistic) == ("estimated", False, True)


def shop(x, rng):
    demand = rng.gamma(9, 4)
    return x[0], min(1, x[0] / demand)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_more_replications_do_not_buy_a_far_dearer_answer(seed, tmp_path):
    keywords = {"constraints": "y[1] >= 0.97", "checkpoint": tmp_path / "run.db", "rng": seed}
    first = sc.minimize(shop, [(10, 90)], budget=1000, **keywords)
    second = sc.minimize(shop, [(10, 90)], budget=1020, **keywords)
    assert second.feasibility != "violated"
    assert second.x[0] <= first.x[0] + 5


def test_a_failed_test_is_no_violation_where_another_design_is_plainly_feasible():
    def simulate(x, rng):
        return x[0], x[0] + 3 * rng.standard_normal()

    for seed in range(40):
        result = sc.minimize(simulate, [(0, 90)], constraints="y[1] >= 30", budget=16, rng=seed)
        assert result.feasibility != "violated"
