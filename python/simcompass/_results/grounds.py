"""What a verdict rests on, in plain words: the doubts, the limits, the bounds and the search."""

import math
from dataclasses import replace

from .._text.phrases import (
    MOST_NAMED,
    a_few,
    design_label,
    listed,
    number,
    percent,
    printable,
)
from . import coverage
from .estimates import PASSED, Verdict
from .figures import as_typed
from .labels import captions, objective_label, output_label
from .outcomes import named
from .records import ResultRecord
from .values import Labeller

_SETTLED = 0.02
"""A search has settled once nothing nearby may better the objective by more than this part."""
_LEAST_PERCENTAGE = 10
_LONGEST_DESIGN = 60

SAME_DAY = (
    "The model seeds its own random numbers or caches its results, so every replication is the "
    "same day. Remove the fixed seed and draw from rng, or seed with int(rng.integers(2**31)). "
    "If that seed only makes fixed data, make them outside the simulator."
)
NOTHING_VARIED = (
    "No output varied. Either the model's random events have not come yet, or it uses a fixed "
    "seed and must draw from rng instead."
)
LEAKED_STATE = (
    "The model keeps state from one replication to the next: more than a design and a seed go into "
    "its outputs. "
    "Create every list, counter and resource inside the simulator, take every seed from rng, and "
    "make fixed data before the run."
)
UNREPEATABLE = (
    "The same design and seed gave other outputs when run again. Either state leaks from one "
    "replication to the next, or some random numbers do not come from rng."
)
UNREPEATABLE_PROGRAM = (
    "The program gave other outputs for the same design and seed. Either it does not use its seed, "
    "or copies of it that run at once write to the same file."
)
OWN_RANDOMNESS = (
    "simulate gives varying outputs but ignores its `rng`, so a seed cannot repeat this run and "
    "designs do not share random numbers. Draw from `rng`, or seed your own generator with "
    "`int(rng.integers(2**31))`."
)


def mistakes(result: ResultRecord) -> list[str]:
    """The warnings that the model deserves for what only its answer shows."""
    return [SAME_DAY] if result.grounds and result.grounds.doubt == "same day" else []


def doubt(result: ResultRecord) -> str | None:
    """Why more of the same replications would not confirm the answer, and what would."""
    match result.grounds and result.grounds.doubt:
        case "same day":
            return SAME_DAY
        case "leaked state":
            return LEAKED_STATE
        case _ if result.feasibility == "violated":
            return None
        case "failures":
            return (
                "Failed replications are often the worst days, so the means may flatter it. Mend "
                "the failures, or raise max_failure_rate if they are unrelated to the outputs."
            )
        case "no room":
            return (
                "Sampling cannot confirm that something never happens. "
                "Allow a small rate instead, such as 0.01."
            )
    return None


def missing_percent(result: ResultRecord) -> str | None:
    """For a floor such as 90 on what has only been a share."""
    if not result.limits:  # As where nothing has succeeded yet.
        return None
    for limit, (output, *_) in zip(result.limits, result.run.limits, strict=True):
        means = result.designs.means[:, output]
        is_share = (means > 0).any() and not ((means < 0) | (means > 1)).any()
        if is_share and not limit.at_most and _LEAST_PERCENTAGE <= limit.bound <= 100:
            name = printable(output_label(result.run, limit.output))
            return f"{name} was never above 1. Did you mean {limit.bound:g}%?"
    return None


def left_aside(result: ResultRecord) -> str:
    """The days that a pass does not speak of, as words to end a sentence with."""
    rate = result.grounds and result.grounds.unseen_rate
    return f", leaving aside the worst day in {round(1 / rate):,}" if rate else ""


def likely(result: ResultRecord) -> list[str]:
    """The better design that the model believes in."""
    if (own := result.likely) is None:
        return []
    x = design_label(Labeller(result.run).design(own.x))
    which = f"The design {x}" if len(x) <= _LONGEST_DESIGN else "Another design"
    objective = f"{printable(objective_label(result.run))} {number(own.fun)}"
    more = own.replications_needed
    cure = f": about {more:,} more replications could confirm it" if more else ""
    return [f"{which}, with {objective}, is likely to be feasible{cure}."]


