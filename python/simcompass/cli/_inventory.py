"""`simcompass inventory`: the cheapest (s, Q) policy within a limit on stockouts."""

from typing import Any

import click

from .._api.optimize import minimize
from .._errors import SimulationError
from .._results.result import Result
from ..models import Inventory
from . import _solving, _values
from ._refusals import refuse_leftovers
from ._solving import Command, option
from ._variables import Bound

_PAPERS_LIMIT = 0.1
_PAPERS_BOUNDS = {"s": (900, 1250), "Q": (1, 500)}
_PARAMETERS = {
    "mean_demand": "Per period, exponentially distributed.",
    "mean_lead_time": "In periods, Poisson distributed.",
    "holding_cost": "Per unit on hand and period.",
    "order_cost": "Per order.",
    "unit_cost": "Per unit ordered.",
    "backlog_cost": "Per unit backlogged and period.",
    "periods": "In one replication.",
}
_EPILOG = """\
examples:
  simcompass inventory --seed 1
  simcompass inventory --mean-demand 40 --mean-lead-time 2 --stockout-limit 5%
  simcompass inventory --var s=1000:1100 --var Q=10:200:10 --report inventory.html

When stock on hand and on order falls to s, an order brings it up to s + Q.
The defaults are the problem of Vieira, Kienitz and Belderrain (2011)."""


def _parameter(name: str) -> Any:
    read = _values.whole if name == "periods" else _values.real
    return option(
        f"--{name.replace('_', '-')}", read, "N", _PARAMETERS[name], getattr(Inventory, name)
    )


@click.command(cls=Command, epilog=_EPILOG, context_settings={"allow_extra_args": True})
@_solving.together(*map(_parameter, _PARAMETERS))
@option(
    "--stockout-limit",
    _values.share,
    "SHARE",
    "The most demand that may find no stock on hand.",
    _PAPERS_LIMIT,
)
@_solving.variables("Bounds for s or Q. By default they suit the parameters.")
@_solving.shared_options(budget=10_000, workers=-1)
@click.pass_context
def inventory(context: click.Context, /, var: list[tuple[str, Bound]], **options: Any) -> int:
    """Find the cheapest (s, S) inventory policy."""
    refuse_leftovers(context.args)
    model = Inventory(**{name: options.pop(name) for name in _PARAMETERS})
    limit = options.pop("stockout_limit")
    shared = _solving.Shared(**options)
    is_papers = model == Inventory() and limit == _PAPERS_LIMIT
    given = _values.by_name("--var", ((_variable(name), span) for name, span in var))
    bounds = {**(_PAPERS_BOUNDS if is_papers else model.bounds(limit)), **given}
    constraints = [f"stockout_rate <= {limit}"]

    def solve() -> Result:
        try:
            return minimize(model, bounds, constraints=constraints, **shared.keywords())
        except SimulationError as error:
            # The model fails only where a design is out of its range.
            raise ValueError(str(error)) from error

    return _solving.deliver(shared, context.obj, solve)


def _variable(name: str) -> str:
    # A capital S is the order-up-to level, which is not a variable here.
    if name not in ("s", "q", "Q"):
        raise ValueError(f"--var: there is no {name!r}; the variables are s and Q, with S = s + Q")
    return name.replace("q", "Q")
