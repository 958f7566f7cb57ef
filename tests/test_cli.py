import codecs
import html
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import simcompass as sc
from simcompass.cli import _variables, main

MODEL = """\
def simulate(x, rng):
    agents = x["agents"]
    return {"coût": 10.0 * agents, "service": agents / 14.5 + rng.normal(0, 0.01)}
"""
# The mean service first reaches 0.8 at 12 agents, and is 0.759 at 11.
RUN = 'run model.py:simulate --var agents=1:20 --subject-to "service >= 0.8" --budget 400 --seed 1'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("model.py").write_text(MODEL, encoding="utf-8")


@pytest.fixture
def cli(capfd):
    def run(line):
        return main(shlex.split(line)), *capfd.readouterr()

    return run


@pytest.fixture
def answer(cli):
    def run(line):
        status, out, err = cli(f"{line} --json")
        assert status == 0, out + err
        return json.loads(out)

    return run


def test_run_gives_what_minimize_gives(cli, answer):
    namespace = {}
    exec(MODEL, namespace)
    direct = sc.minimize(
        namespace["simulate"], {"agents": (1, 20)}, constraints="service >= 0.8", budget=400, rng=1
    )
    assert direct.x == {"agents": 12}
    assert cli(f"{RUN} --minimize coût") == (0, f"{direct}\n", "")
    assert answer(RUN)["designs"] == direct.to_dict()["designs"]


def test_maximize_and_steps(answer):
    found = answer("run model.py --var agents=5:48:10 --maximize service --budget 200 --seed 1")
    assert found["x"] == {"agents": 45}
    assert {design["x"]["agents"] for design in found["designs"]} <= {5, 15, 25, 35, 45}


def test_maximize_needs_no_name(answer):
    assert answer("run model.py --var agents=1:5 --maximize --budget 99 --seed 1")["fun"] == 50


def test_no_confirmed_answer_exits_with_1(cli):
    status, out, _ = cli(RUN.replace("1:20", "1:8"))
    assert status == 1
    assert "No feasible design" in out


