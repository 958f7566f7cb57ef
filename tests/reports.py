"""Results built from written-out reports, so that tests of wording need no particular search."""

import math

import numpy as np

from simcompass._problem.quantities import Bound
from simcompass._results.building import build_result
from simcompass._results.records import RunInfo

# Four designs by cost: the cheapest breaks the limit, and the second is the answer.
COSTS, SERVICE, COUNTS = [90.0, 100.0, 104.0, 120.0], [0.76, 0.82, 0.84, 0.9], [30, 60, 25, 20]


def estimate(mean, arm, count=40):
    return {"mean": mean, "interval": (mean - arm, mean + arm), "count": count}


def result(
    feasibility="confirmed", *, names=("early", "late"), status="budget", report=None, **run
):
    x = np.array([[10 + row * (1 + at % 3) for at in range(len(names))] for row in range(4)])
    shift = {"confirmed": 0, "estimated": -0.015, "violated": -0.2}[feasibility]
    means = np.column_stack([COSTS, np.add(SERVICE, shift)])
    feasible = means[:, 1] >= 0.8
    service = means[1, 1]
    designs = {
        "x": x,
        "count": np.array(COUNTS),
        "failures": np.zeros(4, dtype=int),
        "means": means,
        "stds": np.array([[2, 0.05], [2, 0.05], [2, 0.05], [math.nan, math.nan]]),
        "feasible": feasible,
    }
    history = {"x": x[[3, 1]], "means": means[[3, 1]], "feasible": feasible[[3, 1]]}
    written = {
        "x": x[1].tolist(),
        "feasibility": feasibility,
        "outputs": [estimate(100.0, 0.5), estimate(service, 0.01)],
        "fresh": True,
        "verdicts": [{"feasibility": feasibility, "relaxation": None}],
        **dict.fromkeys(["replications_needed", "grounds", "likely", "optimality", "baseline"]),
        "neighbours": [],
        "is_x0": False,
        "replications": 135,
        "failures": 0,
        "iterations": 3,
        "designs": designs,
        "history": {**history, "replications": np.array([20, 135])},
    }
    info = {
        "names": names,
        "named": True,
        "candidates": None,
        "keys": ("cost", "service"),
        "goal": (2, 0, False, [(1, False, 0.8)]),
        "limit_texts": ("service >= 0.8",),
        "method": "guided",
        "budget": 135,
        "confidence": 0.95,
        "seed": 987654321,
        "common_random_numbers": True,
        "settings": {"bounds": {name: [1, 40] for name in names}},
    }
    run = RunInfo(**info | run)
    bounds = [Bound(*run.limits[0], run.limit_texts[0], 0, None)]
    return build_result(written | (report or {}), run, bounds, status=status, elapsed=1)
