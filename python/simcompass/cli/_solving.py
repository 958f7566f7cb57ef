"""What the commands share: the options of a run, and handing over its result."""

import contextlib
import dataclasses
import io
import json
import re
import shlex
import sys
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import click

from .._driver.watch import Titled
from .._extras import require
from .._results import files
from .._results.evaluation import Evaluation
from .._results.frontier import Frontier
from .._results.report.heading import Heading
from . import _values, _variables
from ._streams import private_stdout

SUCCESS, UNCONFIRMED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


OPTIONAL_OUTPUT = "[OUTPUT]"
Handler = TypeVar("Handler", bound=Callable[..., int])


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Click would take the next option for a missing value.
        options = [each for each in self.params if isinstance(each, click.Option)]
        valued = [o for o in options if not o.is_flag and o.metavar != OPTIONAL_OUTPUT]
        for word, following in pairwise([*args, "--"]):
            is_option = following.startswith("--") or following == "-h"
            if is_option and any(word in each.opts for each in valued):
                raise ValueError(f"{word}: needs a value")
        # And it would take the name in --minimize=-profit for options.
        spaced = [re.sub(r"^(--m(?:in|ax)imi[sz]e=)-", r"\1 -", word) for word in args]
        return super().parse_args(ctx, spaced)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """As written, since it holds commands to copy."""
        formatter.write(f"\n{self.epilog}\n")


@dataclasses.dataclass
class Invocation:
    words: list[str]
    owns_process: bool
    traceback: bool = False
    """Whether an error is to be shown with its traceback."""
    inputs: list[Path] = dataclasses.field(default_factory=list)
    """The files that the run reads."""


@dataclasses.dataclass(frozen=True)
class Shared:
    """The values of `running_options`, and of whichever others a command has."""

    seed: int | None
    workers: int
    checkpoint: Path | None
    no_verify_checkpoint: bool
    max_time: float | None
    json: bool
    csv: Path | None
    no_progress: bool
    budget: int | None = None
    method: str | None = None
    confidence: float | None = None
    in_flight: int | None = None
    report: Path | None = None
    title: str | None = None
    name: tuple[tuple[str, str], ...] = ()
    unit: tuple[tuple[str, str], ...] = ()
    labels: tuple[tuple[str | None, list[str]], ...] = ()
    plot: Path | None = None

    def heading(self) -> dict[str, Any]:
        return heading(self.title, self.name, self.unit, self.labels)

    def running(self) -> dict[str, Any]:
        """As `evaluate` takes them."""
        renamed: dict[str, Any] = {
            "rng": self.seed,
            "progress": False if self.no_progress else None,
            "verify_checkpoint": not self.no_verify_checkpoint,
        }
        # Such as /dev/stdout gets only the last page.
        if self.report and (self.report.is_file() or not self.report.exists()):
            renamed["report"] = Titled(self.report, Heading(**self.heading(), warns=False))
        return {k: getattr(self, k) for k in ("workers", "checkpoint", "max_time")} | renamed

    def keywords(self) -> dict[str, Any]:
        """As `minimize` and `select_best` take them."""
        names = ("budget", "method", "confidence", "in_flight")
        return {k: getattr(self, k) for k in names} | self.running()


def heading(title: str | None, name: Any, unit: Any, labels: Any) -> dict[str, Any]:
    """The keywords of `save_report`, from the values of `caption_options`."""
    return {
        "title": title,
        "names": _values.by_name("--name", name),
        "units": _values.by_name("--unit", unit),
        "labels": _values.by_name("--labels", labels),
    }


def option(
    flags: str,
    read: Callable[[str], Any],
    form: str,
    help: str,
    default: object = None,
    **more: Any,
) -> Callable[[Handler], Handler]:
    """An option whose value, or else its `default` as text, is given to `read`."""
    if default is not None:
        more["default"] = str(default)
    return click.option(*flags.split(), type=read, metavar=form, help=help, **more)


def variables(help: str) -> Callable[[Handler], Handler]:
    return option("--var", _variables.variable, "NAME=LOW:HIGH[:STEP]", help, multiple=True)


def together(*options: Callable[[Handler], Handler]) -> Callable[[Handler], Handler]:
    return lambda command: reduce(lambda inner, add: add(inner), reversed(options), command)


