"""Small problems whose true means are known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._problem import parse_problem


@dataclass(frozen=True)
class SyntheticProblem:
    """A simulator, `problem(x, rng)`, that carries its own bounds and constraints.

    The output `cost` is a bowl with ripples. Each further output, `g0`, `g1`, ..., is a plane.

    Examples:
        >>> bowl = {"centre": (4,), "curvatures": (1,), "ripple": 0, "noise": (1.0,)}
        >>> problem = sc.testing.SyntheticProblem([(0, 9)], (), None, planes=(), limits=(), **bowl)
        >>> problem.means([6]), problem.is_local_optimum([4])
        ({'cost': 4.0}, True)
    """

    bounds: dict[str, Any] | list[Any]
    constraints: tuple[Any, ...]
    x0: tuple[int, ...] | None
    centre: tuple[int, ...]
    """The bottom of the bowl, which need not be feasible."""
    curvatures: tuple[int, ...]
    """A zero makes the cost flat along that variable, so that designs tie."""
    ripple: int
    """The height of the ripples, which make local optima."""
    planes: tuple[tuple[int, ...], ...]
    """Each plane's weights. Its mean must be at most its entry of `limits`."""
    limits: tuple[float, ...]
    noise: tuple[float, ...]
    """Each output's standard deviation; zero makes it deterministic."""

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that state the problem: `minimize(problem, **problem.arguments, ...)`."""
        return {"bounds": self.bounds, "constraints": self.constraints, "x0": self.x0}

    def means(self, x: Any) -> dict[str, float]:
        """The true mean of each output at `x`.

        Args:
            x: A design.
        """
        values = [int(value) for value in (x.values() if isinstance(x, dict) else x)]
        gaps = [value - middle for value, middle in zip(values, self.centre, strict=True)]
        bowl = sum(bend * gap**2 for bend, gap in zip(self.curvatures, gaps, strict=True))
        means = {"cost": float(bowl + self.ripple * sum(gap % 3 for gap in gaps))}
        for index, plane in enumerate(self.planes):
            means[f"g{index}"] = float(sum(w * v for w, v in zip(plane, values, strict=True)))
        return means

    def __call__(self, x: Any, rng: np.random.Generator) -> dict[str, float]:
        pairs = zip(self.means(x).items(), self.noise, strict=True)
        return {name: mean + std * rng.standard_normal() for (name, mean), std in pairs}

    def meets_limits(self, x: Any) -> bool:
        """Whether the true means at `x` meet every limit.

        Args:
            x: A design.
        """
        means = self.means(x)
        return all(means[f"g{index}"] <= limit for index, limit in enumerate(self.limits))

    def is_local_optimum(self, x: Any) -> bool:
        """Whether `x` truly meets the limits, and no neighbour that does so costs less.

        Args:
            x: A design.
        """
        problem = parse_problem(**self.arguments)
        neighbours = problem.space.neighbours(problem.variables.row(x, "x"))
        rivals = (self.means(rival)["cost"] for rival in neighbours if self.meets_limits(rival))
        return self.meets_limits(x) and all(self.means(x)["cost"] <= cost for cost in rivals)
