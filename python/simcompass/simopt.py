"""Solves the problems of the SimOpt test bed. Needs the `simopt` extra."""

from __future__ import annotations

import math
import pkgutil
import threading
from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from ._api.optimize import maximize, minimize
from ._extras import require
from ._problem.kinds import Real
from ._results.result import Result
from ._text.names import suggestion
from .typing import ConstraintsLike

__all__ = ["Simulator", "load", "problem_names", "solve"]

_OPEN_SIDE = 100


def solve(problem: Any, *, constraints: ConstraintsLike = (), **options: Any) -> Result:
    """Solve a SimOpt problem that has one objective.

    [SimOpt](https://github.com/simopt-admin/simopt) is a test bed of simulation optimisation
    problems. The `simopt` extra pins its release. A problem's variables must be all discrete or all
    continuous. Its deterministic constraints become a predicate, and its stochastic ones limits.
    With `MRG32K3A_BACKEND=rust` in the environment, SimOpt draws the same numbers faster.

    The problem supplies the sense, the constraints, and the defaults of `bounds`, `x0` and
    `budget`. Its start is not used if you pass `bounds`. A real variable's open side ends 100 times
    the start's largest entry from zero, since a `Real` needs both ends.

    Args:
        problem: A name, a `Problem` class or an instance. Pass an instance to change its factors,
            or to solve a problem of your own.
        constraints: These are added to the problem's own. If they rule out its start, pass `x0`.
        **options: The other keywords of `minimize`.

    Examples:
        >>> sc.simopt.solve("EXAMPLE-2", rng=1).x
        array([1, 2, 3, 4])
    """
    simulator = Simulator(problem)
    problem = simulator.problem
    if isinstance(constraints, str) or not isinstance(constraints, Iterable):
        constraints = [] if constraints is None else [constraints]
    limits = [f"{name} <= 0" for name in simulator.outputs[1:]]
    start = list(problem.factors["initial_solution"])
    defaults = {
        "bounds": _bounds(problem, start),
        # The problem's start need not lie within the caller's bounds.
        "x0": None if "bounds" in options else start,
        "budget": problem.factors["budget"],
    }
    optimize = maximize if problem.minmax[0] > 0 else minimize
    return optimize(
        simulator, constraints=[*limits, simulator.admits, *constraints], **(defaults | options)
    )


class Simulator:
    """A SimOpt problem as `simulate(x, rng)`, for `evaluate`, `select_best` or `Optimizer`.

    Its outputs are `objective`, then `constraint_1`, `constraint_2`, ..., whose means must be at
    most 0. Each of the model's MRG32k3a generators is seeded from `rng`, so common random
    numbers, workers and checkpoints work as usual.

    Args:
        problem: A name, a `Problem` class or an instance.

    Examples:
        >>> sc.simopt.Simulator("EXAMPLE-2").outputs
        ('objective',)
    """

    def __init__(self, problem: Any) -> None:
        self.problem = deepcopy(load(problem))
        count = self.problem.n_stochastic_constraints
        self.outputs = ("objective", *(f"constraint_{n + 1}" for n in range(count)))
        self._local = threading.local()

    def __call__(self, x: Any, rng: Any = None) -> dict[str, float]:
        """One replication of `x`."""
        # A SimOpt model keeps its design and its generators in itself, so threads cannot share one.
        if not hasattr(self._local, "problem"):
            self._local.problem = deepcopy(self.problem)
        problem = self._local.problem
        solution = _module("simopt.problem").Solution(self._vector(x), problem)
        solution.attach_rngs(_generators(problem.model.n_rngs, rng), copy=False)
        problem.simulate(solution)
        values = [solution.objectives[0, 0]]
        if problem.n_stochastic_constraints:
            values.extend(solution.stoch_constraints[0])
        return dict(zip(self.outputs, map(float, values), strict=True))

    def admits(self, x: Any) -> bool:
        """Whether `x` meets the problem's deterministic constraints.

        Args:
            x: A design.
        """
        return bool(self.problem.check_deterministic_constraints(self._vector(x)))

    def _vector(self, x: Any) -> tuple[Any, ...]:
        values = np.asarray(list(x.values()) if isinstance(x, dict) else x)
        if values.shape != (self.problem.dim,):
            raise ValueError(f"x: {self.problem.name} has {self.problem.dim} variables; got {x!r}")
        return tuple(values.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem,)

    def __repr__(self) -> str:
        return f"simopt.Simulator({self.problem.name!r})"


