"""The neighbours and the slices of a result, from the core's report."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._problem.entries import ChoiceEntry, OrderEntry, is_same, period
from .._problem.goal import Key
from .._problem.quantities import Bound
from .estimates import PASSED, ByOutput, Verdict
from .neighbours import Effect, Neighbour, Neighbours
from .records import RunInfo
from .slices import Figures, Slice, swing


def neighbours(report: dict[str, Any], run: RunInfo, bounds: Sequence[Bound]) -> Neighbours:
    if not report["neighbours"]:
        return Neighbours()
    answer, has_passed = _values(run, report["x"]), report["feasibility"] in PASSED
    periods = {entry.name: period(entry) for entry in run.entries}
    responses = [(run.keys[run.objective], None), *(_modelled(run, own) for own in bounds)]
    found = []
    for own in report["neighbours"]:
        pairs = zip(run.names, answer, _values(run, own["x"]), strict=True)
        steps = {name: (a, b) for name, a, b in pairs if not is_same(a, b)}
        wraps = [k for k, (a, b) in steps.items() if periods[k] and 2 * abs(a - b) > periods[k]]
        effects = _effects(own["effects"], responses, has_passed)
        x = run.design(own["x"])
        found.append(Neighbour(x, steps, effects, own["replications"], tuple(wraps)))
    return Neighbours(tuple(found))


def _effects(
    each: list[dict[str, Any]], responses: Sequence[tuple[Key, Bound | None]], has_passed: bool
) -> ByOutput[Effect]:
    effects: ByOutput[Effect] = ByOutput()
    for (key, limit), effect in zip(responses, each, strict=True):
        mean, ci, change, change_ci, is_exact = effect.values()
        standing = effects[key].standing if key in effects else None
        if limit and standing != "broken":
            meets = [end <= limit.bound if limit.at_most else end >= limit.bound for end in ci]
            # The answer's pass stands after a step that makes the output no worse.
            towards = change_ci[1] if limit.at_most else -change_ci[0]
            meets = [True] if has_passed and (change == 0 or towards <= 0) else meets
            standing = (standing or "met") if all(meets) else "in doubt" if any(meets) else "broken"
        basis: Any = "exact" if is_exact else "model"
        effects[key] = Effect(mean, ci, change, change_ci, basis, standing)
    return effects


def slices(
    report: dict[str, Any],
    run: RunInfo,
    bounds: Sequence[Bound],
    verdicts: Sequence[Verdict],
    near: Sequence[Neighbour],
) -> tuple[Slice, ...]:
    """In the variables' order. An answer that an earlier release stored has none."""
    if not near or "slices" not in report:
        return ()
    limits = []
    for verdict, stated in zip(verdicts, bounds, strict=True):
        key, own = _modelled(run, stated)
        limits.append(Verdict(own.text, key, own.at_most, own.bound, verdict.feasibility, None))
    found = [*_of_numbers(report, run, limits), *_of_lists(run, limits, near)]
    return tuple(sorted(found, key=lambda own: run.names.index(own.variable)))


def _values(run: RunInfo, row: list[int]) -> list[Any]:
    return run.variables.values(row) if run.variables else row


def _modelled(run: RunInfo, limit: Bound) -> tuple[Key, Bound]:
    """The search sees a percentile as the chance of passing its limit."""
    key = run.keys[limit.quantity]
    if limit.chance is None:
        return key, limit
    inner, relation = str(key).partition("(")[2][:-1], ">" if limit.at_most else "<"
    key = f"P({inner} {relation} {limit.bound:.12g})"
    text = f"{key} <= {100 * limit.chance:.10g}%"
    return key, limit._replace(at_most=True, bound=limit.chance, text=text)


def _of_numbers(report: dict[str, Any], run: RunInfo, limits: list[Verdict]) -> Iterator[Slice]:
    spans = run.variables.coordinates if run.variables else [(name,) for name in run.names]
    entries = [at for at, own in enumerate(spans) for _ in own]
    for own in report["slices"]:
        row, at = list(report["x"]), own["variable"]
        values = []
        for row[at] in own["values"]:
            values.append(_values(run, row)[entries[at]])
        limit, limited = own["limit"] or (None, ())
        yield Slice(
            run.names[entries[at]],
            tuple(values),
            tuple(map(tuple, own["objective"])),
            None if limit is None else limits[limit],
            tuple(map(tuple, limited)),
            tuple(run.names[entries[k]] for k in own["partners"]),
        )


def _of_lists(run: RunInfo, limits: list[Verdict], near: Sequence[Neighbour]) -> Iterator[Slice]:
    """The core has none for an unordered choice or an order, whose neighbours serve."""
    for entry in run.entries:
        is_choice = isinstance(entry, ChoiceEntry) and not entry.ordered
        if not (is_choice or isinstance(entry, OrderEntry)):
            continue
        if not (steps := [own for own in near if list(own.steps) == [entry.name]]):
            continue
        before = steps[0].steps[entry.name][0]
        each = [(limit, _figures(steps, limit.output)) for limit in limits]
        limit, limited = max(
            each, key=lambda own: swing(own[1]) / (abs(own[0].bound) or 1), default=(None, ())
        )
        values = (before, *(own.steps[entry.name][1] for own in steps))
        yield Slice(entry.name, values, _figures(steps, run.keys[run.objective]), limit, limited)


def _figures(steps: Sequence[Neighbour], key: Key) -> Figures:
    """The answer's, and then each step's against that."""
    effects = [own.effects[key] for own in steps]
    start = effects[0].mean - effects[0].change
    changed = ((own.mean, start + own.change_ci[0], start + own.change_ci[1]) for own in effects)
    return ((start, start, start), *changed)
