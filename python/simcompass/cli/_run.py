"""`simcompass run`: optimise a Python function or another program."""

import os
import shlex
import traceback
from collections.abc import Callable
from typing import Any

import click

from .._api.optimize import maximize, minimize
from .._errors import InvalidSimulator, SimulationError
from .._results.result import Result
from .._simulators.command import CommandSimulator
from .._text.names import nearest
from . import _model, _solving, _values, _variables
from ._refusals import refuse_leftovers
from ._solving import Command, option
from ._streams import complain

_EPILOG = """\
examples:
  simcompass run model.py:simulate --var agents=1:40 --var lines=10:100:5 \\
      --minimize cost --subject-to "service >= 80%" --budget 2000 --report report.html
  simcompass run --command "Rscript model.R {agents} {seed}" --var agents=1:40 \\
      --maximize profit --workers -1 --checkpoint run.db
  simcompass run model.py --var staff=1:30x12 --var rule=fifo,spt --var speed=0.5:2 \\
      --minimize "22*sum(staff)" --subject-to "answered / calls >= 90%"

A Python model is simulate(x, rng). It takes a dict of the variables and a numpy Generator,
runs one replication, and returns a number or a dict of numbers. A program prints a JSON
object or numbers on its last line."""


# Without a name, these two mean the first output.
_OPTIONAL_NAME: dict[str, Any] = {"is_flag": False, "flag_value": "0"}


@click.command(cls=Command, epilog=_EPILOG)
@click.argument("words", nargs=-1, metavar="[MODEL]")
@option("--command", str, "COMMAND", "A program to run instead, with {NAME} and {seed} filled in.")
@_solving.variables(
    "A variable, ends included. NAME=7 fixes it, NAME=1: leaves it open, NAME=a,b,c gives choices. "
    "It is real if a number is not whole. Add :real, :log, or x12 for an array of 12. "
    "NAME=8,12:choice is a choice of two numbers."
)
@option(
    "--minimize --minimise",
    _values.output,
    _solving.OPTIONAL_OUTPUT,
    "The output or expression to lower; the first output by default.",
    **_OPTIONAL_NAME,
)
@option(
    "--maximize --maximise",
    _values.output,
    _solving.OPTIONAL_OUTPUT,
    "The output or expression to raise.",
    **_OPTIONAL_NAME,
)
@option(
    "--subject-to",
    _values.wording,
    "CONSTRAINT",
    'On an output\'s mean, "wait <= 2", or on variables, "early + late <= 60".',
    multiple=True,
)
@option(
    "--start",
    _values.start,
    "NAME=VALUE",
    "Where to start, such as today's design. Give it for every variable.",
    multiple=True,
)
@option(
    "--range ranges",
    _values.output_range,
    "OUTPUT=LOW:HIGH",
    "Values that an output cannot leave. Its test then allows for rare bad days.",
    multiple=True,
)
@option(
    "--on-error",
    _values.one_of("raise", "skip"),
    "raise|skip",
    "Stop at a failed replication, or count it and go on.",
    "raise",
)
@option(
    "--max-failure-rate",
    _values.rate,
    "SHARE",
    "A design that fails more often is not confirmed.",
    0.1,
)
@option("--timeout", _values.real, "SECONDS", "For one run of --command.")
@click.option("--traceback", is_flag=True, help="Show where in the model an error arose.")
@_solving.shared_options(budget=2000, workers=1)
@click.pass_obj
def run(
    invocation: _solving.Invocation,
    /,
    words: tuple[str, ...],
    command: str | None,
    timeout: float | None,
    **options: Any,
) -> int:
    """Optimise a Python function or another program.

    MODEL is file.py:function or module:function.
    """
    invocation.traceback = options.pop("traceback")
    refuse_leftovers(words, most=1)
    model = words[0] if words else None
    if (model is None) == (command is None):
        raise ValueError("give either a model, such as model.py:simulate, or --command")
    if timeout is not None and command is None:
        raise ValueError("--timeout: it limits one run of --command; for all, use --max-time")
    optimise, problem = _take_problem(options)
    shared = _solving.Shared(**options)

    def solve() -> Result:
        simulate = (
            _program(command or "", timeout) if model is None else _model.load(*_model.split(model))
        )
        try:
            return optimise(simulate, **problem, **shared.keywords())
        except SystemExit as error:
            raise ValueError(f"{model} calls exit(): it must return its outputs") from error
        except SimulationError as error:
            return _so_far(error, _describe(error, model, list(problem["bounds"])), invocation)

    return _solving.deliver(shared, invocation, solve)


def _take_problem(options: dict[str, Any]) -> tuple[Callable[..., Result], dict[str, Any]]:
    """Removes the options that state the problem, and gives the function and keywords for them."""
    lowered, raised = options.pop("minimize"), options.pop("maximize")
    if lowered is not None and raised is not None:
        raise ValueError("--maximize: not allowed with --minimize")
    if not options["var"]:
        raise ValueError("--var: give at least one variable, such as --var agents=1:40")
    bounds = _values.by_name("--var", options.pop("var"))
    start = _values.by_name("--start", options.pop("start"))
    return minimize if raised is None else maximize, {
        "bounds": bounds,
        "objective": lowered if raised is None else raised,
        "constraints": list(options.pop("subject_to")),
        "x0": {name: _variables.start_value(text, bounds.get(name)) for name, text in start.items()}
        or None,
        "ranges": _values.by_name("--range", options.pop("ranges")),
        "on_error": options.pop("on_error"),
        "max_failure_rate": options.pop("max_failure_rate"),
    }


def _so_far(error: SimulationError, failure: str, invocation: _solving.Invocation) -> Result:
    result: Result | None = error.result
    if result is None or result.index is None or isinstance(error, InvalidSimulator):
        raise ValueError(failure) from error
    if invocation.traceback:
        traceback.print_exc()
    complain(f"error: {failure}")
    return result


def _program(command: str, timeout: float | None) -> CommandSimulator:
    try:
        # A backslash is part of a path on Windows.
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise ValueError(f"--command: {str(error).lower()} in {command!r}") from None
    if not words:
        raise ValueError('--command: it is empty; give one such as "Rscript model.R {agents}"')
    return CommandSimulator(words, timeout=timeout)


def _describe(error: SimulationError, model: str | None, names: list[str]) -> str:
    """One line on a failed replication, with the likely cause where it is a misspelt variable."""
    text, cause = str(error), error.__cause__
    if model is None:
        _, refused, reason = text.partition("simulate cannot run: ")
        return reason if refused else text.replace("simulate raised ", "", 1)
    if isinstance(cause, KeyError) and cause.args and isinstance(cause.args[0], str):
        wanted = cause.args[0]
        if wanted not in names:
            close = nearest(wanted, names)
            hint = f" in place of --var {close}" if close else ""
            text += f". Did you mean to give --var {wanted}{hint}?"
    return f"{_model.place(_model.split(model)[0], error.traceback)}: {text}"
