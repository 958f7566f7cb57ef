"""SIGTERM and SIGHUP, put off until the run is saved and its programs have ended."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, Self

from . import _core

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_programs: set[subprocess.Popen[bytes]] = set()
"""Each is in a session of its own, which no signal to this process's group reaches."""
_starting = threading.Lock()


class Termination:
    """Calls `stop` at such a signal, and ends the process by it once the block is left.

    A signal that the program handles or ignores itself is left alone. Compiled code can keep
    Python's handlers from running, so the process also ends `patience` seconds after the signal.
    """

    def __init__(self, stop: Callable[[], None], patience: float | None = None) -> None:
        self._stop, self._patience = stop, patience
        self._handled: list[int] = []
        self._backstop: _core.Backstop | None = None
        self.came: int | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._handled = [n for n in _SIGNALS if signal.getsignal(n) is signal.SIG_DFL]
        for number in self._handled:
            signal.signal(number, self)
        if self._handled and self._patience is not None:
            self._backstop = _core.Backstop(self._handled, self._patience)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._handled:
            if signal.getsignal(number) is self:
                signal.signal(number, signal.SIG_DFL)
        self._backstop = None
        if self.came is not None:
            _end_by(self.came)

    def __call__(self, number: int, _: object) -> None:
        # It often comes twice, to the process and to its group.
        if self.came is None:
            self.came = number
            self._stop()


@contextmanager
def program(argv: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Starts a program. It and whatever it starts end with the block, or with this process."""
    with Termination(_kill_programs) as termination:
        with _starting:
            process = subprocess.Popen(argv, start_new_session=True, **options)
            _programs.add(process)
        try:
            if termination.came is not None:
                _kill(process)
            yield process
        finally:
            if process.returncode is None:
                _kill(process)
                process.wait()
            _programs.discard(process)


def kill_descendants(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _kill(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        kill_descendants(process.pid)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def _kill_programs() -> None:
    for process in list(_programs):
        _kill(process)


def _end_by(number: int) -> NoReturn:
    # With the lock held, no other thread starts one more.
    with _starting:
        _kill_programs()
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        signal.raise_signal(number)
    # The first process of a container is not ended by a signal that it does not handle.
    raise SystemExit(128 + number)


def _forget_parent() -> None:
    global _starting
    _starting = threading.Lock()
    _programs.clear()
    for number in _SIGNALS:
        if isinstance(signal.getsignal(number), Termination):
            signal.signal(number, signal.SIG_DFL)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_parent)