def load(problem: Any) -> Any:
    """The SimOpt `Problem` that a name, a class or an instance stands for, if it can be solved.

    Args:
        problem: A name, a `Problem` class or an instance.

    Examples:
        >>> sc.simopt.load("EXAMPLE-2").dim
        4
    """
    base = _module("simopt.problem").Problem
    if isinstance(problem, str):
        problem = _find(problem)
    if isinstance(problem, type) and issubclass(problem, base):
        problem = problem()
    if not isinstance(problem, base):
        raise TypeError(
            f"problem: must be a SimOpt Problem or its name, such as 'CONTAM-1'; got {problem!r}"
        )
    if not _is_supported(problem):
        kind = problem.variable_type.name.lower()
        raise ValueError(
            f"problem: needs one objective, and variables that are all discrete or all continuous; "
            f"{problem.name} has {problem.n_objectives}, and {kind} ones. "
            f"These can be solved: {', '.join(problem_names())}"
        )
    return problem


def problem_names() -> list[str]:
    """The test bed's problems that have one objective, and variables of one kind.

    Examples:
        >>> sc.simopt.problem_names()[:4]
        ['AMBULANCE-1', 'AMUSEMENTPARK-1', 'CHESS-1', 'CNTNEWS-1']
    """
    return sorted({kind.class_name_abbr for kind in _problem_classes() if _is_supported(kind)})


def _module(name: str) -> Any:
    return require(name, extra="simopt")


def _is_supported(problem: Any) -> bool:
    return bool(problem.variable_type.name != "MIXED" and problem.n_objectives == 1)


def _problem_classes() -> Iterator[Any]:
    # SimOpt's own directory also imports all its solvers, which takes seconds.
    base, models = _module("simopt.problem").Problem, _module("simopt.models")
    for module in pkgutil.iter_modules(models.__path__, "simopt.models."):
        for kind in vars(_module(module.name)).values():
            if isinstance(kind, type) and issubclass(kind, base) and kind is not base:
                yield kind


def _find(name: str) -> Any:
    for kind in _problem_classes():
        if kind.class_name_abbr.casefold() == name.strip().casefold():
            return kind
    names = problem_names()
    raise ValueError(
        f"problem: SimOpt has no {name!r}.{suggestion(name, names)} "
        f"These can be solved: {', '.join(names)}"
    )


def _bounds(problem: Any, start: list[float]) -> list[Real] | list[tuple[int | None, int | None]]:
    sides = list(zip(problem.lower_bounds, problem.upper_bounds, strict=True))
    if problem.variable_type.name == "CONTINUOUS":
        far = _OPEN_SIDE * max(1.0, *map(abs, start))
        return [
            Real(-far if math.isinf(low) else low, far if math.isinf(high) else high)
            for low, high in sides
        ]
    return [
        (
            None if math.isinf(low) else math.ceil(low),
            None if math.isinf(high) else math.floor(high),
        )
        for low, high in sides
    ]


def _generators(count: int, rng: Any) -> list[Any]:
    mrg = _module("mrg32k3a.mrg32k3a")
    # Any six numbers above 0 and below the smaller modulus are a valid state.
    states = np.random.default_rng(rng).integers(1, mrg.mrgm2, size=(count, 6))
    return [mrg.MRG32k3a(tuple(state)) for state in states.tolist()]
