"""A result in plain words: the verdict, its caveats, and what to do next."""

import math
from collections.abc import Sequence
from functools import partial

from .. import _core
from .._text.phrases import (
    a_few,
    counted,
    number,
    percent,
    printable,
)
from . import coverage, findings, grounds, scenarios
from .estimates import PASSED, ByOutput, Estimate, Verdict
from .figures import scope
from .labels import captions, noun, objective_label, output_label
from .outcomes import a_few_named
from .records import ResultRecord, RunInfo

_USUAL_CONFIDENCE = 0.95
_CUT_SHORT = {
    "time": "The run reached its time limit",
    "callback": "The callback stopped the run",
    "interrupted": "The run was interrupted",
    "error": "An error stopped the run",
}


def confidence_of(run: RunInfo) -> float:
    """That of its intervals."""
    return run.confidence or _USUAL_CONFIDENCE


def verdict(result: ResultRecord) -> str:
    """One sentence on whether the answer can be relied on."""
    thing, confidence = noun(result.run), result.run.confidence
    if result.index is None:
        return "No answer: no replication succeeded."
    if _has_empty_objective(result):
        objective = printable(objective_label(result.run))
        return f"No {thing} is best: {objective} has had nothing to divide by."
    if result.grounds and result.grounds.doubt == "failures" and result.feasibility != "violated":
        where = " in one scenario" * bool(result.scenarios)
        return (
            f"The best {thing} found is not confirmed: {_failing(result)} of its own replications "
            f"failed{where}, which is more than max_failure_rate allows."
        )
    keep = findings.keep(result)
    if not result.limits:
        within = " within the bounds" * findings.is_today_better(result)
        return (
            f"{keep}: nothing better was found."
            if keep
            else f"This is the best {thing} found{within}."
        )
    if result.feasibility == "violated":
        broken = _limits_that_are(result, "violated") + scenarios.broken_in(result.scenarios or {})
        if result.likely:
            return f"The tested {thing} breaks {broken}, but another is likely to be feasible."
        return f"No feasible {thing} was found. The closest one breaks {broken}."
    level = "" if confidence is None else f" at {percent(confidence)} confidence"
    subject = f"{keep}: it" if keep else f"The best {thing} found"
    meets = f"{subject} meets {'the limit' if len(result.limits) == 1 else 'every limit'}"
    meets += scenarios.scope(result.scenarios or {})
    if result.feasibility == "confirmed" and result.grounds and result.grounds.noise_free:
        return f"{meets} exactly, as the model is free of noise."
    if result.feasibility == "confirmed":
        return f"{meets}, confirmed{level}{grounds.left_aside(result)}."
    if result.feasibility == "provisional":
        return f"{meets}{level}{grounds.left_aside(result)}, so that is only provisional."
    doubtful = _limits_that_are(result, "estimated") + scenarios.scope(result.scenarios or {})
    doubt = f"could not be confirmed{level}" if level else "was not tested"
    if result.grounds and result.grounds.doubt == "same day":
        doubt = "rests on a single day"
    elif result.status in _CUT_SHORT:
        doubt = "was not confirmed before the run stopped"
    elif level and result.grounds and result.grounds.doubt == "few days":
        doubt = "rests on too few days to be tested"
    return f"{subject} appears to meet {doubtful}, but that {doubt}."


def advice(result: ResultRecord) -> list[str]:
    """Sentences on how the run ended and what to do next."""
    sentences = [result.run.note] if result.run.note else []
    if result.status in _CUT_SHORT:
        spent = counted(result.nfev, "replication")
        sentences.append(f"{_CUT_SHORT[result.status]} after {spent}.")
    standing = [*grounds.limits(result), *grounds.bounds(result), *grounds.likely(result)]
    standing += findings.optimality(result)
    if result.optimality != "confirmed" or coverage.untried(result):
        standing += grounds.search(result)
    return [*sentences, *standing, *filter(None, [next_step(result)])]


def message(result: ResultRecord) -> str:
    return " ".join([verdict(result), *findings.against_today(result), *advice(result)])


