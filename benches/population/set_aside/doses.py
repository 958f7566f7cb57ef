"""How much to feed, dose or irradiate."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_least, at_most, between
from ..compiling import vectorised
from ..noise import skewed


class Tannery(Case):
    """Which of 3 to 5 stages treat the effluent, and their doses, with limits on two pollutants.

    A stage that is off costs nothing, whatever its dose. The cost is noisy. Streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        self.stages = np.arange(3 + number % 3)
        size, doses = len(self.stages), np.arange(11)
        self.bounds = (between(0, 1) + between(1, doses[-1])) * size
        self.flow = skewed(rng, 0.15)
        self.raw = 100 * skewed(rng, 0.3, 1) * skewed(rng, 0.2, 2)
        # A stage that is good for one pollutant does less for the other.
        leaning = rng.permutation(np.linspace(0.1, 0.9, size))
        reach = rng.uniform(0.85, 1, size) * np.sqrt([leaning, 1 - leaning])
        half = rng.uniform(1.5, 4, size) * self.flow[:, None] * skewed(rng, 0.2, size)
        # The share that passes, as (days, pollutant, stage, dose), where dose 0 stands for off.
        self.passing = 1 - reach[..., None] * (doses / (doses + half[..., None]))[:, None]
        self.standing, self.chemical = rng.uniform(15, 50, size), rng.uniform(3, 8, size)
        # The consent is what a plant without one of the stages can reach.
        plant = np.column_stack([self.stages != rng.integers(size), rng.integers(3, 8, size)])
        reached = self.days(plant.ravel()).mean(axis=0)[1:] * rng.uniform(1.02, 1.2, 2)
        self.limits = [at_most(level, j + 1) for j, level in enumerate(reached)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        doses = x[::2] * x[1::2]
        left = self.raw[day] * self.passing[day][..., self.stages, doses].prod(axis=-1)
        return self.standing @ x[::2] + self.flow[day] * (self.chemical @ doses), *left.T

    def candidates(self) -> tuple[Ints, Floats]:
        doses = grid([range(self.passing.shape[-1])] * len(self.stages))
        means = [(doses > 0) @ self.standing + self.flow.mean() * (doses @ self.chemical)]
        for raw, passing in zip(self.raw.T, self.passing.transpose(1, 2, 0, 3), strict=True):
            # The mean over the days is a matrix product of the early stages with the late ones.
            halves = [raw[:, None], np.ones((DAYS, 1))]
            for stage, shares in enumerate(passing):
                late = stage >= len(passing) // 2
                halves[late] = (halves[late][..., None] * shares[:, None]).reshape(DAYS, -1)
            means.append((halves[0].T @ halves[1]).ravel() / DAYS)
        designs = np.stack([doses > 0, np.maximum(doses, 1)], axis=-1).reshape(len(doses), -1)
        return designs, np.column_stack(means)


@vectorised("(i8[:], f8[:], f8[:], f8[:], f8[:], f8[:])", "(v),(t),(t),(p)->(t),(t)")
def _rearing(
    x: Ints, growth: Floats, oxygen: Floats, prices: Floats, profit: Floats, dead: Floats
) -> None:
    """The profit and the share that has died, if the pen were harvested after each month."""
    stocked, ration, aerators = 5.0 * x[0], x[1] / 10, x[2]
    # Fish are in thousands and weigh kilograms, and feed beyond their appetite is wasted.
    alive, weight, spent = 1.0, 0.3, prices[2] * stocked
    eaten = ration * (1 - 0.3 * ration)
    for month in range(len(growth)):
        appetite = growth[month] * (0.25 + weight * (0.25 - 0.03 * weight))
        tonnes = stocked * alive * weight
        stress = max(tonnes * (0.4 + 0.6 * ration) / (oxygen[month] * (1 + 0.12 * aerators)) - 1, 0)
        spent += prices[1] * stocked * alive * appetite * ration + prices[3] * aerators + prices[4]
        weight += appetite * eaten
        alive *= 0.995 - min(0.6 * stress, 0.6)
        # Small fish fetch less by the kilogram.
        profit[month] = prices[0] * min(0.6 + 0.1 * weight, 1) * stocked * alive * weight - spent
        dead[month] = 1 - alive


class Salmon(Case):
    """A pen's stock, ration, aerators and months at sea, for the most profit, with few deaths.

    A crowded pen is far noisier than a thin one, as oxygen can run out. Streams do not share.
    """

    maximize = True
    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        most, months = (20, 25, 30)[number % 3], 20
        # Smolts in five thousands, and the ration in tenths of the feed table's.
        self.bounds = between(1, most + 15) + between(6, 13) + between(0, 6) + between(10, months)
        warmth = np.sin(2 * np.pi * (np.arange(months) / 12 + rng.random()))
        self.growth = (1 + 0.25 * warmth) * skewed(rng, 0.05, 1) * skewed(rng, 0.1, months)
        # The tonnes of fish that the water can carry, which are fewest in summer.
        carried = most * rng.uniform(9, 13) * (1 - 0.15 * warmth)
        self.oxygen = carried * skewed(rng, 0.1, 1) * skewed(rng, 0.18, months)
        # Of salmon, feed and smolts, and a month of an aerator and of the site.
        usual = rng.uniform([5.5, 1.4, 1.5, 2, 4], [7, 1.8, 2.5, 4, 8])
        self.prices = usual * [1, 1, 1, most / 15, most / 20] * skewed(rng, 0.05, 5)
        self.limits = [at_most(rng.uniform(0.11, 0.15))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        profit, dead = _rearing(x, self.growth[day], self.oxygen[day], self.prices[day])
        return profit[..., x[3] - 1], dead[..., x[3] - 1]

    def candidates(self) -> tuple[Ints, Floats]:
        pens = (_rearing(x, self.growth, self.oxygen, self.prices) for x in grid(self.bounds[:3]))
        means = np.array([[output.mean(axis=0) for output in pen] for pen in pens])
        harvests = means[..., self.bounds[3][0] - 1 :]
        return grid(self.bounds), harvests.swapaxes(1, 2).reshape(-1, 2)


class Beams(Case):
    """Weights of 4 to 6 radiotherapy beams, for the least dose to healthy tissue, with five limits.

    Three points of the tumour have floors and two organs have ceilings. The patient lies a little
    differently each day, so a dose at a beam's edge is noisy.
    """

    def __init__(self, rng: Generator, number: int) -> None:
        beams = 4 + number % 3
        self.bounds = between(0, 12, beams)
        # Places are complex numbers, in centimetres from the middle of the tumour.
        rim = 1.8 * np.exp(2j * np.pi * (np.arange(3) / 3 + rng.random()))
        organs = rng.uniform(3.5, 5, 2) * np.exp(2j * np.pi * rng.random(2))
        tissue = rng.uniform(3, 9, 12) * np.exp(2j * np.pi * rng.random(12))
        shifts = rng.normal(0, rng.uniform(0.3, 0.5), (DAYS, 2)) @ [1, 1j]
        headings = np.exp(2j * np.pi * (np.arange(beams) + rng.uniform(0, 0.7, beams)) / beams)
        seen = (np.concatenate([rim, organs, tissue]) + shifts[:, None])[..., None] / headings
        depths = rng.uniform(7, 14, beams) + seen.real
        across = 0.03 + 1 / (1 + np.exp((abs(seen.imag) - 2.5) / 0.4))
        doses = np.exp(-0.05 * depths) * across * skewed(rng, 0.03, 1, 1)
        self.doses = np.concatenate([doses[:, 5:].mean(axis=1, keepdims=True), doses[:, :5]], 1)
        # The prescription is one that some fairly even plan meets with some room.
        reached = self.doses.mean(axis=0) @ rng.integers(4, 9, beams)
        self.limits = [at_least(0.95 * reached[1:4].min(), j) for j in (1, 2, 3)]
        self.limits += [at_most(reached[j] * rng.uniform(1, 1.15), j) for j in (4, 5)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return (self.doses[day] @ x).T

    def best(self, margins: Floats) -> Ints | None:
        usual, others = self.doses.mean(axis=0), grid(self.bounds[1:])
        means = others @ usual[:, 1:].T
        # Given the others, the first beam is best at the least weight that reaches the floors.
        floors = margins[:3] + [limit.bound for limit in self.limits[:3]]
        first = np.ceil((floors - means[:, 1:4]) / usual[1:4, 0]).max(axis=1).clip(min=0)
        means += first[:, None] * usual[:, 0]
        inside = np.flatnonzero((first <= self.bounds[0][-1]) & self.meets(means, margins))
        if not len(inside):
            return None
        row = inside[means[inside, 0].argmin()]
        return np.append(int(first[row]), others[row])