def test_json_is_alone_on_stdout_whatever_the_model_and_its_workers_print():
    noise = (
        "import atexit, os, threading\n"
        "from helper import noisy\n"
        "print('loading')\n"
        "atexit.register(print, 'leaving')\n"
        "LOCK = threading.Lock()\n"
        "def queue(x, rng):\n"
        "    with LOCK:\n"
        "        os.write(1, b'raw')\n"
        "        return noisy(simulate(x, rng))\n"
    )
    Path("my models").mkdir()
    Path("my models/helper.py").write_text("def noisy(y):\n    print(y)\n    return y\n")
    Path("my models/queue.py").write_text(MODEL + noise, encoding="utf-8")
    line = RUN.replace("model.py:simulate", "'my models/queue.py:queue'") + " --json --workers 2"
    done = subprocess.run(
        [sys.executable, "-m", "simcompass", *shlex.split(line)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["x"] == {"agents": 12}
    assert all(word in done.stderr for word in ("loading", "raw", "leaving"))


def test_a_command_is_optimised(answer):
    command = """--command 'echo "{\\"profit\\": {n}}"'"""
    found = answer(f"run {command} --var n=1:4 --maximize profit --budget 100 --seed 1")
    assert (found["x"], found["fun"]) == ({"n": 4}, 4)


def test_a_checkpoint_spares_the_second_run(answer):
    first = answer(f"{RUN} --checkpoint run.db")
    Path("broken.py").write_text("def simulate(x, rng): raise RuntimeError")
    broken = RUN.replace("model.py", "broken.py")
    again = answer(f"{broken} --checkpoint run.db --no-verify-checkpoint")
    assert again["designs"] == first["designs"]


def test_a_checkpoint_of_a_model_that_has_changed_is_refused(answer, cli):
    assert answer(f"{RUN} --checkpoint run.db")["x"] == answer(f"{RUN} --checkpoint run.db")["x"]
    Path("busy.py").write_text(MODEL.replace("14.5", "29"), encoding="utf-8")
    status, out, err = cli(f"{RUN.replace('model.py', 'busy.py')} --checkpoint run.db")
    assert (status, out) == (2, "") and "--checkpoint: the model has changed" in err


def test_the_reports_command_line_repeats_an_unseeded_run(cli):
    _, out, _ = cli(RUN.replace("--seed 1", "--report report.html"))
    line = re.search(r"<dd>simcompass (run .*?)</dd>", Path("report.html").read_text("utf-8"))[1]
    assert cli(html.unescape(line).replace("--report report.html", ""))[1] == out


@pytest.mark.parametrize(
    ("options", "parameters", "limit"),
    [
        ("", {}, 0.1),
        (
            "--mean-demand 20 --mean-lead-time 1 --stockout-limit 5%",
            {"mean_demand": 20, "mean_lead_time": 1},
            0.05,
        ),
    ],
)
def test_inventory_finds_a_policy_near_its_limit(options, parameters, limit, answer):
    x = answer(f"inventory {options} --budget 1000 --seed 1")["x"]
    assert 0.9 * limit < sc.models.Inventory(**parameters).exact(x["s"], x["Q"])[1] < 1.01 * limit


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("--json inventory", "go after its name"),
        ("run --command '' --var a=1:9", "--command: it is empty"),
        ("inventry", "Did you mean 'inventory'?"),
        (f"{RUN} --bugdet 5", "Did you mean '--budget'?"),
        (f"{RUN} -budget 5", "Did you mean '--budget'?"),
        (f"{RUN} \N{EN DASH}budget 5", "Did you mean '--budget'?"),
        (f"{RUN} --budget", "--budget"),
        (f"{RUN} --checkpoint --json", "--checkpoint: needs a value"),
        (f"{RUN} --report -h", "--report: needs a value"),
        (f"{RUN} -help", "Did you mean '--help'?"),
        (f"{RUN} --minimize=-profit", "'profit' is neither an output"),
        (f"{RUN} --report ~no-such-user/r.html", "no home folder"),
        (f"{RUN} --workers 1e999", "too large"),
        ("inventory --var Q=-5:-1", "Q"),
        (f"{RUN} --minimize --maximize", "not allowed with"),
        ("inventory 5", "unexpected '5'"),
        (f"{RUN} --objective coût", "Did you mean '--minimize/--maximize'?"),
        (f"{RUN} --constraint 'agents <= 9'", "Did you mean '--subject-to'?"),
        (f"{RUN} --method compas", "Did you mean 'compass'?"),
        (f"{RUN} --minimize servise", "'service'"),
        (f"{RUN} --subject-to 'sevrice <= 2'", "'service'"),
        (f"{RUN} --subject-to service", "--subject-to"),
        (f"{RUN} --var agents=1:3", "given twice"),
        (f"{RUN} --var b=9:1", "low end is above"),
        (f"{RUN} --var b=1-9", "NAME=LOW:HIGH"),
        (f"{RUN} --var b=1,100", "NAME=LOW:HIGH"),
        (f"{RUN} --var b=0:2.500", "could mark thousands"),
        (f"{RUN} --var b=fifo,,spt", "a choice is empty"),
        (f"{RUN} --var b=1,000", "could mark thousands"),
        (f"{RUN} --var b=500,1,000,2,000", "could mark thousands"),
        (f"{RUN} --var b=1,2,5x3", "cannot be an array"),
        (f"{RUN} --var b=[x,y]x3", "cannot be an array"),
        (f"{RUN} --var b=[x,y", "do not match"),
        (f"{RUN} --var b=8,12", "8,12:choice"),
        (f"{RUN} --var b=08:00,09:00", "double quotes"),
        (f"{RUN} --var b=0:9:log", "low end above 0"),
        (f"{RUN} --var b=1:9:0", "step must be positive"),
        (f"{RUN} --var b=1:9 c=1:9", "repeat the option"),
        (f"{RUN} --budget 2.000", "not a whole number"),
        (f"{RUN} --budget 0", "--budget"),
        (f"{RUN} --seed -1", "--seed"),
        (f"{RUN} --confidence 95", "between 0 and 1"),
        (f"{RUN} --report nowhere/r.html", "no folder"),
        (f"{RUN} --report model.py", "is not an .html file"),
        (f"{RUN} --checkpoint model.py", "--checkpoint"),
        (f"{RUN} --command echo", "either"),
        ("run model.py", "--var"),
        ("run modle.py --var a=1:9", "Did you mean 'model.py'?"),
        ("run model.py:simulat --var a=1:9", "Did you mean 'simulate'?"),
        ("run no.such.module:f --var a=1:9", "No module named 'no'"),
        ("run model.py --var agent=1:9", "--var agents in place of --var agent"),
        ("run --command 'no-such-program {a}' --var a=1:9", "cannot start 'no-such-program'"),
        ("run --command 'echo \"' --var a=1:9", "no closing quotation"),
        ("inventory --mean-demand -5", "--mean-demand"),
        ("inventory --stockout-limit 10", "between 0% and 100%"),
        ("inventory --var S=1:9", "the variables are s and Q"),
        ("reproduce 9", "tables 1 to 5"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(line, cause, cli):
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"x = 1\ndef simulate(:\n", "model.py, line 2: SyntaxError"),
        (b"\n\nimport not_installed\n", "model.py, line 3: ModuleNotFoundError"),
        (b"raise SystemExit(0)", "__main__"),
        (b"def simulate(x, rng):\n    raise SystemExit(0)", "exit"),
        (b"def simulate(x, rng):\n    return 1 / 0", "model.py, line 2: at agents = "),
        (b"def simulate(x, rng):\n    pass", "None"),
        (b"def simulate(agents):\n    pass", "the model: must take (x, rng)"),
        (MODEL.encode("cp1252"), "model.py, line 3: this is not UTF-8"),
    ],
)
def test_a_broken_model_is_bad_input(source, cause, cli):
    Path("model.py").write_bytes(source)
    status, out, err = cli(RUN)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_late_failure_still_gives_the_run_so_far(cli):
    late = (
        "calls = iter(range(136))\ndef late(x, rng):\n    next(calls)\n    return simulate(x, rng)"
    )
    Path("model.py").write_text(MODEL + late, encoding="utf-8")
    status, out, err = cli(RUN.replace(":simulate", ":late") + " --json")
    assert (status, json.loads(out)["status"]) == (1, "error")
    assert "model.py, line 6" in err


