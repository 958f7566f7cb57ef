"""Runs that an earlier release, or another version of the solver, stored."""

import json
import pickle
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from simulators import (
    PROBLEM,
    STORED,
    Recorded,
    essence,
    global_shop,
    never,
    raising,
    resume,
    shop,
    solve,
)
from test_checkpoint import assert_refused, edit, stored
from test_optimizer import answer, finish

import simcompass as sc
from simcompass import _core
from simcompass._driver import checkpoint

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "format1" / "answers.json").read_text())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setattr(_core, "SOLVER_VERSION", _core.SOLVER_VERSION + 1)


def load(name):
    return pickle.loads((DATA / "format1" / name).read_bytes())


def format_of(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def whole(result):
    """All of a result but its time and its simulator's name."""
    content = result.to_dict()
    del content["elapsed"]
    content["run"]["settings"].pop("simulator", None)
    with np.printoptions(threshold=10**9, floatmode="unique"):
        return content, repr(result.trace)


def assert_as_released(result, released):
    got = result.to_dict()
    for name in ("x", "feasibility", "status", "optimistic", "nfev", "nfail"):
        assert got[name] == released[name]
    assert got["message"].split(". ")[0] == released["message"].split(". ")[0]
    assert [v["feasibility"] for v in got["limits"]] == [
        v["feasibility"] for v in released["limits"]
    ]
    for name, estimate in released["outputs"].items():
        for field, value in estimate.items():
            assert got["outputs"][name][field] == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("name", [name for name in RELEASED if name.endswith(".db")])
def test_a_finished_leg_of_format_1_gives_its_answer_and_stays_as_it_is(path, upgrade, name):
    shutil.copy(DATA / "format1" / name, path)
    upgrade()
    for leg in RELEASED[name]:
        result = resume(never, checkpoint=path, **leg["changes"])
        assert_as_released(result, leg["result"])
        assert result.designs.n.sum() == result.history.nfev[-1] == result.nfev
    assert path.read_bytes() == (DATA / "format1" / name).read_bytes()


@pytest.mark.parametrize("name", ["in-search.db", "in-confirmation.db", "nearly-done.db"])
def test_an_unfinished_leg_of_format_1_keeps_every_replication(path, upgrade, name):
    shutil.copy(DATA / "format1" / name, path)
    upgrade()
    kept, simulate = stored(path), Recorded()
    result = resume(simulate, checkpoint=path)
    assert result.nfev == result.designs.n.sum() == len(kept) + len(simulate.calls) == 300
    assert result.status == "budget" and kept.items() < stored(path).items()
    assert format_of(path) == 2 and whole(resume(never, checkpoint=path)) == whole(result)


@pytest.mark.parametrize("method", ["guided", "compass"])
@pytest.mark.parametrize("left", [1, 2, 5, 21])
def test_a_leg_with_little_left_ends_in_order(path, upgrade, method, left):
    with pytest.raises(sc.SimulationError):
        solve(raising(OSError(), 301 - left), checkpoint=path, method=method)
    upgrade()
    simulate = Recorded()
    result = resume(simulate, checkpoint=path, method=method)
    assert (result.status, result.nfev, len(simulate.calls)) == ("budget", 300, left)
    assert result.feasibility != "violated"


def test_an_extended_file_of_format_1_still_gives_its_earlier_legs(path, upgrade):
    shutil.copy(DATA / "format1" / "extended.db", path)
    upgrade()
    assert_refused(path, "^budget: .*holds 600", budget=450)
    simulate = Recorded()
    longer = resume(simulate, checkpoint=path, budget=1000)
    assert (longer.nfev, len(simulate.calls), format_of(path)) == (1000, 400, 2)
    upgrade()
    for leg in RELEASED["extended.db"]:
        assert_as_released(resume(never, checkpoint=path, **leg["changes"]), leg["result"])
    assert whole(resume(never, checkpoint=path, budget=1000)) == whole(longer)


def test_a_migration_that_fails_leaves_format_1(path, monkeypatch):
    def fail(blocks):
        raise sqlite3.OperationalError("database or disk is full")

    shutil.copy(DATA / "format1" / "in-search.db", path)
    before = path.read_bytes()
    monkeypatch.setattr(checkpoint, "_encode", fail)
    with pytest.warns(RuntimeWarning, match="^checkpoint: "):
        solve(checkpoint=path)
    assert path.read_bytes() == before


def test_released_pickles_open(upgrade):
    upgrade()
    assert_as_released(load("result.pickle"), RELEASED["result.pickle"][0]["result"])
    optimizer = load("optimizer-finished.pickle")
    for each in (optimizer, pickle.loads(pickle.dumps(optimizer))):
        assert each.done and each.ask() == []
        assert_as_released(each.result(), RELEASED["optimizer-finished.pickle"][0]["result"])
    optimizer, _ = load("optimizer-half.pickle")
    assert optimizer.result().nfev == 100 and finish(optimizer).nfev == 300


@pytest.mark.parametrize("together", [True, False])
def test_requests_that_were_out_during_an_upgrade_are_accepted_once(upgrade, together):
    upgrade()
    optimizer, waiting = load("optimizer-half.pickle")
    for part in [waiting] if together else [[request] for request in waiting]:
        answer(optimizer, part)
    assert optimizer.result().nfev == 100 + len(waiting) > 101
    for refused in (waiting[0], sc.Optimizer(**PROBLEM | {"rng": 2}).ask()[0]):
        with pytest.raises(ValueError, match="awaits no outcome"):
            answer(optimizer, [refused])
    twin = pickle.loads(pickle.dumps(optimizer))
    assert whole(finish(twin)) == whole(finish(optimizer))


@pytest.mark.parametrize("changes", [{}, {"method": "compass"}, {"confidence": None}], ids=str)
def test_another_version_gives_the_whole_stored_result(path, upgrade, changes):
    budgets, seen = (300, 700), []
    results = [solve(checkpoint=path, budget=budget, **changes) for budget in budgets]
    before = path.read_bytes()
    resume(never, checkpoint=path, callback=seen.append, **changes)
    assert seen
    upgrade()
    for budget, result in zip(budgets, results, strict=True):
        again = resume(never, checkpoint=path, budget=budget, callback=pytest.fail, **changes)
        assert whole(again) == whole(result) and again.trace["iterations"]
    assert path.read_bytes() == before


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_stored_answer_is_not_given_for_another_confidence(path, upgrade, upgraded):
    first = solve(checkpoint=path)
    if upgraded:
        upgrade()
    other = resume(never, checkpoint=path, confidence=0.999999)
    assert first.feasibility == "confirmed" and other.fun_ci != first.fun_ci
    assert other.feasibility == "estimated" or not upgraded
    assert whole(resume(never, checkpoint=path)) == whole(first)


def test_a_stored_answer_that_a_predicate_now_forbids_is_refused(path, upgrade):
    forbidden = []
    rules = ["wait <= 2", lambda x: x not in forbidden]
    forbidden.append(solve(checkpoint=path, constraints=rules).x)
    upgrade()
    assert_refused(path, "another problem", constraints=rules)


def test_a_pickled_optimizer_that_has_ended_keeps_its_result(upgrade):
    def stop(now):
        if now.nfev > 100:
            raise StopIteration

    optimizers = [sc.Optimizer(**PROBLEM), sc.Optimizer(**PROBLEM, callback=stop)]
    results = [whole(finish(optimizer)) for optimizer in optimizers]
    pickled = pickle.dumps(optimizers)
    upgrade()
    assert [whole(optimizer.result()) for optimizer in pickle.loads(pickled)] == results


def test_a_selection_is_replayed_by_any_version(path, upgrade):
    def select(simulate, **keywords):
        candidates = [{"agents": agents, "lines": 12} for agents in (10, 12, 13)]
        return sc.select_best(simulate, candidates, method="sar", budget=200, rng=1, **keywords)

    with pytest.raises(sc.SimulationError):
        select(raising(OSError(), 90), checkpoint=path)
    upgrade()
    assert essence(select(shop, checkpoint=path)) == essence(select(shop))


def test_a_file_of_format_2_opens(path, upgrade):
    """The fixture is `solve` by solver 1, then stopped 50 into a budget of 600. Never renew it."""
    shutil.copy(DATA / "checkpoint-v2.db", path)
    upgrade()
    result = resume(never, checkpoint=path)
    assert whole(result)[0] == whole(load("result.pickle"))[0]
    simulate = Recorded()
    assert resume(simulate, checkpoint=path, budget=600).nfev == 350 + len(simulate.calls) == 600


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE legs SET answer = substr(answer, 2)",
        "UPDATE legs SET answer = NULL",
        "UPDATE legs SET answer = 'text'",
        "UPDATE legs SET solver = 7",
        "DELETE FROM legs WHERE leg = 1",
        "DROP TABLE legs",
        "PRAGMA user_version = 1",
    ],
)
def test_damage_to_the_legs_is_refused(path, damage):
    shutil.copy(DATA / "checkpoint-v2.db", path)
    edit(path, damage)
    assert_refused(path, "damaged")


