"""Everyday problems of the kinds that trip a search up, each with its exact optimum."""

import numpy as np
import pytest
from scipy.stats import nbinom, poisson

import simcompass as sc
from benches.suite.problems import SUITE
from benches.suite.runs import solve
from simcompass.testing import check_conditions


@pytest.mark.parametrize(("hours", "budget", "fewest"), [(12, 3000, 107), (24, 8000, 211)])
def test_a_limit_for_every_hour(hours, budget, fewest):
    rates = 30 + 20 * np.sin(2 * np.pi * np.arange(hours) / hours)
    calls, staff = np.arange(200)[:, None], np.arange(1, 31)[:, None, None]
    missed = (np.maximum(calls - 4 * staff, 0) * poisson.pmf(calls, rates)).sum(axis=1)
    needed = 1 + (missed <= 1).argmax(axis=0)
    assert needed.sum() == fewest

    def day(x, rng):
        return x.sum(), *np.maximum(rng.poisson(rates) - 4 * x, 0)

    limits = [f"y[{hour + 1}] <= 1" for hour in range(hours)]
    problem = {"bounds": [(1, 30)] * hours, "constraints": limits, "budget": budget}
    results = [sc.minimize(day, **problem, rng=seed) for seed in range(3)]
    assert all((result.x >= needed).all() for result in results)
    assert np.median([result.fun for result in results]) <= fewest + hours / 3
    # Each limit's model has found its own hour.
    fits = results[0].trace["iterations"][-1]["guidance"][-1]["fits"]
    assert fits[0]["link"] == "known"
    assert [np.argmin(fit["lengths"]) for fit in fits[1:]] == list(range(hours))


def test_an_output_that_is_zero_on_most_days():
    demand = np.arange(400)
    shortfall = np.maximum(demand - np.arange(150)[:, None], 0) @ nbinom.pmf(demand, 8, 1 / 6)
    least = (shortfall <= 1).argmax()

    def day(x, rng):
        return x[0], max(0, rng.poisson(rng.gamma(8, 5)) - x[0])

    problem = {"bounds": [(1, 150)], "constraints": "y[1] <= 1", "budget": 8000}
    spare = np.array([sc.minimize(day, **problem, rng=seed).x[0] - least for seed in range(16)])
    # Half should be within 3 of the best, and 95% within 7. Each count allows two standard errors.
    assert least == 61
    assert ((spare >= 0) & (spare <= 3)).sum() >= 4
    assert ((spare >= 0) & (spare <= 7)).sum() >= 14


@pytest.mark.parametrize("seed", range(3))
def test_ranges_far_too_wide(seed):
    def cost(x):
        return 10 + (np.log10(x / [40, 700, 20_000]) ** 2).sum()

    def day(x, rng):
        return cost(x) * rng.lognormal(-0.00125, 0.05)

    assert cost(sc.minimize(day, [(1, 10**6)] * 3, budget=3000, rng=seed).x) <= 10.2


def test_a_count_that_is_zero_on_most_days_on_a_small_budget():
    demand = np.arange(60)
    refused = np.maximum(demand - np.arange(41)[:, None], 0) @ poisson.pmf(demand, 9)

    def day(x, rng):
        return x[0], max(0, rng.poisson(9) - x[0])

    problem = {"bounds": [(0, 40)], "constraints": "y[1] <= 0.2", "budget": 150}
    answers = [sc.minimize(day, **problem, rng=seed).x[0] for seed in range(40)]
    # Two standard errors below 95%.
    assert (refused[answers] <= 0.2).sum() >= 36


def test_twenty_parts_under_one_limit_on_a_small_budget():
    rates, levels = np.linspace(1, 9, 20), np.arange(21)
    counts = np.arange(60)[:, None]
    short = np.maximum(counts.T - levels[:, None], 0) @ poisson.pmf(counts, rates)
    # Backorders are convex, so adding the unit that saves the most is exact.
    savings = np.sort(-np.diff(short, axis=0), axis=None)[::-1]
    fewest = 1 + (rates.sum() - savings.cumsum() <= 5).argmax()

    def day(x, rng):
        return x.sum(), np.maximum(rng.poisson(rates) - x, 0).sum()

    result = sc.minimize(day, [(0, 20)] * 20, constraints="y[1] <= 5", budget=1000, rng=0)
    assert short[result.x, np.arange(20)].sum() <= 5
    # Room for a test takes a few units.
    assert fewest <= result.fun <= 1.2 * fewest


def test_small_rounds_share_an_iteration_and_keep_the_conditions():
    def day(x, rng):
        return x.sum(), (10 / x).sum() * rng.exponential()

    problem = {"bounds": [(1, 30)] * 3, "constraints": "y[1] <= 3"}
    result = sc.minimize(day, **problem, budget=150, rng=0)
    check_conditions(result, **problem)
    assert max(len(iteration["guidance"]) for iteration in result.trace["iterations"]) > 1


def test_without_limits_a_wild_extrapolation_is_never_the_answer():
    powell = SUITE["powell"]
    for seed in range(1, 5):
        assert powell.gap(solve(powell, "guided", powell.budget, seed).x) < 100


def test_a_rare_event():
    def day(x, rng):
        return x[0], rng.random() < 0.0101 * np.exp(-0.05 * (x[0] - 20))

    runs = [
        sc.minimize(day, [(1, 60)], constraints="y[1] <= 0.01", budget=2000, rng=s)
        for s in range(30)
    ]
    # Two standard errors below 95% and 80%.
    assert sum(run.x[0] > 20 for run in runs) >= 26
    assert sum(run.success for run in runs) >= 20


def test_it_learns_where_the_model_fails_and_goes_to_the_edge():
    def cost(x):
        return 10 + ((x - 30) ** 2).sum() / 50

    def day(x, rng):
        if x.sum() < 170:
            raise ArithmeticError("did not converge")
        return cost(x) + rng.normal(0, 1 + x[0] / 50)

    runs = [sc.minimize(day, [(0, 80)] * 4, budget=2000, rng=s, on_error="skip") for s in range(5)]
    assert cost(np.array([42, 42, 43, 43])) <= np.median([cost(run.x) for run in runs]) <= 23.2
    assert np.mean([run.nfail for run in runs]) <= 400


def test_failures_that_strike_everywhere_alike_do_not_move_the_answer():
    def day(x, rng):
        lost = np.random.default_rng([rng.integers(2**62), *x]).random() < 0.4
        return np.nan if lost else ((x - [7, 22]) ** 2).sum() + rng.normal()

    runs = [sc.minimize(day, [(0, 40)] * 2, budget=1000, rng=s, on_error="skip") for s in range(8)]
    # Two standard errors below 90%.
    assert sum(list(run.x) == [7, 22] for run in runs) >= 6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("budget", [3000, 30_000])
def test_a_sharp_dip_that_no_smooth_model_expects_wins_in_the_end(seed, budget):
    # The dip is beside the smooth optimum, so it is the only local optimum.
    def day(x, rng):
        noise = np.random.default_rng([rng.integers(2**62), *x]).normal()
        return ((x - 10) ** 2).sum() - 2.5 * (list(x) == [11, 10]) + noise

    assert list(sc.minimize(day, [(0, 30)] * 2, budget=budget, rng=seed).x) == [11, 10]
