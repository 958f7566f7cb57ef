"""The text of a file, whatever its encoding."""

import re
from collections.abc import Sequence

from .._text.names import folded
from .limits import Unreadable

SAVE_AS = "Save it as CSV or .xlsx"

_SAMPLE_BYTES = 100_000
_BYTE_ORDER_MARK = "\N{ZERO WIDTH NO-BREAK SPACE}"
# UTF-32 comes first, since its mark begins with that of UTF-16.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_LEGACY = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc-jp"),
    *("mac-roman", "cp850", "cp852", "cp866", "koi8-r", "iso8859-2"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"%PDF-": "a PDF file",
    rb"PAR1[\x00-\x1f]": "a Parquet file",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed file",
}


def decode(content: bytes, expected: Sequence[str]) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise Unreadable(f"is {kind}. {SAVE_AS}")
    wide = _wide_encoding(content[:_SAMPLE_BYTES])
    sample = content[:_SAMPLE_BYTES].decode(wide or "utf-8", "replace").lstrip(_BYTE_ORDER_MARK)
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", sample)) > 2 + len(sample) // 100:
        raise Unreadable(f"is not a text file. {SAVE_AS}")
    if re.match(r'(?i)\s*(<(\?xml|!doctype|html|table)|(\[\s*)?\{\s*"|\[\s*\[)', sample):
        raise Unreadable(f"holds HTML, XML or JSON. {SAVE_AS}")
    text = content.decode(wide, "replace") if wide else _narrow_text(content, expected)
    return text.lstrip(_BYTE_ORDER_MARK).removesuffix("\x1a")


def _wide_encoding(sample: bytes) -> str | None:
    for encoding in _WIDE:
        if sample.startswith(_BYTE_ORDER_MARK.encode(encoding)):
            return encoding
    if b"\0" not in sample:
        return None
    # Without a mark, the right one shows the most digits, letters and separators.
    plain = {
        encoding: len(re.findall("[\t\n -~]", sample.decode(encoding, "replace")))
        for encoding in ("utf-8", *_WIDE)
    }
    best = max(_WIDE, key=lambda encoding: plain[encoding] * len("0".encode(encoding)))
    if 2 * plain[best] < plain["utf-8"]:
        return None
    return best


def _narrow_text(content: bytes, expected: Sequence[str]) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        pass
    sample = content[:_SAMPLE_BYTES]
    telling = [folded(name) for name in expected if not name.isascii()]

    def found(encoding: str | None) -> int:
        text = folded(sample.decode(encoding, "replace") if encoding else _western(sample))
        return sum(name in text for name in telling)

    if telling and (best := max((None, *_LEGACY), key=found)):
        return content.decode(best, "replace")
    # Western words have an accent here and there, and other scripts nothing else.
    is_foreign = re.search("[\udc80-\udcff]{4}", sample.decode("utf-8", "surrogateescape"))
    if is_foreign and not (expected and found(None) == len(telling)):
        raise Unreadable("is in an encoding that cannot be told. Save it as CSV UTF-8")
    return _western(content)


def _western(content: bytes) -> str:
    """Windows-1252, or UTF-8 to which an editor has added some."""
    text = content.decode("utf-8", "surrogateescape")
    return re.sub("[\udc80-\udcff]+", lambda stray: stray[0].translate(_STRAY_BYTES), text)