def limits(result: ResultRecord) -> list[str]:
    """Which limits bind, and which are slack."""
    if result.feasibility == "violated":
        return []
    binding = [limit for limit in result.limits if limit.binding]
    # Both sides of a band may carry the same text.
    texts = {limit.text for limit in binding}
    slack = [limit for limit in result.limits if limit.binding is False and limit.text not in texts]
    verbs = (
        (binding, "binds: it rules out a better answer", "bind: they rule out a better answer"),
        (slack, "is slack", "are slack"),
    )
    return [
        f"The limit{'s' * (len(each) > 1)} {a_few(each)} {many if len(each) > 1 else one}."
        for own, one, many in verbs
        if (each := named(own, result.limits, captions(result.run)))
    ]


def bounds(result: ResultRecord) -> list[str]:
    """The variables that sit on a bound. One with only two values always does."""
    stated = result.run.settings.get("bounds")
    if result.index is None or not stated or result.run.candidates is not None:
        return []
    ranges = stated.values() if isinstance(stated, dict) else stated
    values, found = result.designs.x[result.index].tolist(), []
    for name, value, ends in zip(result.run.names, values, ranges, strict=True):
        if isinstance(ends, dict) or "periodic" in ends:
            continue
        low, high, step = [*ends, 1][:3]
        is_pair = None not in (low, high) and high - low < 2 * step
        # A real variable's last step need not fall on its end.
        is_at = [end is not None and abs(value - end) < step for end in (low or None, high)]
        # Less than none of something is seldom on offer.
        if not is_pair and any(is_at):
            side = "upper" if is_at[1] else "lower"
            found.append(f"the {side} bound of {printable(captions(result.run).bare(name))}")
    if not found:
        return []
    return [f"The answer sits on {a_few(found)}."]


def is_settled(result: ResultRecord) -> bool | None:
    """Whether the search expects little more near the answer; `None` where it cannot say."""
    if coverage.untried(result):
        return False
    if result.grounds is None or result.grounds.headroom is None:
        return None
    return result.grounds.headroom <= _SETTLED * abs(result.fun)


def search(result: ResultRecord) -> list[str]:
    """How settled the search was."""
    if result.index is not None and (untried := coverage.untried(result)):
        counts = [
            f"{n:,} of the {len(e.values):,} values of {printable(e.name)}" for e, n in untried
        ]
        verb = "was" if sum(count for _, count in untried) == 1 else "were"
        unless = ", if the rules on the variables allow it" * coverage.has_rules(result.run)
        return [f"{a_few(counts)} {verb} never tried, and an untried one could be better{unless}."]
    settled = is_settled(result)
    if settled is None or result.feasibility == "violated":
        return []
    if settled and coverage.is_exhausted(result):
        return ["The search has settled, and it tried every design."]
    assert result.grounds is not None and result.grounds.headroom is not None
    nearby = f"expects no design nearby to be over {percent(_SETTLED)} better"
    if settled and (restarts := result.grounds.restarts):
        tries = "a fresh start" if restarts == 1 else f"{restarts} fresh starts"
        return [f"The search has settled: it {nearby}, and {tries} found none elsewhere."]
    if settled:
        return [f"The search {nearby}, though one far away could be."]
    gain = result.grounds.headroom
    if not result.run.maximize and gain >= result.fun > 0 and not (result.designs.fun < 0).any():
        return [
            "The search has not settled: it cannot yet tell how much better a design nearby is."
        ]
    share = f" ({number(100 * gain / abs(result.fun), 2)}%)" if gain < abs(result.fun) else ""
    change = (
        f"{'raise' if result.run.maximize else 'lower'} {printable(objective_label(result.run))}"
    )
    return [
        f"The search has not settled: a design nearby might {change} by about "
        f"{number(gain, 2)}{share}."
    ]


def attainable(limit: Verdict) -> str | None:
    """A bound that could be confirmed, rounded to the safe side."""
    if limit.attainable is None:
        return None
    unit = 10.0 ** (math.floor(math.log10(abs(limit.attainable - limit.bound))) - 1)
    rounded = unit * (math.ceil if limit.at_most else math.floor)(limit.attainable / unit)
    return as_typed(limit, rounded)


def relaxed(result: ResultRecord) -> str | None:
    """The limits that the answer would be confirmed under, if all of them are known."""
    doubtful = [limit for limit in result.limits if limit.feasibility not in PASSED]
    levels = [attainable(limit) for limit in doubtful]
    if None in levels or not 0 < len(levels) <= MOST_NAMED:
        return None
    stated = replace(result.run, captions=None)
    texts = [
        f'"{printable(output_label(stated, v.output))} {"<=" if v.at_most else ">="} {level}"'
        for v, level in zip(doubtful, levels, strict=True)
    ]
    return f"Its fresh replications suggest that {listed(texts)} could be confirmed."
