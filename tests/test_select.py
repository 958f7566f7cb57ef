"""`select_best`, as a user calls it. The procedures' error rates are tested in Rust too."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy.stats import binom

import simcompass as sc

PLANS = {"cheap": (1.0, 3.0), "right": (2.0, 1.0), "dear": (3.0, 1.0), "worst": (4.0, 3.0)}
OPTIONS = {
    "sar": {"budget": 400},
    "ak": {"delta": 0.5, "epsilon": 0.5},
    "ak+": {"delta": 0.5, "epsilon": 0.5},
}
every_method = pytest.mark.parametrize("method", OPTIONS)
sequential = pytest.mark.parametrize("method", ["ak", "ak+"])


def service(plan, rng):
    cost, wait = rng.normal(PLANS[plan])
    return {"cost": cost, "wait": wait}


def select(method, simulate=service, candidates=tuple(PLANS), **keywords):
    usual = {"constraints": ["wait <= 2"], "rng": 1, **OPTIONS.get(method, {})}
    return sc.select_best(simulate, candidates, method=method, **{**usual, **keywords})


class Counted:
    """Notes each call's candidate and stream."""

    def __init__(self, simulate=service):
        self.simulate, self.calls = simulate, []

    def __call__(self, plan, rng):
        self.calls.append((plan, rng.bit_generator.state["state"]["state"]))
        return self.simulate(plan, rng)


def test_sar_tests_its_winner_within_its_budget():
    counted = Counted()
    result = select("sar", counted, budget=403)
    assert (result.x, result.feasibility, result.success) == ("right", "confirmed", True)
    assert result.nfev == len(counted.calls) == result.designs.n.sum() == 403
    assert len(set(counted.calls)) == 401 and set(dict(counted.calls[-149:])) == {"right"}
    assert result.status == "budget" and "optimistic" in repr(result)
    assert result.designs[3].n < result.designs[2].n


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_a_list_that_is_all_just_infeasible_is_seldom_a_success(confidence):
    def day(x, rng):
        return {"cost": x, "wait": 2.02 - 0.002 * x + rng.normal()}

    options = {"budget": 500, "confidence": confidence}
    runs = [select("sar", day, range(10), **options, rng=seed) for seed in range(100)]
    assert sum(run.feasibility != "violated" for run in runs) > 50
    assert sum(run.success for run in runs) <= binom.ppf(0.99, 100, 1 - confidence)


def test_sar_gives_its_test_only_what_it_needs():
    def run(**keywords):
        counted = Counted()
        result = select("sar", counted, **keywords)
        last = [len(list(own)) for _, own in itertools.groupby(plan for plan, _ in counted.calls)]
        return result, last[-1]

    ample, tested = run(budget=6000)
    assert ample.success and tested == 149
    scant, tested = run(budget=100)
    assert (scant.x, scant.feasibility, scant.nfev, tested) == ("right", "provisional", 100, 50)
    assert not scant.success and "A budget of 398" in scant.message and run(budget=398)[0].success


def test_a_winner_that_its_test_exposes_gives_way():
    def day(x, rng):
        return {"cost": x, "wait": rng.normal([2.1, 0][x])}

    answers = [select("sar", day, [0, 1], budget=1000, rng=seed) for seed in range(60)]
    assert all(run.feasibility != "violated" for run in answers)
    assert any(run.x == 1 and run.designs[0].n > 600 for run in answers)


@sequential
def test_a_finished_procedure_states_its_tolerances(method):
    result = select(method, delta=0.4, epsilon=0.3, confidence=0.99)
    assert (result.x, result.feasibility, result.success) == ("right", "confirmed", True)
    assert result.status == "converged"
    for words in ["99% confidence", "within epsilon (0.3", "delta (0.4)"]:
        assert words in result.message


@sequential
@pytest.mark.parametrize("constraints", [["wait <= 2"], []])
def test_reaching_the_cap_withdraws_the_promise(method, constraints):
    result = select(method, constraints=constraints, delta=0.001, epsilon=0.001, budget=203)
    assert (result.nfev, result.status, result.success) == (203, "budget", False)
    assert all(limit.feasibility != "confirmed" for limit in result.limits)
    assert "promises nothing" in result.message


@sequential
def test_a_cap_that_is_just_enough_keeps_the_promise(method):
    free = select(method, delta=0.2)
    assert select(method, delta=0.2, budget=free.nfev).success
    assert not select(method, delta=0.2, budget=free.nfev - 1).success


@every_method
def test_maximising_under_several_limits(method):
    means = np.array([[9, 3, 1], [8, 1, -1], [7, -2, 1], [5, 1, 1], [3, 1, 1]])
    result = select(
        method,
        lambda row, rng: rng.normal(row, 0.5),
        means,
        constraints=["0 <= y[1] <= 2", "y[2] >= 0"],
        maximize=True,
    )
    assert result.x.tolist() == [5, 1, 1] and result.success
    assert result.fun == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize(
    "epsilon", [[0.3, 0.3, 0.7], np.array([0.3, 0.3, 0.7]), {"cost": 0.7, "wait": 0.3}]
)
def test_each_constraint_can_have_its_own_epsilon(epsilon):
    result = select("ak+", constraints=["-5 <= wait <= 2", "cost <= 9"], epsilon=epsilon)
    assert '0.3 for "wait <= 2" and 0.7 for "cost <= 9"' in result.message


