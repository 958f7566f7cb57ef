import dataclasses
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulators import Recorded, essence, shop, solve

import simcompass as sc

# The wait is 1.5 at 15 agents and 1.6 at 14.
TIGHTER = {"constraints": "wait <= 1.57", "budget": 200}


def slower(x, rng):
    return {**shop(x, rng), "wait": shop(x, rng)["wait"] + 0.6}


@pytest.fixture(scope="module")
def first():
    return solve(budget=1000)


@pytest.fixture(scope="module")
def frame(first):
    kept = first.replications
    return pd.DataFrame(np.hstack([kept.x, kept.values]), columns=[*first.x, *kept.keys])


def test_a_checkpoint_and_its_result_guide_alike_and_cost_no_budget(first, tmp_path):
    solve(budget=1000, checkpoint=tmp_path / "first.db")
    with pytest.raises(ValueError, match=r"another problem.*warm_start"):
        solve(**TIGHTER, checkpoint=tmp_path / "first.db")
    simulate = Recorded()
    warm = solve(simulate, **TIGHTER, warm_start=first)
    assert len(simulate.calls) == warm.nfev == warm.designs.n.sum() == 200
    assert warm.warm_start.used > 990 and warm.success
    assert warm.x["lines"] == 12 and warm.x["agents"] in (15, 16)
    assert essence(solve(**TIGHTER, warm_start=tmp_path / "first.db")) == essence(warm)
    assert (
        solve(**TIGHTER, warm_start=[first, tmp_path / "first.db"]).warm_start.used
        == warm.warm_start.used
    )


def test_a_run_with_its_sources_seed_is_tested_on_other_streams():
    before, after, last = Recorded(), Recorded(), Recorded()
    second = solve(after, warm_start=solve(before))
    solve(last, warm_start=second)
    seeds = [{call[2] for call in each.calls} for each in (before, after, last)]
    # Only those of the check are run again.
    assert len(seeds[0] & seeds[1]) <= 6 and len(seeds[1] & seeds[2]) <= 6


@pytest.mark.parametrize("kind", ["result", "frame", "means", "evaluation"])
def test_a_changed_model_is_noticed_and_an_unchanged_one_is_not(kind, first, frame):
    source = {
        "result": first,
        "frame": frame,
        "means": first.to_frame(),
        "evaluation": sc.evaluate(
            shop, [{"agents": a, "lines": 12} for a in (9, 12, 15)], 40, rng=1
        ),
    }[kind]
    assert solve(warm_start=source).warm_start.used >= 120
    with pytest.warns(RuntimeWarning, match="warm_start: the model has changed since the"):
        changed = solve(slower, warm_start=source, budget=600)
    assert changed.warm_start.used == 0 and 24 / (1 + changed.x["agents"]) + 0.6 <= 2


def test_only_the_source_that_has_changed_is_left_out(first):
    with pytest.warns(RuntimeWarning, match="since the Result at index 0:"):
        result = solve(slower, warm_start=[first, solve(slower)])
    assert 290 < result.warm_start.used <= 300


def test_a_model_that_cannot_repeat_a_seed_is_not_taken_to_have_changed():
    own = np.random.default_rng(0)

    def unrepeatable(x, rng):
        return shop(x, own) | {"luck": rng.random()}

    with pytest.warns(RuntimeWarning, match="same design and seed"):
        warm = solve(unrepeatable, warm_start=solve(unrepeatable))
    assert warm.warm_start.used > 290


@pytest.mark.filterwarnings("ignore:warm_start")
def test_flattering_data_that_goes_unnoticed_cannot_spoil_a_claim():
    def hair(x, rng, level=2.001):
        return {"cost": x["n"], "wait": rng.normal(level, 1)}

    rng, runs = np.random.default_rng(0), 150
    rows = [{"n": n, **hair({"n": n}, rng, 1.7)} for n in (1, 2, 3) for _ in range(300)]
    problem = {"constraints": "wait <= 2", "budget": 200, "warm_start": pd.DataFrame(rows)}
    results = [sc.minimize(hair, {"n": (1, 3)}, **problem, rng=seed) for seed in range(runs)]
    assert sum(bool(result.warm_start.used) for result in results) > runs / 2
    false = sum(result.feasibility == "confirmed" for result in results)
    assert false / runs < 0.05 + 3 * math.sqrt(0.05 * 0.95 / runs)


def test_a_table_as_people_save_it_gives_the_clean_one_s_result(frame, tmp_path):
    clean = essence(solve(**TIGHTER, warm_start=frame))
    shuffled = frame[["wait", "lines", "cost", "agents"]].rename(columns=str.upper).assign(Note="é")
    text = "Runs of May\n\n" + shuffled.to_csv(sep=";", decimal=",")
    (tmp_path / "runs.csv").write_bytes(text.encode("utf-16"))
    assert essence(solve(**TIGHTER, warm_start=tmp_path / "runs.csv")) == clean
    shuffled.to_excel(tmp_path / "runs.xlsx", startrow=3)
    assert solve(**TIGHTER, warm_start=str(tmp_path / "runs.xlsx")).warm_start.used == 1000


