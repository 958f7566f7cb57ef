"""The one driver: it has a solver's requests simulated, journals them and tells the solver."""

from .drive import drive
from .options import Options
from .searching import SearchTask
from .task import SolverTask

__all__ = ["Options", "SearchTask", "SolverTask", "drive"]
