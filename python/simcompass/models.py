"""Built-in models: the paper's (s, S) inventory system, and Karlin's closed forms for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._api.evaluate import evaluate
from ._arguments import count, real, share
from ._simulators.native import NativeModel
from ._simulators.streams import native_seed

__all__ = ["Inventory", "Performance", "karlin_cost", "karlin_policy"]


class Performance(NamedTuple):
    """The cost per period, and the share of demand that is not met from stock on hand.

    Examples:
        >>> cost, stockout_rate = sc.models.Inventory().exact(1046, 55)
        >>> round(stockout_rate, 3)
        0.1
    """

    cost: float
    stockout_rate: float


@dataclass(frozen=True)
class Inventory(NativeModel):
    """The paper's periodic-review (s, S) inventory system, as a simulator of `x = (s, Q)`.

    In each period the orders that are due arrive, and an exponential demand is met from stock or
    backlogged. Holding and backlog costs are charged on what is left. If the position (stock on
    hand, less the backlog, plus what is on order) is then at most s, an order brings it up to
    S = s + Q. An order of period n with Poisson lead time L arrives in period n + L + 1, so
    orders can overtake each other.

    The outputs are `cost`, per period, and `stockout_rate`, the share of demand that was not met
    from stock on hand. s may be negative, and Q may be 0. Neither may exceed 10⁸ mean demands.

    A replication starts at level S with nothing on order, and has no warm-up. Raise `periods`
    where a lead time or an order cycle lasts hundreds of periods.

    A replication gives the same bits on any number of threads and any vector instructions, and its
    memory does not grow with `periods`. Designs on one stream meet the same demands and lead times.
    Stock is counted in units of 2⁻²³ mean demands, and no demand exceeds 21.5 times the mean.

    Args:
        mean_demand: The mean demand in a period.
        mean_lead_time: The mean of L, in periods, up to 10,000.
        holding_cost: The cost of a unit on hand for a period.
        order_cost: The cost of placing an order.
        unit_cost: The cost of a unit ordered.
        backlog_cost: The cost of a unit backlogged for a period.
        periods: The length of a replication, up to 100,000,000.

    Examples:
        >>> model = sc.models.Inventory()
        >>> limit = "stockout_rate <= 0.1"
        >>> x = sc.minimize(model, model.bounds(0.1), constraints=limit, budget=500, rng=1).x
        >>> model.exact(x["s"], x["Q"]).stockout_rate <= 0.1
        True
        >>> round(model.exact(1046, 55).cost, 2)  # the optimum
        634.06
    """

    mean_demand: float = 100
    mean_lead_time: float = 6
    holding_cost: float = 1
    order_cost: float = 36
    unit_cost: float = 2
    backlog_cost: float = 0
    periods: int = 30_000

    outputs = Performance._fields
    _variables = 2
    _names = ("s", "Q")
    _model: ClassVar[_core.Inventory]  # set on each instance; the annotation keeps it out of fields

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            read = count if name == "periods" else real
            object.__setattr__(self, name, read(name, getattr(self, name)))
        object.__setattr__(self, "_model", _core.Inventory(*astuple(self)))
        object.__setattr__(self, "_native", self._model.native())

    def __call__(self, x: Any, rng: Any = None) -> dict[str, float]:
        """One replication of ``x``: a pair, or a mapping with the keys s and Q. Reals are fine."""
        values = self._model.native_at(*_policy(x)).simulate([], native_seed(rng))
        return dict(zip(self.outputs, values, strict=True))

    def exact(self, s: float, q: float) -> Performance:
        """The long-run cost and stockout rate, computed without simulation. No solver reads it.

        It takes under a millisecond for the defaults, and a few seconds at the largest parameters.

        Args:
            s: The reorder point.
            q: The order-up-to level less s.
        """
        return Performance(*self._model.exact(*_policy((s, q))))

    def simulate(
        self, s: float, q: float, replications: int, *, rng: Any = None, workers: int = 1
    ) -> NDArray[np.float64]:
        """A row of (cost, stockout rate) for each replication, at native speed for real s and Q.

        Args:
            s: The reorder point.
            q: The order-up-to level less s.
            replications: How many to run.
            rng: A seed or a Generator. The streams are those that `evaluate` would use.
            workers: A number of threads.
        """
        fixed = _FixedPolicy(self, *_policy((s, q)))
        samples = evaluate(fixed, [[0]], replications, rng=rng, workers=workers).samples
        return np.asarray(samples[0])

    def bounds(self, stockout_limit: float = 0.1) -> dict[str, tuple[int, int]]:
        """Bounds with room around the cheapest policy that meets the limit, by rules of thumb.

        Args:
            stockout_limit: The highest stockout rate that is allowed.
        """
        s, q = self._model.bounds(share("stockout_limit", stockout_limit))
        return {"s": s, "Q": q}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self)


class _FixedPolicy(NativeModel):
    """Carries a real-valued policy past the driver, whose designs are integers."""

    outputs = Performance._fields

    def __init__(self, model: Inventory, s: float, q: float) -> None:
        self._arguments = (model, s, q)
        self._native = model._model.native_at(s, q)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments


def karlin_policy(model: Inventory) -> tuple[float, float]:
    """The cheapest (s, Q) with s >= 0 of a model with no lead time: equations 8 and 7.

    With mean demand μ, holding cost h, backlog cost p and order cost K, they are
    `Q = sqrt(2 K μ / h)` and `s = max(0, μ ln((h + p) / (h + h Q / μ)))`.

    Args:
        model: An `Inventory` with `mean_lead_time=0`.

    Examples:
        >>> model = sc.models.Inventory(200, 0, order_cost=100, unit_cost=1, backlog_cost=100)
        >>> [round(value, 2) for value in sc.models.karlin_policy(model)]
        [784.39, 200.0]
    """
    return _checked(model).karlin_optimum()


def karlin_cost(model: Inventory, s: float, q: float) -> float:
    """The long-run cost per period of a model with no lead time, for s >= 0: equation 9.

    With unit cost c and the letters of `karlin_policy`, and corrected for a misprint, it is
    `c μ + (K + h (s - μ + Q (s + Q/2) / μ) + (h + p) μ exp(-s/μ)) / (1 + Q/μ)`.

    Args:
        model: An `Inventory` with `mean_lead_time=0`.
        s: The reorder point.
        q: The order-up-to level less s.

    Examples:
        >>> model = sc.models.Inventory(200, 0, order_cost=100, unit_cost=1)
        >>> round(sc.models.karlin_cost(model, 0, 200), 2)
        300.0
    """
    return _checked(model).karlin_cost(*_policy((s, q)))


def _checked(model: object) -> _core.Inventory:
    if not isinstance(model, Inventory):
        raise TypeError(f"model: must be an Inventory(mean_lead_time=0, ...); got {model!r}")
    return model._model


def _policy(x: Any) -> tuple[float, float]:
    values = x
    if isinstance(x, Mapping):
        # Like the native loop, go by position where the variables have other names.
        values = [x[name] for name in sorted(x, key=lambda name: name in ("Q", "q"))]
    try:
        s, q = values
    except (TypeError, ValueError):
        raise ValueError(f"x: must be the pair (s, Q); got {x!r}") from None
    return real("s", s), real("Q", q)
