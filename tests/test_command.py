"""Other programs as simulators."""

import shutil
import sys

import numpy as np
import psutil
import pytest
from simulators import is_alive, wait_until

import simcompass as sc

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs POSIX tools")


def printing(tmp_path, printed, **keywords):
    file = tmp_path / "printed"
    file.write_bytes(printed if isinstance(printed, bytes) else printed.encode())
    return sc.CommandSimulator(["cat", file], **keywords)([0], 1)


@pytest.mark.parametrize(
    "printed",
    [
        '{"cost": 1.5, "é": 2}',
        'loading\r\n{"cost": 1.5, "é": 2}\r\n\r\n  \r\n',
        '10%\r99%\r{"cost": 1.5, "é": 2}\r',
        '\ufeff{"cost": 1.5, "é": 2}\n',
        '\ufeffloading\r\n{"cost": 1.5, "é": 2}\r\n'.encode("utf-16-le"),
        '\ufeff{"cost": 1.5, "é": 2}\n'.encode("utf-16-be"),
        b'caf\xe9\n{"cost": 1.5, "\\u00e9": 2}\n\x1a',
        '\x1b[32m{"cost": [1.5], "é": [2]}\x1b[0m\n',
        '{"step": 1}\r\n{\r\n  "cost": 1.5,\r\n  "é": 2\r\n}\r\n',
        pytest.param(3_000_000 * "x" + '\n{"cost": 1.5, "é": 2}', id="chatty"),
    ],
)
def test_an_object_is_read_however_it_is_printed(tmp_path, printed):
    assert printing(tmp_path, printed) == {"cost": 1.5, "é": 2}


@pytest.mark.parametrize(
    "printed",
    [
        "1.5 -2",
        "1.5,-2",
        " 1.5\t-2 ",
        "1.5; -2;",
        "[1.5,-2]",
        "(1.5, -2)",
        "[1]  1.5 -2.0",
        "0.15D+01 \u22122",
    ],
)
def test_numbers_are_read_however_they_are_printed(tmp_path, printed):
    assert printing(tmp_path, printed) == [1.5, -2]
    assert printing(tmp_path, printed, outputs=["a", "b"]) == {"a": 1.5, "b": -2}


@pytest.mark.parametrize(
    "printed", ["1 NA", "1 -Inf", '{"a": 1, "b": null}', '{"a": 1, "b": ["NA"]}']
)
def test_a_missing_value_is_not_a_number(tmp_path, printed):
    assert not np.isfinite(printing(tmp_path, printed, outputs=["a", "b"])["b"])


@pytest.mark.parametrize(
    ("printed", "words"),
    [
        ("\n \n", "printed nothing"),
        ("1.5\nDone.", "'Done.' is not a number"),
        ("3,5", "decimals with a point"),
        ("3,5;4,5", "decimals with a point"),
        ("3,5 4,5", "decimals with a point"),
        ("1,234.5", "decimals with a point"),
        ("1,250,000", "separators of thousands"),
        ("1,250,500", "separators of thousands"),
        ("12,50,000", "parts of one number"),
        ("1 250 000", "parts of one number"),
        ("1,250,000,0.95", "parts of one number"),
        ("1 250.5; 0.95", "1 and 250.5 look like parts of one number"),
        ("0.95, 1 250", "parts of one number"),
        ("1 250.5\t0.95", "parts of one number"),
        ("[1 250.5, 0.95]", "parts of one number"),
        ("[1,250,000]", "parts of one number"),
        ("1\u202f250,5", "decimals with a point"),
        ("[9] 1 2", "wrapped"),
        ("{'a': 1}", "not valid JSON"),
        ('"1,234.5",2.5', "decimals with a point"),
        ('{"a": 1, "a": 2}', "twice"),
        ('{"é": 1}'.encode("cp1252"), "not UTF-8"),
    ],
)
def test_what_is_unclear_is_refused_with_the_cause(tmp_path, printed, words):
    with pytest.raises(ValueError, match=words):
        printing(tmp_path, printed)


