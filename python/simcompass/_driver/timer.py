"""The time limit on one replication: kept in a worker process, and read by its parent."""

from __future__ import annotations

import faulthandler
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from .batch import Failure, note_traceback

_LONGEST_WAIT = 1e6
"""Seconds that every system's timer can count."""
_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')
_DRIVER = os.path.dirname(__file__) + os.sep


def overran(seconds: float) -> TimeoutError:
    return TimeoutError(f"timed out after {seconds:g} s")


class Timer:
    """A replication that overruns leaves its row and its stack in a file.

    `faulthandler` writes the stack from a thread of its own, so it does even while compiled code
    holds the interpreter.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        handle, self._path = tempfile.mkstemp(prefix="simcompass-")
        os.close(handle)

    @contextmanager
    def running(self, row: int) -> Iterator[None]:
        """Times a replication. One that overruns has failed, even if it then ends by itself."""
        with open(self._path, "wb", buffering=0) as file:
            file.write(b"%d\n" % row)
            started = monotonic()
            if self._seconds < _LONGEST_WAIT:
                faulthandler.dump_traceback_later(max(self._seconds, 1e-5), file=file)
            try:
                yield
            finally:
                faulthandler.cancel_dump_traceback_later()
                file.truncate(0)
        if monotonic() - started > self._seconds:
            raise overran(self._seconds)

    def overdue(self) -> Failure | None:
        """The replication that is running past its limit, if one is."""
        try:
            with open(self._path, errors="replace") as file:
                row, _, dump = file.read().partition("\n")
        except FileNotFoundError:
            return None
        if not dump:
            return None
        error = overran(self._seconds)
        stack = _traceback(dump, error)
        note_traceback(error, stack)
        return Failure(int(row), str(error), False, stack, error)

    def close(self) -> None:
        with suppress(OSError):
            os.unlink(self._path)


def _traceback(dump: str, error: TimeoutError) -> str:
    """The simulator's frames, as Python prints them. Its thread is the last of the dump."""
    frames = []
    for path, line, function in _FRAME.findall(dump.rpartition("\nThread ")[2]):
        if path.startswith(_DRIVER):
            break
        frames.append(f'  File "{path}", line {line}, in {function}\n')
    return "".join(
        ["Traceback (most recent call last):\n", *frames[::-1], f"TimeoutError: {error}\n"]
    )