def caveats(result: ResultRecord) -> list[str]:
    """What a reader must know before relying on the figures."""
    sentences = []
    if result.optimistic:
        sentences.append(
            f"The estimates are optimistic: the same replications chose this {noun(result.run)}."
        )
    if result.nfail and result.index is not None:
        failed = counted(result.nfail, "replication")
        own = f", as did {_failing(result)} of this {noun(result.run)}'s own"
        own += " in one scenario" * bool(result.scenarios)
        sentences.append(f"{failed} failed{own}; the means leave failures out.")
    if result.grounds and result.grounds.noise_free:
        sentences.append(
            "No output varied, so the model is taken to be free of noise; "
            "a random one must draw from rng, not a fixed seed."
        )
    elif _never_varied(result) and not (result.grounds and result.grounds.doubt == "same day"):
        sentences.append(grounds.NOTHING_VARIED)
    return sentences


def notes(result: ResultRecord) -> list[str]:
    """How the figures are to be read."""
    sentences, parts = findings.warm_start(result), _in_each_scenario(result)
    missing = {key: sum(own[key].missing for own in parts) for key in result.outputs}
    if len(parts) > 1:
        is_worst = not result.limits and result.binding_scenario is not None
        sentences.append(scenarios.basis(bool(result.limits)))
        sentences += ["The objective is that of the worst."] * is_worst
    if gaps := [
        f"{printable(output_label(result.run, k))} ({n:,})" for k, n in missing.items() if n
    ]:
        sentences.append(f"The means leave out values that were NaN or infinite: {a_few(gaps)}.")
    if result.grounds and not result.grounds.noise_free:
        held = [own.outputs for own in (result.scenarios or {}).values() if not own.is_given_up]
        one_in, least = _one_day_in(result, held or parts), _one_day_in(result, parts)
        sentences.append(f"Intervals are given {scope(one_in)}.")
        if least < one_in:
            sentences.append(
                f"For a scenario that is given up, or a mean over all, it is 1 in {least}."
            )
    if not result.run.note and any(_straddles(result, limit) for limit in result.limits):
        sentences.append("Limits are tested one-sided, so an interval can reach past one.")
    return sentences


def _in_each_scenario(result: ResultRecord) -> list[ByOutput[Estimate]]:
    return [own.outputs for own in (result.scenarios or {}).values()] or [result.outputs]


def _one_day_in(result: ResultRecord, parts: Sequence[ByOutput[Estimate]]) -> int:
    days = min((own.n for part in parts for own in part.values() if own.n), default=0)
    one_in = _core.one_day_in(days, confidence_of(result.run))
    rate = result.grounds and result.grounds.unseen_rate
    return min(one_in, round(1 / rate)) if rate else one_in


def effort(result: ResultRecord) -> str:
    spent = counted(result.nfev, "replication")
    visited = counted(int((result.designs.n + result.designs.nfail > 0).sum()), noun(result.run))
    if not result.outputs:
        return f"Spent {spent} on {visited}."
    parts = _in_each_scenario(result)
    basis = sum(own[result.run.keys[result.run.objective]].n for own in parts)
    kind = " of them" if result.optimistic else " fresh ones"
    return f"Spent {spent} on {visited}; the estimates rest on {basis:,}{kind}."


def scenario_rows(result: ResultRecord, most: int | None = scenarios.MOST_SHOWN) -> list[list[str]]:
    if not result.scenarios:
        return []
    run = result.run
    return scenarios.rows(
        result.scenarios, run.keys[run.objective], partial(output_label, run), most
    )


