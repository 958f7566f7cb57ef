"""Each output at one design, against what was asked of it and against today: the one table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from .._problem.goal import Key
from .._text.phrases import a_few, percent, printable
from .arrays import Group, grouped, some_entries
from .captions import PLAIN, Captions
from .estimates import STANDING, ByOutput, Estimate, Feasibility, Verdict, worst
from .figures import is_percent, mean_and_interval, rounded, side, signed
from .labels import output_name
from .records import ResultRecord

Rows = list[list[str]]

_FEW_OUTPUTS = 8
_FEW_ENTRIES = 2


@dataclass(frozen=True)
class Outcome:
    key: Key
    name: str
    estimate: Estimate
    limits: tuple[Verdict, ...] = ()
    sense: int = 0
    """1 if it is minimised, and -1 if it is maximised."""
    spread: float = 0.0
    today: Estimate | None = None
    change: Estimate | None = None

    @property
    def is_percent(self) -> bool:
        return any(map(is_percent, self.limits))

    @property
    def feasibility(self) -> Feasibility:
        return worst(limit.feasibility for limit in self.limits)

    @property
    def tightness(self) -> tuple[int, float]:
        """It is greatest for the worst verdict, and then for the least room."""
        mean, standing = self.estimate.mean, list(STANDING).index(self.feasibility)
        past = [(mean - v.bound) * (v.at_most - 0.5) / (abs(v.bound) or 1) for v in self.limits]
        return standing, math.inf if math.isnan(mean) else max(past, default=-math.inf)

    def figures(self, estimate: Estimate | None = None) -> tuple[str, str]:
        """Its mean and interval, or those of another `estimate` of it."""
        bounds = [limit.bound for limit in self.limits]
        return mean_and_interval(estimate or self.estimate, bounds, self.spread, self.is_percent)


def outcomes(
    outputs: ByOutput[Estimate],
    limits: Sequence[Verdict],
    today: ByOutput[Estimate] | None = None,
    changes: ByOutput[Estimate] | None = None,
) -> list[Outcome]:
    limited: dict[Key, tuple[Verdict, ...]] = {}
    for limit in limits:
        limited[limit.output] = (*limited.get(limit.output, ()), limit)
    return [
        Outcome(
            key,
            output_name(outputs, key),
            estimate,
            limited.get(key, ()),
            today=today.get(key) if today else None,
            change=changes.get(key) if changes else None,
        )
        for key, estimate in outputs.items()
    ]


def groups(each: Iterable[Outcome]) -> list[Group[Outcome]]:
    """Among many, the objective and the limited ones come first."""

    def kind(own: Outcome) -> tuple[bool, ...] | None:
        return None if own.sense else tuple(limit.at_most for limit in own.limits)

    found = grouped(each, lambda own: own.name, kind)
    return found if len(found) <= _FEW_OUTPUTS else leading_first(found)


def leading_first(each: Iterable[Group[Outcome]]) -> list[Group[Outcome]]:
    def place(group: Group[Outcome]) -> tuple[bool, bool, int]:
        own = tightest(group)
        return not own.sense, not own.limits, -own.tightness[0]

    return sorted(each, key=place)


def of_result(result: ResultRecord) -> list[Group[Outcome]]:
    assert result.index is not None
    run, today = result.run, result.baseline
    against = (today.outputs, today.differences) if today and not today.is_answer else ()
    spreads = result.designs.stds[result.index].tolist()
    return groups(
        replace(own, sense=(at == run.objective) * (-1 if run.maximize else 1), spread=spread)
        for at, (own, spread) in enumerate(
            zip(outcomes(result.outputs, result.limits, *against), spreads, strict=True)
        )
    )


def tightest(group: Group[Outcome]) -> Outcome:
    return max(group.members, key=lambda own: own.tightness)


def span(means: Iterable[float], as_percent: bool) -> str:
    """From the least of an array's means to the greatest."""
    known = sorted(mean for mean in means if math.isfinite(mean)) or [math.nan]
    return " to ".join(dict.fromkeys(rounded(end, as_percent) for end in (known[0], known[-1])))


def goal(members: Sequence[Outcome]) -> str:
    sides = {", ".join(map(side, own.limits)) for own in members}
    return sides.pop() if len(sides) == 1 else "differs"


def standing(members: Sequence[Outcome]) -> str:
    """The worst verdict, and how many entries of an array have it if not all do."""
    words = [own.feasibility for own in members if own.limits]
    count = words.count(word := worst(words))
    return STANDING[word] * bool(words) + f": {count} of {len(words)}" * (count < len(words))


def rows(
    each: Sequence[Group[Outcome]],
    confidence: float,
    captions: Captions = PLAIN,
    *,
    with_changes: bool = False,
) -> Rows:
    """A header, and a row for each output. An array has its range, and its tightest entry."""
    table = [["output", "mean", f"{percent(confidence)} interval", "goal", "", "today", "change"]]
    for group in each:
        (name, members), first = group, group.members[0]
        if not group.is_array:
            table += _rows_of(first, captions(name))
            continue
        means = span((own.estimate.mean for own in members), first.is_percent)
        today = [own.today.mean for own in members if own.today]
        before = span(today, first.is_percent) * bool(today)
        label = f"{captions(name)}, {len(members):,} entries"
        table.append([label, means, "", goal(members), standing(members), before, ""])
        if first.limits:
            own = tightest(group)
            table += _rows_of(own, f"  tightest: {captions.entry(own.name)}")
    shown = [at for at in range(6 + with_changes) if at < 3 or any(row[at] for row in table[1:])]
    return [[printable(row[at]) for at in shown] for row in table]


def _rows_of(own: Outcome, label: str) -> Rows:
    goals = [[side(limit), STANDING[limit.feasibility]] for limit in own.limits]
    goals = [["minimise" if own.sense > 0 else "maximise", ""]] * bool(own.sense) + goals
    first, *others = goals or [["", ""]]
    today = own.figures(own.today)[0] if own.today else ""
    change = signed(own.change.mean, own.change.ci, own.is_percent) if own.change else ""
    further = [["", "", "", *each, "", ""] for each in others]
    return [[label, *own.figures(), *first, today, change], *further]


def named(
    limits: Sequence[Verdict], among: Sequence[Verdict], captions: Captions = PLAIN
) -> list[str]:
    """Some `limits` in quotes. Those on many entries of an array are counted."""
    texts, chosen = [], set(map(id, limits))
    for name, members in grouped(among, lambda own: str(own.output), lambda own: own.at_most):
        own = [limit for limit in members if id(limit) in chosen]
        if len(own) <= _FEW_ENTRIES:
            texts += [f'"{captions.limit(limit)}"' for limit in own]
            continue
        is_even = len({limit.bound for limit in members}) == 1
        text = f"{captions.bare(name)} {side(own[0]) if is_even else side(own[0])[:2] + ' ...'}"
        texts.append(f'"{text}" ({some_entries(len(own), len(members))})')
    # Both sides of a band may carry the same text.
    return list(map(printable, dict.fromkeys(texts)))


def a_few_named(
    limits: Sequence[Verdict], among: Sequence[Verdict], captions: Captions = PLAIN
) -> str:
    return a_few(named(limits, among, captions))
