"""Named numbers and arrays in objectives and constraints."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson
from simulators import essence

import simcompass as sc
from simcompass.cli import main

RATE, WAGE, MOST = np.array([8, 20, 30, 12]), np.array([30, 20, 20, 25]), [2, 0.5, 0.5, 1]
BOUNDS = {"staff": sc.Integer(1, 60, size=4)}
PROBLEM = {
    "objective": "sum(wage * staff)",
    "constraints": "lost <= most",
    "constants": {"wage": WAGE, "most": MOST},
    "budget": 3000,
    "rng": 1,
}


def day(x, rng):
    return {"lost": np.maximum(rng.poisson(RATE) - x["staff"], 0)}


def test_a_wage_and_a_target_for_each_hour():
    lost = RATE - np.vstack([0 * RATE, poisson.sf(np.arange(60)[:, None], RATE).cumsum(axis=0)])
    need = (lost <= MOST).argmax(axis=0)
    result = sc.minimize(day, BOUNDS, **PROBLEM)
    assert result.success and (result.x["staff"] >= need).all()
    assert result.fun == WAGE @ result.x["staff"]
    assert [limit.bound for limit in result.limits] == MOST
    spelt_out = {
        "objective": " + ".join(f"{wage}*staff[{hour}]" for hour, wage in enumerate(WAGE)),
        "constraints": [f"lost[{hour}] <= {most}" for hour, most in enumerate(MOST)],
    }
    same = sc.minimize(day, BOUNDS, **PROBLEM | spelt_out)
    assert np.array_equal(same.designs.x, result.designs.x) and same.fun == result.fun


def fixed(x, rng):
    return {"lost": np.array([1.0, 2, 3]), "calls": np.array([10.0, 10, 20]), "cost": 7.0}


def table(constants, **stated):
    return sc.evaluate(fixed, [{"n": 2}], 40, constants=constants, rng=1, **stated)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum(w * lost)", 28),
        ("mean(w * lost)", 28 / 3),
        ("sum(w[1:] * lost[1:])", 28),
        ("w[-1] * cost + hourly rate * n", 42 + 5),
        ("sum(lost) / sum(w)", 6 / 11),
    ],
)
def test_arrays_go_entry_by_entry(text, value):
    found = table({"w": [0, 5, 6], "hourly rate": 2.5}, expressions=text)
    assert found.mean[0, -1] == pytest.approx(value)


@pytest.mark.parametrize(
    ("limit", "met"),
    [
        ("lost <= w", [False, True, True]),
        ("w >= lost", [False, True, True]),
        ("lost - w <= 0", [False, True, True]),
        ("2*lost <= w - 1", [False, True, False]),
        ("lost / calls >= w / 30", [True, True, False]),
        ("p90(lost) <= w", [False, True, True]),
        ("cost <= w[2]", [False]),
        ("sum(w * lost) <= 27", [False]),
        ("sum(w * lost) <= 29", [True]),
    ],
)
def test_each_entry_has_its_own_limit(limit, met):
    (limits,) = table({"w": [0, 5, 6]}, constraints=limit).limits
    assert [own.feasibility != "violated" for own in limits] == met


@pytest.mark.parametrize(
    "form", [tuple, np.array, pd.Series, iter, lambda values: np.array(values, np.float32)]
)
def test_any_form_of_an_array_will_do(form):
    assert table({"w": form([0, 5, 6])}, expressions="sum(w * lost)").mean[0, -1] == 28


def test_rules_on_the_variables_use_them():
    stated = {"constants": pd.DataFrame({"least": [3, 9, 4, 1], "wage": WAGE}), "budget": 300}
    rules = ["staff >= least", "sum(wage * staff) <= 420"]
    result = sc.minimize(day, BOUNDS, objective="sum(lost)", constraints=rules, **stated, rng=1)
    assert (result.designs.x >= [3, 9, 4, 1]).all() and (result.designs.x @ WAGE <= 420).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constants": {"wage": [1, 2, 3], "most": 1}}, "objective: .* arrays of 3 and 4 entries"),
        ({"constraints": "staff <= most[:2]"}, "constraints: .* arrays of 4 and 2 entries"),
        ({"objective": "wage[4] * staff[0]"}, "has 4 entries, counted from 0"),
        ({"constants": {"staff": 1}}, "constants: 'staff' is the name of a variable too"),
        ({"constants": {"a b": 1, "a  b": 2}}, "constants: .* is given twice"),
        ({"constants": {"y": 1}}, "constants: 'y' needs another name"),
        ({"constants": {"2": 1}}, "constants: '2' needs a name that is not a number"),
        ({"constants": {"wage": [1, np.nan]}}, "constants: 'wage' must hold .* finite"),
        ({"constants": {"wage": np.ma.array([1, 2], mask=[0, 1])}}, "finite"),
        ({"constants": {"wage": []}}, "at least one number"),
        ({"constants": {"wage": [[1, 2], [3]]}}, "equally long"),
        ({"constants": {"wage": "20"}}, "must be a number"),
        ({"constants": {"wage": range(10**12)}}, "limit of 100,000"),
        ({"constants": [1, 2]}, "must map names to numbers"),
        ({"constraints": ["lost <= most", "lost >= 3"]}, "contradict"),
    ],
)
def test_a_mistake_is_named_before_any_replication(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sc.minimize(lambda x, rng: pytest.fail("it ran"), BOUNDS, **PROBLEM | changes)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("lost <= w", "'lost' has 3 entries, but its limit has 2"),
        ("sum(lost) <= w", "is one number, but its limit has 2"),
        ("lost[0] <= calls", "both a constant and an output"),
        ("lost <= ww", "Did you mean 'w'"),
    ],
)
def test_a_mistake_that_only_the_outputs_show(limit, message):
    with pytest.raises(ValueError, match=message):
        constants = {"w": [1, 2], "calls": 1}
        table(constants, constraints=limit.replace("<= calls", "<= calls + cost"))


def test_they_are_part_of_what_is_stored(tmp_path):
    problem, path = PROBLEM | {"budget": 400}, tmp_path / "run.db"
    whole = sc.minimize(day, BOUNDS, **problem, checkpoint=path)
    assert essence(sc.minimize(day, BOUNDS, **problem, checkpoint=path)) == essence(whole)
    with pytest.raises(ValueError, match="constants"):
        dearer = {"constants": {"wage": WAGE + 1, "most": MOST}}
        sc.minimize(day, BOUNDS, **problem | dearer, checkpoint=path)
    optimizer = sc.Optimizer(BOUNDS, **problem)
    while requests := optimizer.ask():
        optimizer.tell(requests, [day(own.x, own.rng) for own in requests])
        optimizer = pickle.loads(pickle.dumps(optimizer))
    assert essence(optimizer.result()) == essence(whole)


def test_a_frontier_scales_every_target_and_a_selection_uses_them():
    stated = PROBLEM | {"constraints": (), "vary": "lost <= {} * most", "levels": [3, 1]}
    loose, strict = sc.frontier(day, BOUNDS, **stated).results
    assert [limit.bound for limit in loose.limits] == [3 * most for most in MOST]
    assert loose.fun < strict.fun
    plans = [{"staff": RATE + extra} for extra in (0, 9, 14)]
    assert sc.select_best(day, plans, **PROBLEM).x is plans[1]


def test_the_command_line(tmp_path, capfd):
    (tmp_path / "model.py").write_text("def simulate(x, rng):\n    return {'lost': 9 - x['n']}\n")
    words = ["run", str(tmp_path / "model.py"), "--var", "n=0:9x2", "--budget", "200", "--json"]
    words += ["--constant", "wage=3,2", "--constant", "most=2;400%"]
    assert main([*words, "--minimize", "sum(wage*n)", "--subject-to", "lost <= most"]) == 0
    assert json.loads(capfd.readouterr().out)["x"] == {"n": [7, 5]}
