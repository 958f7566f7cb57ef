"""Limits that must hold in several scenarios, or in a share of them."""

import ctypes
import json
import math
import pickle
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulators import essence

import simcompass as sc
from benches import scenarios as bench
from simcompass.cli import main

LEVELS = np.arange(61)
FUTURES = {"quiet": 10, "today": 20, "winter": 26}
PROBLEM = {
    "objective": "beds",
    "constraints": "lost <= 1",
    "scenarios": FUTURES,
    "budget": 2500,
    "rng": 1,
}
BEDS = {"beds": (1, 60)}


def short(rate):
    """The mean of max(Poisson(rate) - beds, 0), for each number of beds."""
    return rate - np.r_[0, stats.poisson.sf(LEVELS[:-1], rate).cumsum()]


def ward(x, rng, rate):
    came = rng.poisson(rate)
    return {"lost": np.maximum(came - x["beds"], 0).sum(), "came": np.sum(came)}


NEED = int((short(26) <= 1).argmax())


@pytest.fixture(scope="module")
def result():
    return sc.minimize(ward, BEDS, **PROBLEM)


def test_two_scenarios_bind_on_different_variables():
    futures = {"today": [14, 22], "winter": [19, 22], "merger": [14, 28]}
    lost = np.max([short(a)[:, None] + short(b) for a, b in futures.values()], 0)
    best = (3 * LEVELS[:, None] + 2 * LEVELS)[lost <= 1].min()
    problem = PROBLEM | {"objective": "3*beds[0] + 2*beds[1]", "scenarios": futures, "budget": 4000}
    bounds = {"beds": sc.Integer(1, 60, size=2)}
    runs = [sc.minimize(ward, bounds, **problem | {"rng": seed}) for seed in range(12)]
    confirmed = [run for run in runs if run.success]
    assert len(confirmed) >= 9 and all(lost[tuple(run.x["beds"])] <= 1 for run in confirmed)
    costs = [run.fun for run in confirmed]
    assert np.mean(costs) - 2 * stats.sem(costs) <= 1.04 * best


def test_a_limit_under_nine_tenths_of_the_fitted_inputs():
    rates = np.random.default_rng(0).gamma(100, 0.2, 40).tolist()
    best = int(((np.array([short(rate) for rate in rates]) <= 1).sum(0) >= 36).argmax())
    problem = PROBLEM | {"scenarios": rates, "coverage": 0.9, "budget": 12_000}
    runs = [sc.minimize(ward, BEDS, **problem | {"rng": seed}) for seed in range(8)]
    beds = [run.x["beds"] for run in runs if run.success]
    assert len(beds) >= 5 and best <= min(beds) <= best + 1 and np.median(beds) <= best + 2
    given_up = [rates[at] for at, own in runs[0].scenarios.items() if own.is_given_up]
    assert len(given_up) == 4 and min(given_up) > np.median(rates)
    assert "in 36 of 40 scenarios" in runs[0].message


def year(x, rng, rate):
    over = 2 * max(x["stock"] - rate, 0)
    return {"cost": x["stock"] + 4 * max(rng.poisson(rate) - x["stock"], 0) + over}


@pytest.mark.parametrize(("objective", "over"), [("worst(cost)", np.max), ("cost", np.mean)])
def test_the_objective_is_the_mean_or_the_worst_of_the_scenarios(objective, over):
    rates = [12, 20, 30]
    cost = over([LEVELS + 4 * short(own) + 2 * np.maximum(LEVELS - own, 0) for own in rates], 0)
    problem = {"objective": objective, "scenarios": rates, "budget": 1500, "rng": 1}
    result = sc.minimize(year, {"stock": (0, 60)}, **problem)
    true, (low, high) = cost[result.x["stock"]], result.fun_ci
    assert true <= 1.03 * cost.min() and abs(result.fun - true) < high - low < true


def test_the_worst_of_a_profit_is_its_lowest():
    def profit(x, rng, best):
        return {"profit": 100 - (x["n"] - best) ** 2}

    problem = {"objective": "worst(profit)", "scenarios": [2, 3, 10], "budget": 400, "rng": 1}
    result = sc.maximize(profit, {"n": (0, 20)}, **problem)
    assert (result.x, result.fun) == ({"n": 6}, 84)