@pytest.mark.parametrize("space", ["\u00a0", "\u2007", "\u2009", "\u202f"])
def test_a_space_that_groups_digits_parts_no_numbers(tmp_path, space):
    assert printing(tmp_path, f"1{space}250.5") == 1250.5
    assert printing(tmp_path, f"-1{space}250{space}000 0.9{space}7") == [-1_250_000, 0.9, 7]
    assert printing(tmp_path, f"12.5{space}250 0.123{space}456") == [12.5, 250, 0.123456]
    assert printing(tmp_path, f'{{"cost": "1{space}250.5"}}') == {"cost": 1250.5}


def test_the_names_of_the_outputs_settle_what_a_separator_means(tmp_path):
    for printed in ("1,250,000", "1 250 000", "12,50,000", "1,250,000.0"):
        assert printing(tmp_path, printed, outputs=["cost"]) == {"cost": 1_250_000}
    assert list(printing(tmp_path, "1,250,500", outputs=list("abc")).values()) == [1, 250, 500]
    assert printing(tmp_path, "5,12,300.5") == [5, 12, 300.5]
    assert printing(tmp_path, "1,25,50") == [1, 25, 50] and printing(tmp_path, "1 250") == [1, 250]


def test_a_search_passes_variables_and_31_bit_seeds():
    command = sc.CommandSimulator(["echo", '{"miss": {agents}, "seed": {seed}}'])
    result = sc.minimize(command, {"agents": (3, 9)}, budget=60, rng=1)
    assert result.x == {"agents": 3}
    seeds = sc.evaluate(command, [{"agents": 1}], 60, rng=1).samples[0, :, 1]
    assert len(set(seeds)) == 60 and seeds.min() >= 1 and 2**30 < seeds.max() < 2**31 - 1


def test_arguments_reach_the_program_as_text(tmp_path):
    hostile = "$(touch made); {seed} `touch made` *"
    code = (
        "import os, sys; open('got', 'w').write(repr([os.environ['K'], *sys.argv[1:]])); print(0)"
    )
    argv = [sys.executable, "-Sc", code, "{policy}", "--n={n}", "{{n}}", "{seed64}", "f() { 1 }"]
    sc.CommandSimulator(argv, cwd=tmp_path, env={"K": "v"})({"policy": hostile, "n": 4}, 77)
    assert (tmp_path / "got").read_text() == repr(["v", hostile, "--n=4", "{n}", "77", "f() { 1 }"])
    assert not (tmp_path / "made").exists()


def test_a_failure_shows_the_exit_code_and_the_end_of_stderr():
    command = sc.CommandSimulator(["sh", "-c", "seq 1000 >&2; echo no licence >&2; exit {x[0]}"])
    with pytest.raises(sc.SimulationError, match=r"(?s)exit code 3.*1000\n  no licence") as caught:
        sc.evaluate(command, [(3,)], 1)
    assert len(str(caught.value)) < 500


def test_a_time_out_ends_the_program_and_what_it_started(tmp_path):
    command = sc.CommandSimulator(["sh", "-c", "sleep 60 & echo $! >pid; wait"], 0.5, cwd=tmp_path)
    with pytest.raises(TimeoutError, match=r"after 0\.5 s"):
        command([0])
    pid = int((tmp_path / "pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not is_alive(psutil.Process(pid)), 10)


@pytest.mark.parametrize(
    ("argv", "words"),
    [(["echo", "{agnets}"], "did you mean {agents}"), (["./no such program"], "cannot start")],
)
def test_a_command_that_cannot_work_is_not_skipped(argv, words):
    with pytest.raises(ValueError, match=words) as caught:
        sc.minimize(sc.CommandSimulator(argv), {"agents": (0, 9)}, budget=99, on_error="skip")
    assert caught.value.result.nfev == 1


@pytest.mark.parametrize(
    ("argument", "value", "error"),
    [
        ("argv", "Rscript model.R", TypeError),
        ("argv", [], ValueError),
        ("timeout", 0, ValueError),
        ("timeout", "5", TypeError),
        ("outputs", "cost", TypeError),
        ("cwd", "no such folder", ValueError),
        ("env", {"N": 1}, TypeError),
    ],
)
def test_bad_arguments_are_named(argument, value, error):
    with pytest.raises(error, match=f"^{argument}: "):
        sc.CommandSimulator(**{"argv": ["echo"], argument: value})