def shared_options(*, budget: int, workers: int) -> Callable[[Handler], Handler]:
    whole, methods = _values.whole, _values.one_of("guided", "compass")
    return together(
        option("--budget", whole, "N", "Replications in all, confirmation included.", budget),
        option("--method", methods, "guided|compass", "compass is as published.", "guided"),
        option(
            "--confidence",
            _values.confidence,
            "LEVEL",
            "At which the limits are confirmed; 'none' skips that.",
            0.95,
        ),
        running_options(
            workers=workers, table="Write a table of the designs visited, or of the levels."
        ),
        in_flight,
        report_options,
    )


in_flight = option(
    "--in-flight", _values.whole, "N", "Replications that may be running while more are planned."
)
caption_options = together(
    option("--title", _values.wording, "TEXT", "The report's heading."),
    option("--name", _values.caption, "NAME=TEXT", "What the report calls it.", multiple=True),
    option("--unit", _values.caption, "NAME=UNIT", "A unit for the report to show.", multiple=True),
    option(
        "--labels",
        _values.labels,
        "[ARRAY=]A,B,C",
        "A label for each entry, of that array or of all that have so many.",
        multiple=True,
    ),
)
report_options = together(
    option(
        "--report", _values.path, "FILE", "Write an HTML report, which shows the run as it goes."
    ),
    caption_options,
)


def running_options(*, workers: int, table: str) -> Callable[[Handler], Handler]:
    whole, path = _values.whole, _values.path
    return together(
        option("--seed", whole, "N", "One seed gives one result."),
        option("--workers", whole, "N", "Replications at a time; -1 uses every core.", workers),
        option(
            "--checkpoint",
            path,
            "FILE",
            "Keeps every observation. The same command again resumes from it.",
        ),
        click.option(
            "--no-verify-checkpoint",
            is_flag=True,
            help="Trust it without running a few of its replications again.",
        ),
        option("--max-time", _values.real, "SECONDS", "Answer within this time."),
        click.option("--json", is_flag=True, help="Print the result as JSON, and nothing else."),
        option("--csv", path, "FILE", table),
        click.option("--no-progress", is_flag=True, help="Show no progress bar in a terminal."),
    )


def deliver(
    args: Shared,
    invocation: Invocation,
    solve: Callable[[], Any],
    **report: Any,
) -> int:
    """Run `solve`, print its result, write the files, and return the exit status."""
    kinds = {"--report": files.HTML, "--csv": (".csv",), "--plot": (".png", ".svg", ".pdf")}
    for flag, suffixes in kinds.items():
        if (path := getattr(args, flag[2:])) is not None:
            if flag != "--plot":
                files.target(path, suffixes[0], flag)
            files.check(flag, path, suffixes, args.checkpoint)
            if path.resolve() in map(Path.resolve, invocation.inputs):
                raise ValueError(f"{flag}: it would overwrite {path.name}, which this run reads")
    if args.plot is not None:
        require("matplotlib", extra="plot").use("agg")
        if args.plot.suffix.lower() not in kinds["--plot"]:
            raise ValueError(f"--plot: the file's name must end in {', '.join(kinds['--plot'])}")
    report |= args.heading()
    stdout = (
        private_stdout(until_exit=invocation.owns_process)
        if args.json
        else contextlib.nullcontext(sys.stdout)
    )
    with stdout as stream:
        result = _with_command_line(solve(), invocation.words, args.seed)
        try:
            text = json.dumps(result.to_dict(), allow_nan=False) if args.json else result
            print(text, file=stream, flush=True)
        finally:
            if args.report is not None:
                result.save_report(args.report, **report)
            if args.csv is not None:
                result.to_csv(args.csv)
            if args.plot is not None:
                picture = io.BytesIO()
                result.plot().savefig(picture, format=args.plot.suffix[1:], dpi=150)
                files.write(args.plot, picture.getvalue())
    if result.status == "interrupted":
        return INTERRUPTED
    is_done = result.status == "budget" if isinstance(result, Evaluation) else result.success
    return SUCCESS if is_done and result.status != "error" else UNCONFIRMED


def _with_command_line(result: Any, words: list[str], seed: int | None) -> Any:
    if isinstance(result, Evaluation):
        return result
    if isinstance(result, Frontier):
        results = tuple(_with_command_line(each, words, seed) for each in result.results)
        return dataclasses.replace(result, results=results)
    added = ["--seed", str(result.run.seed)] if seed is None else []
    # A program's arguments may hold a password.
    shown = [
        "..." if before == "--command" else re.sub(r"(?s)^(--command=).*", r"\1...", word)
        for before, word in pairwise(["", *words])
    ]
    settings = {"command line": shlex.join(["simcompass", *shown, *added])}
    run = dataclasses.replace(result.run, settings=settings | result.run.settings)
    return dataclasses.replace(result, run=run)
