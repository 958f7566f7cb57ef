"""Keeping standard output for the answer, and errors to one line."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import TextIO

from .._text.phrases import printable

_STDOUT, _STDERR = 1, 2


def complain(message: str) -> None:
    lines = (line.strip() for line in message.splitlines())
    print(f"simcompass: {printable(' | '.join(filter(None, lines)))}", file=sys.stderr)


@contextlib.contextmanager
def private_stdout(*, until_exit: bool) -> Iterator[TextIO]:
    """The only way to standard output: whatever else is printed goes to standard error.

    The descriptor is moved, so this holds for compiled code and for child processes too.
    With `until_exit` it stays moved, for a model that prints as Python exits.
    """
    sys.stdout.flush()
    with open(os.dup(_STDOUT), "w", encoding="utf-8") as private:
        os.dup2(_STDERR, _STDOUT)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                yield private
        finally:
            if not until_exit:
                os.dup2(private.fileno(), _STDOUT)
