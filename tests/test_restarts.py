"""Problems whose best region a search does not meet first, and those where it should stay put."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import binom

import simcompass as sc


def mostly(hits, chance):
    """Whether so many hits are in keeping with that chance of each, at the 1% level."""
    return sum(hits) >= binom.ppf(0.01, len(hits), chance)


def test_switches_that_pay_only_once_their_settings_are_tuned():
    aims = np.array([[4, 15], [16, 3], [10, 10], [3, 4]])
    fees, gains = np.array([20, 25, 30, 15]), np.array([32, 40, 24, 24])

    def cost(x):
        misses = ((x["setting"].reshape(4, 2) - aims) ** 2).sum(axis=1)
        return 100 + x["on"] @ (fees - gains * np.exp(-misses / 60))

    def day(x, rng):
        return cost(x) * rng.gamma(100, 0.01) + rng.normal(0, 3)

    bounds = {"on": sc.Integer(0, 1, size=4), "setting": sc.Integer(0, 20, size=8)}
    runs = [sc.minimize(day, bounds, budget=4800, rng=seed) for seed in range(6)]
    # All but the third pay, which leaves 100 - 12 - 15 - 9.
    assert mostly([cost(run.x) <= 1.05 * 64 for run in runs], 0.9)


def test_the_period_of_a_cycle():
    def curve(swing, period, phase):
        return 50 + swing * np.sin(2 * np.pi * (np.arange(60) / period + phase))

    def day(x, rng):
        return ((rng.poisson(curve(**x)) - curve(12, 7.3, 0.3)) ** 2).mean()

    bounds = {"swing": sc.Real(0, 30), "period": sc.Real(3, 30), "phase": sc.Real(0, 1)}
    runs = [sc.minimize(day, bounds, budget=5000, rng=seed) for seed in range(5)]
    assert mostly([abs(run.x["period"] - 7.3) < 0.1 for run in runs], 0.9)


@pytest.mark.parametrize("shared", [True, False])
def test_a_small_hill_on_a_flat_plain(shared):
    def day(x, rng):
        return 10 * np.exp(-((x - [71, 18]) ** 2).sum() / 18) + rng.normal(0, 2)

    options = {"budget": 2000, "common_random_numbers": shared}
    runs = [sc.maximize(day, [(0, 100)] * 2, **options, rng=seed) for seed in range(6)]
    assert mostly([np.abs(run.x - [71, 18]).max() <= 1 for run in runs], 0.85)


def test_it_has_settled_only_once_restarts_have_lost():
    def day(x, rng):
        return 100 + ((x - 7) ** 2).sum() + rng.normal()

    def solve(**options):
        return sc.minimize(day, [(0, 20)] * 2, budget=1500, rng=1, **options)

    restarted, single = solve(), solve(method=sc.Guided(basins=1))
    assert restarted.grounds.restarts > 0 and "has settled" in restarted.message
    assert single.grounds.restarts == 0 and "settled" not in single.message
    assert "one far away could be" in " ".join(single.message.split())


@pytest.mark.parametrize("x0", [None, [100] * 30])
def test_many_weak_variables_do_not_drift_below_the_start(x0):
    # Each booking limit can only turn guests away, so the top corner is best.
    def revenue(x, demand):
        return np.minimum(demand, np.minimum(x, np.roll(x, 1))).sum(axis=-1)

    def day(x, rng):
        return revenue(x, rng.gamma(6, 10, 30))

    demands = np.random.default_rng(0).gamma(6, 10, (2000, 30))
    runs = [sc.maximize(day, [(0, 100)] * 30, x0=x0, budget=600, rng=seed) for seed in range(4)]
    best = revenue(np.full(30, 100), demands).mean()
    assert min(revenue(run.x, demands).mean() for run in runs) >= 0.997 * best


def test_a_model_without_noise_runs_each_design_once_and_stops_when_it_is_done():
    calls = Counter()

    def plant(x, rng):
        calls[tuple(x)] += 1
        return 3 * x[0] + x[1], 40 / x[0] + 30 / x[1]

    result = sc.minimize(plant, [(1, 40)] * 2, constraints="y[1] <= 4", budget=100_000, rng=1)
    assert (result.fun, result.feasibility, result.status) == (68, "confirmed", "converged")
    # Two repeats show that nothing varies, two that no state is kept, and two check the answer.
    assert calls.total() - len(calls) <= 6
    sc.testing.check_conditions(result, [(1, 40)] * 2)


def test_noise_that_only_the_best_designs_have_is_still_averaged():
    def day(x, rng):
        gap = np.abs(x - 7777).sum()
        return gap + (rng.normal(0, 3) if gap < 3 else 0)

    result = sc.minimize(day, [(0, 99_999)] * 3, budget=2000, rng=1)
    assert result.outputs[0].n >= 100 and not result.grounds.noise_free


def test_the_one_steady_design_is_confirmed_where_the_others_are_too_noisy():
    def day(x, rng):
        return x[0], rng.normal(0.9, 0.05 if x[0] == 13 else 3)

    problem = {"constraints": "y[1] <= 1", "budget": 600}
    runs = [sc.minimize(day, [(0, 20)], **problem, rng=seed) for seed in range(12)]
    assert mostly([run.success for run in runs], 0.85)
