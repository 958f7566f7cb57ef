"""The plain data that a `Result` is made of."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from .._problem.entries import Entry, Variable, WholeEntry
from .._problem.goal import Key
from .._problem.variables import Variables, as_design
from ..pickles import stored
from .captions import Captions
from .estimates import ByOutput, Estimate, Feasibility, Mean, Verdict
from .neighbours import Neighbours
from .scenarios import Scenario
from .slices import Slice
from .study import Baseline, CleanUp, Replications, WarmStart

Doubt = Literal["few days", "no room", "same day", "leaked state", "failures"]
Randomness = Literal[
    "drawn", "partly drawn", "drawn elsewhere", "unused", "self-seeded", "unrepeatable", "leaking"
]
T = TypeVar("T")

_NO_NEIGHBOURS = Neighbours()


@stored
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
    variables: Variables | None = field(default=None, repr=False)
    """What decodes the solver's rows, unless all variables are plain integers."""
    captions: Captions | None = field(default=None, repr=False)
    """What to call the variables and outputs, while a report is written."""
    scenarios: tuple[Any, ...] = ()
    """Their names."""
    marks: tuple[str, ...] = field(default=(), repr=False)
    """The fingerprints of their values, by which a warm start knows them."""

    @property
    def objective(self) -> int:
        return int(self.goal[1])

    @property
    def maximize(self) -> bool:
        return bool(self.goal[2])

    @property
    def limits(self) -> Sequence[tuple[int, bool, float]]:
        return list(self.goal[3])

    @property
    def entries(self) -> tuple[Entry, ...]:
        """Each value of a search's designs, with its bounds."""
        if self.variables is not None:
            return self.variables.entries
        stated = self.settings.get("bounds") or ()
        each = zip(
            self.names, stated.values() if isinstance(stated, dict) else stated, strict=False
        )
        return tuple(WholeEntry(Variable(name, *[*ends, 1][:3])) for name, ends in each)

    def design(self, row: Sequence[int] | NDArray[np.int64]) -> Any:
        """A design in the form that the simulator takes, from a row of the solver's."""
        return self.variables.design(row) if self.variables else self.assemble(row)

    def values(self, x: Any) -> list[Any]:
        """Each variable's value in a search's design, with each entry of an array."""
        if not self.named:
            return list(x.tolist())
        fields = self.variables.fields if self.variables else ()
        arrays = {each.name for each in fields if each.size}
        return [v for name, own in x.items() for v in (own.tolist() if name in arrays else [own])]

    def assemble(self, row: Any) -> Any:
        """The same from a row of `designs.x`."""
        if self.variables is not None:
            return self.variables.assemble(row)
        if self.candidates is not None:
            return self.candidates[int(row[0])]
        return as_design(row, self.names if self.named else None)


@stored
@dataclass(frozen=True)
class Grounds:
    """What a verdict rests on."""

    doubt: Doubt | None
    """What stands in the way of confirming the answer, other than its means: `"few days"`,
    `"no room"` (a limit such as `<= 0` on a 0/1 output), `"same day"`, `"leaked state"`,
    `"failures"` or `None`."""
    failure_rate: float
    """The share of the answer's replications that failed: of its fresh ones, where it has any."""
    noise_free: bool
    """Whether the simulator was taken to be free of noise."""
    unrepeatable: bool
    """Whether a design and seed that were run again gave other outputs."""
    unseen_rate: float | None
    """The share of worst days that the verdict leaves aside, and 0 if it leaves none."""
    headroom: float | None
    """By how much a design nearby might better the objective, by the search's model."""
    restarts: int = 0
    """How often the search started afresh after it had found the answer's region, and found no
    better one."""


@stored
@dataclass(frozen=True, eq=False)
class Likely:
    """The cheapest design to which the model gives a 95% chance of meeting the limits.

    It has passed no test, and carries no claim.
    """

    x: Any
    """The design, as the simulator takes it."""
    fun: float
    """Its objective, by the search's model."""
    replications_needed: int | None
    """About how many more would confirm it; `None` if no practical number will."""


@stored
@dataclass(frozen=True, eq=False)
class Design:
    """A visited design: `n` replications succeeded there and `nfail` failed."""

    x: Any
    n: int
    nfail: int
    means: ByOutput[float]
    stds: ByOutput[float]
    feasible: bool


@stored
@dataclass(frozen=True, eq=False)
class Incumbent:
    """The design that looked best once `nfev` replications were spent."""

    nfev: int
    x: Any
    fun: float
    means: ByOutput[float]
    feasible: bool


@dataclass(frozen=True, eq=False, repr=False)
class Table(Sequence[T]):
    """Columns of arrays that also read as a sequence of rows."""

    run: RunInfo = field(repr=False)
    x: NDArray[Any]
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


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Designs(Table[Design]):
    """Every design visited, in order of first visit.

    `designs[0].x` is a design as the simulator takes it, and `designs.x` is an array of them all.
    `feasible` means only that the sample means meet the limits. With scenarios, it is false for
    a design that has not run in enough of them.
    """

    n: NDArray[np.int64]
    nfail: NDArray[np.int64]
    stds: NDArray[np.float64]

    def _row(self, row: int) -> Design:
        return Design(
            x=self.run.assemble(self.x[row]),
            n=int(self.n[row]),
            nfail=int(self.nfail[row]),
            means=self._by_output(self.means[row]),
            stds=self._by_output(self.stds[row]),
            feasible=bool(self.feasible[row]),
        )


