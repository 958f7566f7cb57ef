"""`simcompass run`: optimise a Python function or another program."""

import os
import shlex
import traceback
from argparse import ArgumentParser, Namespace
from typing import Any

from .._command import CommandSimulator
from .._errors import InvalidSimulator, SimulationError
from .._optimize import maximize, minimize
from .._problem.names import nearest
from .._result import Result
from . import _model, _solving, _values
from ._streams import complain

_EPILOG = """\
examples:
  simcompass run model.py:simulate --var agents=1:40 --var lines=10:100:5 \\
      --minimize cost --subject-to "service >= 80%" --budget 2000 --report report.html
  simcompass run --command "Rscript model.R {agents} {seed}" --var agents=1:40 \\
      --maximize profit --workers -1 --checkpoint run.db

A Python model is simulate(x, rng). It takes a dict of whole numbers and a numpy Generator,
runs one replication, and returns a number or a dict of numbers. A program prints a JSON
object or numbers on its last line."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.usage = "%(prog)s (MODEL | --command COMMAND) --var NAME=LOW:HIGH [options]"
    group = parser.add_argument_group("the problem")
    problem = group.add_argument
    problem("model", nargs="?", metavar="MODEL", help="file.py:function or module:function")
    problem("--command", help="a program to run instead, with {NAME} and {seed} filled in")
    problem(
        "--var",
        **_solving.VARIABLES,
        help="a whole-number variable, ends included; NAME=7 fixes it, NAME=1: leaves it open",
    )
    sense = group.add_mutually_exclusive_group().add_argument
    objective: dict[str, Any] = {
        "nargs": "?",
        "const": 0,
        "type": _values.output,
        "metavar": "OUTPUT",
    }
    sense("--minimize", "--minimise", help="the output to lower (default: the first)", **objective)
    sense("--maximize", "--maximise", help="the output to raise", **objective)
    problem(
        "--subject-to",
        **_solving.repeatable(_values.wording, "CONSTRAINT"),
        help='on an output\'s mean, "wait <= 2", or on variables, "early + late <= 60"',
    )
    problem(
        "--start",
        **_solving.repeatable(_values.start, "NAME=VALUE"),
        help="where to start, such as today's design; give it for every variable",
    )
    problem(
        "--range",
        **_solving.repeatable(_values.output_range, "OUTPUT=LOW:HIGH"),
        help="values that an output cannot leave; its test then allows for rare bad days",
    )
    search = _solving.add_arguments(parser, budget=2000, workers=1)
    search(
        "--on-error",
        choices=["raise", "skip"],
        default="raise",
        help="stop at a failed replication, or count it and go on (default: %(default)s)",
    )
    search(
        "--max-failure-rate",
        type=_values.rate,
        default=0.1,
        metavar="SHARE",
        help="a design that fails more often is not confirmed (default: %(default)s)",
    )
    search("--timeout", type=_values.real, metavar="SECONDS", help="for one run of --command")
    search("--traceback", action="store_true", help="show where in the model an error arose")


def run(args: Namespace) -> int:
    if (args.model is None) == (args.command is None):
        raise ValueError("give either a model, such as model.py:simulate, or --command")
    if args.timeout is not None and args.command is None:
        raise ValueError("--timeout: it limits one run of --command; for all, use --max-time")
    if not args.var:
        raise ValueError("--var: give at least one variable, such as --var agents=1:40")
    return _solving.deliver(args, lambda: _solve(args))


def _solve(args: Namespace) -> Result:
    bounds = _values.by_name("--var", args.var)
    start = _values.by_name("--start", args.start)
    simulate = _program(args) if args.model is None else _model.load(*_model.split(args.model))
    lower = args.maximize is None
    try:
        return (minimize if lower else maximize)(
            simulate,
            bounds,
            objective=args.minimize if lower else args.maximize,
            constraints=args.subject_to,
            x0=start or None,
            ranges=_values.by_name("--range", args.range),
            on_error=args.on_error,
            max_failure_rate=args.max_failure_rate,
            **_solving.keywords(args),
        )
    except SystemExit as error:
        raise ValueError(f"{args.model} calls exit(): it must return its outputs") from error
    except SimulationError as error:
        failure = _describe(error, args)
        so_far: Result | None = error.result
        if so_far is None or so_far.index is None or isinstance(error, InvalidSimulator):
            raise ValueError(failure) from error
        if args.traceback:
            traceback.print_exc()
        complain(f"error: {failure}")
        return so_far


def _program(args: Namespace) -> CommandSimulator:
    try:
        # A backslash is part of a path on Windows.
        words = shlex.split(args.command.replace("\\", "\\\\") if os.name == "nt" else args.command)
    except ValueError as error:
        raise ValueError(f"--command: {str(error).lower()} in {args.command!r}") from None
    if not words:
        raise ValueError('--command: it is empty; give one such as "Rscript model.R {agents}"')
    return CommandSimulator(words, timeout=args.timeout)


def _describe(error: SimulationError, args: Namespace) -> str:
    """One line on a failed replication, with the likely cause where it is a misspelt variable."""
    text, cause = str(error), error.__cause__
    if args.model is None:
        _, refused, reason = text.partition("simulate cannot run: ")
        return reason if refused else text.replace("simulate raised ", "", 1)
    if isinstance(cause, KeyError) and cause.args and isinstance(cause.args[0], str):
        wanted, names = cause.args[0], [name for name, _ in args.var]
        if wanted not in names:
            close = nearest(wanted, names)
            hint = f" in place of --var {close}" if close else ""
            text += f". Did you mean to give --var {wanted}{hint}?"
    return f"{_model.place(_model.split(args.model)[0], error.traceback)}: {text}"
