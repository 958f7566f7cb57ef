"""The numbers on one printed line."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._text.numbers import read_number
from ..._text.phrases import shorten

VALID = "its last line must be a JSON object or numbers"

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


def read_line(line: str, expected: int) -> list[float]:
    """`expected` is how many outputs were named, which settles what a separator means."""
    line = ungrouped(line)
    if label := _R_ROW_LABEL.match(line):
        if label[1] != "1":
            raise ValueError("R has wrapped the numbers over several lines; print them with cat()")
        line = line[label.end() :]
    if line[0] + line[-1] in ("[]", "()"):
        return _apart(line[1:-1].strip(), expected)
    return _numbers(line, expected)


def ungrouped(text: str) -> str:
    return _THINLY_GROUPED.sub(lambda number: re.sub(_THIN, "", number[0]), text)


def _numbers(line: str, expected: int) -> list[float]:
    is_one = _THOUSANDS.fullmatch(line) or _LAKHS.fullmatch(line)
    if expected == 1 and is_one and not re.fullmatch(r"[-+]?\d+,\d+", line):
        return [number(re.sub(r"[, ]", "", line))]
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
    return [number(word) for word in words]


def _parts_of_one(line: str, words: list[str]) -> Sequence[str]:
    """Words that a leading zero betrays, or a space where something else parts the numbers."""
    for before, word in pairwise(words):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}", before) and re.fullmatch(r"0\d\d(\.\d*)?", word):
            return before, word
    fields = [field.strip() for field in re.split(r"[,;\t]", line)]
    grouped = filter(_THOUSANDS.fullmatch, fields if len(fields) > 1 else ())
    return next(grouped, "").split()


def number(word: str) -> float:
    plain = _FORTRAN_EXPONENT.sub("e", word.strip('"').replace("\N{MINUS SIGN}", "-")).lower()
    plain = _WORDS.get(plain, plain)
    if _NOT_FINITE.fullmatch(plain):
        return float(plain)
    try:
        return float(read_number(plain, comma="neither"))
    except ValueError as cause:
        raise ValueError(f"{shorten(word, 40)!r} {cause}; {VALID}") from None