@stored
@dataclass(frozen=True, eq=False, repr=False)
class History(Table[Incumbent]):
    """The incumbent by replications spent. In a finished run the last row is the answer."""

    nfev: NDArray[np.int64]

    def _row(self, row: int) -> Incumbent:
        return Incumbent(
            nfev=int(self.nfev[row]),
            x=self.run.assemble(self.x[row]),
            fun=float(self.fun[row]),
            means=self._by_output(self.means[row]),
            feasible=bool(self.feasible[row]),
        )


@stored
@dataclass(frozen=True, eq=False)
class IntermediateResult:
    """The incumbent of a run in progress, by the search's own sample means."""

    x: Any
    fun: float
    feasibility: Feasibility
    outputs: ByOutput[Mean]
    nfev: int
    nit: int
    phase: str = "searching"
    """What the last batch was for: checking, searching, confirming, cleaning up or comparing."""
    level: Any = None
    """In a frontier, the level whose incumbent this is."""
    label: str = ""
    """`x` on one line."""


@dataclass(frozen=True, eq=False, repr=False)
class ResultRecord:
    """The data of a `Result`, which is all that its views need."""

    x: Any
    """The answer, as the simulator takes it; `None` if no replication succeeded."""
    fun: float
    """The objective's mean at `x`."""
    fun_ci: tuple[float, float]
    """The two-sided interval of `fun`."""
    feasibility: Feasibility
    """`"confirmed"` if a test has shown that `x` meets the limits, or if there are none.
    `"provisional"` if that test had too few days to have met the uncommon ones.
    `"estimated"` if only its sample means meet them. `"violated"` if nothing feasible was found,
    and `x` is the least bad design."""
    status: str
    """Why the run ended: budget, converged, time, callback, interrupted or error."""
    outputs: ByOutput[Estimate]
    """Each output's `mean`, `ci` and `n` at `x`, by name or index."""
    optimistic: bool
    """Whether the estimates come from the replications that chose `x`, and so flatter it."""
    limits: tuple[Verdict, ...]
    """How `x` stands against each limit on an output."""
    replications_needed: int | None
    """About how many more would give a confirmed answer, where this one is provisional or
    estimated; `None` if no practical number will."""
    nfev: int
    """Replications spent, failed ones included."""
    nit: int
    """Iterations finished."""
    nfail: int
    """Replications that failed."""
    designs: Designs
    """Every design visited, with counts and means."""
    index: int | None
    """The row of `designs` that holds the answer."""
    history: History
    """The incumbent by replications spent."""
    elapsed: float
    """Seconds of wall time."""
    run: RunInfo
    """The problem, the method and the seed."""
    trace: dict[str, Any] | None
    """The search's iterations, which `simcompass.testing` checks."""
    grounds: Grounds | None = None
    """What the verdict rests on. `None` without an answer, or in one from an older release."""
    baseline: Baseline | None = None
    """Today's design beside the answer. `None` without one, or if the run ended before that."""
    neighbours: Neighbours = _NO_NEIGHBOURS
    """What one step more or less of each variable would do. A search cut short has none."""
    slices: tuple[Slice, ...] = ()
    """The search's model along each variable through the answer, likewise."""
    clean_up: CleanUp | None = None
    """What `optimality` rests on."""
    warm_start: WarmStart | None = None
    """What became of the earlier replications."""
    replications: Replications | None = None
    """Every replication, for a later `warm_start`. `None` for a very large run."""
    likely: Likely | None = None
    """A better design than the answer, which more replications would probably confirm."""
    is_x0: bool = False
    """Whether the answer is the `x0` that was given, as nothing better was found."""
    scenarios: Mapping[Any, Scenario] | None = None
    """The answer in each scenario, by name. `outputs` then has a limited output in its tightest
    scenario, and any other as the mean over all."""

    @property
    def binding_scenario(self) -> Any:
        """The name of the one that has the least room, of those in which the limits must hold."""
        return next((name for name, own in (self.scenarios or {}).items() if own.binds), None)

    @property
    def optimality(self) -> Literal["confirmed", "unresolved"] | None:
        """`"confirmed"` if no neighbour or runner-up is both clearly feasible and better by more
        than the tolerance. `"unresolved"` if that was not shown, and `None` without a tolerance."""
        if self.clean_up is None:
            return None
        return "confirmed" if self.clean_up.is_complete else "unresolved"

    @property
    def failure_rate(self) -> float:
        """The share of the answer's own replications that failed, in the scenario with the most."""
        if self.grounds is not None:
            return self.grounds.failure_rate
        if self.index is None:
            return math.nan
        own = self.designs[self.index]
        return own.nfail / (own.n + own.nfail)

    @property
    def success(self) -> bool:
        """Whether the answer is confirmed: a test has shown that it meets any limits.

        It is false after an error or an interrupt, and if AK or AK+ has withdrawn its promise.
        """
        has_ended = self.status not in ("error", "interrupted") and not self.run.withdrawn
        return has_ended and self.feasibility == "confirmed"
