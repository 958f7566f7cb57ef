"""Hypothesis strategies. Hypothesis is imported when one is made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .. import _arguments, _extras
from .._api.methods import Compass, Guided
from .._problem import parse_problem
from ..typing import BoundsLike, ConstraintsLike, DesignLike
from ._synthetic import SyntheticProblem

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy


def _strategies() -> Any:
    return _extras.require("hypothesis.strategies", extra="testing")


def designs(
    bounds: BoundsLike, constraints: ConstraintsLike = (), *, x0: DesignLike | None = None
) -> SearchStrategy[Any]:
    """Designs that a search may ask for, corners included, as `simulate` takes them.

    Use it to find the design that crashes a model before a long run does.

    Args:
        bounds: As for `minimize`.
        constraints: As for `minimize`. Limits on outputs are ignored.
        x0: A feasible design, which is needed if a side of `bounds` is open.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=5, deadline=None, derandomize=True)
        ... @given(sc.testing.designs({"early": (1, 40), "late": (1, 40)}, "early <= late"))
        ... def test_shifts(x):
        ...     assert x["early"] <= x["late"]
        >>> test_shifts()
    """
    st = _strategies()
    problem = parse_problem(bounds, constraints=constraints, x0=x0)
    space = problem.space
    axes = [
        st.integers(low, high)
        if step == 1
        else st.sampled_from(range(low or 0, (high or 0) + 1, step))
        for _, low, high, step in problem.variables.each
    ]

    def feasible(row: Sequence[int], seed: int) -> Any:
        # Hypothesis's own values favour the corners. Filtering them would starve on an equality.
        kept = all(abs(value) < 2**63 for value in row) and space.contains(row)
        return problem.design(
            row if kept else space.sample_area(space.start, [], 1, seed, False)[0]
        )

    strategy: SearchStrategy[Any] = st.builds(feasible, st.tuples(*axes), st.integers(0, 2**32))
    return strategy


def methods() -> SearchStrategy[Guided | Compass]:
    """The guided method, and COMPASS with either allocation and any small settings.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=5, deadline=None, derandomize=True)
        ... @given(sc.testing.methods())
        ... def test_budget(method):
        ...     result = sc.minimize(lambda x, rng: x[0], [(0, 9)], budget=50, method=method)
        ...     assert result.nfev <= 50
        >>> test_budget()
    """
    st = _strategies()
    compass = st.builds(
        Compass,
        m=st.none() | st.integers(1, 8),
        n0=st.none() | st.integers(1, 5),
        increment=st.none() | st.integers(1, 30),
        best_share=st.none() | st.floats(0.05, 0.95),
        allocation=st.sampled_from(["constrained", "equal"]),
    )
    strategy: SearchStrategy[Guided | Compass] = st.just(Guided()) | compass
    return strategy


def problems(
    *, max_variables: int = 4, max_values: int = 12, noisy: bool = True, open_sides: bool = True
) -> SearchStrategy[SyntheticProblem]:
    """Problems with steps, fixed variables, open sides, constraints of each kind, ties and noise.

    Each has at least one design that meets all its constraints.

    Args:
        max_variables: The most variables.
        max_values: The most values that a bounded variable takes.
        noisy: If false, every output is deterministic.
        open_sides: If false, every variable is bounded.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=5, deadline=None, derandomize=True)
        ... @given(sc.testing.problems())
        ... def test_conditions(problem):
        ...     result = sc.minimize(problem, **problem.arguments, budget=200, rng=1)
        ...     sc.testing.check_conditions(result, problem.bounds, problem.constraints)
        >>> test_conditions()
    """
    st = _strategies()
    max_variables = _arguments.count("max_variables", max_variables)
    max_values = _arguments.count("max_values", max_values)

    def problem(draw: Any) -> SyntheticProblem:
        def each(strategy: Any) -> tuple[int, ...]:
            return tuple(draw(strategy) for _ in axes)

        count = draw(st.integers(1, max_variables))
        axes = [draw(_axes(max_values)) for _ in range(count)]
        # Every constraint is placed so that this design meets it.
        witness = tuple(draw(st.sampled_from(axis)) for axis in axes)
        named = draw(st.booleans())
        names = [f"v{i}" if named else f"x[{i}]" for i in range(count)]
        sides: list[Any] = [axis if axis.step > 1 else (axis[0], axis[-1]) for axis in axes]
        is_open = open_sides and axes[0].step == 1 and draw(st.integers(0, 4)) == 4
        if is_open:
            sides[0] = draw(
                st.sampled_from([(axes[0][0], None), (None, axes[0][-1]), (None, None)])
            )
        constraints: list[Any] = []
        for relation in draw(st.lists(st.sampled_from(["<=", "=="]), max_size=min(2, count - 1))):
            weights = (draw(st.integers(1, 3)), *each(st.integers(-2, 3))[1:])
            slack = draw(st.integers(0, 6)) if relation == "<=" else 0
            total = " + ".join(f"{w}*{name}" for w, name in zip(weights, names, strict=True))
            constraints.append(f"{total} {relation} {_dot(weights, witness) + slack}")
        if draw(st.integers(0, 4)) == 4:
            constraints.append(_Holes(sum(witness) + draw(st.integers(1, 3))))
        planes = tuple(each(st.integers(-3, 3)) for _ in range(draw(st.integers(0, 2))))
        limits = tuple(_dot(plane, witness) + draw(st.integers(0, 8)) + 0.5 for plane in planes)
        constraints += [f"g{index} <= {limit}" for index, limit in enumerate(limits)]
        stds = st.sampled_from([0.0, 0.3, 3.0] if noisy else [0.0])
        return SyntheticProblem(
            bounds=dict(zip(names, sides, strict=True)) if named else sides,
            constraints=tuple(constraints),
            x0=witness if is_open or draw(st.booleans()) else None,
            centre=tuple(draw(st.integers(axis[0] - 3, axis[-1] + 3)) for axis in axes),
            # A flat open side has no bounded level set, which convergence assumes.
            curvatures=each(st.integers(int(is_open), 3)),
            ripple=draw(st.sampled_from([0, 0, 5])),
            planes=planes,
            limits=limits,
            noise=tuple(draw(stds) for _ in range(1 + len(planes))),
        )

    strategy: SearchStrategy[SyntheticProblem] = st.composite(problem)()
    return strategy


def _axes(max_values: int) -> Any:
    st = _strategies()
    return st.builds(
        lambda low, values, step: range(low, low + values * step, step),
        st.integers(-10, 10),
        st.sampled_from(range(max_values, 0, -1)),
        st.sampled_from([1, 1, 1, 2, 5]),
    )


def _dot(weights: Sequence[int], values: Sequence[int]) -> int:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


@dataclass(frozen=True)
class _Holes:
    """A predicate that forbids every fourth diagonal."""

    forbidden: int

    def __call__(self, x: Any) -> bool:
        return bool((sum(x.values() if isinstance(x, dict) else x) - self.forbidden) % 4)
