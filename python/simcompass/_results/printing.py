"""A result as it prints, on about one screen."""

import textwrap

from .._text.phrases import counted
from .._text.tables import WIDTH, aligned
from . import changes, decision, findings, outcomes, summary
from .labels import noun
from .outcomes import Rows
from .records import ResultRecord
from .values import Labeller

_DESIGN_LINES = 3
_MOST_ROWS = 20


def as_text(result: ResultRecord) -> str:
    parts = [_paragraph(summary.verdict(result))]
    if result.index is not None:
        groups, confidence = outcomes.of_result(result), summary.confidence_of(result.run)
        changed = changes.sentences(changes.changes(groups, confidence))
        parts += [
            _design(result),
            _table(outcomes.rows(groups, confidence), "outputs"),
            _table(summary.scenario_rows(result), "scenarios"),
            _paragraph(*findings.against_today(result), *changed),
        ]
    parts.append(
        _paragraph(summary.effort(result), *summary.caveats(result), *summary.notes(result))
    )
    parts.append(_paragraph(*summary.advice(result)))
    return "\n\n".join(filter(None, parts))


def _table(rows: Rows, field: str) -> str:
    lines = aligned(rows[: 1 + _MOST_ROWS])
    if more := len(rows) - len(lines):
        lines.append(f"... and {counted(more, 'more row')}; see the result's `{field}`")
    return "\n".join(f"  {line}" for line in lines)


def _paragraph(*sentences: str) -> str:
    return textwrap.fill(" ".join(sentences), WIDTH, break_on_hyphens=False)


def _design(result: ResultRecord) -> str:
    x = Labeller(result.run).design(result.x)
    parts = decision.parts(x, _DESIGN_LINES * (WIDTH - 8), noun(result.run))
    # A name stays on its value's line.
    text = ", ".join(part.replace(" = ", "\0=\0", 1) for part in parts)
    lines = textwrap.wrap(text, WIDTH - 2, break_on_hyphens=False, break_long_words=False)
    return "\n".join(f"  {line}" for line in lines).replace("\0", " ")
