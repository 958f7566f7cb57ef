"""One replication's customers, and the few numbers that are kept of them."""

from __future__ import annotations

import operator
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _core
from .._errors import InvalidSimulator
from .._problem.outputs import Needs, part_key, tally
from .._text.names import normalised, show
from ..pickles import stored
from .missing import split

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@stored
class Samples:
    """An output that is a value for each customer of one replication, of any number.

    Its name stands for the mean over all customers of all replications, so a busy day counts for
    more than a quiet one. `P(wait > 5)` and `p95(wait)` are over all customers too. `sum(wait)`
    and `count(wait)` are numbers of one replication.

    Only a summary is kept: the count, the sum, a count for each limit or chance, and 48 of the
    values if a percentile is stated.

    Args:
        values: Numbers, as a list, an array or any other iterable. There may be none. Masked
            entries and `pandas.NA` are left out.

    Examples:
        >>> def day(x, rng):
        ...     return {"wait": sc.Samples(rng.exponential(27 / x["n"], rng.poisson(400)))}
        >>> problem = {"objective": "n", "constraints": "p90(wait) <= 10", "budget": 500}
        >>> sc.minimize(day, {"n": (1, 30)}, **problem, rng=1).x
        {'n': 7}
    """

    def __init__(self, values: Iterable[Any]) -> None:
        try:
            given, missing = split(values if hasattr(values, "__array__") else list(values))
            given = given[~missing]
            if given.dtype.kind not in "biufO" or (
                given.dtype == object and any(isinstance(v, str | None) for v in given.flat)
            ):
                raise TypeError
            self.values = given.astype(np.float64)
            """A flat array."""
        except (TypeError, ValueError):
            raise InvalidSimulator(
                f"Samples: needs a list or an array of numbers; got {show(values)}"
            ) from None

    def __repr__(self) -> str:
        return f"Samples({show(self.values.tolist())})"


def summarise(name: str, samples: Samples, needs: Needs) -> dict[str, float]:
    """If one of the values is not finite, none of these numbers is."""
    values, own = samples.values, (None, normalised(name))
    with np.errstate(invalid="ignore", over="ignore"):
        total = float(values.sum())
    parts: dict[Any, Any] = {"count": len(values), "sum": total}
    for whose, relation, threshold in needs.tallies:
        if whose in own:
            parts[tally(relation, threshold)] = np.count_nonzero(
                _RELATIONS[relation](values, threshold)
            )
    if any(whose in own for whose in needs.sketches):
        # The values' own checksum is as good as a random number, and takes none from the model.
        luck = zlib.crc32(values.tobytes()) / 2**32
        parts.update(enumerate(_core.sketch(np.sort(values), luck)))
    is_finite = np.isfinite(total)
    return {
        part_key(name, part): float(value) if is_finite else total for part, value in parts.items()
    }
