"""A benchmark problem, and the rule that fixes its budget and tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import simcompass as sc

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Limit(NamedTuple):
    output: int
    sense: Literal["<=", ">="]
    bound: float


class Linear(NamedTuple):
    """`weights @ x <= bound`."""

    weights: tuple[int, ...]
    bound: int


class Statement(NamedTuple):
    """A problem in its user's own terms, where those are not integers and means."""

    #: The simulator, bounds, objective and constraints, as `simcompass.minimize` takes them.
    arguments: Mapping[str, Any]
    #: An `Integer`, `Real` or `Choice` for each variable.
    kinds: Sequence[Any]
    #: From an answer to the problem's own design, in which a real need not be whole.
    design: Callable[[Any], tuple[float, ...]]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Output 0 is the objective. Solvers never see `exact`, `candidates` or `optimum`."""

    name: str
    summary: str
    bounds: Sequence[range]
    simulate: Callable[[Ints, np.random.Generator], Any]
    #: Designs (n, variables) to their true means (n, outputs).
    exact: Callable[[Ints], Floats]
    optimum: tuple[int, ...]
    #: What `fair_tolerance` gives, written down so that it cannot drift unseen.
    tolerance: float
    limits: Sequence[Limit] = ()
    maximize: bool = False
    #: The variables must add up to this.
    total: int | None = None
    linear: Sequence[Linear] = ()
    #: Moves a design inside `linear`, for peers that search a box.
    repair: Callable[[Ints], Ints] | None = None
    statement: Statement | None = None
    noise: Literal["continuous", "binary", "none"] = "continuous"
    #: Designs that include the optimum, also under tighter limits. By default, the whole box.
    candidates: Callable[[], Ints] | None = None
    #: Written after the method's tuning had stopped.
    held_out: bool = False

    @property
    def budget(self) -> int:
        scale = {"continuous": 1, "binary": 4, "none": 0.25}[self.noise]
        return round(scale * max(2000, 400 * len(self.bounds)))

    @property
    def sign(self) -> int:
        return -1 if self.maximize else 1

    @cached_property
    def best_value(self) -> float:
        return float(self.means(self.optimum)[0])

    def constraints(self) -> list[str]:
        """The limits, the total and the inequalities, as `simcompass.minimize` takes them."""
        names = getattr(self.simulate, "outputs", None)
        texts = [
            f"{names[output] if names else f'y[{output}]'} {sense} {bound!r}"
            for output, sense, bound in self.limits
        ]
        if self.total is not None:
            terms = " + ".join(f"x[{i}]" for i in range(len(self.bounds)))
            texts.append(f"{terms} == {self.total}")
        for weights, bound in self.linear:
            terms = " ".join(f"{weight:+}*x[{i}]" for i, weight in enumerate(weights) if weight)
            texts.append(f"{terms.removeprefix('+')} <= {bound}")
        return texts

    def stated(self) -> Statement:
        plain = {
            "simulate": self.simulate,
            "bounds": self.bounds,
            "constraints": self.constraints(),
        }
        kinds = [sc.Integer(side[0], side[-1], step=side.step) for side in self.bounds]
        return self.statement or Statement(plain, kinds, lambda x: tuple(x.tolist()))

    def replicate(self, x: Ints, rng: np.random.Generator) -> Sequence[float]:
        y = self.simulate(x, rng)
        return tuple(y.values()) if isinstance(y, Mapping) else y

    def sample(self, x: Sequence[int], count: int, seed: int = 0) -> Floats:
        design, rng = np.array(x, dtype=np.int64), np.random.default_rng(seed)
        return np.array([self.replicate(design, rng) for _ in range(count)], dtype=float)

    def means(self, x: Sequence[int]) -> Floats:
        return self.exact(np.array([x], dtype=float if self.statement else np.int64))[0]

    def slack(self, means: Floats) -> Floats:
        """How far inside each limit `means` (..., outputs) stand; negative outside."""
        outputs = [limit.output for limit in self.limits]
        signs = np.array([1 if limit.sense == "<=" else -1 for limit in self.limits])
        return signs * (np.array([limit.bound for limit in self.limits]) - means[..., outputs])

    def allows(self, x: Sequence[int]) -> bool:
        inside = all(int(value) in side for value, side in zip(x, self.bounds, strict=True))
        inside = inside and all(np.dot(weights, x) <= bound for weights, bound in self.linear)
        return inside and (self.total is None or sum(x) == self.total)

    def feasible(self, x: Sequence[int]) -> bool:
        return self.allows(x) and bool((self.slack(self.means(x)) >= 0).all())

    def gap(self, x: Sequence[int]) -> float:
        return self.sign * (float(self.means(x)[0]) - self.best_value)

    def solve(self, margins: Floats | float = 0.0) -> tuple[int, ...]:
        """The best design that stands `margins` inside the limits."""
        designs = self.candidates() if self.candidates else grid(self.bounds)
        means = self.exact(designs)
        inside = (self.slack(means) >= margins).all(axis=1)
        return tuple(designs[inside][np.argmin(self.sign * means[inside, 0])].tolist())


def fair_tolerance(problem: Problem) -> float:
    """The gap that noise forces on a method that has to find a design and then confirm it.

    Confirming on half the budget takes four standard errors of room inside each limit. The other
    half, shared by a design and its 2d neighbours, places each output to two standard errors.
    """
    deviations = problem.sample(problem.optimum, 4000).std(axis=0, ddof=1)
    half = problem.budget / 2
    confirming = 4 / math.sqrt(half)
    finding = 2 / math.sqrt(half / (2 * len(problem.bounds) + 1))
    margins = (confirming + finding) * deviations[[limit.output for limit in problem.limits]]
    blur = finding * min(deviations[0], step_noise(problem))
    forced = problem.gap(problem.solve(margins)) + blur
    return round_up(max(forced, 0.005 * abs(problem.best_value)))


def step_noise(problem: Problem) -> float:
    """The deviation of one step's effect on the objective on shared streams, summed over steps."""
    steps = np.diag([side.step for side in problem.bounds])
    designs = problem.optimum + np.vstack([0 * steps[0], steps])
    replications = on_streams(problem, 200)
    values = np.array([replications(x)[:, 0] for x in designs])
    return float((values[1:] - values[0]).std(axis=1, ddof=1).sum())


def on_streams(problem: Problem, count: int, *seed: int) -> Callable[[Ints], Floats]:
    """A function that gives any design's replications on the same `count` streams."""
    rng = np.random.default_rng([count, *seed])
    states = [child.bit_generator.state for child in rng.spawn(count)]

    def replications(x: Ints) -> Floats:
        rows = []
        for state in states:
            rng.bit_generator.state = state
            rows.append(problem.replicate(x, rng))
        return np.array(rows, dtype=float)

    return replications


def round_up(value: float) -> float:
    """To two significant figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-6) * unit:.2g}")


def grid(bounds: Sequence[range]) -> Ints:
    return np.stack(np.meshgrid(*bounds, indexing="ij"), axis=-1).reshape(-1, len(bounds))
