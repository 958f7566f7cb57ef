import math

import pytest
from simulators import essence, solve

import simcompass as sc


def test_an_easy_problem_stops_far_short_of_a_huge_budget():
    result = solve(budget=10**7, tolerance=0.5)
    assert (result.status, result.optimality, result.feasibility) == (
        "converged",
        "confirmed",
        "confirmed",
    )
    # 11 agents lie exactly on the limit, which is not clearly feasible.
    assert result.x == {"agents": 12, "lines": 12} and result.nfev < 50_000
    assert "no neighbour or runner-up is both clearly feasible" in result.message
    assert solve().optimality is None


def test_a_rival_that_cannot_be_ruled_out_leaves_it_unresolved():
    result = solve(budget=400, tolerance=0.5)
    assert (result.status, result.optimality) == ("budget", "unresolved")
    assert result.nfev <= 400 and "Raise the budget, or the tolerance" in result.message


def test_a_known_cost_rules_out_rivals_without_simulating_them():
    result = solve(objective="agents", budget=10**5, tolerance=100)
    assert (result.optimality, result.clean_up.ruled_out) == ("confirmed", 0)


def test_a_run_with_a_tolerance_resumes(tmp_path):
    def stop(lead):
        if lead.phase == "cleaning up":
            raise StopIteration

    problem = {"budget": 10**5, "tolerance": 4, "baseline": {"agents": 20, "lines": 3}}
    cut = solve(**problem, checkpoint=tmp_path / "run.db", callback=stop)
    assert (cut.status, cut.optimality, cut.baseline) == ("callback", "unresolved", None)
    resumed = solve(**problem, checkpoint=tmp_path / "run.db")
    assert essence(resumed) == essence(solve(**problem)) and resumed.baseline


@pytest.mark.parametrize("limited", [False, True])
def test_optimality_is_seldom_wrong_where_one_design_is_just_better(limited):
    def plateau(x, rng):
        own = rng.normal(size=(2, 5))[:, x["n"]]
        if limited:
            return {"cost": 1.01 * x["n"], "wait": own[0] + (9.94 if x["n"] == 0 else 9)}
        return {"cost": 6 * own[0] - 1.05 * (x["n"] == 2), "wait": 0.0}

    runs, wrong, confirmed = 100, 0, 0
    for seed in range(runs):
        limits = ["wait <= 10"] * limited
        result = sc.minimize(
            plateau, {"n": (0, 4)}, constraints=limits, tolerance=1, budget=12_000, rng=seed
        )
        confirmed += result.optimality == "confirmed"
        wrong += result.optimality == "confirmed" and result.x["n"] != (0 if limited else 2)
    assert confirmed > runs / 4
    assert wrong / runs < 0.05 + 3 * math.sqrt(0.05 * 0.95 / runs)


@pytest.mark.parametrize(
    "changes", [{"tolerance": -1}, {"tolerance": math.nan}, {"tolerance": 1, "confidence": None}]
)
def test_a_bad_tolerance_is_refused(changes):
    with pytest.raises(ValueError, match=r"^tolerance: "):
        solve(**changes)


def test_neighbours_say_what_each_step_does_and_what_that_rests_on():
    problem = {"objective": "3*agents + lines", "constraints": ["wait <= 1.9", "lines >= 5"]}
    result = solve(**problem, budget=1000)
    assert result.x == {"agents": 12, "lines": 5}
    steps = {own.label: own for own in result.neighbours}
    assert list(steps) == ["agents -1", "agents +1", "lines +1"]
    cost, wait = steps["agents -1"].effects.values()
    assert (cost.change, cost.basis, wait.basis) == (pytest.approx(-3), "exact", "model")
    assert wait.change == pytest.approx(24 / 12 - 24 / 13, abs=0.03)
    fewer, more, same = (own.standing for own in steps.values())
    # A line more leaves the wait 0.05 inside its limit, which the model cannot always tell.
    assert (fewer, more) == ("broken", "met") and same in ("met", "in doubt")
    assert max(map(len, str(result.neighbours).splitlines())) <= 100
    assert result.neighbours.to_frame().shape == (6, 11)


def test_neighbours_keep_a_total_and_take_real_steps_and_other_choices():
    def line(x, rng):
        return (x["a"] - 3) ** 2 + (x["speed"] - 1) ** 2 + (x["rule"] != "p") + rng.normal(0, 0.01)

    bounds = {"a": (0, 9), "b": (0, 9), "speed": sc.Real(0, 2), "rule": list("pqr")}
    result = sc.minimize(line, bounds, constraints="a + b == 9", budget=500, rng=1)
    labels = {own.label for own in result.neighbours}
    assert labels == {
        "a -1, b +1",
        "a +1, b -1",
        "speed -0.1",
        "speed +0.1",
        "rule = q",
        "rule = r",
    }


def test_a_rival_is_not_ruled_out_before_it_could_have_had_its_good_days():
    def venture(x, rng):
        return -x["n"] + 100 * min(x["n"], 10) * (rng.random() < 0.02) + rng.normal()

    # Each step up to 10 gains 1.
    results = [
        sc.maximize(venture, {"n": (0, 20)}, budget=4000, tolerance=0.5, rng=s) for s in range(40)
    ]
    wrong = sum(own.optimality == "confirmed" and own.x["n"] != 10 for own in results)
    assert wrong / 40 < 0.05 + 3 * math.sqrt(0.05 * 0.95 / 40)