@pytest.mark.parametrize(
    "saved",
    [codecs.BOM_UTF8 + MODEL.encode(), MODEL.replace("\n", "\r\n").encode("utf-16")],
    ids=["utf-8 with a mark", "utf-16"],
)
def test_a_model_saved_on_windows_loads(saved, answer):
    Path("model.py").write_bytes(saved)
    assert answer(f"{RUN} --minimize coût")["x"] == {"agents": 12}


def test_a_constraint_as_people_type_it(answer):
    typed = answer(RUN.replace("service >= 0.8", " service≥80 % "))
    assert typed["designs"] == answer(RUN)["designs"]


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        (" night shift = 1 : 40 ", ("night shift", (1, 40))),
        ("a=\N{MINUS SIGN}5..5", ("a", (-5, 5))),
        ("a=1,000:1e4:500", ("a", range(1000, 10_001, 500))),
        ("co\udcc3\udcbbt=0:1", ("coût", (0, 1))),  # UTF-8 bytes in an ASCII locale
        ("a=7", ("a", (7, 7))),
        ("a=0.5:2", ("a", sc.Real(0.5, 2))),
        ("a=0:1:real x 3", ("a", sc.Real(0, 1, size=3))),
        ("a=0%:50%:25%", ("a", sc.Real(0, 0.5, step=0.25))),
        ("a=1:1,000:log", ("a", sc.Integer(1, 1000, log=True))),
        ("a=1:30x12", ("a", sc.Integer(1, 30, size=12))),
        ("a=[fifo, spt]", ("a", ["fifo", "spt"])),
        ("a=(1,2,5)", ("a", [1, 2, 5])),
        ("a=f(1),g(2)", ("a", ["f(1)", "g(2)"])),
        ("a=['x', 'o,k']", ("a", ["x", "o,k"])),
        ("a=\u201cx\u201d,\u2018y\u2019,o'hare", ("a", ["x", "y", "o'hare"])),
        ("a='08:00','09:00'", ("a", ["08:00", "09:00"])),
        ("a=08:00,09:00:choice", ("a", ["08:00", "09:00"])),
        ("a=12,8:choice", ("a", sc.Choice([8, 12], ordered=True))),
        ("a=.5,1e3,5%", ("a", [0.5, 1000, 0.05])),
        ("a=2x2,3x3", ("a", ["2x2", "3x3"])),
        ("a=b=1:4", ("a=b", (1, 4))),
        ('rule=fifo, "a,b",=1+1,9:30', ("rule", ["fifo", "a,b", "=1+1", "9:30"])),
        ("a=8,2,0.5", ("a", [8, 2, 0.5])),
        ("a=007,010", ("a", ["007", "010"])),
        ("a=1:", ("a", (1, None))),
        ("e\N{COMBINING ACUTE ACCENT}=0:1", ("é", (0, 1))),
    ],
)
def test_a_variable_as_people_type_it(typed, read):
    assert _variables.variable(typed) == read


