"""Checks an installed simcompass, which has none of its extras unless `--oldest` is given."""

import json
import shutil
import subprocess
import sys
import sysconfig
import time
import zipfile
from pathlib import Path

import numpy as np

import simcompass as sc


def command(*arguments):
    program = shutil.which("simcompass", path=sysconfig.get_path("scripts"))
    return subprocess.run([program, *arguments], stdout=subprocess.PIPE, check=True).stdout


def main():
    home = Path(sc.__file__).parent
    assert home.is_relative_to(sys.prefix), f"imported from {home}, not from the environment"
    assert (home / "py.typed").exists()
    assert (home / "_core.pyi").exists()

    model = sc.models.Inventory()
    result = sc.minimize(
        model,
        [(900, 1250), (1, 500)],
        constraints=["stockout_rate <= 0.1"],
        budget=10_000,
        method="compass",
        confidence=None,
        rng=1,
        workers=2,
    )
    assert result.feasibility == "estimated", result

    own = sc.minimize(
        lambda x, rng: (x["a"] - 3) ** 2 + rng.normal(0, 0.1),
        {"a": (0, 9)},
        budget=200,
        rng=1,
        workers=2,
    )
    assert own.x == {"a": 3}, own

    answer = json.loads(command("inventory", "--seed", "1", "--json"))
    cost, stockout_rate = model.exact(*answer["x"].values())
    assert cost < 640 and stockout_rate < 0.101, answer["x"]
    assert json.loads(command("reproduce", "5", "--quick", "--json"))

    check_running()
    check_generators()
    check_files()
    if "--oldest" in sys.argv:
        check_extras(own)
    else:
        check_no_extras(result)
    print(f"simcompass {sc.__version__} works as installed")


def check_running():
    """A closure goes to the workers, one of which hangs and is killed."""
    stuck = 3
    day = lambda x, rng: time.sleep(600 * (x[0] == stuck)) or rng.random()  # noqa: E731
    running = {"workers": 2, "timeout": 2, "on_error": "skip", "progress": True}
    table = sc.evaluate(day, [[1], [2], [3]], 1, checkpoint="run.db", **running)
    assert table.n.tolist() == [1, 1, 0], table


def check_generators():
    """How NumPy keeps and pickles a generator differs between its versions."""
    kept = np.random.RandomState(1)

    def day(x, rng):
        return np.random.normal(), x["own"].normal(), x["legacy"].normal(), kept.normal()

    design = {"own": np.random.default_rng(1), "legacy": np.random.RandomState(1)}
    tables = [sc.evaluate(day, [design], 20, rng=1, workers=workers) for workers in (1, 2)]
    one, two = (table.samples[0] for table in tables)
    assert (one[:, :3] == two[:, :3]).all() and len(np.unique(two)) == 80, (one, two)


def check_files():
    """The workbook is written here, since nothing that is installed can write one."""
    space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="a" Type="{}/{}" Target="{}"/></Relationships>'.format
    parts = {
        "_rels/.rels": link(space, "officeDocument", "xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": link(space, "worksheet", "a.xml"),
        "xl/workbook.xml": f'<workbook xmlns:r="{space}"><sheets><sheet name="A" r:id="a"/>'
        "</sheets></workbook>",
        "xl/a.xml": '<worksheet><sheetData><row><c t="str"><v>größe</v></c></row>'
        "<row><c><v>4</v></c></row></sheetData></worksheet>",
    }
    with zipfile.ZipFile("designs.xlsx", "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    Path("designs.csv").write_bytes("größe\n4\n".encode("cp1252"))
    for name in ("designs.xlsx", "designs.csv"):
        assert sc.evaluate(lambda x, rng: x["größe"], name, 2).mean.tolist() == [[4]]


def check_extras(result):
    import hypothesis
    from distributed import Client

    import simcompass.testing

    result.plot().savefig("chart.png")
    result.save_report("report.html")
    assert len(result.to_frame()) == len(result.designs)
    assert hypothesis.find(simcompass.testing.problems(), bool)
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        table = sc.evaluate(lambda x, rng: x[0], [[5]], 3, workers=client)
    assert table.mean.tolist() == [[5]], table


def check_no_extras(result):
    for method, extra in [(result.plot, "plot"), (result.to_frame, "pandas")]:
        try:
            method()
        except ImportError as error:
            assert f".[{extra}]" in str(error), error
        else:
            raise AssertionError(f"the {extra} extra is installed: this environment is not clean")


if __name__ == "__main__":
    main()
