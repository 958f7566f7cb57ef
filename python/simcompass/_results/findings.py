"""What a study has found beside the answer, in plain words: the baseline and the clean-up."""

from .._problem.goal import Key
from .._text.phrases import counted, listed, number, percent, printable
from . import scenarios
from .captions import Captions
from .figures import around, is_constant, signed
from .labels import captions, objective_label
from .outcomes import a_few_named
from .records import ResultRecord
from .study import Baseline

_NEARLY_ALL = 0.99


def leading_outputs(result: ResultRecord) -> list[Key]:
    """The objective, and the outputs that have limits."""
    run = result.run
    return list(dict.fromkeys([run.keys[run.objective], *(v.output for v in result.limits)]))


def against_today(result: ResultRecord) -> list[str]:
    """Sentences on the baseline, if one was given."""
    today, run = result.baseline, result.run
    if today is None:
        if "baseline" not in run.settings or result.index is None:
            return []
        return [
            "The run ended before the baseline was compared; with more budget or time it will be."
        ]
    if today.is_answer:
        return ["It is today's design."] * (result.feasibility == "violated")
    if not today.outputs:
        return ["Today's design failed in every replication, so there is no comparison."]
    key = run.keys[run.objective]
    change, name = today.differences[key], printable(objective_label(run))
    low, high = change.ci
    if low <= 0 <= high:
        same = "is the same as" if is_constant(change) else "cannot be told from"
        sentence = f"Its {name} {same} today's"
        sentence += (
            "" if is_constant(change) else f": the change is {signed(change.mean, change.ci)}"
        )
    else:
        size = around(abs(change.mean), (min(abs(low), abs(high)), max(abs(low), abs(high))))
        before = today.outputs[key].mean
        share = f", or {number(100 * abs(change.mean) / before, 2)}%" if before > 0 else ""
        sentence = (
            f"Against today's design, {name} {'rises' if low > 0 else 'falls'} by {size}{share}"
        )
    return [f"{sentence}.", *of_today(result)]


def of_today(result: ResultRecord) -> list[str]:
    """How the baseline stands, once it has been compared."""
    assert result.baseline is not None
    better = ["So today's design looks better than this answer."] * is_today_better(result)
    return [
        *_todays_standing(result.baseline, captions(result.run)),
        *better,
        *todays_failures(result),
    ]


def keep(result: ResultRecord) -> str | None:
    """What to say where the answer is a design that the user gave."""
    if result.baseline and result.baseline.is_answer:
        return "Keep today's design"
    return "Keep the design in x0" if result.is_x0 else None


def is_today_better(result: ResultRecord) -> bool:
    """Whether the baseline beats the answer and seems to meet the limits, yet is not the answer."""
    today, run = result.baseline, result.run
    if today is None or today.feasibility == "violated":
        return False
    change = today.differences[run.keys[run.objective]].mean
    return change < 0 if run.maximize else change > 0


def todays_failures(result: ResultRecord) -> list[str]:
    today = result.baseline
    if today is None or not today.nfail:
        return []
    runs = counted(today.nfail + today.outputs[result.run.objective].n, "replication")
    return [f"Today's design failed in {today.nfail:,} of {runs}, which its figures leave out."]


def _todays_standing(today: Baseline, names: Captions) -> list[str]:
    sentences = []
    if today.broken_rules:
        sentences.append(f"Today's design breaks {printable(listed(today.broken_rules[:4]))}.")
    is_told = today.broken_rules and all(v.feasibility != "violated" for v in today.limits)
    return sentences if is_told else sentences + _against_limits(today, names)


def _against_limits(today: Baseline, names: Captions) -> list[str]:
    if not today.limits:
        return []
    if today.feasibility == "confirmed":
        limits = "the limit" if len(today.limits) == 1 else "every limit"
        return [f"Today's design meets {limits}{scenarios.scope(today.scenarios or {})}."]
    if today.feasibility != "violated":
        return ["Today's design appears to meet the limits, but that is not confirmed."]
    broken = [v for v in today.limits if v.feasibility == "violated"]
    plain = [
        v
        for v in broken
        if not today.outputs[v.output].ci[0] <= v.bound <= today.outputs[v.output].ci[1]
    ]
    broken_in = a_few_named(plain or broken, today.limits, names)
    broken_in += scenarios.broken_in(today.scenarios or {})
    return [f"Today's design {'breaks' if plain else 'appears to break'} {broken_in}."]


def optimality(result: ResultRecord) -> list[str]:
    own, run = result.clean_up, result.run
    if own is None or result.index is None:
        return []
    rival = "both clearly feasible and better" if result.limits else "better"
    claim = f"no neighbour or runner-up is {rival} by more than {own.tolerance:.12g}"
    if own.is_complete:
        return [f"At {percent(run.confidence or 0)} confidence, {claim}."]
    return [f"It could not be shown that {claim}."]


def warm_start(result: ResultRecord) -> list[str]:
    own = result.warm_start
    if own is None:
        return []
    used = counted(own.used, "earlier replication")
    if own.used < _NEARLY_ALL * own.given:
        used = f"{own.used:,} of {counted(own.given, 'earlier replication')}"
    sentences = [f"{used} also guided the search, and no claim rests on those."] * bool(own.used)
    if own.changed:
        sentences.append(
            f"The model has changed since {listed(own.changed)}, so that was left out."
        )
    return sentences or ["None of the earlier replications could be used."]
