"""What "confirmed" rests on: rare bad days, stated ranges, failures, and faulty models."""

import json
import pickle
import random
import warnings

import numpy as np
import pytest
from scipy.stats import binom, gamma
from simulators import PROBLEM, essence, never, shop, solve

import simcompass as sc
from benches import claims
from simcompass import cli


def words(result):
    return " ".join(str(result).split())


def staffing(x, rng):
    """Ten agents are the fewest that meet a wait of 2."""
    return {"cost": 10 * x["agents"], "wait": 19 / x["agents"] * rng.gamma(25, 1 / 25)}


def staff(simulate=staffing, **changes):
    problem = {"bounds": {"agents": (1, 30)}, "constraints": "wait <= 2", "budget": 300, "rng": 1}
    return sc.minimize(simulate, **problem | changes)


@pytest.mark.parametrize(
    ("law", "budget"), [("outages", 125), ("outages", 200), ("rare penalty", 200)]
)
def test_rare_bad_days_are_seldom_claimed_falsely(law, budget):
    runs = np.array([claims.claim(law, False, budget, seed) for seed in range(100)])
    assert runs[:, 1:3].sum(axis=0).max() <= binom.ppf(0.99, 100, 0.05)


def test_a_stated_range_allows_for_a_disaster_that_no_run_has_seen():
    def day(x, rng):
        return x[0], rng.uniform(0.7, 0.9) + 500 * (rng.random() < 0.0005)

    def confirmed(**ranges):
        problem = {"constraints": "y[1] <= 1", "budget": 400, **ranges}
        return sum(sc.minimize(day, [(0, 3)], rng=seed, **problem).success for seed in range(10))

    assert confirmed() > 5 and confirmed(ranges={1: (0, 501)}) == 0


def test_a_stated_range_still_confirms_and_needs_no_least_sample():
    def day(x, rng):
        return {"cost": x["agents"], "service": min(1, x["agents"] / 10 * rng.uniform(0.9, 1.1))}

    problem = {"constraints": "service >= 0.6", "ranges": {"service": (0, 1)}}
    for budget, dearest in [(40, 30), (1000, 7)]:
        result = staff(day, **problem, budget=budget)
        assert result.success and 7 <= result.x["agents"] <= dearest
        assert result.grounds.unseen_rate == 0 and result.outputs["service"].ci[1] <= 1
    assert result.to_dict()["run"]["settings"]["ranges"] == {"service": [0, 1]}


@pytest.mark.parametrize("limit", ["wait <= 2", "spare >= 28"])
def test_a_wide_range_gets_the_test_that_it_needs_however_calm_the_output(limit):
    def day(x, rng):
        wait = 24 / (1 + x["agents"]) + rng.uniform(-0.3, 0.3)
        return {"cost": x["agents"], "wait": wait, "spare": 30 - wait}

    # With a range that reaches 28 past the limit, 12 agents need over 750 days, 13 over 400,
    # and 14 over 290. Their noise alone would ask for a few dozen.
    problem = {"constraints": limit, "ranges": {limit.split()[0]: (0, 30)}, "in_flight": 0}
    results = [staff(day, **problem, budget=1200, rng=seed) for seed in range(10)]
    assert all(result.success and 12 <= result.x["agents"] <= 14 for result in results)


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_a_value_outside_its_range_is_an_error_and_loses_nothing(on_error, tmp_path):
    keywords = {"checkpoint": tmp_path / "run.db", "on_error": on_error}
    with pytest.raises(sc.SimulationError, match=r"output 'wait', but ranges .* 0 to 5") as caught:
        staff(ranges={"wait": (0, 5)}, **keywords)
    assert staffing(caught.value.x, np.random.default_rng(caught.value.seed))["wait"] > 5
    assert staff(ranges={"wait": (0, None)}, **keywords).success
    with pytest.raises(ValueError, match=r"^ranges: .* outside 0 to 5"):
        staff(ranges={"wait": (0, 5)}, **keywords)


