"""What runs inside a worker."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress

from .batch import Chunk, Job
from .model import Model

lent: dict[str, Model] = {}
"""The models of this process's own runs, which workers that share its memory use as they are."""

_KEPT = 4
_received: dict[str, Model] = {}
_receiving = threading.Lock()


def work(token: str, pickled: bytes | None, job: Job) -> Chunk | None:
    """Runs `job`, or returns `None` to ask for the model that `token` names."""
    model = lent.get(token) or _received.get(token)
    if model is None:
        if pickled is None:
            return None
        model = _receive(token, pickled)
    chunk = model.run(job)
    # A worker may be killed once its run is over, and what the simulator printed with it.
    with suppress(Exception):
        sys.stdout.flush()
    return chunk


def _receive(token: str, pickled: bytes) -> Model:
    with _receiving:
        if token not in _received:
            if len(_received) >= _KEPT:
                del _received[next(iter(_received))]
            _received[token] = pickle.loads(pickled)
        return _received[token]


def serve(parent: int) -> None:
    """Makes this process leave Ctrl-C to `parent`, and end if `parent` is killed."""
    # A handler rather than SIG_IGN, which the simulator's own children would inherit.
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)
