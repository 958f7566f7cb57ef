"""Ctrl-C, put off until the run's books are in order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self


class Interrupts:
    """Notes Ctrl-C in `pressed`. It raises only where `allowed`, or when pressed again.

    A handler that the program has set itself is left in place.
    """

    def __init__(self) -> None:
        self.pressed = False
        self._allowed = False
        self._installed = False

    def __enter__(self) -> Self:
        on_main_thread = threading.current_thread() is threading.main_thread()
        if on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._handle)
            self._installed = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def was_pressed(self) -> bool:
        return self.pressed

    def press(self) -> None:
        """As a first Ctrl-C."""
        self.pressed = True
        if self._allowed:
            raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        self._allowed = True
        try:
            yield
        finally:
            self._allowed = False

    def _handle(self, *_: object) -> None:
        if self.pressed:
            raise KeyboardInterrupt
        self.press()
