"""How much of the space a search has tried."""

import math

from .._problem.entries import ChoiceEntry, OrderEntry, WholeEntry
from .records import ResultRecord, RunInfo


def untried(result: ResultRecord) -> list[tuple[ChoiceEntry, int]]:
    """Each unordered choice with the number of its values never simulated, if there are any."""
    designs, found = result.designs, []
    visited = designs.x[designs.n + designs.nfail > 0]
    for at, entry in enumerate(result.run.entries):
        if isinstance(entry, ChoiceEntry) and not entry.ordered:
            missing = set(map(_key, entry.values)) - set(map(_key, visited[:, at].tolist()))
            found += [(entry, len(missing))] if missing else []
    return found


def is_exhausted(result: ResultRecord) -> bool:
    """Whether every design within the bounds was simulated."""
    sizes, designs = _sizes(result.run), result.designs
    return bool(sizes) and int((designs.n + designs.nfail > 0).sum()) >= math.prod(sizes)


def has_only_choices(run: RunInfo) -> bool:
    """Whether every variable that can vary is a choice."""
    if run.variables is None:
        return False
    each = zip(run.variables.entries, _sizes(run), strict=True)
    return all(isinstance(entry, ChoiceEntry) or size == 1 for entry, size in each)


def has_rules(run: RunInfo) -> bool:
    """Whether there are constraints on the variables, beside the limits on outputs."""
    return len(run.settings.get("constraints", ())) > len(run.limit_texts)


def _key(value: object) -> object:
    """Numbers are copied. Other values are not, and may be neither hashable nor comparable."""
    return (value if value == value else "nan",) if type(value) in (int, float) else id(value)


def _sizes(run: RunInfo) -> list[float]:
    """The number of each variable's values."""
    spans = run.variables.coordinates if run.variables else ()
    return [
        len(entry.values)
        if isinstance(entry, ChoiceEntry)
        else float(math.factorial(entry.count))
        if isinstance(entry, OrderEntry)
        else _count(*(entry.variable if isinstance(entry, WholeEntry) else spans[at][0])[1:])
        for at, entry in enumerate(run.entries)
    ]


def _count(low: int | None, high: int | None, step: int) -> float:
    return math.inf if low is None or high is None else float((high - low) // step + 1)
