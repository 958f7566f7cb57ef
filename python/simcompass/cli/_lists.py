"""`simcompass evaluate` and `simcompass select`: run a list of designs."""

from functools import partial
from typing import Any

import click

from .._api.evaluate import evaluate as run_designs
from .._api.select import select_best
from .._tables.designs import read_designs
from . import _simulating, _solving, _values, _variables
from ._simulating import Simulation
from ._solving import Command, option

_EVALUATE_EPILOG = """\
examples:
  simcompass evaluate model.py --design agents=12,lines=40 --design agents=14,lines=35 \\
      --subject-to "service >= 80%" --replications 500
  simcompass evaluate model.py --designs plans.xlsx --show "p95(wait)" --csv table.csv

Each design is compared with the first, so put today's there."""
_SELECT_EPILOG = """\
examples:
  simcompass select model.py --designs plans.csv --minimize cost --subject-to "wait <= 2"
  simcompass select model.py --design rule=fifo --design rule=spt --method ak+ --delta 0.5"""
_SAR_BUDGET = 2000

_designs = _solving.together(
    _simulating.model,
    option(
        "--design --candidate design",
        _variables.design,
        "NAME=VALUE,...",
        "One design.",
        multiple=True,
    ),
    option(
        "--designs --candidates designs",
        _values.path,
        "FILE",
        "A CSV or xlsx file with a column for each variable and a row for each design.",
    ),
    _simulating.subject_to('A limit on an output, such as "wait <= 2".'),
    _simulating.handling,
)


@click.command(cls=Command, epilog=_EVALUATE_EPILOG)
@_designs
@option("--replications", _values.whole, "N", "For each design, in each scenario.", 200)
@option(
    "--show", _values.wording, "EXPRESSION", 'A further figure, such as "p95(wait)".', multiple=True
)
@option("--confidence", _values.share, "LEVEL", "Of the intervals and the verdicts.", 0.95)
@option("--plot", _values.path, "FILE", "Write a chart, as .png, .svg or .pdf.")
@_solving.running_options(workers=1, table="Write a table of the designs.")
@_solving.report_options
@click.pass_obj
def evaluate(
    invocation: _solving.Invocation,
    /,
    replications: int,
    show: tuple[str, ...],
    confidence: float,
    **options: Any,
) -> int:
    """Run some designs, and compare them.

    MODEL is file.py:function or module:function.
    """
    simulation, designs = Simulation.take(invocation, options), _take_designs(invocation, options)
    shared = _solving.Shared(**options)
    own = {"replications": replications, "expressions": show, "confidence": confidence}
    solve = partial(simulation.call, run_designs, None, designs=designs, **own, **shared.running())
    return _solving.deliver(shared, invocation, solve)


@click.command(cls=Command, epilog=_SELECT_EPILOG)
@_designs
@_simulating.objective
@option(
    "--method",
    _values.one_of("sar", "ak", "ak+"),
    "sar|ak|ak+",
    "sar spends the budget; the others run until they can promise the best.",
    "sar",
)
@option("--budget", _values.whole, "N", f"Replications in all; {_SAR_BUDGET} by default for sar.")
@option("--delta", _values.real, "N", "For ak and ak+: the least difference that matters.")
@option(
    "--epsilon",
    _values.rate,
    "N",
    "For ak and ak+: how near a limit is too near to judge. Once, or for each limit.",
    multiple=True,
)
@option("--confidence", _values.share, "LEVEL", "Of the winner's test; 0.95 by default.")
@_simulating.failure_rate
@_solving.running_options(workers=1, table="Write a table of the candidates.")
@_solving.in_flight
@_solving.report_options
@click.pass_obj
def select(
    invocation: _solving.Invocation,
    /,
    delta: float | None,
    epsilon: tuple[float, ...],
    **options: Any,
) -> int:
    """Find the best of a list of designs.

    MODEL is file.py:function or module:function.
    """
    simulation, designs = Simulation.take(invocation, options), _take_designs(invocation, options)
    keywords = _simulating.take_objective(options)
    if options["method"] == "sar" and options["budget"] is None:
        options["budget"] = _SAR_BUDGET
    shared = _solving.Shared(**options)
    keywords |= {"delta": delta, "epsilon": epsilon[0] if len(epsilon) == 1 else epsilon or None}
    solve = partial(
        simulation.call, select_best, None, candidates=designs, **keywords, **shared.keywords()
    )
    return _solving.deliver(shared, invocation, solve)


def _take_designs(invocation: _solving.Invocation, options: dict[str, Any]) -> list[Any]:
    """Those of --design and then those of --designs."""
    typed, file = list(options.pop("design")), options.pop("designs")
    if not typed and file is None:
        raise ValueError("give --designs FILE, or --design agents=12,lines=40 for each design")
    invocation.inputs += filter(None, [file])
    return typed if file is None else [*typed, *read_designs(file, "--designs")]
