"""Other programs as simulators."""

import shutil
import sys

import psutil
import pytest
from simulators import is_alive, wait_until

import simcompass as sc

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs POSIX tools")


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
