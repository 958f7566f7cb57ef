"""A lock on a checkpoint that holds whatever else this process does with the file.

SQLite's own is of the kind that POSIX drops when the process closes any handle on the file, as
copying it does. This one belongs to its own handle, and other programs' SQLite honours it.
"""

from __future__ import annotations

import os
import struct
import sys
from weakref import WeakSet

_held: WeakSet[FileLock] = WeakSet()


class FileLock:
    """Raises BlockingIOError if the file is in use. The system drops it with the process."""

    def __init__(self, path: str) -> None:
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115
        _held.add(self)
        try:
            _lock(self._file.fileno())
        except BaseException:
            self.close()
            raise

    @classmethod
    def on(cls, path: str) -> FileLock | None:
        """`None` on Windows, where SQLite's own lock is sound, and without write access."""
        try:
            return None if sys.platform == "win32" else cls(path)
        except BlockingIOError:
            raise
        except OSError:
            return None

    def close(self) -> None:
        self._file.close()


def _lock(handle: int) -> None:
    if sys.platform != "win32":
        import fcntl

        if sys.platform == "linux":
            # Here `flock` would be separate from SQLite's locks. Zeros mean the whole file.
            fcntl.fcntl(handle, fcntl.F_OFD_SETLK, struct.pack("h62x", fcntl.F_WRLCK))
        else:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _leave_to_parent() -> None:
    """A forked child would keep the lock after the run had ended."""
    for lock in list(_held):
        lock.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_parent)
