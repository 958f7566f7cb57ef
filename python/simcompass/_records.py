"""The plain data that a `Result` is made of."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Key = str | int
Feasibility = Literal["confirmed", "estimated", "violated"]
Doubt = Literal["few days", "no room", "same day", "leaked state", "failures"]
Randomness = Literal["drawn", "drawn elsewhere", "unused", "self-seeded"]
T = TypeVar("T")


@dataclass(frozen=True)
class RunInfo:
    """What was asked of a run, and what is needed to repeat it."""

    names: tuple[str, ...]
    named: bool
    candidates: Sequence[Any] | None
    """A selection's candidates; each of its designs is then one index into them."""
    keys: tuple[Key, ...]
    goal: tuple[Any, ...]
    """`(outputs, objective, maximize, [(output, at_most, bound)])`, outputs by index."""
    limit_texts: tuple[str, ...]
    method: str
    budget: int | None
    confidence: float | None
    seed: int
    common_random_numbers: bool
    settings: dict[str, Any]
    note: str = ""
    """A procedure's own words on its guarantee."""
    withdrawn: bool = False
    """Whether the procedure stopped before it could keep that guarantee."""

    @property
    def objective(self) -> int:
        return int(self.goal[1])

    @property
    def maximize(self) -> bool:
        return bool(self.goal[2])

    @property
    def limits(self) -> Sequence[tuple[int, bool, float]]:
        return list(self.goal[3])

    def design(self, row: Sequence[int] | NDArray[np.int64]) -> Any:
        """A design in the form that the simulator takes."""
        if self.candidates is not None:
            return self.candidates[int(row[0])]
        return as_design(row, self.names if self.named else None)


def as_design(row: Any, names: Sequence[str] | None) -> dict[str, int] | NDArray[np.int64]:
    """A fresh `x`, as the simulator takes it: a dict if the variables have `names`."""
    if names is None:
        return np.array(row, dtype=np.int64)
    values = row.tolist() if isinstance(row, np.ndarray) else map(int, row)
    return dict(zip(names, values, strict=True))


class ByOutput(dict[Key, T]):
    """A value for each output, found by the output's name or by its position."""

    def __missing__(self, key: Key) -> T:
        if isinstance(key, int | np.integer) and -len(self) <= key < len(self):
            return list(self.values())[key]
        raise KeyError(f"no output {key!r}: the outputs are {', '.join(map(repr, self))}")


@dataclass(frozen=True)
class Mean:
    """The sample mean of one output at one design."""

    mean: float


@dataclass(frozen=True)
class Estimate(Mean):
    """A sample mean with its two-sided interval `ci`, from `n` replications."""

    ci: tuple[float, float]
    n: int


@dataclass(frozen=True)
class Relaxation:
    """Loosening a limit to `bound` would improve the objective by about `gain`."""

    bound: float
    gain: float


@dataclass(frozen=True)
class Verdict:
    """How the answer stands against one limit on an output's mean."""

    text: str
    output: Key
    at_most: bool
    bound: float
    feasibility: Feasibility
    relaxation: Relaxation | None
    binding: bool | None = None
    """Whether it keeps the answer from being better; `None` where that is unknown."""
    attainable: float | None = None
    """Where it is not confirmed, a bound that could be, by the answer's fresh replications."""


@dataclass(frozen=True)
class Grounds:
    """What a verdict rests on."""

    doubt: Doubt | None
    """What stands in the way of confirming the answer, if anything but its means does."""
    failure_rate: float
    """The share of the answer's replications that failed: of its fresh ones, where it has any."""
    noise_free: bool
    """Whether the simulator was taken to be free of noise."""
    unrepeatable: bool
    """Whether a design and seed that were run again gave other outputs."""
    unseen_rate: float | None
    """A kind of day rarer than this could have gone unseen. `None` if no test assumed otherwise."""
    headroom: float | None
    """By how much a design nearby might better the objective, by the search's model."""


@dataclass(frozen=True, eq=False)
class Design:
    """A visited design: `n` replications succeeded there and `nfail` failed."""

    x: Any
    n: int
    nfail: int
    means: ByOutput[float]
    stds: ByOutput[float]
    feasible: bool


@dataclass(frozen=True, eq=False)
class Incumbent:
    """The design in the lead once `nfev` replications were spent."""

    nfev: int
    x: Any
    fun: float
    means: ByOutput[float]
    feasible: bool


@dataclass(frozen=True, eq=False, repr=False)
class Table(Sequence[T]):
    """Columns of arrays that also read as a sequence of rows."""

    run: RunInfo = field(repr=False)
    x: NDArray[np.int64]
    means: NDArray[np.float64]
    feasible: NDArray[np.bool_]

    @property
    def fun(self) -> NDArray[np.float64]:
        """The objective's column of `means`."""
        return self.means[:, self.run.objective]

    def __len__(self) -> int:
        return len(self.feasible)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        if isinstance(index, slice):
            return [self._row(row) for row in range(len(self))[index]]
        return self._row(range(len(self))[index])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} rows>"

    def _by_output(self, values: NDArray[np.float64]) -> ByOutput[float]:
        return ByOutput(zip(self.run.keys, values.tolist(), strict=True))

    @abstractmethod
    def _row(self, row: int) -> T: ...


@dataclass(frozen=True, eq=False, repr=False)
class Designs(Table[Design]):
    """Every design visited, in order of first visit."""

    n: NDArray[np.int64]
    nfail: NDArray[np.int64]
    stds: NDArray[np.float64]

    def _row(self, row: int) -> Design:
        return Design(
            x=self.run.design(self.x[row]),
            n=int(self.n[row]),
            nfail=int(self.nfail[row]),
            means=self._by_output(self.means[row]),
            stds=self._by_output(self.stds[row]),
            feasible=bool(self.feasible[row]),
        )


@dataclass(frozen=True, eq=False, repr=False)
class History(Table[Incumbent]):
    """The incumbent by replications spent. In a finished run the last row is the answer."""

    nfev: NDArray[np.int64]

    def _row(self, row: int) -> Incumbent:
        return Incumbent(
            nfev=int(self.nfev[row]),
            x=self.run.design(self.x[row]),
            fun=float(self.fun[row]),
            means=self._by_output(self.means[row]),
            feasible=bool(self.feasible[row]),
        )


@dataclass(frozen=True, eq=False)
class IntermediateResult:
    """The incumbent of a run in progress, by the search's own sample means."""

    x: Any
    fun: float
    feasibility: Feasibility
    outputs: ByOutput[Mean]
    nfev: int
    nit: int
