"""`report=`, and the report of a checkpoint."""

import re
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
from pages import Page
from simulators import essence

import simcompass as sc
from simcompass._api.stored import stored_result
from simcompass._driver import watch
from simcompass.cli import main

DATA = Path(__file__).parent / "data"
DESK = {"bounds": {"n": (1, 30)}, "objective": "n", "budget": 400, "rng": 1}
LIMIT = {"constraints": "served >= 80%"}
LISTED = [{"n": n} for n in (4, 8, 16)]
CALLS = {
    "minimize": (sc.minimize, DESK | LIMIT | {"baseline": {"n": 20}}),
    "no limit": (sc.maximize, DESK | {"objective": "served"}),
    "frontier": (sc.frontier, DESK | {"vary": "served >= {}", "levels": ["70%", "90%", "80%"]}),
    "select": (
        sc.select_best,
        LIMIT | {"candidates": LISTED, "objective": "n", "budget": 400, "rng": 1},
    ),
    "ak+": (
        sc.select_best,
        LIMIT | {"candidates": LISTED, "method": "ak+", "delta": 1, "epsilon": 0.05, "rng": 1},
    ),
    "evaluate": (
        sc.evaluate,
        LIMIT | {"designs": LISTED, "replications": 40, "expressions": "2*n", "rng": 1},
    ),
}


def desk(x, rng):
    return {"wait": rng.gamma(25, 0.76 / x["n"]), "served": min(1, rng.gamma(25, x["n"] / 200))}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def often(monkeypatch):
    """A page at every chance."""
    monkeypatch.setattr(watch, "_SECONDS", 1e-9)
    monkeypatch.setattr(watch, "_MOST_SHARE", 1e9)


def read(name="live.html"):
    return Page(Path(name).read_text("utf-8"))


def without_times(page):
    return re.sub(r"time taken \S+ s ", "", page.text)


@pytest.mark.parametrize("name", CALLS)
def test_the_page_follows_the_run_claims_nothing_and_ends_as_the_report(name, often, tmp_path):
    function, stated = CALLS[name]
    seen = set()

    def looking(x, rng):
        seen.add(Path("live.html").read_text("utf-8"))
        return desk(x, rng)

    answer = function(looking, **stated, report="live.html")
    pages = list(map(Page, seen))
    assert len(pages) > 1 and all(page.reloads for page in pages)
    assert not any(re.search("(?i)(?<!not )confirmed|provisional", page.text) for page in pages)
    assert name == "ak+" or any(
        re.search(r"(About|At most) \d+ seconds? left", page.first) for page in pages
    )
    if name != "evaluate":
        assert any(re.search(r"The best \w+ so far.* n \d+", page.text) for page in pages)
        assert any(page.first.count("Confirming") for page in pages)
    assert not read().reloads and read().text == Page.of(answer, tmp_path).text
    assert str(answer) == str(function(desk, **stated))


def test_a_roster_is_seen_to_improve_while_the_search_goes_on(often):
    def day(x, rng):
        return {"lost": np.maximum(rng.poisson(20, 12) - x["staff"], 0)}

    stated = {"objective": "sum(staff)", "constraints": "lost <= 1", "x0": {"staff": 40}}
    costs = []

    def note(best):
        if found := re.search(r"Searching.*sum\(staff\) so far (\d+)", read().first):
            costs.append(int(found[1]))

    bounds = {"staff": sc.Integer(1, 40, size=12)}
    result = sc.minimize(
        day, bounds, **stated, budget=2000, rng=1, report="live.html", callback=note
    )
    assert costs[-1] == pytest.approx(result.fun, rel=0.1)


def test_asking_and_telling_is_watched_too(often):
    optimizer = sc.Optimizer(**DESK, **LIMIT, report="live.html")
    while requests := optimizer.ask():
        assert read().reloads
        optimizer.tell(requests, [desk(own.x, own.rng) for own in requests])
    assert essence(optimizer.result()) == essence(sc.minimize(desk, **DESK, **LIMIT))
    assert not read().reloads and "Confirmed" in read().first


def test_the_time_left_follows_the_pace(monkeypatch):
    now, seen = [0.0], {}
    monkeypatch.setattr(watch, "monotonic", lambda: now[0])

    def slow(x, rng):
        now[0] += 60
        if found := re.search(r"About (\d+) minutes left (\d+) of 100", read().first):
            seen[int(found[2])] = int(found[1])
        return 1.0

    optimizer = sc.Optimizer({"n": (1, 30)}, budget=100, report="live.html")
    while requests := optimizer.ask():
        optimizer.tell(requests[0], slow(None, None) + requests[0].rng.random())
    assert len(seen) > 50 and all(spent + left == 100 for spent, left in seen.items())


