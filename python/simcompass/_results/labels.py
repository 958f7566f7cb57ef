"""Outputs' names as a reader wants to see them."""

from collections.abc import Sized

from .._problem.goal import Key
from .captions import PLAIN, Captions
from .records import RunInfo


def output_name(keys: Sized, key: Key) -> str:
    return key if isinstance(key, str) else "y" if len(keys) == 1 else f"y[{key}]"


def captions(run: RunInfo) -> Captions:
    return run.captions or PLAIN


def output_label(run: RunInfo, key: Key) -> str:
    return captions(run)(output_name(run.keys, key))


def objective_name(run: RunInfo) -> str:
    return output_name(run.keys, run.keys[run.objective])


def objective_label(run: RunInfo) -> str:
    return captions(run)(objective_name(run))


def noun(run: RunInfo) -> str:
    return "design" if run.candidates is None else "candidate"
