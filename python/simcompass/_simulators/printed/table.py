"""What the lines above a row of bare numbers make of it.

Such numbers do not say what they are. So they must be the only ones, and a line that could be their
header must name each of them. Other lines are a log.
"""

import re
from collections.abc import Sequence

from ..._text.names import LooseNames, show, show_all
from ..._text.phrases import printable, shorten
from .line import number, read_line, ungrouped

# The parts of a table lie close together, and a long log would slow every replication.
_LOOK_BACK = 100
_CERTAIN = "print a JSON object last, or send the other lines to standard error"
_PIECE = re.compile(r"[^\s,;|*()\[\]]+")
_SENTENCE = re.compile(r"[.:!\N{HORIZONTAL ELLIPSIS}]$|[:\]] |=")


def read_row(lines: Sequence[str], names: Sequence[str]) -> dict[str, float] | list[float]:
    """The last of `lines`, which are not empty. `names` are the outputs that were asked for."""
    row = _Row(lines[-1], names)
    # The nearest comes first, and a rule such as ---- does not count.
    above = [line for line in reversed(lines[-_LOOK_BACK - 1 : -1]) if re.search(r"[^\W_]", line)]
    header = next((line for at, line in enumerate(above) if row.may_be_under(line, at)), None)
    if header is None:
        numbers = read_line(row.text.strip(), len(names))
        _check_alone(above)
        return numbers
    _check_alone(above, row.cells[0] if row.has_label(header) else None)
    columns = row.under(header) if header == above[0] else None
    if columns is None:
        raise ValueError(
            f"{quoted(header)} may be its header, but is not one name directly above each "
            f"number; {_CERTAIN}"
        )
    if missing := [name for name in names if name not in columns]:
        raise ValueError(
            f"its header has no output {show(missing[0])}, only {show_all(list(columns))}. "
            f"If that line is no header, {_CERTAIN}"
        )
    # pandas leaves a missing value's cell empty.
    return {name: number(columns[name] or "nan") for name in names or columns}


def _check_alone(above: Sequence[str], label: str | None = None) -> None:
    """A wrapped row repeats its `label`, and its other parts may hold words."""
    for line in above:
        is_figures = re.search(r"\d", line) and all(map(_is_number, _PIECE.findall(line)))
        if is_figures or line.split()[0] == label:
            raise ValueError(
                f"there are numbers above it too, in {quoted(line)}, which may be another row, "
                f"a wrapped part or a scale factor; {_CERTAIN}"
            )


def quoted(line: str) -> str:
    return f"'{shorten(printable(line.strip()), 200)}'"


class _Row:
    def __init__(self, text: str, names: Sequence[str]) -> None:
        self.text, self._names = text, names
        # R labels the row of a matrix [1,].
        self._separator = next((mark for mark in "\t;|," if mark in text.replace(",]", "")), None)
        self.cells = self._split(text)

    def may_be_under(self, line: str, distance: int) -> bool:
        """Whether to ignore `line`, with `distance` others between, could misread the row."""
        if distance < 2 and self.has_label(line):
            return True
        count = len(self._headings(line, len(self.cells)))
        fits = count == len(self.cells) > 1
        if (distance and not fits) or any(map(_is_number, _PIECE.findall(_unlisted(line)))):
            return False
        words = (rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])" for name in self._names)
        places = [found.start() for word in words if (found := re.search(word, line))]
        if places != sorted(places):
            return True
        # R's write.table numbers its row, and has no heading for that.
        is_numbered = self.cells[0] == "1" and count == len(self.cells) - 1 and not self._names
        return not distance and (fits or is_numbered) and not _SENTENCE.search(_unlisted(line))

    def has_label(self, header: str) -> bool:
        """R and pandas end each name where its cell ends, and put none above the row's label."""
        indent = len(header) - len(header.lstrip(" "))
        is_aligned = len(header.rstrip()) == len(self.text.rstrip())
        return is_aligned and bool(re.match(r" *\S+ ", self.text[:indent]))

    def under(self, header: str) -> LooseNames | None:
        """Each name's cell, if they pair off."""
        cells = self.cells[self.has_label(header) :]
        headings = self._headings(header, len(cells))
        named = [heading for heading in headings if heading]
        if len(headings) != len(cells) or len(set(named)) < len(named):
            return None
        return LooseNames(pair for pair in zip(headings, cells, strict=True) if pair[0])

    def _headings(self, line: str, count: int) -> list[str]:
        # NumPy puts a # before a header.
        line = line.lstrip("# ")
        # Names that hold spaces are told apart by wider gaps.
        wide = re.split(r" {2,}", line.strip())
        return wide if len(wide) == count > 1 and not self._separator else self._split(line)

    def _split(self, line: str) -> list[str]:
        line = ungrouped(_unlisted(line))
        cells = line.split(self._separator) if self._separator else re.findall(r'"[^"]*"|\S+', line)
        return [cell.strip().strip("\"'") for cell in cells] or [""]


def _unlisted(line: str) -> str:
    line = line.strip(" ").removeprefix("[1] ")
    return line[1:-1] if line[:1] + line[-1:] in ("[]", "()") else line


def _is_number(word: str) -> bool:
    try:
        number(word)
    except ValueError:
        return False
    return True