def test_ask_and_tell_refuses_a_value_outside_its_range():
    optimizer = sc.Optimizer([(0, 9)], budget=100, ranges={0: (0, 1)})
    requests = optimizer.ask()
    with pytest.raises(sc.SimulationError, match="ranges says"):
        optimizer.tell(requests, [0.5] * (len(requests) - 1) + [1.5])
    assert optimizer.ask() == requests
    optimizer.tell(requests, [1 + 1e-12] * len(requests))


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"ranges": (0, 1)}, TypeError, "ranges: must map outputs"),
        ({"ranges": {"wait": 5}}, TypeError, r"ranges: 'wait' needs \(low, high\)"),
        ({"ranges": {"wait": ("0", "1")}}, TypeError, "ranges: 'wait' needs"),
        ({"ranges": {"wait": (1, 0)}}, ValueError, "ranges: .*low below high"),
        ({"ranges": {"wait": (0, np.nan)}}, ValueError, "ranges: .*low below high"),
        ({"ranges": {"wiat": (0, 99)}}, ValueError, "ranges: 'wiat' is neither an output.*'wait'"),
        ({"ranges": {"wait": (0, 99), 1: (0, 98)}}, ValueError, "ranges: .*already has"),
        ({"max_failure_rate": 10}, ValueError, "max_failure_rate: must be a share"),
        ({"max_failure_rate": "10%"}, TypeError, "max_failure_rate: must be a share"),
    ],
)
def test_bad_terms_are_refused(keywords, error, message):
    with pytest.raises(error, match=f"^{message}"):
        staff(**keywords)


def test_the_command_line_takes_the_terms(capfd):
    model = [f"{__file__}:staffing", "--var", "agents=5:30", "--subject-to", "wait <= 2"]
    terms = ["--range", "wait=0:20", "--max-failure-rate", "5%", "--json", "--seed", "1"]
    assert cli.main(["run", *model, *terms]) == 0
    settings = json.loads(capfd.readouterr().out)["run"]["settings"]
    assert (settings["ranges"], settings["max_failure_rate"]) == ({"wait": [0, 20]}, 0.05)


def test_too_few_days_confirm_nothing_and_the_number_asked_for_does(tmp_path):
    keywords = {"constraints": "wait <= 200", "checkpoint": tmp_path / "run.db"}
    few = staff(budget=40, **keywords)
    assert (few.feasibility, few.grounds.doubt) == ("estimated", "few days")
    assert "too few days to be tested" in words(few)
    assert staff(budget=40 + few.replications_needed, **keywords).success


def test_a_model_free_of_noise_is_served_and_called_that():
    result = staff(lambda x, rng: {"cost": x["agents"], "wait": 20 / x["agents"]}, budget=40)
    assert result.success and result.x == {"agents": 10} and result.grounds.noise_free
    assert "free of noise" in result.message and "95%" not in result.message


def test_a_penalty_that_has_not_come_is_no_formula_even_on_replay(tmp_path):
    def day(x, rng):
        return {"cost": x["agents"], "wait": 5 / x["agents"] + 1e9 * (rng.random() < 1e-9)}

    for simulate in (day, never):
        result = staff(simulate, budget=40, checkpoint=tmp_path / "run.db", verify_checkpoint=False)
        assert result.grounds.doubt == "few days" and not result.grounds.noise_free


def test_sampling_cannot_confirm_that_an_event_never_happens():
    def day(x, rng):
        return {"cost": x["agents"], "short": rng.random() < 0.5 ** x["agents"]}

    runs = [staff(day, constraints="short <= 0", budget=1000, rng=seed) for seed in range(6)]
    assert all((run.success, run.replications_needed) == (False, None) for run in runs)
    # The others have seen a shortage at their answer.
    unbroken = [run.message for run in runs if run.feasibility == "estimated"]
    assert unbroken and all("cannot confirm that something never" in text for text in unbroken)


