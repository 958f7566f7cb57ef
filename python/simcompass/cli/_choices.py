"""A choice's values as people type them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from click import BadParameter

from .._problem.kinds import Choice
from ._values import decimal, tidied, wording

QUOTES = {
    '"': '"',
    "'": "'",
    "\u201c": "\u201d",
    "\u2018": "\u2019",
    "\u201e": "\u201c",
    "\u201d": "\u201d",
    "\u00ab": "\u00bb",
}
"""Each opening mark with its closing one."""
_NO_ARRAY = "a choice cannot be an array; give each its own --var"
_BRACKETS = ("[]", "()", "{}")
_QUOTED = "|".join(f"{a}(?:[^{b}]|{b}{b})*{b}" for a, b in QUOTES.items())
_WORD = re.compile(rf"\s*(?:(?P<quoted>{_QUOTED})\s*|(?P<bare>[^,]*))(?P<comma>,|\Z)")
_MARK = re.compile(r"\s*:\s*choice$", re.IGNORECASE)
_SIZE = r"[x\N{MULTIPLICATION SIGN}] *\d+"
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)(e[-+]?\d{1,2})?%?", re.IGNORECASE)
_PADDED_GROUP = re.compile(r"(^|,)[-+]?[1-9]\d{0,2},0\d\d(\.\d*)?(,|$)")


class _Word(NamedTuple):
    text: str
    is_quoted: bool


def is_marked(listed: str) -> bool:
    """Whether it says that it is a choice, by the word or by a quote at its start."""
    return bool(_MARK.search(listed.strip())) or listed.lstrip()[:1] in QUOTES


def choices(listed: str) -> list[Any] | Choice | None:
    """Texts, or three numbers or more, between commas. With `:choice`, any number of either."""
    line, is_stated = _MARK.subn("", wording(listed).replace("\n", " "))
    if "," not in line and not is_stated:
        return None
    if re.search(rf"[\s\])}}]{_SIZE}$", line) or re.search(rf"(?i):choice *{_SIZE}$", line):
        raise BadParameter(_NO_ARRAY)
    words = _words(_unbracketed(line))
    if len(words) < 2 and not is_stated:
        raise BadParameter("the quotes make it all one value; put them around each value")
    texts = [word.text for word in words]
    if any(word.is_quoted for word in words):
        return texts
    numbers = [number(text) for text in texts]
    if None in numbers:
        _check_texts(texts, bool(is_stated))
        return texts
    if len(numbers) != 2:
        return numbers
    if not is_stated:
        raise BadParameter(
            "two numbers could be a range, a choice or one number; for a choice, "
            f"write {','.join(texts)}:choice"
        )
    return Choice(sorted({n for n in numbers if n is not None}), ordered=True)


def items(listed: str) -> Sequence[Any]:
    """An order's: texts or numbers between commas, or the whole numbers `low:high`."""
    if ends := re.fullmatch(r"\s*(-?\d{1,15})\s*(?::|\.\.)\s*(-?\d{1,15})\s*", listed):
        return range(int(ends[1]), int(ends[2]) + 1)
    words = _words(_unbracketed(wording(listed).replace("\n", " ")))
    if len(words) < 2:
        raise BadParameter("an order needs two items or more, as in jobs=a,b,c:order")
    numbers = [None if word.is_quoted else number(word.text) for word in words]
    return [word.text for word in words] if None in numbers else numbers


def chosen(text: str, values: Any) -> Any:
    """The one of `values` that `text` stands for, or else the text, for the library to refuse."""
    text = wording(text)
    if not isinstance(values[0], str):
        return text if number(text) is None else number(text)
    return _unquoted(text) if text not in values and re.fullmatch(_QUOTED, text) else text


def number(word: str) -> float | None:
    """`007` is a code, and stays text."""
    if not _NUMBER.fullmatch(tidied(word)):
        return None
    value = decimal(word, percent=True)
    return float(value) if "." in word or "%" in word or value % 1 else int(value)


def _unbracketed(line: str) -> str:
    ends, inside = line[:1] + line[-1:], line[1:-1]
    is_one_pair = ends in _BRACKETS and not set(ends) & set(re.sub(_QUOTED, "", inside))
    return inside if is_one_pair else line


def _unquoted(word: str) -> str:
    return word[1:-1].replace(2 * word[-1], word[-1])


def _words(line: str) -> list[_Word]:
    words = []
    for found in _WORD.finditer(line):
        text = _unquoted(found["quoted"]) if found["quoted"] else found["bare"].strip()
        if not text:
            raise BadParameter("a choice is empty")
        if not found["quoted"]:
            if text[0] in QUOTES:
                raise BadParameter(f"the quote that opens {text} does not close at its end")
            if any(text.count(a) != text.count(b) for a, b in map(tuple, _BRACKETS)):
                raise BadParameter(
                    f"the brackets in {text!r} do not match; put double quotes around each text"
                )
        words.append(_Word(text, bool(found["quoted"])))
        if not found["comma"]:
            break
    return words


def _check_texts(texts: list[str], is_stated: bool) -> None:
    """Refuses what was more likely meant as numbers."""
    last = re.fullmatch(rf"(.*?){_SIZE}", texts[-1])
    if last and all(number(text) is not None for text in [*texts[:-1], last[1]]):
        raise BadParameter(_NO_ARRAY)
    are_digits = all(re.fullmatch(r"[-+]?[\d.]+", text) for text in texts)
    if are_digits and not is_stated and _PADDED_GROUP.search(",".join(texts)):
        raise BadParameter(
            "a comma could mark thousands; write 1000 without it, or add :choice for texts"
        )
