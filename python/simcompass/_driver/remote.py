"""What runs inside a worker."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any, Protocol

from .. import _core
from .._termination import kill_descendants
from .batch import Chunk, Job
from .timer import Timer


class Runnable(Protocol):
    timeout: float | None

    def run(self, job: Job, timer: Any = None) -> Chunk: ...


lent: dict[str, Runnable] = {}
"""The models of this process's own runs, which workers that share its memory use as they are."""

_KEPT = 4
_received: dict[str, Runnable] = {}
_receiving = threading.Lock()

_PATIENCE = 2.0
_timer: Timer | None = None
_backstop: _core.Backstop | None = None


def work(token: str, pickled: bytes | None, job: Job) -> Chunk | None:
    """Runs `job`, or returns `None` to ask for the model that `token` names."""
    model = lent.get(token) or _received.get(token)
    if model is None:
        if pickled is None:
            return None
        model = _receive(token, pickled)
    chunk = model.run(job, None if token in lent else _timer)
    # A worker may be killed once its run is over, and what the simulator printed with it.
    with suppress(Exception):
        sys.stdout.flush()
    return chunk


def _receive(token: str, pickled: bytes) -> Runnable:
    with _receiving:
        if token not in _received:
            if len(_received) >= _KEPT:
                del _received[next(iter(_received))]
            _received[token] = pickle.loads(pickled)
        return _received[token]


def serve(parent: int, timer: Timer | None) -> None:
    """Makes this process leave Ctrl-C to `parent`, and end if `parent` is killed."""
    global _timer, _backstop
    _timer, _backstop = timer, _core.Backstop.following(os.getppid(), _PATIENCE)
    # A handler rather than SIG_IGN, which the simulator's own children would inherit.
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    # On Windows an orphan's `getppid` does not change.
    import psutil

    with suppress(psutil.NoSuchProcess):
        followed = psutil.Process(parent)
        while followed.is_running() and followed.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    kill_descendants(os.getpid())
    if _timer is not None:
        _timer.close()
    os._exit(1)
