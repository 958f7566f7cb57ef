import json
import math
import pickle
from statistics import NormalDist

import numpy as np
import pytest
from simulators import Recorded, essence, shop, solve

import simcompass as sc

TODAY = {"agents": 40, "lines": 10}


def whole(result):
    return essence(result), result.to_dict()["baseline"]


def test_a_baseline_outside_the_bounds_is_run_beside_the_answer_within_the_budget():
    simulate = Recorded()
    result = solve(simulate, baseline=TODAY, budget=1000)
    today, x = result.baseline, result.x
    assert (today.x, today.feasibility) == (TODAY, "provisional")
    assert len(simulate.calls) == result.nfev == 1000
    # All of the shop's noise is shared, so the pairs give the differences exactly.
    cost = 3 * (x["agents"] - 40) + (x["lines"] - 12) ** 2 - 4
    change = today.differences["cost"]
    assert change.mean == pytest.approx(cost) and change.ci == pytest.approx((cost, cost))
    assert today.differences["wait"].mean == pytest.approx(24 / (1 + x["agents"]) - 24 / 41)
    seeds = {call[2] for call in simulate.calls if call[0] == 40}
    others = {call[:2] for call in simulate.calls if call[2] in seeds}
    assert others == {(40, 10), tuple(x.values())}
    assert "Against today's design, cost falls by" in result.message
    assert pickle.loads(pickle.dumps(result)).baseline.x == TODAY
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_baseline_does_not_keep_the_search_from_looking_around():
    def two_dips(x, rng):
        return min(abs(x - 90).sum() + 30, abs(x - 15).sum()) + rng.normal()

    for seed in range(5):
        result = sc.minimize(two_dips, [(0, 99)] * 2, baseline=[90, 90], budget=200, rng=seed)
        assert result.fun < 10


def test_a_baseline_that_breaks_a_limit_is_said_to():
    result = solve(baseline={"agents": 3, "lines": 12})
    assert result.baseline.feasibility == result.baseline.limits[0].feasibility == "violated"
    assert 'Today\'s design breaks "wait <= 2"' in result.message


def test_a_baseline_that_is_the_answer_differs_by_nothing():
    best = solve(budget=1000).x
    result = solve(baseline=best, budget=1000)
    assert result.baseline.is_answer and result.baseline.feasibility == "confirmed"
    assert result.baseline.differences["cost"].ci == (0, 0)
    assert result.message.startswith("Keep today's design: it meets the limit, confirmed")


def test_a_baseline_that_the_lattice_cannot_hold_is_run_as_it_is(tmp_path):
    seen = []

    def line(x, rng):
        seen.append(x)
        return {"late": (x["rule"] == "by hand") + rng.exponential(1 / x["speed"])}

    today = {"speed": 2.345678, "rule": "by hand", "batch": 7}
    problem = {
        "bounds": {"speed": sc.Real(0.5, 2, step=0.5), "rule": list("abc"), "batch": [2, 4, 16]},
        "objective": "10 * speed + batch",
        "constraints": "late <= 1.5",
        "baseline": today,
        "checkpoint": tmp_path / "run.db",
        "rng": 1,
    }
    result = sc.minimize(line, **problem, budget=400)
    assert seen[0] == result.baseline.x == today
    assert result.baseline.differences[1].ci == pytest.approx([result.fun - 30.45678] * 2)
    assert sc.minimize(line, **problem, budget=900).nfev == 900 <= len(seen) <= 906


def test_a_baseline_that_fails_does_so_at_once_or_is_reported():
    def refuses(x, rng):
        return {"cost": math.sqrt(30 - x["agents"]), "wait": rng.random()}

    with pytest.raises(sc.SimulationError) as raised:
        solve(refuses, baseline=TODAY)
    assert (raised.value.x, raised.value.result.nfev) == (TODAY, 1)
    result = solve(refuses, baseline=TODAY, on_error="skip")
    assert result.success and not result.baseline.outputs
    assert "failed in every replication" in result.message


