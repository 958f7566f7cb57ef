"""Wrote the files beside it, under commit a2b0d77. Never write them anew with a later one."""

import contextlib
import json
import pickle
from pathlib import Path

from simulators import PROBLEM, raising, shop, solve

import simcompass as sc

HERE = Path(__file__).parent
FINISHED = {
    "confirmed": {},
    "estimated": {"constraints": ["wait <= 0.8"]},
    "violated": {"constraints": ["wait <= 0.5"]},
    "no-limits": {"constraints": []},
    "no-confidence": {"confidence": None},
    "compass": {"method": "compass"},
}
answers = {}


def note(name, changes, result):
    answers.setdefault(name, []).append({"changes": changes, "result": result.to_dict()})


for name, changes in FINISHED.items():
    note(f"{name}.db", changes, solve(checkpoint=HERE / f"{name}.db", **changes))
for changes in ({}, {"budget": 600}):
    note("extended.db", changes, solve(checkpoint=HERE / "extended.db", **changes))
for name, call in {"in-search": 61, "in-confirmation": 271, "nearly-done": 298}.items():
    with contextlib.suppress(sc.SimulationError):
        solve(raising(OSError(), call), checkpoint=HERE / f"{name}.db")

result = solve()
note("result.pickle", {}, result)
(HERE / "result.pickle").write_bytes(pickle.dumps(result))

optimizer, told = sc.Optimizer(**PROBLEM), 0
while requests := optimizer.ask():
    if told == 100:
        (HERE / "optimizer-half.pickle").write_bytes(pickle.dumps((optimizer, requests)))
    optimizer.tell(requests[0], shop(requests[0].x, requests[0].rng))
    told += 1
note("optimizer-finished.pickle", {}, optimizer.result())
(HERE / "optimizer-finished.pickle").write_bytes(pickle.dumps(optimizer))

for entry in (entry for entries in answers.values() for entry in entries):
    del entry["result"]["designs"], entry["result"]["history"], entry["result"]["elapsed"]
lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in answers.items())
(HERE / "answers.json").write_text(f"{{\n{lines}\n}}\n")
