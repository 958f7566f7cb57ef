"""Other people's solvers. Each searches through a `Harness` until that closes."""

from __future__ import annotations

import multiprocessing
import os
import resource
from multiprocessing.connection import Connection

import numpy as np

import simcompass as sc

from .harness import Harness

NOMAD_STARTS = 20
NOMAD_CPU_SECONDS = 10
NOMAD_SILENT_SECONDS = 300


def random_search(harness: Harness) -> None:
    rng = np.random.default_rng(harness.seed)
    while harness.open:
        harness(rng.integers(harness.sizes))


def optuna_tpe(harness: Harness) -> None:
    _optuna(harness, "TPESampler")


def optuna_gp(harness: Harness) -> None:
    """Needs torch."""
    _optuna(harness, "GPSampler")


def _optuna(harness: Harness, sampler: str) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=harness.seed))

    def distribution(kind: object, size: int) -> optuna.distributions.BaseDistribution:
        if isinstance(kind, sc.Choice) and not kind.ordered:
            return optuna.distributions.CategoricalDistribution(range(size))
        if isinstance(kind, sc.Real):
            return optuna.distributions.FloatDistribution(0, size - 1)
        return optuna.distributions.IntDistribution(0, size - 1)

    each = map(distribution, harness.problem.stated().kinds, harness.sizes)
    space = {f"x{i}": own for i, own in enumerate(each)}
    study.enqueue_trial(dict(zip(space, harness.middle, strict=True)))
    while harness.open:
        trial = study.ask(space)
        params = trial.params
        loss, excesses = harness([params[name] for name in space])
        for index, excess in enumerate(excesses):
            trial.set_constraint(str(index), excess)
        study.tell(trial, loss)


def nevergrad_ngopt(harness: Harness) -> None:
    import nevergrad

    upper = np.array(harness.sizes, dtype=float) - 1
    space = nevergrad.p.Array(init=np.array(harness.middle, dtype=float), lower=0.0, upper=upper)
    space.set_integer_casting()
    # Some of the optimisers that NGOpt chooses from draw from the global generator.
    np.random.seed(harness.seed)
    space.random_state = np.random.RandomState(harness.seed)
    optimizer = nevergrad.optimizers.NGOpt(space, budget=harness.designs)
    # Its penalty for a broken limit grows with the loss, and at first vanishes for a negative one.
    scale = abs(harness(harness.middle)[0]) or 1.0
    offset = 10.0 if harness.problem.maximize else 0.0
    while harness.open:
        candidate = optimizer.ask()
        loss, excesses = harness(candidate.value)
        optimizer.tell(candidate, offset + loss / scale, constraint_violation=excesses or None)


def nomad(harness: Harness) -> None:
    """NOMAD often converges early, so it restarts from random designs until the budget is spent."""
    import PyNomad  # noqa: F401  (loaded once, not in every child)

    start, rng = harness.middle, np.random.default_rng(harness.seed)
    for _ in range(NOMAD_STARTS):
        if harness.open:
            _serve_nomad(harness, start)
            start = rng.integers(harness.sizes).tolist()


def _serve_nomad(harness: Harness, start: list[int]) -> None:
    """It can hang or crash on integer problems, so it lives in a child. Its designs are kept."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=_run_nomad, args=(harness, start, theirs))
    child.start()
    theirs.close()
    try:
        while harness.open and ours.poll(NOMAD_SILENT_SECONDS):
            ours.send(harness(ours.recv()))
    except (EOFError, ConnectionError):
        pass
    finally:
        child.kill()
        child.join()
        ours.close()


def _run_nomad(harness: Harness, start: list[int], pipe: Connection) -> None:
    import PyNomad

    resource.setrlimit(resource.RLIMIT_CPU, (NOMAD_CPU_SECONDS, NOMAD_CPU_SECONDS))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    dimension = len(harness.sizes)

    def blackbox(point) -> int:
        pipe.send([point.get_coord(i) for i in range(dimension)])
        loss, excesses = pipe.recv()
        point.setBBO(" ".join(map(repr, [loss, *excesses])).encode())
        return 1

    options = [
        "BB_INPUT_TYPE * I",
        "BB_OUTPUT_TYPE OBJ" + " PB" * len(harness.problem.limits),
        f"SEED {harness.seed}",
        "DISPLAY_DEGREE 0",
        # Model evaluations for each step; the default of 5,000 doubles the time.
        "QUAD_MODEL_MAX_EVAL 200",
    ]
    if dimension >= 8:
        # Fitting quadratic models would use up the time limit long before the budget.
        options += ["QUAD_MODEL_SEARCH no", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"]
        options += ["DIRECTION_TYPE ORTHO 2N"]
    upper = [size - 1 for size in harness.sizes]
    PyNomad.optimize(blackbox, start, [0] * dimension, upper, options)


PEERS = {
    "optuna": optuna_tpe,
    "nevergrad": nevergrad_ngopt,
    "nomad": nomad,
    "random": random_search,
}
#: Too slow for the suite's comparison, so run only by name.
SLOW_PEERS = {"optuna-gp": optuna_gp}
