"""Integer simulation optimisation under noisy constraints."""

from importlib import import_module
from types import ModuleType

from . import _migrations, models, typing
from ._api.allocate import allocate
from ._api.area import sample_area
from ._api.evaluate import evaluate
from ._api.frontier import frontier
from ._api.methods import Compass, Guided
from ._api.optimize import maximize, minimize
from ._api.optimizer import Optimizer, Request
from ._api.select import select_best
from ._core import __version__
from ._errors import SimulationError
from ._problem.kinds import Choice, Integer, Permutation, Real
from ._results.evaluation import Evaluation
from ._results.frontier import Frontier
from ._results.result import Result
from ._simulators.command import CommandSimulator
from ._simulators.native import NativeSimulator
from ._simulators.samples import Samples

__all__ = [
    "Choice",
    "CommandSimulator",
    "Compass",
    "Evaluation",
    "Frontier",
    "Guided",
    "Integer",
    "NativeSimulator",
    "Optimizer",
    "Permutation",
    "Real",
    "Request",
    "Result",
    "Samples",
    "SimulationError",
    "__version__",
    "allocate",
    "evaluate",
    "frontier",
    "maximize",
    "minimize",
    "models",
    "sample_area",
    "select_best",
    "typing",
]

_migrations.register_moved_modules()


def __getattr__(name: str) -> ModuleType:
    # These need optional packages, so they load on first use.
    if name in ("simopt", "testing"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
