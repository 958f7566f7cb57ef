"""The charts of a report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..._text.phrases import listed, number, value_label
from .. import levels, outcomes, scenarios, slices
from ..arrays import Group, split
from ..captions import Captions
from ..decision import Setting, extent, is_number, value_text
from ..estimates import STANDING, Verdict
from ..figures import as_typed, gap, is_percent
from ..labels import objective_label, output_name
from ..outcomes import Outcome
from ..records import ResultRecord
from ..scenarios import Scenario
from .blocks import TONES
from .svg import Ladder, Marks, Plot, Rung, Scale

_MOST_DOTS = 48
_MOST_TIPS = 200
_VALUE_LETTERS = 56
"""So many fit above the bars on a phone."""
_MOST_RUNGS = 12
_MOST_STEPS = 300
_COLOURS = TONES | {"confirmed": "answer"}


def _over_entries(
    title: str, places: list[str], marks: list[Marks], up: Scale, **more: Any
) -> Plot:
    more["tips"] = more.get("tips", ()) if len(places) <= _MOST_TIPS else ()
    # The hours of several days are ticked at the same hour of each.
    ticks = list(enumerate(places))[:: 24 if len(places) > 48 and len(places) % 24 == 0 else 1]
    return Plot(title, marks, Scale(-0.5, len(places) - 0.5), up, ticks, **more)


def roster(group: Group[Setting], captions: Captions, label: str, other: str = "today") -> Plot:
    """An array of a design, against today's."""
    members, at = group.members, range(len(group.members))
    values, places = [own.value for own in members], [captions.place(own.name) for own in members]
    marks, note = [Marks("bars", "answer", at, values, label=label)], extent(values)
    today = [own.today for own in members if is_number(own.today)]
    if today := today * (len(today) == len(values)):
        marks.append(Marks("steps", "today", at, today, label=other))
        note += f" ({other}: {number(sum(today), 6)})"
    texts = [number(value, 3) for value in values]
    fits = len(texts) * max(map(len, texts)) <= _VALUE_LETTERS
    up = Scale.over([0, *values, *today, 1.08 * max(values)])
    tips = [
        f"{place}: {value_text(own.value)}" + f", {other} {value_text(own.today)}" * own.has_today
        for place, own in zip(places, members, strict=True)
    ]
    return _over_entries(
        captions(group.name),
        places,
        marks,
        up._replace(low=0) if min(values + today) >= 0 else up,
        values=list(zip(at, values, texts, strict=True)) * fits,
        tips=tips,
        note=f"{note}.",
    )


def entries(group: Group[Outcome], captions: Captions, label: str, other: str = "today") -> Plot:
    """An array of outputs with their intervals, against their limits and today's."""
    members, at = group.members, range(len(group.members))
    means = [own.estimate.mean for own in members]
    places = [captions.place(own.name) for own in members]
    lows, highs = zip(*(own.estimate.ci for own in members), strict=True)
    is_dense = len(members) > _MOST_DOTS
    marks = [Marks("band" if is_dense else "whiskers", "answer", at, lows, highs)]
    today = [own.today.mean if own.today else math.nan for own in members]
    if any(own.today for own in members):
        marks.append(Marks("line" if is_dense else "steps", "today", at, today, label=other))
    bounds = list(zip(*([v.bound for v in own.limits] for own in members), strict=True))
    marks += [Marks("steps", "limit", at, each, label="limit") for each in bounds]
    words = [own.feasibility for own in members]
    if is_dense:
        marks.append(Marks("line", "answer", at, means, label=label))
    for word, colour in _COLOURS.items():
        own = [k for k in at if words[k] == word and not (is_dense and word == "confirmed")]
        text = label if word == "confirmed" else STANDING[word].lower()
        marks.append(Marks("dots", colour, own, [means[k] for k in own], label=text))
    note = ""
    if bounds:
        tightest = outcomes.tightest(group)
        note = f"Tightest: {captions.entry(tightest.name)}, with {_figure(tightest)}"
        note += f" for {outcomes.goal([tightest])}."
    return _over_entries(
        captions(group.name),
        places,
        marks,
        Scale.over([*means, *today, *(bound for each in bounds for bound in each)], lows + highs),
        as_percent=members[0].is_percent,
        tips=[f"{place}: {_figure(own)}" for place, own in zip(places, members, strict=True)],
        note=note,
    )


def _figure(own: Outcome) -> str:
    mean, ends = own.figures()
    return f"{mean} ({ends})" if ends[0] != "n" else mean


def rung(label: str, own: Outcome) -> Rung:
    return Rung(label, own.estimate.mean, own.estimate.ci, _figure(own), _COLOURS[own.feasibility])