def test_whole_ends_with_points_are_refused(cli):
    code, _, err = cli("run model.py --var agents=1.0:40.0")
    assert code == 2 and "add :real, or leave out the points" in err and "sc." not in err


def test_a_choice_of_two_numbers_takes_a_start(answer):
    found = answer("run model.py --var agents=8,12:choice --start agents=12 --budget 50 --seed 1")
    assert [design["x"]["agents"] for design in found["designs"]] == [12, 8]


@pytest.mark.parametrize("command", ["", "run", "inventory", "reproduce"])
def test_help_has_examples(command, capfd):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"examples:\n  simcompass {command}" in capfd.readouterr().out


def test_run_takes_a_baseline_a_tolerance_and_earlier_runs(cli, answer):
    answer(f"{RUN} --checkpoint first.db")
    line = RUN.replace("0.8", "0.85").replace("400", "100000")
    result = answer(
        f"{line} --warm-start first.db --baseline agents=25 --tolerance 5 "
        "--report r.html --title Plan --unit coût=€"
    )
    assert (result["x"], result["optimality"]) == ({"agents": 13}, "confirmed")
    assert result["baseline"]["differences"]["coût"]["mean"] == -120
    assert result["warm_start"]["used"] > 390
    page = Path("r.html").read_text("utf-8")
    assert all(text in page for text in ("<h1>Plan</h1>", "coût (€)", "Model: model.simulate"))


def test_frontier_finds_each_level(cli, answer):
    line = 'frontier model.py --var agents=1:20 --vary "service >= {}" --budget 900 --seed 1'
    found = answer(f'{line} --levels "70 %, 80%" --level 0.9 --report r.html --report-level 0.8')
    assert [result["x"]["agents"] for result in found["results"]] == [11, 12, 14]
    assert 'decision for "service >= 80%"' in html.unescape(Path("r.html").read_text("utf-8"))
    assert cli(f"{line} --levels 2")[0] == 1
    assert cli(f"{line} --levels 1,000")[::2] == (
        2,
        "simcompass: error: --levels: in '1,000', write thousands without a comma or a space\n",
    )


def test_evaluate_and_select_take_typed_and_saved_designs(cli, answer):
    Path("plans.csv").write_text("Agents\n12\n15\n")
    designs = (
        'model.py --design agents=10 --designs plans.csv --subject-to "service >= 0.8" --seed 1'
    )
    table = answer(f"evaluate {designs} --plot chart.png --csv table.csv")["designs"]
    assert [own["feasibility"] for own in table] == ["violated", "confirmed", "confirmed"]
    assert table[2]["differences"]["coût"]["mean"] == 50
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")
    assert answer(f"select {designs} --method ak+ --delta 1 --epsilon 1%")["x"] == {"Agents": 12}
    status, _, error = cli(f"evaluate {designs} --csv plans.csv")
    assert status == 2 and "would overwrite plans.csv" in error


def test_a_typed_design_has_numbers_texts_and_arrays():
    design = _variables.design("a=1, speed=0.5;rule=first in,staff=3,4,5")
    assert design.pop("staff").tolist() == [3, 4, 5]
    assert design == {"a": 1, "speed": 0.5, "rule": "first in"}
    assert _variables.design("a=1 b=2") == {"a": 1, "b": 2}
