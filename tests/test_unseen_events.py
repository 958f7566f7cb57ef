"""Outputs that look tame only because their bad day has not come."""

import numpy as np
import pytest
from scipy.stats import binom

import simcompass as sc


def confirmed(simulate, runs, **keywords):
    return sum(sc.minimize(simulate, [(0, 9)], rng=s, **keywords).success for s in range(runs))


@pytest.mark.parametrize("unit", [1, 60])
def test_an_output_that_was_always_zero_is_not_taken_for_a_yes_or_no_one(unit):
    # Four hours of overtime on one day in thirty are a mean of 0.133, in hours or in minutes.
    def day(x, rng):
        return x[0] + rng.normal(), 4 * unit * (rng.random() < 1 / 30)

    false = confirmed(day, 60, constraints=f"y[1] <= {0.12 * unit}", budget=80)
    assert false <= binom.ppf(0.99, 60, 0.05)


def test_a_bool_or_a_stated_range_spares_a_yes_or_no_output_those_days(tmp_path):
    def run(kind, **keywords):
        def day(x, rng):
            return x[0] + rng.normal(), kind(rng.random() < 1e-9)

        result = sc.minimize(day, [(0, 9)], constraints="y[1] <= 0.2", budget=80, rng=1, **keywords)
        return result.feasibility, result.grounds.unseen_rate == 0

    assert run(float) == ("provisional", False)
    assert run(float, ranges={1: (0, 1)}) == run(np.bool_) == ("confirmed", True)
    for _ in range(2):
        assert run(bool, checkpoint=tmp_path / "run.db") == ("confirmed", True)


def test_an_output_that_is_false_until_it_is_a_number_is_no_bool():
    def day(x, rng):
        return x[0], rng.random() < 0.02 and 3.5

    result = sc.minimize(day, [(0, 9)], constraints="y[1] <= 1", budget=600, rng=1)
    assert result.success and result.grounds.unseen_rate > 0


def test_a_formula_beside_noise_may_hide_a_penalty():
    def day(x, rng):
        return x[0] + rng.normal(), 1 - x[0] / 100 + 30 * (rng.random() < 0.04)

    assert confirmed(day, 60, constraints="y[1] <= 2", budget=70) <= binom.ppf(0.99, 60, 0.075)


@pytest.mark.parametrize("method", ["ak", "ak+"])
def test_a_selection_hears_the_bad_days_of_the_rivals(method):
    def day(x, rng):
        return x + rng.normal(), 0.0205 * rng.uniform(0.5, 1.5) + 0.5 * (rng.random() < 0.02)

    options = {"constraints": "y[1] <= 0.03", "delta": 1, "epsilon": 0.01, "increment": 100}
    runs = [sc.select_best(day, range(5), method=method, rng=s, **options) for s in range(40)]
    assert sum(run.success for run in runs) <= binom.ppf(0.99, 40, 0.05)


def test_a_random_model_in_which_nothing_varied_says_what_its_interval_leaves_aside():
    def day(x, rng):
        return 5 + x[0] + 1000 * (rng.random() < 1e-9)

    result = sc.minimize(day, [(0, 9)], budget=100, rng=1)
    text = " ".join(str(result).split())
    assert "leaving aside the most extreme day" in text and "have not come yet" in text
    assert "leaving aside the most extreme day in 6" in str(sc.evaluate(day, [[1]], 30))


def test_a_fixed_seed_for_fixed_data_does_not_explain_an_event_that_has_not_come():
    def day(x, rng):
        layout = np.random.default_rng(0).random()
        return x[0] + layout + rng.normal(), rng.random() < 1e-9

    assert confirmed(day, 1, constraints="y[1] <= 0.05", budget=600) == 1


@pytest.mark.parametrize(
    ("output", "terms"),
    [(lambda n: n / 10, {"ranges": {1: (0, 1)}}), (lambda n: n / 10, {}), (lambda n: n >= 9, {})],
)
def test_a_model_free_of_noise_needs_no_room(output, terms):
    problem = {"constraints": "y[1] >= 0.89", "budget": 60, **terms}
    result = sc.minimize(lambda x, rng: (x[0], output(x[0])), [(0, 10)], **problem)
    assert result.success and result.grounds.noise_free and list(result.x) == [9]


def test_a_step_from_zero_to_one_is_not_called_free_of_noise_where_that_is_unknown():
    optimizer = sc.Optimizer([(0, 10)], constraints="y[1] >= 0.99", budget=60, rng=1)
    while not optimizer.done:
        requests = optimizer.ask()
        optimizer.tell(requests, [(r.x[0], r.x[0] >= 9) for r in requests])
    assert not optimizer.result().success and not optimizer.result().grounds.noise_free


def test_two_values_are_not_taken_for_all_that_can_come():
    got = sc.evaluate(
        lambda x, rng: rng.normal(), range(400), 2, common_random_numbers=False, rng=1
    )
    low, high = got.ci[:, 0].T
    assert ((low <= 0) & (high >= 0)).sum() >= binom.ppf(0.01, 400, 0.95)


def test_a_percentage_stays_below_a_hundred():
    got = sc.evaluate(lambda x, rng: min(100, rng.normal(105, 8)), [[1]], 12, rng=1)
    assert got.mean[0, 0] < got.ci[0, 0, 1] <= 100
