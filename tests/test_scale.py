"""Ranges of many orders of magnitude, hundreds of limits, and designs that run slowly."""

import numpy as np
import pytest
from scipy.stats import poisson

import simcompass as sc
from simcompass._driver.clock import Clock


def test_reals_whose_range_is_far_too_wide():
    def project(x, rng):
        first, second = (x["t"] * rng.exponential(size=12)).reshape(2, 6).sum(axis=1)
        return {"cost": first + second + (1 / x["t"]).sum(), "first": first, "second": second}

    limits, bounds = ["first <= 4.5", "second <= 4.5"], {"t": sc.Real(0.01, 100, size=12)}
    times = sc.minimize(project, bounds, constraints=limits, budget=5000, rng=1).x["t"]
    # Twelve times of 0.75 cost 25. Runs end 2.2% above that, give or take 0.7.
    assert times.reshape(2, 6).sum(axis=1).max() <= 4.5 and (times + 1 / times).sum() <= 1.05 * 25


def rates(hours):
    return 20 + 45 * np.sin(np.pi * np.arange(hours) / 24) ** 2


def staff(answered, hours):
    def week(x, rng):
        calls = rng.poisson(rates(hours))
        return {"answered": answered(calls, x["staff"]), "calls": calls}

    problem = {"objective": "sum(staff)", "constraints": "answered / calls >= 95%", "budget": 5000}
    return sc.minimize(week, {"staff": sc.Integer(1, 30, size=hours)}, **problem, rng=1)


@pytest.mark.parametrize("hours", [24, 168])
def test_a_limit_for_every_hour(hours):
    def need(rate):
        return next(n for n in range(30) if poisson.sf(np.arange(5 * n), rate).sum() >= 0.95 * rate)

    result = staff(lambda calls, agents: np.minimum(calls, 5 * agents), hours)
    needs = np.array([need(rate) for rate in rates(hours)])
    assert result.success and (result.x["staff"] >= needs).all()
    assert result.fun <= 1.07 * needs.sum()


def test_a_queue_that_spills_into_the_next_hour():
    def answered(calls, agents):
        surplus = np.cumsum(calls - 5 * agents, axis=-1)
        queue = surplus - np.minimum(np.minimum.accumulate(surplus, axis=-1), 0)
        return np.maximum(calls - queue, 0)

    days = np.random.default_rng(0).poisson(rates(24), (20_000, 24))

    def shares(agents):
        return answered(days, agents).sum(axis=0) / days.sum(axis=0)

    # The fewest for each hour in turn is feasible, and near the best.
    greedy = np.ones(24, int)
    for hour in range(24):
        greedy[hour] = rates(24)[hour] // 5
        while shares(greedy)[hour] < 0.95:
            greedy[hour] += 1
    result = staff(answered, 24)
    assert result.success and shares(result.x["staff"]).min() >= 0.948
    assert result.fun <= 1.07 * greedy.sum()


def test_the_clock_plans_by_the_pace_of_the_latest_designs(monkeypatch):
    now = 0.0
    monkeypatch.setattr("simcompass._driver.clock.monotonic", lambda: now)
    clock = Clock(100)
    for seconds in [0.01] * 1000 + [1.0] * 60:
        now += seconds
        clock.note(1)
    # Thirty seconds are left, and the mean pace so far would promise 400.
    assert 25 <= clock.affordable() <= 35
