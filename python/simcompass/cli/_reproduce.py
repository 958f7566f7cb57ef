"""`simcompass reproduce`."""

from __future__ import annotations

import json
import re
import sys

import click

from .._core import __version__
from .._driver.workers import worker_count
from ..reproduce import TABLES, compute
from ..reproduce.published import SOURCE
from ..reproduce.study import Study
from . import _values
from ._solving import Command, option

_EPILOG = """\
tables:
  1  SAR, AK and AK+ on 25 normal systems (minutes; the others take seconds)
  2  the rivals' inventory policies, simulated again
  3  ten searches by the published method, and ten by the default
  4  all methods side by side
  5  the simulation against closed forms

examples:
  simcompass reproduce --quick
  simcompass reproduce 3 4 --seed 7 --json"""


@click.command(cls=Command, epilog=_EPILOG)
@click.argument("chosen", nargs=-1, metavar="[TABLE]...")
@click.option("--quick", is_flag=True, help="Far fewer replications, so larger errors.")
@option("--seed", _values.whole, "N", "One seed gives one set of tables.", 1)
@option("--workers", _values.whole, "N", "Threads; -1 uses every core.", -1)
@click.option("--json", "as_json", is_flag=True, help="Print the tables as JSON, and nothing else.")
@click.option("--no-progress", is_flag=True, help="Show no progress bar in a terminal.")
def reproduce(
    chosen: tuple[str, ...], quick: bool, seed: int, workers: int, as_json: bool, no_progress: bool
) -> int:
    """Compute the paper's tables afresh.

    A TABLE is 1 to 5. By default all are computed.
    """
    numbers = dict.fromkeys(number for text in chosen for number in _tables(text)) or TABLES
    if seed < 0:
        raise ValueError(f"--seed: must be 0 or more; got {seed}")
    study = Study(seed, quick, worker_count(workers), sys.stderr.isatty() and not no_progress)
    sheets = (compute(number, study) for number in numbers)
    if as_json:
        about = {"source": SOURCE, "version": __version__, "seed": study.seed, "quick": study.quick}
        tables = {sheet.number: sheet.to_dict() for sheet in sheets}
        print(json.dumps({**about, "tables": tables}, allow_nan=False))
        return 0
    print(f'Columns headed "paper" are from {SOURCE}.')
    print(f"Ours are from seed {study.seed}, with ± one standard error.", flush=True)
    for sheet in sheets:
        print(f"\n{sheet.to_markdown()}", flush=True)
    return 0


def _tables(text: str) -> list[int]:
    """`2`, `table2`, `1,3` or `2-4`."""
    numbers: list[int] = []
    for part in re.sub(r"tables?|\s", "", text.lower()).replace("all", "1-5").split(","):
        if found := re.fullmatch("([1-5])(?:[-\N{EN DASH}]([1-5]))?", part):
            first, last = sorted([int(found[1]), int(found[2] or found[1])])
            numbers.extend(range(first, last + 1))
        elif part:
            raise ValueError(f"there is no table {text!r}; the paper has tables 1 to 5")
    return numbers
