"""Siting in public health."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..noise import skewed


class Incinerator(Case):
    """A plant's site and stack, for the least noisy cost, with a limit on each town's skewed dose.

    The line to the substation has a limit free of noise, and the gaps between towns are basins.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        towns = 4 + number % 3
        # Places and winds are complex numbers: east, plus i times north.
        self.towns = rng.uniform(10, 50, (towns, 2)) @ [1, 1j]
        self.substation = rng.uniform(15, 45, 2) @ [1, 1j]
        self.tonnes = rng.uniform(1, 4, towns) * skewed(rng, 0.06, 1) * skewed(rng, 0.15, towns)
        self.release = 1000 * skewed(rng, 0.6)
        bearings = rng.vonmises(rng.uniform(-np.pi, np.pi), 1.5, DAYS)
        self.drift = self.release * rng.beta(4, 2, DAYS) * np.exp(1j * bearings)
        self.masonry = towns * rng.uniform(0.02, 0.07)
        # The stack's height is in steps of 5 metres.
        self.bounds = between(0, 60, 2) + between(4, 24)
        line = rng.uniform(15, 25)
        means = self._listing[1]
        means = means[means[:, -1] <= line]
        doses = means[:, 1:-1].max(axis=1)
        # The permit lies between the cheapest plant's dose and the cleanest one's.
        dose = doses.min() * (doses[means[:, 0].argmin()] / doses.min()) ** rng.uniform(0.3, 0.55)
        self.limits = [at_most(dose, town + 1) for town in range(towns)]
        self.limits.append(at_most(line, towns + 1))

    def outputs(self, x: Ints, day: Day) -> Outputs:
        weather = self.release[day, None], self.drift[day, None]
        haulage, doses, line = self._plant(*x.tolist(), self.tonnes[day], *weather)
        return haulage + self.masonry * x[2] ** 2, *doses.T, line

    def _plant(
        self, east: Ints, north: Ints, stack: Ints, tonnes: Floats, release: Floats, drift: Floats
    ) -> tuple[Floats, Floats, Floats]:
        site = east + 1j * north
        offsets = self.towns - site
        distances = abs(offsets)
        downwind = (drift * offsets.conj()).real / (1 + distances)
        doses = (release + downwind) / (distances**2 + stack**2)
        return distances @ tonnes.T, doses, abs(site - self.substation)

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        # Every output is linear in the day's tonnes, release and drift.
        usual = self.tonnes.mean(axis=0), self.release.mean(), self.drift.mean()
        haulage, doses, line = self._plant(*designs.T[..., None], *usual)
        return designs, np.column_stack([haulage + self.masonry * designs[:, 2] ** 2, doses, line])
