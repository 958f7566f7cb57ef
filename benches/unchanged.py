"""Shows that a change to the code's structure has altered no run.

Each entry point is run on fixed seeds, and the requests and the result of each run are digested.
Run from the repository's root: python -m benches.unchanged
After a change that is meant to alter runs, add --write. A model's last digits depend on the width
of the processor's vectors, so on another kind of processor, write the record before the change.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import simcompass as sc

RECORD = Path(__file__).with_suffix(".json")
#: Significant digits of a result that must hold, so that a sum may change its order.
DIGITS = 8

SHIFTS = {"early": (1, 40), "late": (1, 40)}
WAGES = "180*early + 210*late"
SERVICE = "answered / calls >= 95%"
STAFFING = {"bounds": SHIFTS, "objective": WAGES, "constraints": SERVICE, "budget": 1200, "rng": 1}
ROSTERS = [{"early": early, "late": 30 - early} for early in range(9, 17)]
Model = Callable[[Any, np.random.Generator], Any]


def centre(x: Any, rng: np.random.Generator) -> dict[str, Any]:
    calls = rng.gamma(20, [15, 25])
    answered = calls.clip(max=[30 * x["early"], 30 * x["late"]]).sum()
    wait = rng.exponential(calls.sum() / 30 / (x["early"] + x["late"]), rng.poisson(30))
    lost = calls.sum() - answered
    return {"answered": answered, "calls": calls.sum(), "wait": sc.Samples(wait), "bad": lost > 80}


def fragile(x: Any, rng: np.random.Generator) -> dict[str, Any]:
    if rng.random() < 0.02 + 0.5 * (x["early"] < 11):
        raise OverflowError
    return centre(x, rng)


def plant(x: Any, rng: np.random.Generator) -> dict[str, Any]:
    pace = {"fifo": 1.0, "shortest": 0.8, "random": 1.3}[x["rule"]] / x["speed"]
    cost = x["staff"].sum() + 4 * x["speed"] ** 2 + rng.normal()
    return {"cost": cost, "wait": pace * rng.gamma(9, [2, 1, 3] / x["staff"] / 9).sum()}


def hours(x: Any, rng: np.random.Generator) -> dict[str, Any]:
    calls = rng.poisson(np.linspace(20, 60, 8))
    return {"answered": np.minimum(calls, 5 * x["staff"]), "calls": calls}


def hills(x: Any, rng: np.random.Generator) -> float:
    return float(np.cos(x / 4).sum() - np.abs(x - 30).sum() / 50 + rng.normal(0, 0.2))


def by_hand(model: Model) -> sc.Result:
    optimizer = sc.Optimizer(**STAFFING)
    while requests := optimizer.ask():
        optimizer.tell(requests, [model(request.x, request.rng) for request in requests])
    return optimizer.result()


def extended(model: Model) -> sc.Result:
    with tempfile.TemporaryDirectory() as folder:
        stated = STAFFING | {"checkpoint": Path(folder, "run.db")}
        sc.minimize(model, **stated | {"budget": 400})
        return sc.minimize(model, **stated)


def staffed(**changes: Any) -> Callable[[Model], sc.Result]:
    return lambda model: sc.minimize(model, **STAFFING | changes)


def selected(method: str, **more: Any) -> Callable[[Model], sc.Result]:
    stated = {"objective": WAGES, "constraints": "answered / calls >= 94%", "rng": 1}
    return lambda model: sc.select_best(model, ROSTERS, method=method, **stated, **more)


RUNS: dict[str, tuple[Model, Callable[[Model], Any]]] = {
    "ratio": (centre, staffed()),
    "small budget": (centre, staffed(budget=120)),
    "percentile": (centre, staffed(constraints="p90(wait) <= 2")),
    "chance": (centre, staffed(constraints=["bad <= 10%", "P(wait > 3) <= 5%"])),
    "range": (centre, staffed(constraints="answered >= 770", ranges={"answered": (0, 2400)})),
    "rules": (
        centre,
        staffed(constraints=[SERVICE, "early + late == 34", lambda x: x["late"] != 20]),
    ),
    "infeasible": (centre, staffed(constraints="wait <= 0.01", budget=300)),
    "no test": (centre, staffed(confidence=None, budget=300)),
    "own streams": (centre, staffed(common_random_numbers=False, in_flight=0)),
    "baseline": (centre, staffed(baseline={"early": 45, "late": 20}, x0=ROSTERS[4])),
    "tolerance": (centre, staffed(tolerance=400, budget=6000)),
    "compass": (centre, staffed(method="compass")),
    "failures": (fragile, staffed(on_error="skip")),
    "warm start": (
        centre,
        lambda model: staffed(budget=500, warm_start=staffed(rng=2)(model))(model),
    ),
    "ahead of a baseline": (centre, staffed(baseline=ROSTERS[7], in_flight=64)),
    "tolerance and baseline": (
        fragile,
        staffed(tolerance=100, budget=5000, baseline=ROSTERS[7], on_error="skip"),
    ),
    "checkpoint": (centre, extended),
    "optimizer": (centre, by_hand),
    "mixed": (
        plant,
        lambda model: sc.minimize(
            model,
            {
                "staff": sc.Integer(1, 12, size=3),
                "speed": sc.Real(0.5, 2),
                "rule": ["fifo", "shortest", "random"],
            },
            constraints="wait <= 1.5",
            budget=1500,
            rng=1,
        ),
    ),
    "many limits": (
        hours,
        lambda model: staffed(bounds={"staff": sc.Integer(1, 30, size=8)}, objective="sum(staff)")(
            model
        ),
    ),
    "restarts": (hills, lambda model: sc.maximize(model, [(0, 99)] * 2, budget=4000, rng=1)),
    "no noise": (
        lambda x, rng: abs(x - [3, 8]).sum(),
        lambda model: sc.minimize(model, [(0, 20)] * 2, budget=400, rng=1),
    ),
    "frontier": (
        centre,
        lambda model: sc.frontier(
            model,
            **STAFFING | {"constraints": (), "budget": 2500},
            vary="answered / calls >= {}",
            levels=["90%", "95%"],
            baseline=ROSTERS[2],
        ),
    ),
    "warm frontier": (
        centre,
        lambda model: sc.frontier(
            model,
            **STAFFING | {"constraints": SERVICE, "objective": "answered", "budget": 1500},
            maximize=True,
            vary="early + late <= {}",
            levels=[32, 34, 36],
            warm_start=staffed(rng=2, budget=300)(model),
        ),
    ),
    "sar ahead": (fragile, selected("sar", budget=1500, in_flight=50, on_error="skip")),
    "ak+ ahead": (centre, selected("ak+", delta=20, epsilon=0.01, in_flight=50)),
    "sar": (centre, selected("sar", budget=800)),
    "ak": (centre, selected("ak", delta=20, epsilon=0.01)),
    "ak+": (centre, selected("ak+", delta=20, epsilon=0.01)),
    "evaluate": (
        centre,
        lambda model: sc.evaluate(
            model, ROSTERS, 200, constraints=SERVICE, expressions=["p90(wait)"], rng=1
        ),
    ),
}


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: rounded(own) for key, own in value.items() if key != "elapsed"}
    if isinstance(value, list):
        return list(map(rounded, value))
    return f"{value:.{DIGITS}g}" if isinstance(value, float) else value


def record(name: str) -> dict[str, str]:
    (model, run), requests = RUNS[name], []

    def simulate(x: Any, rng: np.random.Generator) -> Any:
        requests.append((repr(x), rng.bit_generator.seed_seq.entropy))
        return model(x, rng)

    result = run(simulate)
    parts = {"requests": requests, "result": rounded(result.to_dict()), "summary": str(result)}
    return {
        part: hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]
        for part, value in parts.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=list(RUNS), help=", ".join(RUNS))
    parser.add_argument("--write", action="store_true", help=f"keep them in {RECORD.name}")
    options = parser.parse_args()
    if unknown := set(options.runs) - set(RUNS):
        parser.error(f"there is no run {unknown.pop()!r}")
    logging.disable(logging.WARNING)
    before, now = json.loads(RECORD.read_text()), {name: record(name) for name in options.runs}
    changed = [
        f"{name}: {part}"
        for name, parts in now.items()
        for part in parts
        if parts[part] != before.get(name, {}).get(part)
    ]
    print("\n".join(["These have changed:", *changed]) if changed else "Nothing has changed.")
    if options.write:
        RECORD.write_text(json.dumps(before | now, indent=1) + "\n")
    parser.exit(bool(changed) and not options.write)


if __name__ == "__main__":
    main()