def test_a_test_that_is_half_told_gives_no_verdict():
    optimizer = sc.Optimizer([(0, 0)], constraints="y[1] <= 100", budget=1000, rng=1)
    while not optimizer.done:
        assert not optimizer.result().success
        some = optimizer.ask()[:50]
        optimizer.tell(some, [(0, r.rng.normal()) for r in some])
        now = optimizer.result()
        assert now.feasibility == "estimated" or optimizer.done or now.outputs[1].n >= 20
    assert optimizer.result().success


def test_a_run_without_limits_is_no_success_after_an_error_or_an_interrupt():
    def stopping(error):
        calls = iter(range(99))
        return lambda x, rng: shop(x, rng) if next(calls, None) is not None else throw(error)

    def throw(error):
        raise error

    with pytest.raises(sc.SimulationError) as caught:
        solve(stopping(OSError()), constraints=[])
    with pytest.warns(RuntimeWarning, match="Interrupted"):
        interrupted = solve(stopping(KeyboardInterrupt()), constraints=[])
    assert not caught.value.result.success and not interrupted.success


def overloaded_days_fail(x, rng):
    load = rng.gamma(6, 10 / 6)
    return {"cost": x["agents"], "wait": 10 * load / x["agents"] if load < x["agents"] else np.nan}


@pytest.mark.parametrize("rate", [0.1, 0.02])
def test_the_search_avoids_designs_that_fail_too_often(rate):
    keywords = {"constraints": "wait <= 9", "budget": 2000, "on_error": "skip"}
    runs = [staff(overloaded_days_fail, **keywords, max_failure_rate=rate, rng=s) for s in range(6)]
    confirmed = [run for run in runs if run.success]
    true_rates = np.array([gamma.sf(run.x["agents"], 6, scale=10 / 6) for run in confirmed])
    assert len(confirmed) >= 4 and all(run.failure_rate <= rate for run in confirmed)
    # A sample of 200 can pass a design that is two standard errors over.
    assert (true_rates < rate + 2 * np.sqrt(rate / 200)).all() and np.median(true_rates) > rate / 10


@pytest.mark.parametrize("constraints", [[], "wait <= 2"])
def test_an_answer_that_fails_too_often_is_not_confirmed(constraints):
    def day(x, rng):
        return staffing(x, rng) if rng.random() > 0.3 else np.nan

    keywords = {"constraints": constraints, "on_error": "skip", "budget": 1000}
    result = staff(day, **keywords)
    assert not result.success and result.failure_rate == pytest.approx(0.3, abs=0.15)
    assert "max_failure_rate" in result.message
    assert staff(day, **keywords, max_failure_rate=0.6).success


SEED = 42


class Ward:
    def __init__(self, seed=SEED):
        self.rng = np.random.default_rng(seed)

    def wait(self, agents):
        return self.rng.exponential(10 / agents)


def seeds_the_module(x, rng):
    random.seed(7)
    return {"cost": x["agents"] + rng.random(), "wait": random.expovariate(x["agents"] / 20)}


def seeds_by_a_constant(x, rng):
    own = np.random.default_rng(seed=SEED)
    return {"cost": x["agents"] + rng.random(), "wait": own.exponential(10 / x["agents"])}


def seeds_in_a_class(x, rng):
    return {"cost": x["agents"], "wait": Ward().wait(x["agents"])}


def seeds_by_a_keyword(x, rng):
    return {"cost": x["agents"], "wait": gamma.rvs(2, scale=5 / x["agents"], random_state=1)}


def seeds_a_bit_generator(x, rng):
    own = np.random.Generator(np.random.PCG64(1))
    return {"cost": x["agents"], "wait": own.exponential(10 / x["agents"])}


@pytest.mark.parametrize(
    "model",
    [
        seeds_the_module,
        seeds_by_a_constant,
        seeds_in_a_class,
        seeds_by_a_keyword,
        seeds_a_bit_generator,
    ],
)
def test_a_model_that_seeds_itself_is_warned_of_and_not_confirmed(model):
    with pytest.warns(RuntimeWarning, match="every replication is the same day"):
        result = staff(model)
    assert not result.success and "confidence" not in result.message