@every_method
def test_outputs_without_variance_and_exact_ties(method):
    def fixed(plan, rng):
        return {"cost": plan[0], "wait": plan[1]}

    plans = [(0.0, 2.000001), (0.1, 2.0), (0.1, 2.0), (0.100001, 0.5)]
    result = select(method, fixed, plans)
    assert (result.index, result.fun, result.success) == (1, 0.1, True)
    assert result.nfev == (400 if method == "sar" else 4 * 20 + 2 + 149)


@every_method
@pytest.mark.parametrize(("plan", "success"), [("right", True), ("worst", False)])
def test_one_candidate(method, plan, success):
    result = select(method, candidates=[plan])
    assert (result.x, result.success) == (plan, success)
    assert select(method, candidates=[plan], constraints=[]).success


@every_method
def test_with_no_feasible_candidate_the_least_bad_is_named(method):
    result = select(method, candidates=["worst", "dear", "cheap"], constraints=["wait <= -1"])
    assert (result.x, result.feasibility, result.success) == ("dear", "violated", False)
    assert "wait <= -1" in result.message


@every_method
def test_streams_are_independent_unless_shared(method):
    for shared, expected in [({}, 4), ({"common_random_numbers": True}, 1)]:
        counted = Counted()
        select(method, counted, **shared)
        firsts = dict(reversed(counted.calls))
        assert len(set(firsts.values())) == expected


@sequential
def test_shared_streams_settle_comparisons_sooner(method):
    options = {"constraints": [], "delta": 0.1}
    shared = select(method, common_random_numbers=True, **options)
    assert shared.x == "cheap" and shared.nfev == 82 < select(method, **options).nfev


@sequential
def test_the_promise_holds_on_shared_streams_that_pull_apart(method):
    def opposed(plan, rng):
        cost, wait, sign = plan
        return np.array([cost, wait]) + sign * rng.standard_normal(2)

    plans, runs = [(0.7, -0.7, 1), (-9, 0.7, -1), (0, -0.7, -1), (0.7, -0.7, 1)], 100
    options = {"delta": 0.7, "epsilon": 0.7, "n0": 10, "increment": 40, "confidence": 0.9}
    options |= {"constraints": ["y[1] <= 0"], "common_random_numbers": True}
    results = [select(method, opposed, plans, rng=seed, **options) for seed in range(runs)]
    wrong = sum(result.index != 2 or not result.success for result in results)
    assert wrong <= 0.1 * runs + 3 * math.sqrt(runs * 0.1 * 0.9)


def flaky(plan, rng):
    if plan == "cheap" or rng.random() < 0.2:
        raise RuntimeError("no licence")
    return service(plan, rng)


@every_method
def test_failures_are_skipped_and_a_candidate_that_only_fails_is_left(method):
    result = select(method, flaky, constraints=[], on_error="skip", max_failure_rate=0.5)
    assert (result.x, result.success) == ("right", True)
    assert result.designs[0].n == 0 and result.designs[0].nfail <= 40 < result.nfail + 20


def test_failures_on_shared_streams_withdraw_the_comparison():
    result = select("ak+", flaky, on_error="skip", max_failure_rate=0.5, common_random_numbers=True)
    assert (result.feasibility, result.success) == ("confirmed", False)
    assert "may not be the best" in result.message


def test_a_candidate_that_breaks_down_midway_withdraws_the_promise():
    calls = itertools.count()

    def breaking(plan, rng):
        return service(plan, rng) if plan != "right" or next(calls) < 25 else 1 / 0

    result = select("ak+", breaking, delta=0.05, on_error="skip")
    assert (result.status, result.success) == ("error", False)


@every_method
def test_an_error_carries_the_candidate_and_the_run_so_far(method):
    with pytest.raises(sc.SimulationError) as raised:
        select(method, lambda plan, rng: 1 / 0 if plan == "dear" else service(plan, rng))
    assert raised.value.x == "dear" and raised.value.result.nfev == 3


class Scenario:
    def __init__(self, plan):
        self.plan = plan


@every_method
def test_a_checkpoint_resumes_with_new_but_equal_objects(method, tmp_path):
    path = tmp_path / "run.db"

    def run(plans=PLANS, **keywords):
        counted = Counted(lambda scenario, rng: service(scenario.plan, rng))
        scenarios = [Scenario(plan) for plan in plans]
        result = select(method, counted, scenarios, checkpoint=path, delta=0.1, **keywords)
        assert any(result.x is scenario for scenario in scenarios)
        return result, counted.calls

    def stop(intermediate):
        raise StopIteration

    (cut, early), (resumed, late) = run(callback=stop), run(verify_checkpoint=False)
    unbroken = select(method, delta=0.1)
    assert cut.status == "callback" and len(early) + len(late) == unbroken.nfev
    assert (resumed.fun, resumed.message) == (unbroken.fun, unbroken.message)
    with pytest.raises(ValueError, match=r"another problem: candidates"):
        run(reversed(PLANS))