def test_the_result_names_the_scenario_that_binds_and_the_room_in_the_others(result):
    assert result.success and NEED <= result.x["beds"] <= NEED + 2
    assert list(result.scenarios) == list(FUTURES) and result.binding_scenario == "winter"
    for name, own in result.scenarios.items():
        came, lost = own.outputs["came"], own.outputs["lost"]
        assert abs(came.mean - FUTURES[name]) < 4 * math.sqrt(FUTURES[name] / came.n)
        assert own.feasibility == "confirmed" and own.room == 1 - lost.mean
    assert result.outputs["lost"].mean == result.scenarios["winter"].outputs["lost"].mean
    assert "in every scenario" in result.message and "winter (binds)" in str(result)


def test_most_calls_go_to_the_scenario_that_binds(result):
    calls = np.bincount(result.replications.x[:, -1])
    assert calls.sum() == result.nfev == PROBLEM["budget"] and calls[2] > calls[:2].sum()


def test_it_is_stored_and_reported(result, tmp_path):
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert "winter" in json.dumps(stored["scenarios"])
    marked = sc.minimize(ward, BEDS, **PROBLEM | {"scenarios": {"=1": 10, "<b>": 20}})
    marked.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;" in page and "&lt;b&gt;" in marked._repr_html_() and result.plot() is not None


@pytest.mark.parametrize("function", ["minimize", "select_best", "evaluate"])
@pytest.mark.parametrize("setting", bench.SETTINGS.values(), ids=bench.SETTINGS)
def test_false_claims_are_rare_beside_the_limit(function, setting):
    runs = 20 if function == "minimize" else 60
    false = sum(bench.claim(function, setting, 4, seed)[0] for seed in range(runs))
    assert false <= stats.binom.ppf(0.999, runs, 0.05)


def test_evaluate_says_where_a_design_breaks():
    stated = {"constraints": "lost <= 1", "scenarios": FUTURES, "rng": 1}
    table = sc.evaluate(ward, [{"beds": 25}, {"beds": 34}], 400, **stated)
    assert list(table.feasibility) == ["violated", "confirmed"]
    words = {name: own.feasibility[0] for name, own in table.scenarios.items()}
    assert words == {"quiet": "confirmed", "today": "confirmed", "winter": "violated"}
    low, high = table.scenarios["winter"].ci[0, 0]
    assert low < short(26)[25] < high and "winter" in str(table)
    most = sc.evaluate(ward, [{"beds": 25}], 400, **stated, coverage=2 / 3)
    assert most.feasibility[0] == "confirmed" and "given up" in str(most)
    assert str(pickle.loads(pickle.dumps(table))) == str(table) and len(table.to_frame())


def test_a_selection_passes_over_the_design_that_breaks_in_one_scenario():
    result = sc.select_best(ward, [{"beds": n} for n in (25, 33, 40)], **PROBLEM)
    assert result.success and result.x == {"beds": 33} and result.binding_scenario == "winter"


def test_a_frontier_holds_at_each_level():
    problem = PROBLEM | {"constraints": (), "budget": 6000}
    frontier = sc.frontier(ward, BEDS, vary="lost <= {}", levels=[1, 4], **problem)
    for level, own in zip(frontier.levels, frontier.results, strict=True):
        need = (short(26) <= level).argmax()
        assert own.success and need <= own.x["beds"] <= need + 3
    text = " ".join(str(frontier).split())
    assert "at once in every scenario" in text and "winter" in text


def test_a_baseline_is_judged_in_every_scenario():
    result = sc.minimize(ward, BEDS, **PROBLEM | {"budget": 4000}, baseline={"beds": 24})
    words = {name: own.feasibility for name, own in result.baseline.scenarios.items()}
    assert words["winter"] == "violated" and words["quiet"] != "violated"
    assert result.success and result.x["beds"] >= NEED
    assert result.baseline.differences["came"].mean == 0


def test_asking_and_telling_is_the_same_run(result):
    optimizer, pickled = sc.Optimizer(BEDS, **PROBLEM), False
    while not optimizer.done:
        requests = optimizer.ask()
        optimizer.tell(requests, [ward(own.x, own.rng, own.scenario) for own in requests])
        if not pickled:
            optimizer, pickled = pickle.loads(pickle.dumps(optimizer)), True
    assert essence(optimizer.result()) == essence(result)


def test_workers_change_nothing(result):
    assert essence(sc.minimize(ward, BEDS, **PROBLEM, workers=2)) == essence(result)


