"""Properties of real runs on generated problems, and proof that the checks can fail."""

import copy
import dataclasses
import functools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import simcompass as sc
from simcompass import testing

METHODS = {
    "compass": sc.Compass(),
    "equal": sc.Compass(allocation="equal"),
    "guided": sc.Guided(),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
seeds = st.integers(0, 2**32)


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def run_and_check(problem, **options):
    calls = []

    def simulate(x, rng):
        calls.append(x)
        return problem(x, rng)

    result = sc.minimize(simulate, **problem.arguments, **options)
    assert len(calls) == result.nfev <= options["budget"]
    testing.check_conditions(result, problem.bounds, problem.constraints)
    return result


@each_method
@examples(20)
@given(testing.problems(), st.integers(60, 800), st.sampled_from([None, 0.95]), seeds)
def test_runs_meet_both_conditions_within_the_budget(method, problem, budget, confidence, seed):
    run_and_check(problem, method=method, budget=budget, confidence=confidence, rng=seed)


@examples(20)
@given(testing.problems(), testing.methods(), st.booleans(), seeds)
def test_so_do_runs_with_any_settings(problem, method, common, seed):
    run_and_check(problem, method=method, budget=400, common_random_numbers=common, rng=seed)


@pytest.mark.parametrize(
    "method",
    [sc.Compass(m=8, n0=1, increment=2), sc.Compass(m=6, n0=1, allocation="equal"), sc.Guided()],
    ids=METHODS,
)
@examples(20)
@given(testing.problems(max_variables=3, max_values=8, noisy=False), seeds)
def test_noiseless_runs_end_at_a_local_optimum(method, problem, seed):
    result = run_and_check(problem, method=method, budget=600, confidence=None, rng=seed)
    # A local method may instead end at a local minimum of the violation, and must then say so.
    assert (result.feasibility != "violated") == problem.meets_limits(result.x)
    assert result.feasibility == "violated" or problem.is_local_optimum(result.x)


@examples(60)
@given(st.data(), st.integers(1, 8), st.integers(1, 3), st.floats(0.01, 0.99))
def test_shares_are_positive_and_sum_to_one(data, designs, outputs, best_share):
    # So few values that ties and zero variances are the rule.
    values = st.sampled_from([0.0, 1.0, 1.0 + 2**-52, 1e-200, 1e200])
    means = data.draw(arrays(float, (designs, outputs), elements=values | values.map(np.negative)))
    stds = data.draw(arrays(float, (designs, outputs), elements=values))
    shares = sc.allocate(means, stds, [1.0] * (outputs - 1), best_share)
    assert (shares > 0).all()
    assert shares.sum() == pytest.approx(1, abs=1e-12)


@examples(20)
@given(
    testing.designs(
        {"a": (0, 30), "b": range(5, 49, 10), "c": (0, None)},
        ["a + b + c == 60", lambda x: x["a"] != 0],
        x0=[10, 15, 35],
    )
)
def test_generated_designs_are_feasible(x):
    assert sum(x.values()) == 60 and 0 < x["a"] <= 30 and x["b"] % 10 == 5 and x["c"] >= 0


BOX = [(0, 12), (0, 12)]


@pytest.fixture(scope="module")
def sound():
    def bowl(x, rng):
        return ((x - [3, 9]) ** 2).sum() + rng.normal()

    method = sc.Compass(m=3, n0=1, increment=2)
    result = sc.minimize(bowl, BOX, budget=600, method=method, confidence=None, rng=1)
    testing.check_conditions(result, BOX)
    return result


def starve_the_start(steps):
    for step in steps[1:]:
        step["allocated"] = [(design, n) for design, n in step["allocated"] if design != 0]


def simulate_early(steps):
    steps[0]["allocated"] = [*steps[0]["allocated"], (5, 1)]


def draw_only_the_incumbent(steps):
    for step in steps[1:]:
        step["added"], step["drawn"] = [*step["added"], *step["drawn"]], [step["incumbent"]] * 30


def shrink_the_box(steps):
    steps[1].update(low=[6, 6], high=[6, 6], added=steps[1]["drawn"], drawn=[0])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda steps: steps[-1].update(drawn=[], added=steps[-1]["drawn"]), "1, .* nothing was"),
        (lambda steps: steps[-1].update(drawn=[0], added=steps[-1]["drawn"]), "1, .* is nearer"),
        (draw_only_the_incumbent, "1, .* far too seldom"),
        (shrink_the_box, "1, .* leaves out a neighbour"),
        (simulate_early, "2.1, .* not sampled"),
        (lambda steps: steps[4].update(least_share=0.0), "2.2, .* no share"),
        (lambda steps: steps[4].update(visited=2), "2.2, .* not all kept"),
        (starve_the_start, r"2.3, .* \[6, 6\] has had 1 replications, not the 2 due"),
        (lambda steps: steps[-1].update(allocated=[(0, 999)]), "2.3"),
        (lambda steps: steps[1].update(high=[-1, -1]), "2.4, .* outside the box"),
    ],
)
def test_a_spoilt_trace_is_caught(sound, spoil, message):
    trace = copy.deepcopy(sound.trace)
    spoil(trace["iterations"])
    with pytest.raises(testing.ConditionError, match=f"^Condition {message}"):
        testing.check_conditions(dataclasses.replace(sound, trace=trace), BOX)


@each_method
@pytest.mark.parametrize("variable", range(3))
def test_every_variable_is_drawn_upwards_and_a_sampler_that_never_does_is_caught(method, variable):
    box, runs = [(0, 20)] * 3, noisy_bowls(method)
    testing.check_conditions(runs, box)
    spoilt = [dataclasses.replace(run, trace=copy.deepcopy(run.trace)) for run in runs]
    for trace in (run.trace for run in spoilt):
        values = trace["designs"][:, variable]
        for step in trace["iterations"][1:]:
            best, step["added"] = step["incumbent"], [*step["added"], *step["drawn"]]
            step["drawn"] = [best if values[at] > values[best] else at for at in step["drawn"]]
    message = rf"^Condition 1, .* x\[{variable}\] raised are drawn far too seldom"
    with pytest.raises(testing.ConditionError, match=message):
        testing.check_conditions(spoilt, box)


@functools.cache
def noisy_bowls(method):
    """The guided method draws once an iteration, so it takes many runs to judge its draws."""

    def bowl(x, rng):
        return ((x - 10) ** 2).sum() + 30 * rng.normal()

    options = {"budget": 200, "method": method, "common_random_numbers": False}
    return [sc.minimize(bowl, [(0, 20)] * 3, rng=seed, **options) for seed in range(16)]


def test_a_forbidden_design_or_an_overspent_budget_is_caught(sound):
    with pytest.raises(testing.ConditionError, match=r"^Feasibility: \[6, 6\]"):
        testing.check_conditions(sound, BOX, "x[0] + x[1] <= 11")
    with pytest.raises(testing.ConditionError, match=r"^Budget"):
        testing.check_conditions(dataclasses.replace(sound, nfev=601), BOX)


@each_method
def test_a_resumed_run_with_failures_meets_the_conditions(method, tmp_path):
    def flaky(x, rng):
        return np.nan if x[0] == 6 or rng.random() < 0.1 else x @ x + rng.normal()

    for budget in (300, 700):
        options = {"checkpoint": tmp_path / "run.db", "on_error": "skip", "rng": 1}
        result = sc.minimize(flaky, BOX, budget=budget, method=method, **options)
        testing.check_conditions(result, BOX)
