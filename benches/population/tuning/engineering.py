"""Calibration and engineering design."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..noise import counts


class Calibration(Case):
    """3 or 4 parameters of a drug's concentration curve, for the least squared error. No limits.

    The parameters can stand in for one another, which makes a curved valley.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        size = 3 + number % 2
        self.hours = np.linspace(0.5, 12, 24)
        self.truth = rng.integers([25, 10, 12, 5], [90, 60, 70, 50])[:size]
        self.bounds = between(1, 100, size)
        curve = self._curve(self.truth)
        errors = 0.12 * curve.max() * rng.normal(size=(DAYS, len(curve)))
        # Errors that cancel over the bank make the true parameters the exact optimum.
        self.measured = curve + errors - errors.mean(axis=0)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        misfit = self.measured[day] - self._curve(x)
        return ((misfit * misfit).sum(axis=-1),)

    def _curve(self, x: Ints) -> Floats:
        dose, uptake, clearance, *baseline = x.tolist()
        absorbed = -np.expm1(-uptake / 50 * self.hours)
        return dose * absorbed * np.exp(-clearance / 200 * self.hours) + sum(baseline) / 5

    def best(self, margins: Floats) -> Ints | None:
        return self.truth


class Footfall(Case):
    """The time and height of 2 rushes in a day, and the base rate, fitted to counts. No limits.

    A rush that is put where the data have none makes a plateau, and two on one peak a basin.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.slots = np.arange(48.0)
        self.truth = rng.integers([10, 15, 28, 15, 4], [20, 50, 40, 50, 16])
        self.width = rng.uniform(3, 5)
        self.bounds = (between(0, 47) + between(0, 60)) * 2 + between(0, 30)
        rates = self._rates(self.truth)
        seen = counts(rng, rates, 0.05)
        # Counts whose mean is the true rate make the true parameters the exact optimum.
        self.seen = seen - seen.mean(axis=0) + rates

    def outputs(self, x: Ints, day: Day) -> Outputs:
        misfit = self.seen[day] - self._rates(x)
        return ((misfit * misfit).sum(axis=-1),)

    def _rates(self, x: Ints) -> Floats:
        offsets = (self.slots - x[[0, 2], None]) / self.width
        return x[4] + x[[1, 3]] @ np.exp(-offsets * offsets / 2)

    def best(self, margins: Floats) -> Ints | None:
        return self.truth


class Vessel(Case):
    """A tank's radius, length and wall, for the least cost, with limits on volume and stress.

    The cost and the volume are nonlinear and free of noise. The day's peak stress is skewed.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.peaks = rng.uniform(18, 30) * (1 + 0.15 * rng.gumbel(size=DAYS))
        self.forming, self.seam = rng.uniform(1.5, 3), rng.uniform(2, 8)
        self.bounds = between(10, 90) + between(20, 200) + between(4, 60)
        self.limits = [at_least(rng.uniform(250, 900)), at_most(rng.uniform(35, 60), 2)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self._tank(*x.tolist(), self.peaks[day])

    def _tank(self, radius: Ints, length: Ints, wall: Ints, pressure: Floats) -> Outputs:
        steel = 2 * np.pi * radius * wall * (length + 2 * self.forming * radius)
        welds = self.seam * wall * length**2 / 4
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return (steel + welds) / 1000, volume / 1000, pressure * radius / wall

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, np.column_stack(self._tank(*designs.T, self.peaks.mean()))


class Spring(Case):
    """The lightest coil spring, with limits on deflection, stress and surge. There is no noise.

    The designs that meet them lie in a thin curved wedge.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        self.load = rng.uniform(60, 200)
        # The wire in twentieths of a millimetre, the coil in half millimetres, and the turns.
        self.bounds = between(20, 120) + between(20, 120) + between(3, 30)
        self.limits = [
            at_least(rng.uniform(15, 35)),
            at_most(rng.uniform(350, 550), 2),
            at_least(rng.uniform(60, 90), 3),
        ]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return self._spring(*x.tolist())

    def _spring(self, gauge: Ints, width: Ints, turns: Ints) -> Outputs:
        wire, coil = gauge / 20, width / 2
        index = coil / wire
        grams = 0.0194 * wire**2 * coil * (turns + 2)
        deflection = 8 * self.load * index**3 * turns / (79_000 * wire)
        stress = (4 * index + 2) / (4 * index - 3) * 8 * self.load * index / (np.pi * wire**2)
        return grams, deflection, stress, 356_000 * wire / (coil**2 * turns)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, np.column_stack(self._spring(*designs.T))
