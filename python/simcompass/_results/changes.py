"""What a design gives up against today's, in plain words."""

import math
import re
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from .._text.phrases import number, printable
from .arrays import Group, some_entries
from .captions import PLAIN, Captions
from .estimates import PASSED
from .figures import rounded
from .outcomes import Outcome

_LEAST_CHANGE = 0.02
"""An output that nothing watches is mentioned if it changes by this part."""
_LARGE = 0.25
_MOST_NAMED = 3
UNWATCHED = "Changed, with no limit to say which way is worse"


class Changes(NamedTuple):
    """Clauses, the largest change first."""

    worse: list[str]
    """The objective or a limit says which way that is."""
    unwatched: list[str]


def changes(
    groups: Sequence[Group[Outcome]], confidence: float, captions: Captions = PLAIN
) -> Changes:
    worse, unwatched = list[tuple[float, str]](), list[tuple[float, str]]()
    # The counts behind a limited ratio say no more than it does.
    limited = [name for name, members in groups if members[0].limits and "/" in name]
    behind = {word for name in limited for word in re.findall(r"\w+", name)}
    for group in groups:
        bad = _bad_side(group.members[0])
        if not bad and group.name in behind:
            continue
        for sign in [bad] if bad else [1, -1]:
            if moved := _moved(group.members, sign, confidence):
                before = sum(abs(own.today.mean) for own in group.members if own.today)
                size = sum(abs(_gap(own)) for own in moved) / (before or math.ulp(0))
                if bad or size >= _LEAST_CHANGE:
                    (worse if bad else unwatched).append((size, _clause(group, moved, captions)))
    return Changes(_largest(worse), _largest(unwatched))


def sentences(own: Changes) -> list[str]:
    each = (("Worse than today", own.worse), (UNWATCHED, own.unwatched))
    return [f"{opening}: {'; '.join(clauses)}." for opening, clauses in each if clauses]


def _bad_side(own: Outcome) -> int:
    sides = {1 if limit.at_most else -1 for limit in own.limits}
    return own.sense or sum(sides)


def _gap(own: Outcome) -> float:
    return own.estimate.mean - own.today.mean if own.today else math.nan


def _moved(members: Sequence[Outcome], sign: int, confidence: float) -> list[Outcome]:
    """The entries that plainly go that way, if one does so by more than the luck of so many."""

    def is_plain(own: Outcome, widening: float) -> bool:
        if own.change is None or not sign * _gap(own) > 0:
            return False
        near = own.change.ci[sign < 0]
        return sign * (own.change.mean + widening * (near - own.change.mean)) > 0

    tail, quantile = (1 - confidence) / 2, NormalDist().inv_cdf
    widening = quantile(tail / len(members)) / quantile(tail)
    moved = [own for own in members if is_plain(own, 1)]
    return moved if any(is_plain(own, widening) for own in moved) else []


def _clause(group: Group[Outcome], moved: list[Outcome], captions: Captions) -> str:
    own = max(moved, key=lambda own: abs(_gap(own)))
    before, after = own.estimate.mean - _gap(own), own.estimate.mean
    digits = next((n for n in range(3, 12) if number(before, n) != number(after, n)), 12)
    start, end = (rounded(value, own.is_percent, digits) for value in (before, after))
    text = f"{captions.bare(group.name)} {'up' if after > before else 'down'}"
    if group.is_array:
        entries = some_entries(len(moved), len(group.members))
        text += f" in {entries}, most at {captions.entry(own.name)},"
    end = captions.amount(end, own.name)
    text += (
        f" from {start if end[0] in '-0123456789' else captions.amount(start, own.name)} to {end}"
    )
    limits = [limit for each in group.members for limit in each.limits]
    is_within = limits and all(limit.feasibility in PASSED for limit in limits)
    times = after / before if before > 0 and not group.is_array else 1
    size = f"{number(times, 2)} times as much" if times >= 3 else f"{times - 1:+.0%}"
    notes = [size] * (abs(times - 1) >= _LARGE)
    notes += ["within its limit"] * bool(is_within)
    return printable(text + f" ({', '.join(notes)})" * bool(notes))


def _largest(found: list[tuple[float, str]]) -> list[str]:
    texts = [text for _, text in sorted(found, key=lambda own: -own[0])]
    more = len(texts) - _MOST_NAMED
    return texts if more <= 1 else [*texts[:_MOST_NAMED], f"and {more:,} more"]