@pytest.mark.parametrize(
    ("error", "words"),
    [(ZeroDivisionError, "An error stopped"), (KeyboardInterrupt, "interrupted")],
)
@pytest.mark.filterwarnings("ignore:Interrupted")
def test_a_run_that_stops_leaves_a_page_that_says_so(error, words):
    calls = iter(range(50))

    def failing(x, rng):
        if next(calls, None) is None:
            raise error
        return desk(x, rng)

    with suppress(sc.SimulationError):
        sc.minimize(failing, **DESK, **LIMIT, report="live.html")
    assert not read().reloads and words in read().text and "Confirmed" not in read().text


def test_an_error_in_a_callback_stops_the_page_too():
    with pytest.raises(ZeroDivisionError):
        sc.minimize(desk, **DESK, report="live.html", callback=lambda _: 1 / 0)
    assert not read().reloads and "An error stopped the run" in read().first


def test_a_bad_path_is_refused_before_any_replication_and_no_file_is_lost():
    Path("model.py").write_text("mine")
    Path("live.html").write_text("yesterday's")
    faults = {
        "no/r.html": "no folder",
        "model.py": "not an .html",
        "run.db": "checkpoint",
        "r.pdf": "HTML",
    }
    for path, cause in faults.items():
        with pytest.raises(ValueError, match=f"report: .*{cause}"):
            sc.minimize(lambda x, rng: 1 / 0, **DESK, report=path, checkpoint="run.db")
    with pytest.raises(ValueError, match="sevred"):
        sc.minimize(desk, **DESK, constraints="sevred >= 1", report="live.html")
    assert [Path(name).read_text() for name in ("model.py", "live.html")] == ["mine", "yesterday's"]


def test_a_folder_that_goes_away_costs_no_result(often):
    Path("out").mkdir()

    def removing(x, rng):
        shutil.rmtree("out", ignore_errors=True)
        return desk(x, rng)

    with pytest.warns(RuntimeWarning, match="report: cannot write"):
        assert sc.minimize(removing, **DESK, **LIMIT, report="out/live.html").success


def mixed(x, rng, demand=1):
    cost = x["speed"] + x["w"].sum() + x["order"].index("b") + (x["rule"] is len) + x["size"]
    return {"cost": cost + rng.normal(), "late": rng.random(5) * demand / (1 + x["w"])}


MIXED = {
    "bounds": {
        "w": sc.Integer(0, 8, step=2, size=5),
        "speed": sc.Real(0.5, 3),
        "fine": sc.Real(0.25, 1.25, step=0.0001),
        "rate": sc.Real(0.01, 10, log=True),
        "hour": sc.Integer(0, 23, periodic=True),
        "size": [1, 2.5, 8],
        "rule": [len, abs, "a, b"],
        "order": sc.Permutation(["a", "b", "c"]),
    },
    "objective": "cost + sum(wage * w) + size",
    "constants": {"wage": [1, 2, 3, 4, 5], "most": [0.4, 0.4, 0.3, 0.3, 0.2]},
    "constraints": ["late <= most", "sum(w) + speed <= 30", lambda x: x["hour"] != 3],
    "scenarios": {"low": 1, "high": 1.5},
    "baseline": {
        "w": 9,
        "speed": 1,
        "fine": 1,
        "rate": 1,
        "hour": 3,
        "size": 8,
        "rule": abs,
        "order": ["c", "b", "a"],
    },
    "ranges": {"late": (0, 2)},
    "confidence": 0.9,
    "budget": 900,
    "rng": 2,
}
STORED = {name: (function, desk, stated) for name, (function, stated) in CALLS.items()} | {
    "mixed": (sc.minimize, mixed, MIXED),
    "function": (sc.minimize, desk, DESK | LIMIT | {"objective": lambda x: 3 * x["n"]}),
    "unnamed": (
        sc.minimize,
        lambda x, rng: rng.normal(x),
        {
            "bounds": [(0, 5)] * 2,
            "ranges": {1: (-99, 99)},
            "constraints": "y[1] >= 2",
            "budget": 300,
        },
    ),
    "compass": (sc.minimize, desk, DESK | LIMIT | {"method": sc.Compass(n0=3), "tolerance": 1}),
    "objects": (
        sc.evaluate,
        lambda x, rng, s: s * rng.random(),
        {"designs": [len, abs, "=1"], "replications": 9, "scenarios": [1, 2]},
    ),
}


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_gives_the_same_report_without_the_model(name, tmp_path, capsys):
    function, model, stated = STORED[name]
    answer = function(model, **stated, checkpoint="run.db")
    before = Path("run.db").read_bytes()
    assert main(["report", "run.db", "--title", "Plan"]) == 0
    assert capsys.readouterr().out == f"{answer}\n" and Path("run.db").read_bytes() == before
    stored, own = read("run.html").text, without_times(Page.of(answer, tmp_path, title="Plan"))
    # The objects among the bounds have left only their names.
    assert re.sub(r"bounds \{.*?\} ", "", stored) == re.sub(r"bounds \{.*?\} ", "", own)