def test_evaluate_warns_of_a_model_that_seeds_itself():
    with pytest.warns(RuntimeWarning, match="same day"):
        sc.evaluate(seeds_in_a_class, [{"agents": 3}], 5)


def test_seeding_from_rng_or_for_fixed_data_is_no_mistake():
    def from_rng(x, rng):
        return {"cost": x["agents"], "wait": Ward(int(rng.integers(2**31))).wait(x["agents"])}

    def fixed_data(x, rng):
        return staffing(x, rng) | {"distance": np.random.default_rng(0).random()}

    assert staff(from_rng).success and staff(fixed_data).success
    assert staff(from_rng, constraints="cost <= 5").success


@pytest.mark.parametrize("uses_rng", [True, False])
def test_state_that_leaks_is_warned_of_and_not_confirmed(uses_rng):
    waits, own = [], np.random.default_rng(3)

    def day(x, rng):
        waits.extend((rng if uses_rng else own).exponential(19 / x["agents"], 20))
        return {"cost": x["agents"], "wait": np.mean(waits)}

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = staff(day, constraints="wait <= 5", budget=600)
    assert "keeps state" in str(seen[-1].message)
    assert not result.success and result.nfev == len(waits) / 20 == 600


def test_a_leak_is_named_as_the_cause_when_nothing_looks_feasible():
    waits = []

    def day(x, rng):
        waits.append(rng.exponential(19 / x["agents"]))
        return {"cost": x["agents"], "wait": 3 + sum(waits)}

    with pytest.warns(RuntimeWarning, match="keeps state"):
        result = staff(day, budget=600)
    assert result.feasibility == "violated"
    assert "keeps state" in result.message and "Relax" not in result.message


def test_a_slight_leak_is_warned_of():
    calls = []

    def day(x, rng):
        calls.append(x)
        return staffing(x, rng) | {"cost": x["agents"] + 0.01 * np.sin(len(calls) ** 2)}

    with pytest.warns(RuntimeWarning, match="same design and seed gave other outputs"):
        assert staff(day).success


def test_a_model_with_randomness_of_its_own_is_confirmed():
    own = np.random.default_rng(3)
    with pytest.warns(RuntimeWarning, match="ignores its `rng`") as seen:
        assert staff(lambda x, rng: staffing(x, own)).success
    assert len(seen) == 1


def test_the_summary_says_which_limits_bind_and_which_days_it_leaves_aside():
    result = staff(constraints=["wait <= 2", "wait >= 0.1", "cost <= 250"], budget=2000)
    assert [limit.binding for limit in result.limits] == [True, False, False]
    text = words(pickle.loads(pickle.dumps(result)))
    assert '"wait <= 2" binds' in text and '"wait >= 0.1" and "cost <= 250" are slack' in text
    assert "has settled" in text and "bound of" not in text and "Use it" not in text
    one_in = round(1 / result.grounds.unseen_rate)
    assert f"leaving aside the worst day in {one_in}." in result.message.split(". ")[0] + "."
    misses = [(1 - 1 / n) ** result.outputs["wait"].n for n in (one_in, one_in + 1)]
    assert misses[0] <= 0.005 < misses[1]


def test_the_summary_says_when_a_better_design_may_be_near():
    def day(x, rng):
        return {"cost": x["agents"], "wait": 190 / x["agents"] * rng.exponential()}

    result = staff(day, bounds={"agents": (1, 1000)})
    assert result.x["agents"] > 95 * 1.02 and "has not settled" in result.message
    assert 0.05 < result.grounds.headroom / result.fun < 0.8


@pytest.mark.parametrize(("centre", "side"), [(31, "upper"), (-9, "lower")])
def test_the_summary_says_when_the_answer_is_on_a_bound(centre, side):
    def day(x, rng):
        return (x["n"] - centre) ** 2 + 50 * x["open"] + rng.normal(0, 5)

    result = sc.minimize(day, {"n": (1, 20), "open": (0, 1)}, budget=300, rng=1)
    assert f"sits on the {side} bound of n." in result.message