def next_step(result: ResultRecord) -> str:
    selection = result.run.candidates is not None
    if result.status == "error" or (result.index is None and result.nfail):
        return "Fix the cause of the failure and run again."
    if _has_empty_objective(result):
        return "Check its denominator, or raise the budget if that is seldom above zero."
    if result.status not in _CUT_SHORT and (cause := _without_values(result)):
        return cause
    if doubt := grounds.doubt(result) or grounds.missing_percent(result):
        return doubt
    if result.status == "time":
        return "Allow more time to improve on this; with a checkpoint, the run resumes."
    if result.status in _CUT_SHORT or result.index is None:
        return "Run it to the end for a final answer; with a checkpoint, the run resumes."
    if result.run.withdrawn:
        if result.status == "converged":
            return "Fix the cause of the failures, or use independent streams."
        return "Raise the budget, or widen delta or epsilon."
    relaxed = f" {levels}" if (levels := grounds.relaxed(result)) else ""
    if result.feasibility == "violated" and result.likely:
        return "Raise the budget."
    if result.feasibility == "violated":
        wider = "add candidates" if selection else "widen the bounds"
        wider = "add choices" if coverage.has_only_choices(result.run) else wider
        more = "" if result.status == "converged" else " or raise the budget"
        return f"Relax the limit{',' if more else ' or'} {wider}{more}.{relaxed}"
    if result.feasibility == "confirmed":
        if result.optimality is not None:
            return "" if result.optimality == "confirmed" else "Raise the budget, or the tolerance."
        if result.status == "converged" and coverage.untried(result):
            return "The method finished by its own rule; to try such a value, start from it."
        if result.status == "converged":
            return "The method finished by its own rule, so a larger budget is not needed."
        is_done = selection or grounds.is_settled(result)
        if not is_done and coverage.is_exhausted(result):
            return "Every design was tried. Raise the budget to tell the best ones apart."
        return "" if is_done else "Raise the budget to look for a better one."
    has_tail = any("cvar" in text.lower() for text in result.run.limit_texts)
    if selection and result.feasibility == "provisional" and not has_tail:
        days = _core.days_to_confirm(confidence_of(result.run))
        budget = result.nfev + 2 * days * max(1, len(result.run.scenarios))
        return f"A budget of {budget:,} gives its test the {days} days it needs."
    if selection and result.run.method == "sar":
        return "Raise the budget, which gives its test more replications, or relax the limit."
    if result.run.confidence is None:
        return f"Set confidence to {_USUAL_CONFIDENCE} for an answer that is tested."
    if selection and result.status == "budget":
        return "The budget ran out before its test on fresh replications ended, so raise it."
    if selection:
        return "It is too near the limit to confirm: relax the limit, or lower epsilon."
    if result.replications_needed is None:
        return (
            "No practical number of replications is sure to confirm it, as no design is plainly "
            f"inside the limits. A much larger budget may still find one.{relaxed}"
        )
    needed = result.replications_needed
    return (
        f"About {needed:,} more replications should confirm an answer: "
        f"raise the budget to {result.nfev + needed:,} or more.{relaxed}"
    )


def _has_empty_objective(result: ResultRecord) -> bool:
    return result.index is not None and math.isnan(result.fun) and result.feasibility != "violated"


def _never_varied(result: ResultRecord) -> bool:
    repeated = result.designs.n > 1
    return bool(repeated.any() and not (result.designs.stds[repeated] != 0).any())


def _failing(result: ResultRecord) -> str:
    return f"{number(100 * result.failure_rate, 3)}%"


def _without_values(result: ResultRecord) -> str:
    """Names the scenarios that must hold, and in which a limited output has no mean."""
    names = [
        name
        for name, own in (result.scenarios or {}).items()
        if not own.is_given_up
        and any(math.isnan(own.outputs[limit.output].mean) for limit in result.limits)
    ]
    cause = "failed or " * bool(result.nfail) + "had nothing to divide by"
    remedy = "Mend that" if result.nfail else "Write a / b <= 0.1 as a - 0.1*b <= 0"
    text = f"A limit cannot be met{scenarios.where(names)}, where every replication {cause}."
    return f"{text} {remedy}, or leave the scenario out." * bool(names)


def _limits_that_are(result: ResultRecord, feasibility: str) -> str:
    own = [limit for limit in result.limits if limit.feasibility == feasibility]
    return a_few_named(own, result.limits, captions(result.run)) or "the limits"


def _straddles(result: ResultRecord, limit: Verdict) -> bool:
    low, high = result.outputs[limit.output].ci
    return limit.feasibility in PASSED and low < limit.bound < high
