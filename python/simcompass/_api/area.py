"""`sample_area`."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from .. import _arguments
from .._problem import parse_problem
from .._simulators.streams import root_seed
from .._text.names import show
from ..typing import BoundsLike, ConstraintsLike, DesignLike, SeedLike

MOST_VALUES = 20_000_000


def sample_area(
    best: DesignLike,
    others: Iterable[DesignLike],
    bounds: BoundsLike,
    size: int,
    rng: SeedLike = None,
    *,
    constraints: ConstraintsLike = (),
) -> NDArray[Any]:
    """Draw designs uniformly from the most promising area, M_k.

    The area holds every feasible design that is at least as near to `best` as to each of
    `others`. Distance is Euclidean, counted in each variable's steps. It goes the shorter way
    round a cycle, and in an order each item's place is a variable.

    Args:
        best: The incumbent design.
        others: The other visited designs. Repeats, and `best` itself, change nothing.
        bounds: As for `minimize`. An open side ends a margin beyond the furthest design given.
        size: How many draws.
        rng: A seed or a Generator.
        constraints: Constraints on the variables, as for `minimize`.

    Returns:
        A `(size, d)` array. The rows are independent and exactly uniform where the area can be
        listed or hit by rejection; otherwise they are well-spaced states of a Markov chain.

    Examples:
        >>> draws = sc.sample_area([2, 2], [[4, 2], [2, 0]], [(2, 9), (0, 2)], size=500, rng=1)
        >>> sorted(set(map(tuple, draws.tolist())))
        [(2, 1), (2, 2), (3, 1), (3, 2)]
    """
    if best is None:
        raise TypeError("best: must be a design; got None")
    try:
        problem = parse_problem(bounds, constraints=constraints, x0=best)
    except (TypeError, ValueError) as error:
        if not str(error).startswith("x0:"):
            raise
        raise type(error)("best" + str(error).removeprefix("x0")) from None
    variables, centre = problem.variables, problem.space.start
    if not isinstance(others, Iterable) or isinstance(others, str | dict):
        raise TypeError(f"others: must be a list of designs; got {show(others)}")
    rows = [variables.row(design, "others") for design in others]
    size, most = _arguments.count("size", size, least=0), MOST_VALUES // len(centre)
    if size > most:
        raise ValueError(f"size: must be at most {most:,}; got {size}")
    if problem.goal.limits:
        text = show(problem.goal.limits[0].text)
        raise ValueError(f"constraints: {text} names no variable, and the area has no outputs")
    draws = problem.space.sample_area(centre, rows, size, root_seed(rng), thorough=True)
    return variables.table(draws)