@every_method
def test_a_larger_budget_carries_on_from_all_that_is_stored(method, tmp_path):
    counted = Counted()
    options = {"checkpoint": tmp_path / "run.db"} | ({} if method == "sar" else {"delta": 0.001})
    for budget in [300, 320, 700]:
        result = select(method, counted, budget=budget, verify_checkpoint=False, **options)
        assert result.nfev == len(counted.calls) == budget
        # Each leg of SAR runs an early replication twice more.
        assert len(counted.calls) - len(set(counted.calls)) <= 6 * (method == "sar")
    assert result.success or method != "sar"


@every_method
def test_a_native_model_gives_one_result_on_any_number_of_threads(method):
    policies = [(950, 55), (1100, 55), (1200, 55)]
    options = {"constraints": ["stockout_rate <= 0.1"]}
    if method != "sar":
        options |= {"delta": 5, "epsilon": 0.005}
    model = sc.models.Inventory(periods=3000)
    one, two = (select(method, model, policies, workers=n, **options) for n in [1, 2])
    assert one.x == two.x == (1100, 55) and one.fun == two.fun


def test_a_candidate_that_a_predicate_strikes_is_never_simulated():
    counted = Counted()
    result = select("sar", counted, constraints=["wait <= 2", lambda plan: plan != "right"])
    assert result.x == "dear" and "right" not in dict(counted.calls)


def test_a_result_pickles_and_exports():
    result = pickle.loads(pickle.dumps(select("ak+")))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["x"] == "right"


def test_sar_says_that_it_did_not_use_the_tolerances():
    result = select("sar", delta=1, epsilon=1)
    assert "did not use delta and epsilon" in result.message


def test_sar_takes_100_000_candidates():
    model, policies = sc.models.Inventory(periods=1), [(s, 1) for s in range(200_000, 100_000, -1)]
    options = {"constraints": [], "common_random_numbers": True}
    result = select("sar", model, policies, budget=200_000, **options)
    assert (result.x, len(result.designs)) == ((100_001, 1), 100_000)


@pytest.mark.parametrize(
    ("method", "keywords", "error", "message"),
    [
        ("sar", {"candidates": []}, ValueError, "candidates: .*at least one"),
        ("sar", {"candidates": "abc"}, TypeError, "candidates: must be a list"),
        ("sar", {"candidates": 5}, TypeError, "candidates: must be a list"),
        ("sar", {"candidates": {"a", "b"}}, TypeError, "candidates: .*sorted"),
        ("sar", {"candidates": PLANS}, TypeError, r"candidates: .*\.keys\(\)"),
        ("sar", {"candidates": itertools.count()}, ValueError, "candidates: .*at most 1,000,000"),
        ("ak", {"candidates": range(10_001)}, ValueError, "candidates: .*at most 10000.*sar"),
        ("sar", {"constraints": lambda plan: False}, ValueError, "constraints: no candidate"),
        ("sar", {"budget": None}, ValueError, "budget: is needed"),
        ("sar", {"budget": 7}, ValueError, "budget: .*first stage.*at least 8"),
        ("sar", {"budget": 99, "n0": 25}, ValueError, "budget: .*at least 100"),
        ("ak+", {"budget": 79}, ValueError, "budget: .*first stage.*at least 80"),
        ("sar", {"budget": 10.5}, ValueError, "budget: must be a whole number"),
        ("sar", {"budget": 10**12}, ValueError, "budget: must be at most"),
        ("sar", {"n0": 1}, ValueError, "n0: must be at least 2"),
        ("sar", {"best_share": 1}, ValueError, "best_share: .*below 1"),
        ("ak", {"best_share": 0.5}, ValueError, "best_share: .*'sar'"),
        ("ak", {"delta": None, "epsilon": None}, ValueError, "delta: .*needs.*epsilon"),
        ("ak", {"epsilon": None}, ValueError, "epsilon: 'ak' needs a positive epsilon"),
        ("ak+", {"delta": 0}, ValueError, "delta: must be a positive"),
        ("ak+", {"delta": math.nan}, ValueError, "delta: must be a positive"),
        ("ak+", {"delta": "1"}, TypeError, "delta: must be a positive"),
        ("ak+", {"epsilon": -1}, ValueError, "epsilon: must be a positive"),
        ("ak+", {"epsilon": [1, 1]}, ValueError, "epsilon: .*each of the limits"),
        ("ak+", {"epsilon": {"wiat": 1}}, ValueError, "epsilon: .*'wait'"),
        ("ak+", {"confidence": 0.4}, ValueError, "confidence: must be above 0.5"),
        ("ocba", {}, ValueError, r"method: must be 'sar', 'ak' or 'ak\+'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_simulated(method, keywords, error, message):
    counted = Counted()
    with pytest.raises(error, match=message):
        select(method, counted, **keywords)
    assert not counted.calls
