"""What a run writes harms no earlier file, and gives nothing private away."""

import os
import stat
import sys

import pytest
from simulators import SHOPS, run_python, shop, solve

import simcompass as sc
from simcompass.cli import main

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@posix
@pytest.mark.parametrize("method", ["to_csv", "save_report"])
def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, method):
    """A limit on the size of files stands in for the disk."""
    code = """
        import pathlib, resource, sys
        from simulators import solve

        write = getattr(solve(), sys.argv[1])
        before = write("out").read_bytes()
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, resource.RLIM_INFINITY))
        try:
            write("out")
        except OSError as error:
            print(error.filename, pathlib.Path("out").read_bytes() == before)
    """
    assert run_python(code, method) == "out True"
    assert os.listdir(tmp_path) == ["out"]


@posix
def test_an_export_follows_a_link_and_keeps_the_files_permissions(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch(0o600)
    link.symlink_to(real)
    solve().to_csv(link)
    assert link.is_symlink() and real.read_text("utf-8-sig").startswith("agents,lines")
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


def test_text_is_never_written_under_the_name_of_a_document(tmp_path, capfd):
    (tmp_path / "plans.XLSX").write_text("a workbook")
    for table in (solve(), sc.evaluate(shop, SHOPS, 2)):
        with pytest.raises(ValueError, match=r"would hold CSV.*plans\.csv"):
            table.to_csv("plans.XLSX")
    with pytest.raises(ValueError, match=r"would hold HTML.*report\.html"):
        solve().save_report("report.pdf")
    assert main(["inventory", "--csv", "new.xlsx"]) == 2
    out, err = capfd.readouterr()
    assert not out and "--csv: new.xlsx would hold CSV" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a workbook"]


def test_no_export_overwrites_a_checkpoint():
    result = solve(checkpoint="run.db")
    for write in (result.save_report, result.to_csv):
        with pytest.raises(ValueError, match="overwrite the checkpoint"):
            write("run.db")
    assert solve(checkpoint="run.db").x == result.x


@posix
def test_a_commands_arguments_are_in_no_file(tmp_path, capfd):
    model = sc.CommandSimulator(["sh", "-c", "echo $0", "{a}", "--key=opensesame"])
    result = sc.minimize(model, {"a": (1, 5)}, budget=30, rng=1, checkpoint="run.db")
    assert "CommandSimulator(&#39;sh&#39;)" in result.save_report("run.html").read_text("utf-8")
    line, options = "sh -c 'echo $0' {a} --key=opensesame", ["--var", "a=1:5", "--budget", "30"]
    for name, command in {"a": ["--command", line], "b": [f"--command={line}"]}.items():
        files = ["--report", f"{name}.html", "--csv", f"{name}.csv", "--checkpoint", f"{name}.db"]
        assert main(["run", *command, *options, *files, "--json"]) == 0
    written = [path.read_bytes() for path in tmp_path.iterdir()]
    assert len(written) == 8 and not any(b"opensesame" in content for content in written)
    assert "opensesame" not in str(result.to_dict()) + capfd.readouterr().out


def test_tqdms_own_switch_turns_the_bar_off(monkeypatch):
    code = """
        import io, sys
        from simulators import solve

        sys.stderr = io.StringIO()
        print(solve(progress=True).nfev, bool(sys.stderr.getvalue()))
    """
    assert run_python(code) == "300 True"
    monkeypatch.setenv("TQDM_DISABLE", "1")
    assert run_python(code) == "300 False"
