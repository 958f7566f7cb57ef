"""The text of a file, whatever its encoding."""

import re

from . import limits
from .limits import Unreadable

SAVE_AS = "Save it as CSV or .xlsx"

# What spreadsheets save. A table has few words to judge by, so each rare one would cost mistakes.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be", "mac-roman", "gb18030"),
    *(f"cp{page}" for page in (850, 874, 932, 949, 950, *range(1250, 1259))),
)
_MARKUP = re.compile(r'(?i)\s*(<(\?xml|!doctype|html|table)|(\[\s*)?\{\s*"|\[\s*\[)')


def decode(content: bytes) -> str:
    import chardet

    found = chardet.detect(content, max_bytes=limits.BYTES, include_encodings=_ENCODINGS)
    if found["encoding"] is None:
        raise Unreadable(f"is not a text file ({found['mime_type']}). {SAVE_AS}")
    try:
        text = content.decode(found["encoding"])
    except UnicodeDecodeError as error:
        raise Unreadable(f"has a broken character at byte {error.start:,}. {SAVE_AS}") from None
    if _MARKUP.match(text):
        raise Unreadable(f"holds HTML, XML or JSON. {SAVE_AS}")
    # DOS programs mark the end of a file.
    return text.removesuffix("\x1a")