def against_limit(title: str, rungs: Sequence[Rung], limits: Sequence[Verdict]) -> Ladder:
    sides = [f"at {'most' if v.at_most else 'least'} {as_typed(v, v.bound)}" for v in limits]
    note = f"The dashed line is the limit: {listed(sides)}." * bool(limits)
    return Ladder(title, rungs, [limit.bound for limit in limits], note=note)


def output(group: Group[Outcome], captions: Captions, label: str) -> Plot | Ladder:
    if group.is_array:
        return entries(group, captions, label)
    own = group.members[0]
    rungs = [rung(label, own)]
    if own.today:
        rungs.append(
            Rung("today", own.today.mean, own.today.ci, own.figures(own.today)[0], "today")
        )
    return against_limit(captions(own.name), rungs, own.limits)


def room(title: str, each: Mapping[Any, Scenario], captions: Captions) -> Plot | Ladder:
    """What each scenario has to spare at its tightest limit. Unlike limits are compared as parts of
    their bounds."""
    limits = [own.tightest for own in each.values() if own.tightest]
    is_alike = len({(limit.at_most, limit.bound) for limit in limits}) == 1
    is_share = all(map(is_percent, limits)) or not is_alike
    rungs = []
    for name, own in each.items():
        label = scenarios.label(name) + " (binds)" * (own.binds and len(each) > 1)
        if (limit := own.tightest) is None:
            rungs.append(Rung(label, math.nan, (math.nan, math.nan), "no value", "bad"))
            continue
        scale = (1 if is_alike else abs(limit.bound) or 1) * (1 if limit.at_most else -1)
        ends = sorted((limit.bound - end) / scale for end in own.outputs[limit.output].ci)
        where = captions.bare(output_name(own.outputs, limit.output))
        text = scenarios.spare(own) + f" in {where}" * (len(own.limits) > 1)
        colour = "today" if own.is_given_up else _COLOURS[own.feasibility]
        text += ", given up" * own.is_given_up
        rungs.append(Rung(label, own.room / abs(scale), (ends[0], ends[1]), text, colour))
    note = "Each is at its own tightest limit, which is broken below zero."
    note += " The bars are parts of that limit." * (not is_alike)
    if len(rungs) <= _MOST_RUNGS:
        return Ladder(title, rungs, [0], has_bars=True, note=note)
    rungs.sort(key=lambda own: -math.inf if math.isnan(own.value) else own.value)
    words = {colour: STANDING[word].lower() for word, colour in _COLOURS.items()}
    marks = []
    for colour, label in (words | {"today": "given up"}).items():
        at = [k for k, own in enumerate(rungs) if own.colour == colour]
        marks.append(Marks("bars", colour, at, [rungs[k].value for k in at], label=label))
    return _over_entries(
        title,
        [own.label.removesuffix(" (binds)") for own in rungs],
        marks,
        Scale.over([0, *(own.value for own in rungs)]),
        as_percent=is_share,
        tips=[f"{own.label}: {own.text}" for own in rungs],
        note=note,
    )


def influence(result: ResultRecord, shown: Sequence[int], captions: Captions) -> Iterator[Ladder]:
    """How far the variables at the places `shown` move the objective, and the limits."""
    shares, nothing = slices.shares(result.slices), (math.nan, math.nan)
    each = [result.slices[at] for at in shown]
    outputs = [output_name(result.outputs, own.limit.output) if own.limit else "" for own in each]
    arrays = {split(name)[0] for name in outputs}
    objective, limited = [], []
    for at, own, moved in zip(shown, each, outputs, strict=True):
        name, swing = captions.bare(own.variable), slices.swing(own.objective)
        if all(map(is_number, own.values)):
            name += f", {number(min(own.values), 3)} to {number(max(own.values), 3)}"
        objective.append(Rung(name, shares[at][0], nothing, number(swing, 2), "answer"))
        if limit := own.limit:
            swing = slices.swing(own.limited)
            text = gap(swing, is_percent(limit))
            text += f" in {captions.bare(moved)}" * (len(arrays) > 1 and swing > 0)
            limited.append(Rung(name, shares[at][1], nothing, text, "answer"))
    yield Ladder(f"How far each moves {objective_label(result.run)}", objective, has_bars=True)
    if limited:
        moved = outputs[0] if len(set(outputs)) == 1 else min(arrays)
        name = captions(moved) if len(arrays) == 1 else "a limited output"
        note = "Each bar is the change beside that output's own limit." * (len(arrays) > 1)
        yield Ladder(f"How far each moves {name}", limited, has_bars=True, note=note)