@pytest.mark.parametrize("calls", [500, 2300])
def test_a_checkpoint_resumes_in_the_same_scenarios(result, tmp_path, calls):
    path, made = tmp_path / "run.db", []

    def fragile(x, rng, rate):
        made.append(rate)
        if len(made) == calls:
            raise KeyboardInterrupt
        return ward(x, rng, rate)

    with pytest.warns(RuntimeWarning, match="Interrupted"):
        stopped = sc.minimize(fragile, BEDS, **PROBLEM, checkpoint=path)
    assert not stopped.success and str(stopped)
    assert essence(sc.minimize(fragile, BEDS, **PROBLEM, checkpoint=path)) == essence(result)
    assert len(made) < result.nfev + 100
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT count(*) FROM blocks WHERE scenarios IS NULL").fetchone() == (
            0,
        )
    for other in (FUTURES | {"winter": 27}, {"quiet": 10, "today": 20}):
        with pytest.raises(ValueError, match="scenario"):
            sc.minimize(fragile, BEDS, **PROBLEM | {"scenarios": other}, checkpoint=path)


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_warm_start_knows_scenarios_by_their_values(result, tmp_path, is_stored):
    path = tmp_path / "run.db"
    sc.minimize(ward, BEDS, **PROBLEM, checkpoint=path)
    problem = PROBLEM | {"scenarios": [26, 12, 20], "budget": 1500, "rng": 2}
    again = sc.minimize(ward, BEDS, **problem, warm_start=path if is_stored else result)
    assert NEED <= again.x["beds"] <= NEED + 2 and again.binding_scenario == 0
    usable = (result.replications.x[:, -1] > 0).sum()
    assert usable - 2 <= again.warm_start.used <= usable


@pytest.mark.parametrize(
    "more",
    [
        {"tolerance": 2, "budget": 6000},
        {"in_flight": 8},
        {"common_random_numbers": False},
        {"ranges": {"lost": (0, 40)}, "budget": 8000},
        {"scenarios": {"winter": 26}},
    ],
    ids=str,
)
def test_other_options_keep_the_claim(more):
    result = sc.minimize(ward, BEDS, **PROBLEM | more)
    assert result.success and NEED <= result.x["beds"] <= NEED + 4


def test_the_published_method_runs_each_design_evenly():
    result = sc.minimize(ward, BEDS, **PROBLEM | {"budget": 6000}, method="compass")
    assert NEED <= result.x["beds"] <= NEED + 4 and result.binding_scenario == "winter"
    rows = result.replications.x
    others = rows[rows[:, 0] == rows[0, 0], 1]
    assert np.ptp(np.bincount(others, minlength=3)) <= 1


def test_without_a_claim_the_answer_is_still_seen_in_every_scenario():
    result = sc.minimize(ward, BEDS, **PROBLEM, confidence=None)
    assert result.feasibility == "estimated" and abs(result.x["beds"] - NEED) <= 2
    assert all(own.outputs["lost"].n > 1 for own in result.scenarios.values())


@pytest.mark.parametrize(
    ("limit", "holds"),
    [
        ("lost / came <= 4%", short(26) / 26 <= 0.04),
        ("p90(lost) <= 3", stats.poisson.sf(LEVELS + 3, 26) <= 0.1),
        ("cvar80(lost) <= 4", np.min([t + np.roll(short(26), -t) / 0.2 for t in range(9)], 0) <= 4),
    ],
    ids=["ratio", "percentile", "tail"],
)
def test_every_kind_of_limit(limit, holds):
    result = sc.minimize(ward, BEDS, **PROBLEM | {"constraints": limit, "budget": 8000})
    assert result.success and holds.argmax() <= result.x["beds"] <= holds.argmax() + 3


@pytest.mark.parametrize("budget", [60, 500, 700])
def test_many_hours_under_several_kinds_of_limit_at_a_small_budget(budget):
    def day(x, rng, rate):
        return {"lost": np.maximum(rng.poisson(rate, 8) - x["beds"], 0)}

    problem = PROBLEM | {"objective": "sum(beds)", "budget": budget}
    for limit in ("lost <= 1", "P(lost > 3) <= 20%"):
        problem["constraints"] = limit
        assert sc.minimize(day, {"beds": sc.Integer(1, 60, size=8)}, **problem).nfev == budget


def test_a_model_without_noise():
    def exact(x, rng, rate):
        return {"lost": max(rate - x["beds"], 0)}

    result = sc.minimize(exact, BEDS, **PROBLEM)
    assert result.success and result.x == {"beds": 25}