def test_other_bounds_steps_and_objective_keep_what_still_fits(tmp_path):
    def line(x, rng):
        return {
            "late": rng.exponential(1 / x["speed"]) + (x["rule"] == "b"),
            "used": x["staff"] * 1.0,
        }

    rest = {
        "speed": sc.Real(0.5, 2),
        "gap": sc.Real(1, 2, step=0.25),
        "staff": sc.Integer(1, 4, size=2),
    }
    before = sc.minimize(
        line, rest | {"rule": list("abc")}, budget=300, rng=1, checkpoint=tmp_path / "a.db"
    )
    bounds = {
        "rule": list("dca"),
        **rest,
        "speed": sc.Real(0.7, 30),
        "gap": sc.Real(0, 2, step=0.5),
    }
    fits = [
        d.n
        for d in before.designs
        if d.x["rule"] != "b" and d.x["speed"] >= 0.7 and d.x["gap"] % 0.5 == 0
    ]
    for source in (before, tmp_path / "a.db"):
        result = sc.maximize(
            line,
            bounds,
            objective="sum(used)",
            constraints="late <= 1",
            budget=100,
            warm_start=source,
            rng=1,
        )
        assert sum(fits) - 2 <= result.warm_start.used <= sum(fits) < result.warm_start.given
    with pytest.warns(RuntimeWarning, match="none of the 300 earlier replications could be used"):
        sc.minimize(line, bounds | {"speed": sc.Real(5, 6)}, budget=50, warm_start=before, rng=1)


def test_a_percentile_s_limit_can_move():
    def waits(x, rng):
        return {"wait": sc.Samples(rng.exponential(20 / x["n"], 200))}

    problem = {"bounds": {"n": (1, 30)}, "objective": "n", "rng": 1}
    before = sc.minimize(waits, **problem, constraints="p90(wait) <= 5", budget=500)
    warm = sc.minimize(
        waits, **problem, constraints="p90(wait) <= 4", budget=200, warm_start=before
    )
    # The percentile is 46.05 / n.
    assert warm.x == {"n": 12} and warm.warm_start.used > 490
    means = sc.minimize(waits, **problem, constraints="wait <= 2", budget=100)
    with pytest.raises(ValueError, match=r"warm_start: .* did not keep .* Samples 'wait'"):
        sc.minimize(waits, **problem, constraints="p90(wait) <= 4", budget=100, warm_start=means)


def test_a_result_without_its_replications_guides_by_its_means(first):
    warm = solve(**TIGHTER, warm_start=dataclasses.replace(first, replications=None))
    assert warm.warm_start.used == 1000 and warm.x["agents"] in (15, 16)
    stored = pickle.loads((Path(__file__).parent / "data/format1/result.pickle").read_bytes())
    assert (stored.baseline, stored.optimality, len(stored.neighbours)) == (None, None, 0)


def test_a_warm_run_resumes_and_refuses_its_own_file(first, tmp_path):
    def stop(number):
        if number == 90:
            raise OSError("power cut")

    problem = {**TIGHTER, "warm_start": first, "checkpoint": tmp_path / "run.db"}
    with pytest.raises(sc.SimulationError):
        solve(Recorded(stop), **problem)
    assert essence(solve(**problem)) == essence(solve(**TIGHTER, warm_start=first))
    with pytest.raises(ValueError, match="warm_start: is this run's own checkpoint"):
        solve(**problem | {"warm_start": tmp_path / "run.db"})


def test_the_published_method_starts_from_the_best_earlier_design(first, frame):
    means = frame.groupby(["agents", "lines"]).mean()
    best = means[means["wait"] <= 1.57]["cost"].idxmin()
    assert best in set(map(tuple, solve(**TIGHTER, warm_start=first, method="compass").designs.x))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop(columns="lines"), "no column for the variable 'lines'"),
        (lambda frame: frame.rename(columns={"wait": "waits"}), "no output 'wait'. Did you mean"),
        (lambda frame: frame.assign(wait="long"), "long"),
        (lambda frame: frame.assign(lines=np.nan), "has no value of lines"),
        (lambda frame: 7, "must be a checkpoint"),
        (lambda frame: "absent.csv", "absent.csv"),
    ],
)
def test_a_source_that_cannot_be_read_names_the_cause(change, message, frame):
    with pytest.raises((ValueError, TypeError, OSError), match=f"^warm_start: .*{message}"):
        solve(warm_start=change(frame))


@pytest.mark.filterwarnings("ignore:warm_start")
def test_a_table_s_shared_streams_do_not_pass_for_a_change():
    designs, alarms = [{"agents": a, "lines": 12} for a in range(8, 28)], 0
    for seed in range(100):
        table = sc.evaluate(shop, designs, 10, rng=seed).to_frame()
        alarms += bool(
            solve(warm_start=table, rng=seed, callback=stop_searching).warm_start.changed
        )
    # At 0.2%, three alarms have a chance of 0.1%.
    assert alarms < 3


def stop_searching(lead):
    if lead.phase == "searching":
        raise StopIteration


def test_a_label_that_is_no_choice_is_named():
    rows = pd.DataFrame({"rule": ["FIFO", "shortest"] * 8, "y": np.linspace(0, 1, 16)})
    with pytest.warns(RuntimeWarning, match="rule has no choice 'shortest'"):
        result = sc.minimize(
            lambda x, rng: rng.random(),
            {"rule": ["fifo", "spt"]},
            budget=50,
            warm_start=rows,
            rng=1,
        )
    assert "8 of 16 earlier replications" in " ".join(str(result).split())


def test_a_checkpoint_of_format_1_guides_and_is_left_as_it_is(tmp_path):
    stored = (Path(__file__).parent / "data/format1/confirmed.db").read_bytes()
    (tmp_path / "old.db").write_bytes(stored)
    assert solve(**TIGHTER, warm_start=tmp_path / "old.db").warm_start.used >= 290
    assert (tmp_path / "old.db").read_bytes() == stored
