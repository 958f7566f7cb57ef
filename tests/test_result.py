import io
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from reports import estimate, result

import simcompass as sc
from simcompass._results.figures import mean_and_interval
from simcompass._results.records import Estimate


def words(summary):
    return " ".join(str(summary).split())


def test_the_summary_shows_the_design_the_intervals_and_the_verdict():
    assert str(result()) == (
        "The best design found meets the limit, confirmed at 95% confidence.\n"
        "\n"
        "  early = 11, late = 12\n"
        "\n"
        "  output   mean    95% interval     goal\n"
        "  cost     100.00  99.50 to 100.50  minimise\n"
        "  service  0.820   0.810 to 0.830   >= 0.8    confirmed\n"
        "\n"
        "Spent 135 replications on 4 designs; the estimates rest on 40 fresh ones.\n"
        "\n"
        "Raise the budget to look for a better one."
    )


@pytest.mark.parametrize(
    ("feasibility", "run", "success"),
    [
        ("confirmed", {}, True),
        ("estimated", {}, False),
        ("estimated", {"confidence": None}, False),
        ("violated", {"confidence": None}, False),
        ("confirmed", {"withdrawn": True}, False),
    ],
)
def test_success_is_a_confirmed_answer(feasibility, run, success):
    assert result(feasibility, **run).success is success


def test_the_message_names_a_violated_constraint():
    message = result("violated").message
    assert 'breaks "service >= 0.8"' in message
    assert "Relax the limit" in message


def test_the_message_says_what_budget_would_settle_a_doubt():
    doubtful = result("estimated", report={"replications_needed": 1200})
    assert doubtful.replications_needed == 1200
    assert "1,200 more replications" in doubtful.message
    assert "budget to 1,335" in doubtful.message


@pytest.mark.parametrize("status", ["time", "callback", "interrupted", "error"])
def test_a_run_cut_short_says_so(status):
    assert "after 135 replications" in result("estimated", status=status).message


def test_estimates_from_the_search_are_called_optimistic():
    assert "optimistic" in words(result(report={"fresh": False}))
    assert "optimistic" not in words(result())


def test_a_model_whose_outputs_never_vary_is_asked_about_its_seed():
    def summary(noise):
        return words(sc.minimize(lambda x, rng: x[0] + noise * rng.random(), [(0, 9)], budget=60))

    assert "fixed seed" in summary(0) and "fixed seed" not in summary(1)


def test_a_candidate_that_is_a_mapping_is_shown_as_a_design_is():
    candidates = [{"stock": stock, "rule": "FIFO"} for stock in range(14)]
    summary = str(result(names=("candidate",), named=False, candidates=candidates))
    assert "\n  stock = 11, rule = FIFO\n" in summary


def test_outputs_are_found_by_name_or_index():
    outputs = result().outputs
    assert outputs["cost"] == outputs[0] == Estimate(100.0, (99.5, 100.5), 40)
    with pytest.raises(KeyError, match="'cost', 'service'"):
        outputs["costs"]


def test_tables_read_by_row_and_by_column():
    answer = result()
    assert [design.n for design in answer.designs] == answer.designs.n.tolist() == [30, 60, 25, 20]
    assert answer.designs[answer.index].x == answer.history[-1].x == answer.x
    assert [(step.nfev, step.fun) for step in answer.history] == [(20, 120.0), (135, 100.0)]


def test_a_result_pickles():
    copy = pickle.loads(pickle.dumps(result()))
    assert copy.to_dict() == result().to_dict()
    assert copy.outputs[1].n == 40


def test_to_dict_is_strict_json():
    unbounded = [estimate(1.0, math.inf, 1)] * 2
    content = result(named=False, report={"outputs": unbounded}).to_dict()
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    assert content["x"] == [11, 12]
    assert content["fun_ci"] == [None, None]
    assert content["designs"][3]["stds"] == {"cost": None, "service": None}


def test_any_candidate_has_a_json_form():
    looped = []
    looped += [looped] * 20
    candidates = [*[None] * 10, {"k": np.int64(3)}, len, looped, {1.5}]
    content = result(names=("candidate",), candidates=candidates).to_dict()
    assert content["x"] == repr(len)
    assert json.loads(json.dumps(content))["designs"][0]["x"] == {"k": 3}


def test_to_frame_keeps_columns_whose_names_clash():
    frame = result(names=("n", "cost")).to_frame()
    assert frame["n"].tolist() == [10, 11, 12, 13]
    assert frame["n_"].tolist() == [30, 60, 25, 20]
    assert frame.loc[frame["answer"], "cost_"].tolist() == [100.0]


@pytest.mark.parametrize(
    ("mean", "half_width", "bounds", "shown"),
    [
        (1234567.89, 4321, [], ("1,234,568", "1,230,247 to 1,238,889")),
        (0.79996, 0.02, [0.8], ("0.79996", "0.77996 to 0.81996")),
        (3.21e-9, 2e-11, [], ("3.210e-09", "3.190e-09 to 3.230e-09")),
        (-0.0001, 0.5, [], ("0.00", "-0.50 to 0.50")),
        (1840.0, 0, [], ("1,840", "no variation")),
        (2.5, math.inf, [], ("2.5", "not yet known")),
    ],
)
def test_figures_have_the_digits_that_matter(mean, half_width, bounds, shown):
    estimate = Estimate(mean, (mean - half_width, mean + half_width), 9)
    assert mean_and_interval(estimate, bounds) == shown


def test_control_characters_do_not_reach_the_terminal():
    assert "a\\x1b[2J\\n = 11" in str(result(names=("a\x1b[2J\n",)))


def test_a_run_without_an_answer_can_be_read_and_saved(tmp_path):
    with pytest.raises(sc.SimulationError) as raised:
        sc.minimize(lambda x, rng: 1 / 0, {"a": (0, 9)}, constraints=["wait <= 1"], budget=100)
    empty = raised.value.result
    assert empty.x is None
    assert not empty.success
    assert "no replication succeeded" in str(empty)
    assert empty.to_dict()["fun"] is None
    assert not empty.to_frame()["answer"].any()
    assert "no replication succeeded" in empty.save_report(tmp_path / "r.html").read_text("utf-8")
    with pytest.raises(ValueError, match="nothing to plot"):
        empty.plot()


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_shows_in_a_terminal_only(terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr("simcompass._driver.progress._REFRESH_SECONDS", 0)
    sc.minimize(lambda x, rng: abs(x["a"] - 3) + 5, {"a": (0, 9)}, budget=200, rng=1)
    if terminal:
        assert "/200" in screen.getvalue()
        assert "left, best 5 at a = 3" in screen.getvalue()
        assert 0 < screen.getvalue().index("searching") < screen.getvalue().index("confirming")
    else:
        assert screen.getvalue() == ""


@pytest.mark.parametrize(
    ("package", "method", "extra"),
    [("pandas", "to_frame", "pandas"), ("matplotlib.pyplot", "plot", "plot")],
)
def test_a_missing_extra_says_what_to_install(package, method, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        getattr(result(), method)()


def test_solving_loads_no_optional_package():
    script = (
        "import sys, simcompass as sc, simcompass.cli;"
        "str(sc.minimize(lambda x, rng: x[0], [(0, 9)], budget=100));"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    optional = {"matplotlib", "pandas", "scipy", "dask", "distributed", "hypothesis", "simopt"}
    assert "simcompass" in loaded
    assert optional.isdisjoint(loaded)
