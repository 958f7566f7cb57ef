import json
import math
import pickle

import pytest
from simulators import Recorded, essence, shop

import simcompass as sc

PROBLEM = {
    "bounds": {"agents": (0, 30), "lines": (0, 30)},
    "vary": "wait <= {}",
    "levels": [3.2, 2.3, 4.4],
    "budget": 1500,
    "rng": 1,
}


def trace(simulate=shop, **changes):
    return sc.frontier(simulate, **PROBLEM | changes)


def whole(frontier):
    return [essence(result) for result in frontier.results]


@pytest.fixture(scope="module")
def found():
    return trace(baseline={"agents": 40, "lines": 12})


def test_each_level_gets_its_optimum_from_one_budget(found):
    # The wait is 24 / (1 + agents).
    assert [result.x for result in found.results] == [
        {"agents": n, "lines": 12} for n in (7, 10, 5)
    ]
    assert found.success and found.nfev == 1500
    assert [result.limits[0].text for result in found.results] == [
        "wait <= 3.2",
        "wait <= 2.3",
        "wait <= 4.4",
    ]
    assert found.at(2.3).baseline.differences["cost"].mean == pytest.approx(-90)


def test_it_prints_exports_and_pickles(found, tmp_path):
    frame = found.to_frame()
    assert frame[["level", "agents"]].values.tolist() == [[3.2, 7], [2.3, 10], [4.4, 5]]
    assert frame["cost_change"].tolist() == pytest.approx([-99, -90, -105])
    assert (
        json.loads(json.dumps(found.to_dict(), allow_nan=False))["results"][1]["x"]["agents"] == 10
    )
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert max(map(len, str(found).splitlines())) <= 100
    assert found.to_csv(tmp_path / "levels.csv").read_text("utf-8-sig").startswith("level,agents")


def test_it_resumes_extends_and_does_not_depend_on_the_workers(tmp_path):
    def stop(number):
        if number == 1100:
            raise OSError("power cut")

    path, unbroken = tmp_path / "run.db", whole(trace())
    with pytest.raises(sc.SimulationError) as raised:
        trace(Recorded(stop), checkpoint=path)
    assert raised.value.result.status == "error"
    assert whole(trace(checkpoint=path)) == unbroken == whole(trace(workers=2))
    simulate = Recorded()
    longer = trace(simulate, checkpoint=path, budget=2500, verify_checkpoint=False)
    assert longer.success and len(simulate.calls) == 1000
    with pytest.raises(ValueError, match="warm_start"):
        trace(checkpoint=path, levels=[2, 3])
    assert trace(warm_start=path, levels=[2.1, 3.2], budget=400).results[1].warm_start.used > 2400


def test_an_impossible_level_does_not_spoil_the_others():
    found = trace(levels=[0.1, 2.3, 3.2])
    assert [result.feasibility for result in found.results] == [
        "violated",
        "confirmed",
        "confirmed",
    ]
    assert not found.success and "At 0.1: No feasible design" in str(found)


def test_a_looser_level_keeps_a_stricter_one_s_design_where_nothing_is_cheaper():
    found = trace(levels=[3.1, 3.2, 3.3])
    assert [result.x["agents"] for result in found.results] == [7, 7, 7] and found.success


def test_a_rule_on_the_variables_can_vary():
    found = trace(vary="agents + lines <= {}", levels=[5, 10, 20], objective="wait", budget=900)
    assert [result.x["agents"] for result in found.results] == [5, 10, 20]


@pytest.mark.parametrize("vary", ["p90(wait) <= {}", "P(wait > {}) <= 10%"])
def test_a_threshold_of_customers_can_vary(vary):
    def waits(x, rng):
        return {"wait": sc.Samples(rng.exponential(20 / x["n"], 200))}

    found = sc.frontier(
        waits, {"n": (1, 30)}, objective="n", vary=vary, levels=[7, 4, 5], budget=1500, rng=1
    )
    # The percentile is 46.05 / n.
    assert [result.x["n"] for result in found.results] == [7, 12, 10] and found.success


def test_the_claims_hold_all_at_once_where_each_level_has_a_design_a_hair_past_it():
    def steps(x, rng):
        return {"cost": -x["n"], "wait": 0.15 * x["n"] + 0.0005 + rng.normal()}

    levels, runs, false, confirmed = [0.15 * n for n in range(3, 8)], 200, 0, 0
    for seed in range(runs):
        found = sc.frontier(
            steps, {"n": (0, 9)}, vary="wait <= {}", levels=levels, budget=3000, rng=seed
        )
        claims = [(r.x["n"], n) for n, r in enumerate(found.results, 3) if r.success]
        false += any(own >= most for own, most in claims)
        confirmed += len(claims)
    assert confirmed > 3 * runs and false / runs < 0.05 + 3 * math.sqrt(0.05 * 0.95 / runs)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": "wait <= 2"}, "vary: must be a constraint with {}"),
        ({"vary": "wait <= <= {}"}, "vary: 'wait <= <= 3.2'"),
        ({"levels": []}, "levels: must hold 1 to 50"),
        ({"levels": range(10**12)}, "levels: must hold 1 to 50"),
        ({"levels": [2, 2.0]}, "levels: 2 is given twice"),
        ({"levels": ["2 or agents"]}, "levels: .* is not a number"),
        ({"levels": 2}, "levels: must be a list"),
        ({"budget": 20}, "budget: 20 is too small to start; give at least 30"),
    ],
)
def test_bad_arguments_name_their_cause(changes, message):
    with pytest.raises((ValueError, TypeError), match=f"^{message}"):
        trace(**changes)


def test_a_level_whose_test_fails_gets_a_second_turn():
    def desk(x, rng):
        wait = rng.gamma(25, 0.76 / x["agents"]) + rng.exponential(0.6 / x["lines"])
        return {"cost": 22 * x["agents"] + 9 * x["lines"], "wait": wait}

    problem = {"bounds": {"agents": (1, 30), "lines": (1, 10)}, "levels": [1.5, 2, 3, 4, 6]}
    # The optima differ at every level. Without second turns, one run in ten repeats a design.
    frontiers = (trace(desk, **problem, budget=3000, rng=seed) for seed in range(30))
    assert sum(len({own.fun for own in found.results}) < 5 for found in frontiers) <= 1


def test_long_designs_and_today_s_standing_are_printed_in_full():
    bounds = {"agents": (0, 30), "lines": (0, 30), "a_setting_with_a_rather_long_name": (3, 3)}
    lines = str(trace(bounds=bounds, baseline={"agents": 6, "lines": 12}, budget=600)).splitlines()
    assert ["a_setting_with_a_rather_long_name", "3", "3", "3"] in map(str.split, lines)
    assert "appears to meet 4.4." in " ".join(lines)
