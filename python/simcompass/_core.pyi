from collections.abc import Callable, Sequence
from typing import Any, Literal, final

import numpy as np
from numpy.typing import NDArray

from ._api.procedure import Procedure
from ._problem.terms import CoreTerms

__version__: str
SOLVER_VERSION: int
LEAST_RERUN_BUDGET: int

@final
class Solver:
    @property
    def outputs(self) -> int: ...
    def prepare(self, halt: Callable[[], bool]) -> bool: ...
    def ask(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint64]] | None: ...
    def tell(self, values: NDArray[np.float64], status: NDArray[np.uint8]) -> None: ...
    def due(self) -> int | None: ...
    def twin(self) -> Solver: ...
    def cap_budget(self, replications: int) -> None: ...
    def note_randomness(self, randomness: str | None) -> None: ...
    def phase(self) -> tuple[str, int]: ...
    def iterations(self) -> int | None: ...
    def incumbent(self) -> dict[str, Any] | None: ...
    def report(self, trace: bool = True) -> dict[str, Any]: ...

@final
class Backstop:
    def __new__(cls, signals: Sequence[int], patience: float) -> Backstop: ...
    @staticmethod
    def following(parent: int, patience: float) -> Backstop: ...

Requests = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint64]]
Finished = tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.uint8]]

@final
class Independence:
    def observe(
        self,
        requests: Requests,
        workers: NDArray[np.uint32],
        values: NDArray[np.float64],
        columns: Sequence[int],
    ) -> None: ...
    def telling(self) -> tuple[list[int], int] | None: ...
    def judge(
        self, seen: str | None, fixed: Sequence[int]
    ) -> Literal["unrepeatable", "leaking"] | None: ...

def has_shifted(designs: Sequence[tuple[list[float], list[float]]], outputs: int) -> bool: ...

@final
class Crew:
    def __new__(
        cls, native: Native, count: int, stop_at_failure: bool, optional: Sequence[int]
    ) -> Crew: ...
    def post(self, requests: Requests, tickets: NDArray[np.int64]) -> None: ...
    def collect(self, wait: bool) -> tuple[Finished, bool]: ...
    def cancel(self) -> None: ...

@final
class Native:
    @staticmethod
    def from_address(address: int, outputs: int, data: int, owner: object) -> Native: ...
    @property
    def outputs(self) -> int: ...
    def simulate(self, x: Sequence[int], seed: int) -> list[float]: ...
    def explain(self, x: Sequence[int], seed: int) -> str | None: ...
    def run(
        self,
        requests: Requests,
        stop_at_failure: bool,
        optional: Sequence[int],
        deliver: Callable[[NDArray[np.int64], NDArray[np.float64], NDArray[np.uint8]], bool],
    ) -> None: ...

def estimates(
    samples: NDArray[np.float64], confidence: float, terms: CoreTerms, randomness: str | None
) -> NDArray[np.float64]: ...
def verdicts(
    samples: NDArray[np.float64],
    statuses: NDArray[np.uint8],
    asked: tuple[tuple[Any, ...], CoreTerms],
    confidence: float,
    randomness: str | None,
) -> list[dict[str, Any]]: ...
def differences(
    samples: NDArray[np.float64],
    designs: tuple[Sequence[int], int],
    confidence: float,
    terms: CoreTerms,
    randomness: str | None,
) -> list[list[tuple[float, float, float, int]]]: ...

SKETCH: int

def sketch(sorted: NDArray[np.float64], luck: float) -> list[float]: ...
def percentile(
    rows: NDArray[np.float64], level: float, confidence: float | None
) -> list[float]: ...
def percentile_difference(own: Sequence[float], other: Sequence[float]) -> list[float]: ...
def above(rows: NDArray[np.float64], level: float) -> list[float]: ...
def recover(
    space: Space,
    goal: tuple[Any, ...],
    streams: tuple[int, bool, int],
    plan: tuple[int, bool],
    confidence: float | None,
    rows: tuple[NDArray[np.int64], NDArray[np.uint64], NDArray[np.float64]],
    inherited: int,
    /,
) -> dict[str, Any] | None: ...
def is_request(streams: tuple[int, bool, int], depth: int, x: Sequence[int], seed: int) -> bool: ...

class Sweep:
    def __init__(self, designs: int, replications: int, root: int, common: bool) -> None: ...
    def ask(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint64]] | None: ...
    def tell(self, status: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...

def seed_words(seeds: NDArray[np.uint64]) -> NDArray[np.uint64]: ...

MAX_VARIABLES: int
MAX_CONSTRAINTS: int
MAX_MAGNITUDE: int

class Space:
    def __init__(
        self,
        variables: Sequence[tuple[str, int | None, int | None, int]],
        linear: Sequence[tuple[str, Sequence[int], int | None, int | None]],
        predicates: Sequence[tuple[str, Callable[[list[int]], bool]]],
        x0: Sequence[int] | None,
        scales: Sequence[tuple[float, float | None, bool]],
    ) -> None: ...
    @property
    def start(self) -> list[int]: ...
    def contains(self, x: Sequence[int]) -> bool: ...
    def neighbours(self, x: Sequence[int]) -> NDArray[np.int64]: ...
    def sample_area(
        self,
        best: Sequence[int],
        others: Sequence[Sequence[int]],
        size: int,
        seed: int,
        thorough: bool,
    ) -> NDArray[np.int64]: ...

def check_method(method: object) -> None: ...

MAX_LEVELS: int

def make_search(
    levels: Sequence[object],
    method: object,
    budget: int,
    confidence: float | None,
    streams: tuple[int, bool, int],
    questions: tuple[list[int] | None, float | None, bool],
    in_flight: int | None,
) -> Solver: ...
def rounds(seeds: NDArray[np.uint64], root: int, common: bool) -> NDArray[np.int64]: ...
def allocate(
    means: NDArray[np.float64],
    stds: NDArray[np.float64],
    goal: tuple[int, int, bool, list[tuple[int, bool, float]]],
    best_share: float,
) -> NDArray[np.float64]: ...

MAX_CANDIDATES: int

def make_selection(
    procedure: Procedure,
    asked: tuple[tuple[Any, ...], CoreTerms],
    seed: int,
    prior: tuple[NDArray[np.int64], NDArray[np.uint64], NDArray[np.float64]] | None,
) -> Solver: ...

@final
class NormalSystems:
    def __new__(cls, means: Sequence[Sequence[float]]) -> NormalSystems: ...
    def native(self) -> Native: ...
    def trials(
        self, procedure: Procedure, goal: tuple[Any, ...], seeds: Sequence[int]
    ) -> tuple[NDArray[np.int64], NDArray[np.uint64]]: ...

@final
class Inventory:
    def __new__(
        cls,
        mean_demand: float,
        mean_lead_time: float,
        holding_cost: float,
        order_cost: float,
        unit_cost: float,
        backlog_cost: float,
        periods: int,
    ) -> Inventory: ...
    def native(self) -> Native: ...
    def on_each_instruction_set(self) -> list[tuple[str, Inventory]]: ...
    def native_at(self, s: float, q: float) -> Native: ...
    def exact(self, s: float, q: float) -> tuple[float, float]: ...
    def sample_mean_demand(self, seed: int) -> float: ...
    def bounds(self, stockout_limit: float) -> list[tuple[int, int]]: ...
    def karlin_optimum(self) -> tuple[float, float]: ...
    def karlin_cost(self, s: float, q: float) -> float: ...
