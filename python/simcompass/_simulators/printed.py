"""Reading the outputs that another program has printed."""

import codecs
import json
import os
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import IO, Any

from .._text.numbers import NotANumber, read_number
from .._text.phrases import printable, shorten
from .samples import Samples

_LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Byte-order marks, DOS's end of file, zero-width spaces and terminals' colour codes.
_INVISIBLE = re.compile(r"[\ufeff\x1a\x00\u200b]|\x1b\[[0-9;?]*[A-Za-z]")
_R_ROW_LABEL = re.compile(r"^\[(\d+)\]\s+")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
# No-break, figure, thin and narrow spaces, which group digits where an ordinary one parts numbers.
_THIN = r"[\u00a0\u2007-\u200a\u202f]"
_THINLY_GROUPED = re.compile(
    rf"(?<![\d.])\d{{1,3}}({_THIN}\d{{3}})+(?!\d)|\.\d{{3}}({_THIN}\d{{3}})+(?!\d)"
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([, ]\d{3})+(\.\d*)?")
_LAKHS = re.compile(r"[-+]?[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?")
_WORDS = {"na": "nan", "n/a": "nan", "null": "nan", "none": "nan", "true": "1", "false": "0"}
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)")
_VALID = "its last line must be a JSON object or numbers"


def read_end(stream: IO[bytes]) -> str:
    """The last megabyte of `stream` as text."""
    stream.seek(0)
    start = stream.read(4)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and start.count(0) == 2:
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    size = stream.seek(0, os.SEEK_END)
    stream.seek(max(0, size - _LONGEST_LINE) // 4 * 4)
    return _INVISIBLE.sub("", stream.read().decode(encoding, errors="replace"))


def read_outputs(stream: IO[bytes], names: tuple[str, ...] | None) -> Any:
    """The last line that is not empty, as a number, a list or a dict."""
    lines = re.split(r"[\r\n]", read_end(stream).strip())
    line = lines[-1].strip()
    if line == "}":
        # An indented object starts at the last brace in the margin.
        starts = [at for at, text in enumerate(lines) if text.startswith("{")]
        line = " ".join(lines[max(starts, default=-1) :])
    if not line:
        raise ValueError(f"printed nothing; {_VALID}")
    try:
        return _named(_parse(line, len(names or ())), names)
    except ValueError as error:
        raise ValueError(f"printed '{shorten(printable(line), 200)}': {error}") from None


def _parse(line: str, expected: int) -> dict[str, Any] | list[Any]:
    if label := _R_ROW_LABEL.match(line):
        if label[1] != "1":
            raise ValueError("R has wrapped the numbers over several lines; print them with cat()")
        line = line[label.end() :]
    if line.startswith("{") or line.endswith("}"):
        return _object(line)
    line = _ungrouped(line)
    if line[0] + line[-1] in ("[]", "()"):
        return _apart(line[1:-1].strip(), expected)
    return _numbers(line, expected)


def _ungrouped(text: str) -> str:
    return _THINLY_GROUPED.sub(lambda number: re.sub(_THIN, "", number[0]), text)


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
        return _number(_ungrouped(value.strip())) if isinstance(value, str) else value
    except ValueError:
        return value


def _numbers(line: str, expected: int) -> list[float]:
    """`expected` is how many outputs were named, which settles what a separator means."""
    is_one = _THOUSANDS.fullmatch(line) or _LAKHS.fullmatch(line)
    if expected == 1 and is_one and not re.fullmatch(r"[-+]?\d+,\d+", line):
        return [_number(re.sub(r"[, ]", "", line))]
    # "3,5" may be one number or two. A point, or a space after each comma, settles it.
    tight = re.search(r"\d,\d", line)
    mixed = re.search(r'[^,\s]\s+[^,\s]|;|,\s|\d,[\d.]+"', line)
    grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+", line) or (
        _THOUSANDS.fullmatch(line) and ("." in line or expected != 1 + line.count(","))
    )
    if tight and (mixed or grouped or ("." not in line and line.count(",") == 1)):
        raise ValueError(
            "a comma between digits could be part of a number; write decimals with a point, "
            "leave out separators of thousands, and put a space between numbers"
        )
    return _apart(line.rstrip(",;").rstrip(), expected)


def _apart(line: str, expected: int) -> list[float]:
    words = re.split(r"\s*[,;]\s*|\s+", line)
    if len(words) != expected and (parts := _parts_of_one(line, words)):
        raise ValueError(
            f"{parts[0]} and {parts[1]} look like parts of one number; leave out separators of "
            "thousands, or name the numbers with `outputs`"
        )
    return [_number(word) for word in words]


def _parts_of_one(line: str, words: list[str]) -> Sequence[str]:
    """Words that a leading zero betrays, or a space where something else parts the numbers."""
    for before, word in pairwise(words):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}", before) and re.fullmatch(r"0\d\d(\.\d*)?", word):
            return before, word
    fields = [field.strip() for field in re.split(r"[,;\t]", line)]
    grouped = filter(_THOUSANDS.fullmatch, fields if len(fields) > 1 else ())
    return next(grouped, "").split()


def _number(word: str) -> float:
    plain = _FORTRAN_EXPONENT.sub("e", word.strip('"').replace("\N{MINUS SIGN}", "-")).lower()
    plain = _WORDS.get(plain, plain)
    if _NOT_FINITE.fullmatch(plain):
        return float(plain)
    try:
        return float(read_number(plain, comma="neither"))
    except NotANumber as cause:
        raise ValueError(f"{shorten(word, 40)!r} {cause}; {_VALID}") from None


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