@pytest.mark.parametrize("name", ["minimize", "frontier", "select", "mixed"])
def test_a_run_that_did_not_finish_gives_its_best_so_far(name):
    function, model, stated = STORED[name]

    def stop(best):
        if best.nfev > 60:
            raise StopIteration

    stopped = function(model, **stated, checkpoint="run.db", callback=stop)
    found = stored_result("run.db")
    assert found.status == "interrupted" and not found.success and found.nfev >= stopped.nfev
    assert main(["report", "run.db"]) == 0 and "Confirmed" not in read("run.html").text


def test_a_run_that_its_time_limit_shortened_is_reported_as_it_ended(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("simcompass._driver.clock.monotonic", lambda: now[0])

    def slow(x, rng):
        now[0] += 1
        return desk(x, rng)

    stated = CALLS["minimize"][1] | {"budget": 10**5, "max_time": 2000, "checkpoint": "run.db"}
    answer = sc.minimize(slow, **stated)
    assert answer.status == "time" and answer.baseline
    assert str(stored_result("run.db")) == str(answer)


def test_a_stored_frontier_opens_at_the_level_that_is_asked_for():
    sc.frontier(desk, **CALLS["frontier"][1], checkpoint="run.db")
    assert main(["report", "run.db", "--level", "0.9", "--name", "served=service"]) == 0
    assert '"service >= 90%"' in read("run.html").first
    assert main(["report", "run.db", "--level", "0.5"]) == 2


def test_a_warm_start_and_a_later_budget_are_reported():
    first = sc.minimize(desk, **DESK, **LIMIT)
    for budget in (200, 600):
        stated = DESK | LIMIT | {"budget": budget, "warm_start": first}
        answer = sc.minimize(desk, **stated, checkpoint="run.db")
        assert str(stored_result("run.db")) == str(answer)


def test_the_searches_of_earlier_releases_are_reported():
    names = [*DATA.glob("*.db"), *DATA.glob("format[123]/*.db"), *DATA.glob("answers/*.db")]
    for name in names:
        shutil.copy(name, "old.db")
        with closing(sqlite3.connect("old.db")) as db:
            is_search = '"bounds"' in db.execute("SELECT header FROM run").fetchone()[0]
            count = sum(len(seeds) // 8 for (seeds,) in db.execute("SELECT seeds FROM blocks"))
        assert main(["report", "old.db"]) == (0 if is_search else 2)
        assert not is_search or f"{count:,} replications" in read("old.html").text


@pytest.mark.parametrize(
    ("name", "words"),
    [("frontier", '"served >= 70%"'), ("select", "n 8"), ("evaluate", "Comparing 3 designs")],
)
def test_a_stored_call_stays_readable(name, words):
    assert main(["report", str(DATA / "calls" / f"{name}.db"), "-o", "old.html"]) == 0
    assert words in read("old.html").first


def test_what_is_no_checkpoint_is_refused_and_left_alone(capsys):
    Path("notes.txt").write_text("mine")
    Path("empty.db").touch()
    with sc.Optimizer(**DESK, checkpoint="busy.db"):
        for line, cause in {
            "gone.db": "there is no file",
            "notes.txt": "is not a checkpoint",
            "empty.db": "is not a checkpoint",
            "busy.db": "in use by another run",
            "": "give a checkpoint",
        }.items():
            assert main(["report", *line.split()]) == 2 and cause in capsys.readouterr().err
    assert {path.name for path in Path().iterdir()} == {"notes.txt", "empty.db", "busy.db"}
    sc.minimize(desk, **DESK, checkpoint="run.html")
    assert (
        main(["report", "run.html"]) == 2 and "overwrite the checkpoint" in capsys.readouterr().err
    )


def test_the_command_line_labels_entries_and_reports_an_evaluation():
    Path("m.py").write_text("def simulate(x, rng):\n    return {'late': rng.random(5) / x['n']}\n")
    line = "evaluate m.py --design n=1 --design n=2 --subject-to late<=40% --report r.html"
    assert main([*line.split(), "--labels", "late=Mon, Tue,Wed,Thu,Fri"]) == 0
    assert "late at Tue" in read("r.html").text and "Not met" in read("r.html").first
