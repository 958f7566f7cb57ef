"""Outputs' names as a reader wants to see them."""

from .._problem.goal import Key
from .records import RunInfo


def output_label(run: RunInfo, key: Key) -> str:
    name = key if isinstance(key, str) else "y" if len(run.keys) == 1 else f"y[{key}]"
    return captioned(run, key, name)


def captioned(run: RunInfo, key: Key, name: str) -> str:
    """An entry of an array takes after the array."""
    captions, (array, bracket, place) = run.captions or {}, name.rpartition("[")
    own, unit = captions.get(key) or captions.get(name) or (None, None)
    shared, shared_unit = captions.get(array) or (None, None)
    name = own or (f"{shared}{bracket}{place}" if shared else name)
    return f"{name} ({unit or shared_unit})" if unit or shared_unit else name


def objective_label(run: RunInfo) -> str:
    return output_label(run, run.keys[run.objective])