FORMAT_2 = json.loads((DATA / "format2" / "answers.json").read_text())


@pytest.mark.filterwarnings("ignore:The same design and seed gave other outputs")
@pytest.mark.parametrize("name", ["search", "global", "rules", "command", "sar", "ak"])
def test_a_run_of_the_last_release_passes_its_check_and_gives_its_answer(path, name):
    shutil.copy(DATA / "format2" / f"{name}.db", path)
    got, released = STORED[name](checkpoint=path).to_dict(), dict(FORMAT_2[name])
    # A selection that has room for its reruns makes them now.
    released["nfev"] += 2 * (name == "ak")
    assert got["x"] == released.pop("x") and got["feasibility"] == released.pop("feasibility")
    if name in ("sar", "ak"):
        # A selection stores no answer, so its interval is by today's bound.
        assert got["fun_ci"] == pytest.approx(released.pop("fun_ci"), abs=0.1)
    assert all(got[field] == pytest.approx(value) for field, value in released.items())


def test_an_older_run_on_the_global_generators_is_compared_by_its_law(path):
    def busier(x, rng):
        return global_shop(x | {"agents": x["agents"] // 2}, rng)

    shutil.copy(DATA / "format2" / "global-evaluation.db", path)
    evaluate = STORED["global-evaluation"]
    assert evaluate(checkpoint=path).mean.tolist() == FORMAT_2["global-evaluation"]
    with pytest.raises(ValueError, match=r"the model has changed.*more than chance"):
        evaluate(busier, checkpoint=path)


def test_an_older_selection_gets_its_test_from_a_larger_budget(path):
    shutil.copy(DATA / "format2" / "sar.db", path)
    result = STORED["sar"](checkpoint=path, budget=600)
    assert result.success and result.nfev == 600


def test_an_older_file_loses_its_commands_arguments_once_it_is_added_to(path):
    shutil.copy(DATA / "format2" / "command.db", path)
    assert b"opensesame" in path.read_bytes()
    assert STORED["command"](checkpoint=path, budget=30).nfev == 30
    assert b"opensesame" not in path.read_bytes()


def test_pickles_of_the_last_release_open():
    old = pickle.loads((DATA / "format2" / "objects.pickle").read_bytes())
    for name in ("global", "sar", "command"):
        assert old[name].fun == FORMAT_2[name]["fun"] and str(old[name])
    assert old["evaluation"].mean.tolist() == FORMAT_2["global-evaluation"]
    answer(old["optimizer"], old["requests"])
    assert finish(old["optimizer"]).nfev == 300


def test_an_older_run_on_the_global_generators_is_still_a_warm_start(path):
    shutil.copy(DATA / "format2" / "global.db", path)
    result = pickle.loads((DATA / "format2" / "objects.pickle").read_bytes())["global"]
    for source in (path, result):
        assert solve(global_shop, warm_start=source).warm_start.used == 300