@pytest.mark.parametrize("function", [sc.minimize, sc.select_best])
def test_a_scenario_that_always_fails_is_named_and_nothing_is_confirmed(function):
    def fragile(x, rng, rate):
        return ward(x, rng, -1 if rate == 26 else rate)

    designs = BEDS if function is sc.minimize else [{"beds": 30}, {"beds": 40}]
    with pytest.raises(sc.SimulationError, match="winter") as caught:
        function(fragile, designs, **PROBLEM)
    assert caught.value.scenario == 26
    skipped = function(fragile, designs, **PROBLEM, on_error="skip", max_failure_rate=0.9)
    assert not skipped.success and "winter" in str(skipped)


def test_a_ratio_with_nothing_to_divide_by_names_its_scenario():
    problem = PROBLEM | {"constraints": "lost / came <= 5%", "scenarios": {"shut": 0, "open": 20}}
    result = sc.minimize(ward, BEDS, **problem)
    assert not result.success and "scenario shut, where every replication had" in result.message


def test_a_design_is_feasible_only_once_it_has_run_in_every_scenario(result):
    rows, designs = result.replications.x, result.designs
    seen = [len({*rows[rows[:, 0] == x, 1]}) for x in designs.x[:, 0]]
    assert min(seen) == 1 and {*np.compress(designs.feasible, seen)} == {3}


@pytest.mark.parametrize("function", [sc.minimize, sc.select_best])
def test_every_call_is_counted_under_a_worst_objective(function):
    designs = {"stock": (0, 60)} if function is sc.minimize else [{"stock": n} for n in (9, 24)]
    result = function(year, designs, objective="worst(cost)", scenarios=[12, 30], budget=900, rng=1)
    assert result.nfev == result.designs.n.sum() == 900


@pytest.mark.parametrize("limit", ["y <= 0", "median(y) <= 0"])
def test_the_interval_of_the_tightest_scenario_allows_for_its_being_picked(limit):
    def day(x, rng, scenario):
        return {"y": rng.normal(size=30)[scenario]}

    stated, runs = {"scenarios": range(30), "constraints": limit}, 40
    tables = [sc.evaluate(day, [(1,)], 60, **stated, rng=seed) for seed in range(runs)]
    misses = sum(not own.ci[0, -1, 0] <= 0 <= own.ci[0, -1, 1] for own in tables)
    assert misses <= stats.binom.ppf(0.999, runs, 0.05)


def test_a_noisy_objective_has_as_many_days_in_a_scenario_that_is_given_up():
    problem = PROBLEM | {"objective": "beds + came", "coverage": 2 / 3}
    winter = sc.minimize(ward, BEDS, **problem).scenarios["winter"]
    assert winter.is_given_up and winter.outputs["came"].n >= 149


def test_a_limit_that_is_slack_everywhere_is_nowhere_the_tightest():
    stated = {"constraints": ["came <= 1000", "lost <= 1"], "scenarios": {"a": 22, "b": 26}}
    assert "came <= 1000  " not in str(sc.evaluate(ward, [{"beds": 31}], 200, **stated, rng=1))


def test_a_compiled_model_gets_the_number_of_the_scenario_after_the_design():
    integers, doubles = ctypes.POINTER(ctypes.c_int64), ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(ctypes.c_int32, integers, ctypes.c_uint64, doubles, ctypes.c_void_p)
    def function(x, seed, y, data):
        y[0] = 100 * x[0] + x[1]
        return 0

    native = sc.NativeSimulator(function, ["y"])
    table = sc.evaluate(native, [(7,)], 3, scenarios={"a": 5, "b": 2})
    assert [own.mean[0, 0] for own in table.scenarios.values()] == [705, 702]


TABLE = "Name;Rate\nquiet day;10,5\nwinter;26\n"


@pytest.mark.parametrize("kind", ["file", "frame"])
def test_a_table_has_a_row_for_each(tmp_path, kind):
    path = tmp_path / "futures.csv"
    path.write_text(TABLE)
    table = path if kind == "file" else pd.read_csv(path, sep=";", decimal=",")
    seen = sc.evaluate(lambda x, rng, row: {"y": row["rate"]}, [(1,)], 2, scenarios=table)
    means = {name: own.mean[0, 0] for name, own in seen.scenarios.items()}
    assert means == {"quiet day": 10.5, "winter": 26}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("scenario,rate\n-10%,18\n+10%,22\n", ["-10%", "+10%"]),
        (",rate\nlow,18\nhigh,22\n", ["low", "high"]),
        ("rate\n18\n22\n", [0, 1]),
    ],
)
def test_the_names_in_a_file_stay_as_they_were_typed(tmp_path, text, names):
    (path := tmp_path / "futures.csv").write_text(text)
    seen = sc.evaluate(lambda x, rng, row: row["rate"], [(1,)], 2, scenarios=path)
    assert list(seen.scenarios) == names and seen.mean[0, 0] == 20


