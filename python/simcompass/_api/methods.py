"""The search methods and their options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from .. import _arguments, _core
from ..pickles import stored


def _settle(options: Guided | Compass, **checks: Callable[[str, Any], float]) -> None:
    for name, check in checks.items():
        if (value := getattr(options, name)) is not None:
            object.__setattr__(options, name, check(name, value))
    _core.check_method(options)


@stored
@dataclass(frozen=True, kw_only=True)
class Guided:
    """The default method: COMPASS guided by a model. `None` is chosen from budget and data.

    Args:
        n0: The fewest replications that a design gets.
        basins: The most local optima that are followed at once. With 1, it never restarts.
        confirm_share: The share of the budget that is kept for confirmation.

    Examples:
        >>> method = sc.Guided(confirm_share=0.3)
        >>> sc.minimize(lambda x, rng: (x[0] - 7) ** 2, [(0, 50)], budget=100, method=method).x
        array([7])
    """

    name: ClassVar[str] = "guided"
    common_random_numbers: ClassVar[bool] = True

    n0: int | None = None
    basins: int | None = None
    confirm_share: float | None = None

    def __post_init__(self) -> None:
        _settle(self, n0=_arguments.count, basins=_arguments.count, confirm_share=_arguments.share)


@stored
@dataclass(frozen=True, kw_only=True)
class Compass:
    """Stochastic-constrained COMPASS as published. `None` scales with budget and dimension.

    Args:
        m: Draws from the most promising area in each iteration.
        n0: Replications for each design drawn.
        increment: Replications shared among the visited designs in each iteration (lambda).
        best_share: The incumbent's share of them (alpha_1); 0.3 by default.
        allocation: `"constrained"` for equations 2 and 4, or `"equal"` for the original COMPASS,
            which gives every visited design the same, growing number.

    Examples:
        >>> published = {"method": sc.Compass(m=5), "confidence": None, "rng": 1}
        >>> sc.minimize(lambda x, rng: (x[0] - 7) ** 2, [(0, 50)], budget=500, **published).x
        array([7])
    """

    name: ClassVar[str] = "compass"
    common_random_numbers: ClassVar[bool] = False

    m: int | None = None
    n0: int | None = None
    increment: int | None = None
    best_share: float | None = None
    allocation: Literal["constrained", "equal"] = "constrained"

    def __post_init__(self) -> None:
        if self.allocation not in ("constrained", "equal"):
            valid = "must be 'constrained' or 'equal'"
            raise ValueError(f"allocation: {valid}; got {self.allocation!r}")
        count = _arguments.count
        _settle(self, m=count, n0=count, increment=count, best_share=_arguments.share)


def resolve(method: Any) -> Guided | Compass:
    if isinstance(method, Guided | Compass):
        return method
    valid = f"method: must be 'guided', 'compass', Guided(...) or Compass(...); got {method!r}"
    if not isinstance(method, str):
        raise TypeError(valid)
    for kind in (Guided, Compass):
        if method.strip().lower() == kind.name:
            return kind()
    raise ValueError(valid)
