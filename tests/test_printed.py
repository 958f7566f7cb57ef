"""What a program prints is read as it was meant, or refused with the cause."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import simcompass as sc
from simcompass._simulators.printed import read_outputs

NAMES = ["cost", "wait"]
VALUES = {"wait": 1.9, "cost": 1250.5}
FRAME = pd.DataFrame([VALUES])


def printing(printed, outputs=None):
    content = printed if isinstance(printed, bytes) else printed.encode()
    return read_outputs(io.BytesIO(content), outputs and tuple(outputs))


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
def test_an_object_is_read_however_it_is_printed(printed):
    assert printing(printed) == {"cost": 1.5, "é": 2}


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
def test_numbers_are_read_however_they_are_printed(printed):
    assert printing(printed) == [1.5, -2]
    assert printing(printed, outputs=["a", "b"]) == {"a": 1.5, "b": -2}


@pytest.mark.parametrize(
    "printed", ["1 NA", "1 -Inf", '{"a": 1, "b": null}', '{"a": 1, "b": ["NA"]}']
)
def test_a_missing_value_is_not_a_number(printed):
    assert not np.isfinite(printing(printed, outputs=["a", "b"])["b"])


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
        pytest.param("1.5 " * 300_000, "over a megabyte", id="long"),
        ("{'a': 1}", "not valid JSON"),
        ('"1,234.5",2.5', "decimals with a point"),
        ('{"a": 1, "a": 2}', "twice"),
        ('{"é": 1}'.encode("cp1252"), "not UTF-8"),
    ],
)
def test_what_is_unclear_is_refused_with_the_cause(printed, words):
    with pytest.raises(ValueError, match=words):
        printing(printed)


@pytest.mark.parametrize("space", ["\u00a0", "\u2007", "\u2009", "\u202f"])
def test_a_space_that_groups_digits_parts_no_numbers(space):
    assert printing(f"1{space}250.5") == 1250.5
    assert printing(f"-1{space}250{space}000 0.9{space}7") == [-1_250_000, 0.9, 7]
    assert printing(f"12.5{space}250 0.123{space}456") == [12.5, 250, 0.123456]
    assert printing(f'{{"cost": "1{space}250.5"}}') == {"cost": 1250.5}


def test_the_names_of_the_outputs_settle_what_a_separator_means():
    for printed in ("1,250,000", "1 250 000", "12,50,000", "1,250,000.0"):
        assert printing(printed, outputs=["cost"]) == {"cost": 1_250_000}
    assert list(printing("1,250,500", outputs=list("abc")).values()) == [1, 250, 500]
    assert printing("1 250.5", outputs=["a", "b"]) == {"a": 1, "b": 250.5}
    assert printing("1,25,50") == [1, 25, 50]
    for printed in ("1, 250", "[1,250]", "[1]   1 250", "1\t250"):
        assert printing(printed) == [1, 250]


HEADED = {
    "csv": "wait,cost\n1.9,1250.5\n",
    "csv with an index": FRAME.to_csv(),
    "tabs": FRAME.to_csv(sep="\t"),
    "pandas": str(FRAME),
    "pandas with a worded label": str(FRAME.set_axis(["mean"])),
    "pandas without an index": FRAME.to_string(index=False),
    "after a log": "Loading 3 files\n10%\n" + str(FRAME),
    "R data frame": "  wait   cost\n1  1.9 1250.5\n",
    "R named vector": "  wait   cost \n   1.9 1250.5 \n",
    "R matrix": "     wait   cost\n[1,]  1.9 1250.5\n",
    "R write.csv": '"","wait","cost"\n"1",1.9,1250.5\n',
    "R names, then values": '[1] "wait" "cost"\n[1]    1.9 1250.5\n',
    "MATLAB table": "    wait     cost \n    ____    ______\n\n    1.9     1250.5\n",
    "NumPy": "# wait cost\n1.900e+00 1.2505e+03\n",
    "lists": "['wait', 'cost']\n[1.9, 1250.5]\n",
    "Markdown": "| wait | cost |\n|---|---|\n| 1.9 | 1250.5 |\n",
}


@pytest.mark.parametrize("outputs", [NAMES, None])
@pytest.mark.parametrize("form", HEADED)
def test_a_header_decides_the_columns(form, outputs):
    read = printing(HEADED[form], outputs)
    assert read == VALUES and list(read) == (outputs or list(VALUES))


def test_the_outputs_are_picked_from_under_a_header():
    assert printing("Rule,Wait,Cost\nfifo,2,125\n", NAMES) == {"cost": 125, "wait": 2}
    assert printing("wait,cost\n2,125\n", ["cost"]) == {"cost": 125}
    assert printing("    cost wait\n1 1250.5  1.9\n", NAMES) == VALUES
    assert np.isnan(printing("wait,cost\n,125\n", NAMES)["wait"])
    spaced = FRAME.rename(columns={"wait": "mean wait"})
    assert printing(str(spaced)) == {"mean wait": 1.9, "cost": 1250.5}
    assert printing(str(FRAME[["cost"]])) == {"cost": 1250.5}


UNCERTAIN = {
    "MATLAB's scale": ("ans =\n\n   1.0e+03 *\n\n    1.2505    0.0019\n", "scale factor"),
    "MATLAB's columns": ("Columns 1 through 2\n1 2\nColumns 3 through 4\n3 4\n", "wrapped"),
    "a column": ("1250.5\n1.9\n", "another row"),
    "two rows": (pd.concat([FRAME, FRAME]).to_csv(index=False), "another row"),
    "two rows with words": ("rule,wait,cost\nfifo,1,2\nspt,3,4\n", "may be its header|'spt'"),
    "a Series": (str(FRAME.iloc[0]), "'Name:' is not a number"),
    "a numbered Series": (pd.Series([1250.5, 1.9]).to_string(), "another row"),
    "a frame without names": (str(pd.DataFrame([[1250.5]])), "another row"),
    "a named index": (str(FRAME.rename_axis("run")), "may be its header"),
    "a wrapped frame": (FRAME.to_string(line_width=8), "wrapped"),
    "R's wrapped frame": ("  rule wait\n1 fifo  1.9\n    cost\n1 1250.5\n", "wrapped"),
    "R's wrapped vector": ("  wait \n   1.9 \n  cost \n1250.5 \n", "wrapped"),
    "R's list": ("$wait\n[1] 1.9\n\n$cost\n[1] 1250.5\n\n", "another row"),
    "R's write.table": ('"wait" "cost"\n"1" 1.9 1250.5\n', "may be its header"),
    "a tibble": ("   wait  cost\n  <dbl> <dbl>\n1   1.9 1250.\n", "may be its header"),
    "decimal commas": ("wait;cost\n1,9;1250,5\n", "decimals take a point"),
    "a name twice": ("cost,cost\n1.9,1250.5\n", "may be its header"),
}


@pytest.mark.parametrize("outputs", [NAMES, None])
@pytest.mark.parametrize("form", UNCERTAIN)
def test_a_table_that_is_not_one_named_row_is_refused(form, outputs):
    printed, cause = UNCERTAIN[form]
    with pytest.raises(ValueError, match=cause):
        printing(printed, outputs)


@pytest.mark.parametrize(
    ("above", "cause"),
    [
        ("delay price", "header has no output 'cost', only 'delay', 'price'"),
        ("mean_wait total_cost", "header has no output 'cost'"),
        ("wait (min) cost (EUR)", "may be its header"),
        ("wait cost\nrunning...", "may be its header"),
    ],
)
def test_a_header_that_contradicts_the_outputs_is_not_ignored(above, cause):
    with pytest.raises(ValueError, match=cause):
        printing(f"{above}\n1.9 1250.5\n", NAMES)


def test_a_row_s_label_is_no_output():
    with pytest.raises(ValueError, match="header has no output 'wait'"):
        printing(str(FRAME[["cost"]]), NAMES)


@pytest.mark.parametrize(
    "log",
    [
        "loading",
        "Simulation finished.",
        "[INFO] done",
        "ans =",
        "NULL",
        '[1] "Starting"',
        "Computing cost and wait",
        "Model ready\nseed 42\n=====",
        "10%\r99%\r",
        "wait = 1.9, cost = 1250.5",
        "  all done now",
    ],
)
def test_a_log_above_the_numbers_is_ignored(log):
    assert printing(f"{log}\n1250.5 1.9\n", NAMES) == VALUES
    assert printing(f"{log}\n1250.5 1.9\n") == [1250.5, 1.9]
    assert printing(f"{log}\n1250.5\n") == 1250.5


def test_nothing_above_an_object_matters():
    assert printing('1 2\nwait cost\n{"cost": 1250.5, "wait": 1.9}', NAMES) == VALUES


def test_a_long_log_in_utf_16_keeps_its_encoding():
    assert printing(("working\n" * 100_000 + "1.5 2").encode("utf-16")) == [1.5, 2]


def test_a_program_s_header_reaches_the_result():
    model = sc.CommandSimulator([sys.executable, "-Sc", f"print({HEADED['csv']!r})"], outputs=NAMES)
    assert sc.evaluate(model, [[1]], 2).mean.tolist() == [[1250.5, 1.9]]