def test_resampled_rows_are_numbered_anew():
    rows = pd.DataFrame({"rate": [18, 22], "notes": ["dry", None]}).iloc[[0, 0, 1]]
    seen = sc.evaluate(lambda x, rng, row: row["rate"], [(1,)], 2, scenarios=rows)
    assert list(seen.scenarios) == [0, 1, 2]


def test_a_command_names_the_columns(tmp_path, capfd):
    (tmp_path / "futures.csv").write_text(TABLE)
    code = "import sys; print(float(sys.argv[1]) - int(sys.argv[2]))"
    (tmp_path / "model.py").write_text(code)
    command = f"{sys.executable} -S {tmp_path / 'model.py'} {{rate}} {{beds}} {{seed}}"
    words = ["evaluate", "--command", command, "--design", "beds=20", "--replications", "2"]
    main([*words, "--scenarios", str(tmp_path / "futures.csv"), "--subject-to", "y[0] <= 1"])
    lines = capfd.readouterr().out.splitlines()
    assert any("quiet day" in line and "-9.5" in line for line in lines)
    assert any("winter" in line and "NOT MET" in line for line in lines)


def test_the_command_line(tmp_path, capfd):
    (tmp_path / "futures.csv").write_text(TABLE)
    code = "def simulate(x, rng, row):\n    return {'lost': row['rate'] - x['beds']}\n"
    (tmp_path / "model.py").write_text(code)
    words = ["run", str(tmp_path / "model.py"), "--var", "beds=0:40", "--budget", "900", "--json"]
    words += ["--minimize", "beds", "--subject-to", "lost <= 1"]
    words += ["--scenarios", str(tmp_path / "futures.csv")]
    for more, beds in ([], 25), (["--coverage", "50%"], 10):
        assert main(words + more) == 0
        assert json.loads(capfd.readouterr().out)["x"] == {"beds": beds}


def never(x, rng, scenario):
    raise AssertionError("a replication was spent")


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"simulate": lambda x, rng: 1 / 0}, r"must take \(x, rng, scenario\)"),
        ({"scenarios": None}, "Did you mean to give scenarios"),
        ({"scenarios": None, "simulate": lambda x, rng: 1 / 0, "coverage": 0.9}, "coverage"),
        (
            {"scenarios": None, "simulate": lambda x, rng: 1 / 0, "objective": "worst(y)"},
            "scenarios",
        ),
        ({"scenarios": []}, "1 to 500"),
        ({"scenarios": range(10**12)}, "1 to 500"),
        ({"scenarios": {"winter": 1, "winter ": 2}}, "used twice"),
        ({"scenarios": {1, 2}}, "no order"),
        ({"scenarios": 3}, "a mapping"),
        ({"coverage": 0}, "coverage"),
        ({"coverage": 90}, "coverage"),
        ({"budget": 20}, "3 scenarios"),
        ({"constraints": "worst(lost) <= 1"}, "worst"),
        ({"objective": "beds + worst(lost) - lost"}, "worst"),
    ],
)
def test_bad_input_is_refused_before_any_replication(more, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        sc.minimize(**{"simulate": never, "bounds": BEDS} | PROBLEM | more)


def test_a_model_that_seeds_itself_in_one_scenario_is_not_confirmed():
    def day(x, rng, rate):
        source = np.random.default_rng(3) if rate == 26 else rng
        return {"lost": max(source.poisson(rate) - x["beds"], 0)}

    problem = {"constraints": "lost <= 1", "scenarios": [20, 26], "rng": 1}
    with pytest.warns(RuntimeWarning, match="same day"):
        result = sc.minimize(day, BEDS, objective="beds", budget=2000, **problem)
        table = sc.evaluate(day, [{"beds": 26}], 200, **problem)
    assert not result.success and result.grounds.doubt == "same day"
    assert list(table.feasibility) == ["estimated"]