def along(result: ResultRecord, at: int, captions: Captions) -> Iterator[Plot]:
    """What the slice at that place moves. A formula of an objective is left out beside a limit."""
    own, moves = result.slices[at], [s >= slices.SLIGHT for s in slices.shares(result.slices)[at]]
    answer = result.run.values(result.x)[result.run.names.index(own.variable)]
    here = next((k for k, v in enumerate(own.values) if value_label(v) == value_label(answer)), 0)
    is_line = all(map(is_number, own.values)) and list(own.values) == sorted(own.values)
    x = list(own.values) if is_line else list(range(len(own.values)))
    across = Scale.over(x) if is_line else Scale(-0.5, len(x) - 0.5)
    ticks = list(zip(x, map(value_text, own.values), strict=True))
    ticks = across.ticks() if is_line and isinstance(x[0], float) else ticks
    partners = [captions.bare(name) for name in own.partners]
    note = f"{listed(partners)} must move with it." * bool(partners)
    panels: list[tuple[str, slices.Figures, Verdict | None]] = []
    if own.limit and moves[1]:
        name = captions(output_name(result.outputs, own.limit.output))
        panels.append((name, own.limited, own.limit))
    if not panels or (moves[0] and any(low < high for _, low, high in own.objective)):
        panels.insert(0, (objective_label(result.run), own.objective, None))
    for name, figures, limit in panels:
        means, lows, highs = zip(*figures, strict=True)
        marks = [
            Marks("band" if is_line else "whiskers", "answer", x, lows, highs),
            Marks("line" if is_line else "dots", "answer", x, means, label="expected"),
            Marks("dots", "chosen", [x[here]], [means[here]], label="answer"),
        ]
        seen = list(means)
        if limit:
            marks.append(Marks("line", "limit", across, [limit.bound] * 2, label="limit"))
            reach = 2 * max(abs(limit.bound), abs(limit.bound - means[here]))
            seen = [
                min(max(v, limit.bound - reach), limit.bound + reach) for v in [*seen, limit.bound]
            ]
        title = f"{name} as {captions(own.variable)} changes"
        as_percent = bool(limit and is_percent(limit))
        yield Plot(
            title, marks, across, Scale.over(seen, lows + highs), ticks, as_percent, note=note
        )


def frontier(each: levels.FrontierRecord[ResultRecord], chosen: int | None) -> Plot:
    pairs = zip(map(levels.as_number, each.levels), each.levels, each.results, strict=True)
    x, typed, results = zip(*sorted(pairs, key=lambda own: own[0]), strict=True)
    means = [own.fun for own in results]
    lows, highs = zip(*(own.fun_ci for own in results), strict=True)
    met = [math.nan if own.feasibility == "violated" else own.fun for own in results]
    marks = [Marks("line", "answer", x, met), Marks("whiskers", "answer", x, lows, highs)]
    across = Scale.over(x)
    for word, colour in _COLOURS.items():
        at = [k for k, own in enumerate(results) if own.feasibility == word]
        points = [x[k] for k in at], [means[k] for k in at]
        marks.append(Marks("dots", colour, *points, label=STANDING[word].lower()))
    if chosen is not None and (own := each.results[chosen]).success:
        point = [levels.as_number(each.levels[chosen])], [own.fun]
        marks.append(Marks("dots", "chosen", *point, label="the decision"))
    known = [own.baseline for own in results if own.baseline and own.baseline.outputs]
    today = [own.outputs[results[0].run.objective].mean for own in known[:1]]
    marks += [Marks("line", "today", across, [level] * 2, label="today") for level in today]
    title = f'{objective_label(results[0].run)} at each level of "{levels.template(each.vary)}"'
    up = Scale.over([*means, *today], lows + highs)
    return Plot(title, marks, across, up, list(zip(x, map(str, typed), strict=True)))


def progress(name: str, steps: Sequence[tuple[int, float, bool]], spent: int) -> Plot:
    """A step has the replications spent, the objective, and whether the limits seemed met."""
    steps = steps[:: -math.ceil(len(steps) / _MOST_STEPS)][::-1]
    x, means, are_met = zip(*steps, strict=True)
    ends = [*x[1:], spent]
    corners = [at for pair in zip(x, ends, strict=True) for at in pair]
    broken = [k for k, is_met in enumerate(are_met) if not is_met]
    marks = [
        Marks("line", "answer", corners, [m for m in means for _ in range(2)], label="best so far"),
        Marks(
            "dots", "bad", [x[k] for k in broken], [means[k] for k in broken], label="broke a limit"
        ),
    ]
    # The first designs are often far worse than the rest.
    settled = [mean for mean, end in zip(means, ends, strict=True) if end > spent / 20]
    across = Scale(0, 1.02 * max(spent, 1))
    title = f"{name} of the best design, by replications spent"
    return Plot(title, marks, across, Scale.over(settled, means), across.ticks())
