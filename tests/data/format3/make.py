"""Wrote the files beside it, in format 3 and with pickles of version 1. Never write them anew."""

import contextlib
import pickle
from pathlib import Path

from simulators import PROBLEM, raising, shop, solve

import simcompass as sc

HERE = Path(__file__).parent
CANDIDATES = [{"agents": agents, "lines": 12} for agents in (10, 12, 14)]

search, seen = solve(checkpoint=HERE / "search.db"), []
with contextlib.suppress(sc.SimulationError):
    solve(raising(OSError(), 671), checkpoint=HERE / "search.db", budget=1000)
try:
    solve(raising(OSError(), 90), callback=seen.append)
except sc.SimulationError as raised:
    error = raised
error.traceback = ""
optimizer = sc.Optimizer(
    {"a": (0, 9), "b": sc.Real(0, 9), "c": ["x", "y", "z"]},
    constraints=["a + b <= 12", "wait <= 2", bool],
    budget=50,
    rng=1,
)
requests = optimizer.ask()
optimizer.tell(requests, [{"cost": own.x["a"], "wait": own.rng.random()} for own in requests])
levels = {"constraints": [], "vary": "wait <= {}", "levels": [2, 3]}
objects = {
    "search": search,
    "selection": sc.select_best(shop, CANDIDATES, constraints="wait <= 2", budget=90, rng=1),
    "evaluation": sc.evaluate(shop, CANDIDATES, 5, constraints="wait <= 2", rng=1),
    "frontier": sc.frontier(shop, **PROBLEM | levels | {"budget": 60}),
    "incumbent": seen[-1],
    "error": error,
    "request": sc.Optimizer(**PROBLEM).ask()[0],
    "optimizer": optimizer,
    "guided": sc.Guided(n0=3),
    "command": sc.CommandSimulator(["echo", "{seed}"], 9, outputs=["cost"]),
    "inventory": sc.models.Inventory(periods=50),
    "samples": sc.Samples([1, 2]),
}
(HERE / "objects.pickle").write_bytes(pickle.dumps(objects))
