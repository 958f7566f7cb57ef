"""The options of a selection procedure, and what it promises in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import _arguments
from .._text.phrases import listed, percent, printable

if TYPE_CHECKING:
    from .._problem import Limit

_METHODS = ("sar", "ak", "ak+")


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What `_core` reads. `None` leaves the choice to it."""

    method: str
    candidates: int
    budget: int | None = None
    n0: int | None = None
    increment: int | None = None
    best_share: float | None = None
    delta: float | None = None
    epsilons: tuple[float, ...] = ()
    """One for each limit."""
    confidence: float = 0.95
    common_random_numbers: bool = False
    in_flight: int = 0

    @property
    def is_sequential(self) -> bool:
        """Whether it runs until it can make its promise, not until its budget is spent."""
        return self.method != "sar"

    def promise(self, limits: Sequence[Limit], *, found: bool, compared: bool) -> str:
        """What a sequential run that reached its end has shown."""
        opening = f"{self.method.upper()} claims at {percent(self.confidence)} confidence that"
        margins = zip(limits, self.epsilons, strict=True)
        named = listed([f'{epsilon:g} for "{printable(each.text)}"' for each, epsilon in margins])
        if not found:
            return f"{opening} no candidate is inside the limits by epsilon ({named})."
        claims = [f"this candidate is feasible to within epsilon ({named})"] if limits else []
        if compared:
            rival = "clearly feasible one" if limits else "candidate"
            claims.append(f"no {rival} is better by delta ({self.delta:g}) or more")
        promise = f"{opening} {', and that '.join(claims)}." if claims else ""
        doubt = "Failures put the shared streams out of step, so it may not be the best."
        return promise if compared else f"{promise} {doubt}".strip()


def parse_procedure(
    method: Any, candidates: int, limits: Sequence[Limit], *, delta: Any, epsilon: Any, **given: Any
) -> Procedure:
    """Check each option's type. The ranges that depend on one another are `_core`'s to check."""
    method = _method(method)
    checks: dict[str, Any] = {
        "best_share": _arguments.share,
        "confidence": _arguments.share,
        "in_flight": partial(_arguments.count, least=0),
    }
    options: dict[str, Any] = {
        name: checks.get(name, _arguments.count)(name, value)
        for name, value in given.items()
        if value is not None
    }
    if method != "sar":
        if "best_share" in options:
            raise ValueError(f"best_share: is an option of 'sar', not of {method!r}")
        needs = {"delta": "the smallest difference in the objective that matters"}
        if limits:
            needs["epsilon"] = "how far from a limit a mean may be and still be judged either way"
        values = {"delta": delta, "epsilon": epsilon}
        missing = [f"{name}, {meaning}" for name, meaning in needs.items() if values[name] is None]
        if missing:
            blamed = "delta" if delta is None else "epsilon"
            raise ValueError(f"{blamed}: {method!r} needs a positive {'; and '.join(missing)}")
    return Procedure(
        method=method,
        candidates=candidates,
        delta=None if delta is None else _tolerance("delta", delta),
        epsilons=() if epsilon is None else _epsilons(epsilon, limits),
        **options,
    )


def _method(method: Any) -> str:
    valid = f"method: must be 'sar', 'ak' or 'ak+'; got {method!r}"
    if not isinstance(method, str):
        raise TypeError(valid)
    name = "".join(method.lower().split())
    if name not in _METHODS:
        raise ValueError(valid)
    return name


def _epsilons(epsilon: Any, limits: Sequence[Limit]) -> tuple[float, ...]:
    if isinstance(epsilon, Mapping):
        outputs = list(dict.fromkeys(limit.output for limit in limits))
        if set(epsilon) != set(outputs):
            raise ValueError(
                f"epsilon: needs a value for each output that has a limit, {outputs}; "
                f"got {list(epsilon)}"
            )
        return tuple(_tolerance("epsilon", epsilon[limit.output]) for limit in limits)
    if isinstance(epsilon, list | tuple) or getattr(epsilon, "ndim", None) == 1:
        values = tuple(_tolerance("epsilon", value) for value in epsilon)
        if len(values) != len(limits):
            raise ValueError(
                "epsilon: needs one number, or one for each of the limits "
                f"{[limit.text for limit in limits]}; got {len(values)}"
            )
        return values
    return (_tolerance("epsilon", epsilon),) * len(limits)


def _tolerance(argument: str, value: Any) -> float:
    return _arguments.positive(argument, value, "a positive, finite number in its output's units")
