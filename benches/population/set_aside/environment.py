"""Siting and calibration in public health."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..compiling import vectorised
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


@vectorised("(i8[:], f8[:], f8[:])", "(v),(w)->(w)")
def _infections(x: Ints, weeks: Floats, cases: Floats) -> None:
    """Weekly cases of an SIR epidemic among 10,000 people. `weeks` gives only the length."""
    recovery = 2 / x[1]
    contact, infectious = x[0] / 20 * recovery, 5.0 * x[2]
    susceptible = 10_000 - infectious
    for week in range(len(weeks)):
        cases[week] = 0
        for _ in range(7):
            new = min(contact * infectious / 10_000, 1.0) * susceptible
            susceptible -= new
            infectious += new - recovery * infectious
            cases[week] += new


class Outbreak(Case):
    """4 parameters of an epidemic, fitted to one season's reported cases. No limits.

    The model is noisy and the data are fixed. Where the outbreak dies out, the fit is a plateau.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        weeks = 14 + 2 * (number % 3)
        # R0 in twentieths, half days infectious, first cases in fives, and the percent reported.
        self.bounds = between(10, 80) + between(4, 30) + between(1, 40) + between(1, 100)
        truth = rng.integers([30, 10, 6, 20], [50, 20, 25, 70])
        reported = _infections(truth, np.empty(weeks)) * truth[3] / 100
        # Square roots keep the peak from deciding the whole fit.
        self.observed = np.sqrt(rng.poisson(reported * skewed(rng, 0.25, weeks)[0]))
        self.reporting = np.sqrt(skewed(rng, 0.35, weeks))

    def outputs(self, x: Ints, day: Day) -> Outputs:
        modelled = np.sqrt(_infections(x, self.observed) * (x[3] / 100))
        return (np.square(modelled * self.reporting[day] - self.observed).sum(axis=-1),)

    def best(self, margins: Floats) -> Ints | None:
        courses, shares = grid(self.bounds[:3]), np.array(self.bounds[3]) / 100
        cases = _infections(courses, self.observed)
        # The mean misfit, less a constant, from the first two moments of the reporting noise.
        squares = cases @ np.square(self.reporting).mean(axis=0)
        products = np.sqrt(cases) @ (self.observed * self.reporting.mean(axis=0))
        misfits = np.outer(squares, shares) - np.outer(2 * products, np.sqrt(shares))
        course, share = np.unravel_index(misfits.argmin(), misfits.shape)
        return np.append(courses[course], self.bounds[3][share])