def test_the_level_that_the_advice_names_can_be_confirmed():
    problem, confirmed = {"bounds": {"agents": (1, 5)}, "budget": 400}, 0
    for seed in range(10):
        result = staff(**problem, rng=seed)
        level = result.limits[0].attainable
        assert result.feasibility == "violated" and 3.8 < level < 4.6
        assert 'suggest that "wait <= ' in result.message
        confirmed += staff(**problem, constraints=f"wait <= {level}", rng=100 + seed).success
    assert confirmed >= 9


def test_no_number_is_named_where_none_is_practical():
    def day(x, rng):
        return x[0], rng.normal(1, 1)

    problem = {"bounds": [(0, 0)], "constraints": "y[1] <= 1", "budget": 400}
    runs = [sc.minimize(day, **problem, rng=seed) for seed in range(9)]
    hopeless = [run for run in runs if run.feasibility == "estimated"]
    assert sum(run.replications_needed is None for run in hopeless) >= max(1, len(hopeless) - 1)
    assert any("No practical number" in run.message for run in hopeless)


def test_every_entry_point_gives_an_unseen_event_clopper_and_pearsons_room():
    def day(x, rng):
        return rng.random() < 1e-9

    evaluated = sc.evaluate(day, [[1]], 50, rng=1)
    assert evaluated.ci[0, 0] == pytest.approx([0, 1 - 0.025 ** (1 / 50)])
    selected = sc.select_best(day, ["a"], budget=52, rng=1)
    assert selected.fun_ci == pytest.approx(evaluated.ci[0, 0])
    searched = sc.minimize(day, [(0, 0)], budget=500, rng=1)
    assert searched.fun_ci == pytest.approx([0, 1 - 0.025 ** (1 / searched.outputs[0].n)])


def test_intervals_cover_a_skewed_mean_and_stay_above_zero():
    got = sc.evaluate(
        lambda x, rng: rng.exponential(20) * (rng.random() < 0.1),
        range(400),
        60,
        common_random_numbers=False,
        rng=1,
    )
    low, high = got.ci[:, 0].T
    assert (low >= 0).all() and ((low <= 2) & (high >= 2)).sum() >= binom.ppf(0.01, 400, 0.95)


@pytest.mark.parametrize("method", ["ak", "ak+"])
def test_a_selection_is_confirmed_against_the_limit_itself(method):
    def day(x, rng):
        return x, rng.exponential(20) * (rng.random() < 0.1 * claims.risk(x))

    options = {"constraints": "y[1] <= 2", "delta": 0.5, "epsilon": 0.5, "increment": 300}
    runs = [sc.select_best(day, [12, 20, 35], method=method, rng=s, **options) for s in range(60)]
    assert sum(run.x <= 20 for run in runs) > 15
    assert sum(run.success and run.x <= 20 for run in runs) <= binom.ppf(0.99, 60, 0.05)
    assert any(run.success for run in runs)


def test_a_selection_that_is_cut_short_in_its_test_keeps_its_promise():
    def day(x, rng):
        return x + rng.normal(), rng.normal()

    options = {"constraints": "y[1] <= 3", "method": "ak+", "delta": 1, "epsilon": 1, "rng": 1}
    whole = sc.select_best(day, [0, 9], **options)
    cut = sc.select_best(day, [0, 9], budget=whole.nfev - 10, **options)
    assert whole.success and (cut.x, cut.feasibility, cut.status) == (0, "estimated", "budget")
    assert "AK+ claims" in cut.message and "ran out before its test" in cut.message


def test_ask_and_tell_takes_the_terms_and_pickles_them():
    terms = {"ranges": {"wait": (-5, 30)}, "max_failure_rate": 0.2}
    optimizer = sc.Optimizer(**PROBLEM, **terms)
    while not optimizer.done:
        optimizer = pickle.loads(pickle.dumps(optimizer))
        requests = optimizer.ask()
        optimizer.tell(requests, [shop(request.x, request.rng) for request in requests])
    assert essence(optimizer.result()) == essence(solve(**terms)) != essence(solve())