@pytest.mark.parametrize("stop_at", [1, 150, 299])
def test_a_run_with_a_baseline_resumes_and_can_be_driven_by_hand(stop_at, tmp_path):
    def stop(number):
        if number > stop_at:
            raise OSError("power cut")

    with pytest.raises(sc.SimulationError):
        solve(Recorded(stop), baseline=TODAY, checkpoint=tmp_path / "run.db")
    resumed = solve(baseline=TODAY, checkpoint=tmp_path / "run.db")
    assert whole(resumed) == whole(solve(baseline=TODAY))
    optimizer = sc.Optimizer(
        resumed.run.settings["bounds"], constraints="wait <= 2", budget=300, rng=1, baseline=TODAY
    )
    while not optimizer.done:
        requests = optimizer.ask()
        optimizer.tell(requests, [Recorded()(each.x, each.rng) for each in requests])
    assert whole(pickle.loads(pickle.dumps(optimizer)).result()) == whole(resumed)


def test_differences_are_covered_for_skewed_rare_pooled_and_ranked_outputs():
    def day(x, rng):
        n, calls = x["n"], rng.gamma(4, 25)
        own = np.random.default_rng([n, int(rng.integers(2**32))])
        return {
            "skewed": own.lognormal(0, 1) / n,
            "rare": float(rng.random() < 0.3 / n),
            "answered": calls * own.beta(n, 1),
            "calls": calls,
        }

    def truth(n):
        return np.array([math.exp(0.5) / n, 0.3 / n, n / (n + 1), math.exp(0.8416) / n])

    keys, runs, covered = ["skewed", "rare", "answered / calls", "p80(skewed)"], 120, 0
    limits = ["answered / calls >= 0.8", "p80(skewed) <= 9"]
    for seed in range(runs):
        result = sc.minimize(
            day,
            {"n": (4, 6)},
            objective="n",
            constraints=limits,
            baseline={"n": 2},
            budget=300,
            rng=seed,
        )
        low, high = np.array([result.baseline.differences[key].ci for key in keys]).T
        true = truth(result.x["n"]) - truth(2)
        covered += (low <= true) & (true <= high)
    assert (covered / runs > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)).all(), covered


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"baseline": {"agents": 3}}, "baseline: needs a value for 'lines'"),
        ({"baseline": {"agents": 3.5, "lines": 1}}, "baseline: agents takes whole numbers"),
        ({"baseline": {"agent": 3, "lines": 1}}, "baseline: 'agent' is not a variable. Did you"),
        ({"baseline": TODAY, "budget": 12}, "budget: 12 is too small to start; give at least 20"),
    ],
)
def test_a_bad_baseline_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        solve(**changes)


def test_a_broken_rule_and_today_s_failures_are_told():
    def flaky(x, rng):
        return shop(x, rng) if x["agents"] < 40 or rng.random() < 0.7 else math.nan

    rules = ["wait <= 2", "agents + lines <= 45", lambda x: x["lines"] != 10]
    result = solve(flaky, baseline=TODAY, constraints=rules, on_error="skip")
    assert result.baseline.feasibility == "violated" and len(result.baseline.broken_rules) == 2
    assert "Today's design breaks 'agents + lines <= 45'" in result.message
    assert f"Today's design failed in {result.baseline.nfail} of 30 replications" in result.message


def test_a_change_is_covered_once_the_pairs_can_show_a_shortage_on_one_day_in_forty():
    def stock(x, rng):
        demand = rng.normal(100, 20)
        return max(x["q"] - demand, 0) + 99 * max(demand - x["q"], 0)

    def mean(q):
        z = (q - 100) / 20
        return q - 100 + 2000 * (NormalDist().pdf(z) - z * NormalDist().cdf(-z))

    runs, missed = 40, 0
    for seed in range(runs):
        result = sc.minimize(stock, {"q": (140, 150)}, baseline={"q": 138}, budget=8000, rng=seed)
        low, high = result.baseline.differences[0].ci
        missed += not low <= mean(result.x["q"]) - mean(138) <= high
    assert missed / runs < 0.05 + 3 * math.sqrt(0.05 * 0.95 / runs)


def test_a_misspelt_choice_is_refused_and_another_is_run():
    def run(rule):
        def day(x, rng):
            return len(x["rule"]) + rng.random()

        return sc.minimize(day, {"rule": ["fifo", "spt"]}, baseline={"rule": rule}, budget=99)

    with pytest.raises(ValueError, match=r"^baseline: rule has no choice 'FIFO'.*mean 'fifo'"):
        run("FIFO")
    assert run("at random").baseline.x == {"rule": "at random"}
