"""A lock on a checkpoint that holds whatever else this process does with the file.

SQLite's own is of the kind that POSIX drops when the process closes any handle on the file, as
copying it does. This one belongs to its own handle, and other programs' SQLite honours it. On
Windows SQLite's own is sound, and this one does nothing.
"""

from __future__ import annotations

import errno
import os
import struct
import sys
from weakref import WeakSet

_held: WeakSet[FileLock] = WeakSet()


class NoLocks(OSError):
    """The file system has none."""


class FileLock:
    """Shared with other readers until it is claimed. The system drops it with the process.

    It raises BlockingIOError if the file is in use.
    """

    def __init__(self, path: str) -> None:
        self._unwritable: OSError | None = None
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            if not os.path.exists(path):
                raise
            self._file, self._unwritable = open(path, "rb", buffering=0), error  # noqa: SIM115
        _held.add(self)
        try:
            _lock(self._file.fileno(), exclusive=False)
        except BaseException:
            self.close()
            raise

    def claim(self) -> None:
        """Takes the file for writing."""
        if self._unwritable is not None:
            raise self._unwritable
        _lock(self._file.fileno(), exclusive=True)

    def close(self) -> None:
        self._file.close()


def _lock(handle: int, *, exclusive: bool) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        if sys.platform == "linux":
            # Here `flock` would be separate from SQLite's locks. Zeros mean the whole file.
            kind = fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK
            fcntl.fcntl(handle, fcntl.F_OFD_SETLK, struct.pack("h62x", kind))
        else:
            fcntl.flock(handle, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        kind_of_error = BlockingIOError if error.errno in (errno.EAGAIN, errno.EACCES) else NoLocks
        raise kind_of_error(error.errno, error.strerror) from None


def _leave_to_parent() -> None:
    """A forked child would keep the lock after the run had ended."""
    for lock in list(_held):
        lock.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_parent)
