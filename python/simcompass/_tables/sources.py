"""From a path or a DataFrame to a table."""

import errno
import os
import stat
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._text.names import show
from .._text.phrases import printable
from . import limits
from .decoding import SAVE_AS, decode
from .delimited import read_delimited
from .limits import Unreadable, check_size
from .table import Column, Table
from .values import text_of
from .workbooks import read_workbook


def is_table(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or _is_frame(source)


def read_table(source: object, argument: str, expected: Sequence[str] = ()) -> Table:
    """The table in a DataFrame, a CSV file or an .xlsx file.

    Every error begins with `argument`. The `expected` column names help to find the separator, the
    sheet and the header, but need not be there.
    """
    if _is_frame(source):
        return _from_frame(source, argument)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"{argument}: expected a DataFrame or a file's path, not {show(source)}")
    path = os.path.expanduser(os.fsdecode(source))
    name = printable(os.path.basename(path))
    try:
        content = _content(path, argument)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise Unreadable(f"is an old .xls workbook, or one with a password. {SAVE_AS}")
        if content.startswith(b"PK\x03\x04"):
            grid, sheet = read_workbook(content, expected)
            label, point_is_usual = _label(name, sheet), False
        else:
            content = decode(content).encode()
            grid, separator = read_delimited(content, expected)
            label, point_is_usual = name, separator == ","
    except Unreadable as error:
        raise ValueError(f"{argument}: {_label(name, error.sheet)} {error}") from error.__cause__
    return Table(label, grid.names, argument, grid.columns, grid.row_numbers, point_is_usual)


def _label(name: str, sheet: str | None) -> str:
    return name if sheet is None else f"{name} (sheet {show(sheet)})"


def _content(path: str, argument: str) -> bytes:
    if "\0" in path or "\n" in path:
        raise ValueError(f"{argument}: expected a file's path, not {show(path)}")
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError(errno.EISDIR, "It is a folder")
        # A pipe or a device may never end.
        if not stat.S_ISREG(status.st_mode):
            raise OSError(errno.EINVAL, "It is not an ordinary file")
        check_size(status.st_size, limits.BYTES, "bytes")
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise type(error)(f"{argument}: cannot open {show(path)}. {error.strerror}") from None


def _is_frame(source: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def _from_frame(frame: Any, argument: str) -> Table:
    index = frame.index
    levels = [
        (name, index.get_level_values(at))
        for at, name in enumerate(index.names)
        if name is not None and name not in list(frame.columns)
    ]
    series = [*levels, *frame.items()]
    return Table(
        "the DataFrame",
        tuple(_heading(name) for name, _ in series),
        argument,
        tuple(_column(values) for _, values in series),
        index if index.is_unique and index.nlevels == 1 else range(len(index)),
        _point_is_usual=True,
        _is_frame=True,
    )


def _heading(name: object) -> str:
    return " ".join(map(text_of, name)).strip() if isinstance(name, tuple) else text_of(name)


def _column(values: Any) -> Column:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return np.asarray(values)
    gaps = values.isna().tolist()
    return [None if gap else value for value, gap in zip(values.tolist(), gaps, strict=True)]
