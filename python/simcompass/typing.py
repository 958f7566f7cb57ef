"""The types of arguments that take several forms, for annotating your own code."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import NDArray

__all__ = ["BoundsLike", "ConstraintsLike", "DesignLike", "SeedLike", "Simulate"]


class _SciPyBounds(Protocol):
    lb: Any
    ub: Any


class _SciPyLinearConstraint(_SciPyBounds, Protocol):
    A: Any


_Span: TypeAlias = Sequence[SupportsFloat | None] | NDArray[Any]
_Constraint: TypeAlias = str | Callable[[Any], bool | np.bool_] | _SciPyLinearConstraint

BoundsLike: TypeAlias = Mapping[str, _Span] | Iterable[_Span] | _SciPyBounds
"""A `(low, high)` pair or a `range` for each variable, by name or in order; or SciPy's `Bounds`."""
ConstraintsLike: TypeAlias = _Constraint | Iterable[_Constraint] | None
"""One or several of: a string, a predicate `x -> bool`, or SciPy's `LinearConstraint`."""
DesignLike: TypeAlias = Mapping[str, SupportsFloat] | Iterable[SupportsFloat] | SupportsFloat
"""A whole number for each variable, by name or in order."""
SeedLike: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | np.random.Generator
    | np.random.SeedSequence
    | np.random.BitGenerator
    | None
)
"""What `numpy.random.default_rng` takes."""
Simulate: TypeAlias = Callable[[Any, np.random.Generator], Any]
"""`simulate(x, rng)`, which runs one replication."""
