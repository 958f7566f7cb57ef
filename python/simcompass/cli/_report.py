"""`simcompass report`: the report of a stored run."""

from pathlib import Path
from typing import Any

import click

from .._results import files
from .._results.frontier import Frontier
from . import _solving, _values
from ._refusals import refuse_leftovers
from ._solving import Command, option
from ._streams import complain

_EPILOG = """\
example:
  simcompass report run.db --output plan.html --title "Staffing for May" --unit objective=EUR

It needs no model, and leaves the checkpoint as it is. A run that did not finish gives its best
design so far. To watch one that is still going, start it with --report."""


@click.command(cls=Command, epilog=_EPILOG)
@click.argument("words", nargs=-1, metavar="CHECKPOINT")
@option(
    "--output -o --report output",
    _values.path,
    "FILE",
    "By default it is the checkpoint's name with .html.",
)
@option(
    "--level --report-level level", _values.wording, "LEVEL", "Of a frontier, for its decision."
)
@_solving.caption_options
def report(words: tuple[str, ...], output: Path | None, level: str | None, **captions: Any) -> int:
    """Write the report of a stored run, and print its summary."""
    from .._api.stored import stored_result

    refuse_leftovers(words, 1)
    if not words:
        raise ValueError("give a checkpoint, as in: simcompass report run.db")
    checkpoint, heading = _values.path(words[0]), _solving.heading(**captions)
    result = stored_result(checkpoint)
    if level is not None:
        if not isinstance(result, Frontier):
            raise ValueError(f"--level: {checkpoint.name} is not the checkpoint of a frontier")
        heading["level"] = level
    output = files.target(output or checkpoint.with_suffix(".html"), ".html", "--output")
    files.check("--output", output, files.HTML, checkpoint)
    result.save_report(output, **heading)
    print(result, flush=True)
    complain(f"wrote {output}")
    return _solving.SUCCESS
