"""Reading the outputs that another program has printed."""

import json
import os
import re
from typing import IO, Any

from ..samples import Samples
from .line import VALID, number, ungrouped
from .table import quoted, read_row

_LONGEST_LINE = 1 << 20
# Byte-order marks, DOS's end of file, zero-width spaces and terminals' colour codes.
_INVISIBLE = re.compile(r"[\ufeff\x1a\x00\u200b]|\x1b\[[0-9;?]*[A-Za-z]")


def read_end(stream: IO[bytes]) -> str:
    """The last megabyte of `stream` as text."""
    stream.seek(0)
    start = stream.read(4)
    size = stream.seek(0, os.SEEK_END)
    stream.seek(max(4, size - _LONGEST_LINE) // 4 * 4)
    # JSON's own rule, which needs the first bytes. A guess could differ between replications.
    text = (start + stream.read()).decode(json.detect_encoding(start), errors="replace")
    if size > _LONGEST_LINE:
        # What is left of a line must not pass for the whole of it.
        text = "(over a megabyte) " + text[len(start) :]
    return _INVISIBLE.sub("", text)


def read_outputs(stream: IO[bytes], names: tuple[str, ...] | None) -> Any:
    """The last line that is not empty, as a number, a list or a dict."""
    lines = [line for line in re.split(r"[\r\n]", read_end(stream)) if line.strip()]
    if not lines:
        raise ValueError(f"printed nothing; {VALID}")
    line = lines[-1].strip()
    if line == "}":
        # An indented object starts at the last brace in the margin.
        starts = [at for at, text in enumerate(lines) if text.startswith("{")]
        line = " ".join(lines[max(starts, default=0) :]).strip()
    try:
        if line.startswith("{") or line.endswith("}"):
            return _named(_object(line.removeprefix("[1]")), names)
        return _named(read_row(lines, names or ()), names)
    except ValueError as error:
        raise ValueError(f"printed {quoted(line)}: {error}") from None


def _object(line: str) -> dict[str, Any]:
    if "\ufffd" in line:
        raise ValueError("it is not UTF-8; print it so, or keep to ASCII")
    try:
        pairs = json.loads(line, object_pairs_hook=list)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"that is not valid JSON ({error})") from None
    if len(dict(pairs)) < len(pairs):
        raise ValueError("it names an output twice")
    try:
        return {name: _json_number(value) for name, value in pairs}
    except RecursionError:
        raise ValueError("its lists are nested too deeply") from None


def _json_number(value: Any) -> Any:
    match value:
        # An object is read as a list of pairs.
        case [("samples", values)]:
            each = values if isinstance(values, list) else [values]
            return Samples([_json_number(one) for one in each])
        # R's jsonlite wraps each number in a list, and writes NA and Inf as strings.
        case [only]:
            return _json_number(only)
        case list():
            return [_json_number(each) for each in value]
    if value is None:
        return float("nan")
    try:
        return number(ungrouped(value.strip())) if isinstance(value, str) else value
    except ValueError:
        return value


def _named(outputs: dict[str, Any] | list[Any], names: tuple[str, ...] | None) -> Any:
    if isinstance(outputs, dict):
        if missing := [name for name in names or () if name not in outputs]:
            raise ValueError(f"it lacks the output {missing[0]!r}")
        return {name: outputs[name] for name in names or outputs}
    if names is None:
        return outputs[0] if len(outputs) == 1 else outputs
    if len(names) != len(outputs):
        raise ValueError(f"`outputs` names {len(names)} numbers, not {len(outputs)}")
    return dict(zip(names, outputs, strict=True))
