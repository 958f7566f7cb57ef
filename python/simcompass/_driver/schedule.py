"""The budget that a solver plans for, as a time limit moves it."""

from __future__ import annotations

from .._core import Flight, Solver
from .clock import Clock

_OVERTIME = 0.4
"""Seconds past `max_time` for a replay, or for the last step of a run that has spent its budget."""


class Schedule:
    def __init__(self, budget: int | None, clock: Clock, caps: dict[int, int]) -> None:
        self._budget = self._planned = budget
        self.clock = clock
        self.caps = dict(caps)
        """The budgets that the clock imposed, by the step of the run at which it did."""

    def begin_leg(self) -> None:
        self._planned = self._budget

    def fit_to_clock(self, step: int, spent: int) -> None:
        affordable = self.clock.affordable()
        if affordable is not None:
            cap = min(spent + affordable, self._budget or 2**62)
            if cap != self._planned:
                self.caps[step] = cap

    def impose(self, flight: Flight, solver: Solver, step: int) -> None:
        """Gives the solver the budget that the clock set at this point, now or before a replay."""
        if step in self.caps:
            self._planned = self.caps[step]
            flight.cap_budget(solver, self._planned)

    def is_outgrown(self, told: int, flight: Flight) -> bool:
        """Whether the flight was planned for far more replications than there is time for."""
        affordable = self.clock.affordable()
        if affordable is None or self._planned is None:
            return False
        finished = flight.finished
        left, waiting = self._planned - told - finished, len(flight) - finished
        return left > 2 * affordable and waiting > affordable / 10

    def is_out_of_time(self, spent: int, *, replaying: bool) -> bool:
        is_spent = self._planned is not None and spent >= self._planned
        return self.clock.overdue >= (_OVERTIME if replaying or is_spent else 0.0)

    def has_shortened(self, spent: int) -> bool:
        """Whether the clock ended the run. One that ended far short of its plan has converged."""
        planned = self._planned
        return planned is not None and self._budget not in (planned, spent) and 2 * spent >= planned
