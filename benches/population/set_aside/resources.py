"""Farming and energy."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..compiling import vectorised
from ..noise import skewed


def _persistent(rng: Generator, memory: float, steps: int) -> Floats:
    """Standard normal paths (days, steps), with this correlation from one step to the next."""
    paths = rng.normal(size=(DAYS, steps))
    for step in range(1, steps):
        paths[:, step] = memory * paths[:, step - 1] + np.sqrt(1 - memory**2) * paths[:, step]
    return paths


class Feed(Case):
    """A blend of 4 or 5 ingredients, for the least noisy cost, with few mixes off specification.

    One limit is on the share with too little protein, and one on the share with too much fibre.
    """

    MIXES = 3
    # A part is 2% of the blend.
    total = 50

    def __init__(self, rng: Generator, number: int) -> None:
        # Price a tonne, percent protein and fibre, how much deliveries vary, and the most parts.
        prices, protein, fibre, variation, most = np.array(
            [
                (220, 8.5, 2.3, 0.08, 45),  # maize
                (440, 46, 4.5, 0.04, 22),  # soybean meal
                (150, 15.5, 10, 0.12, 12),  # wheat bran
                (245, 27, 7.5, 0.16, 13),  # distillers' grains
                (280, 35, 12, 0.08, 10),  # rapeseed meal
            ][: 5 - number % 2]
        ).T
        size = len(prices)
        self.bounds = [range(int(parts) + 1) for parts in most]
        self.prices = prices * rng.uniform(0.9, 1.1, size) * skewed(rng, 0.08, size) / self.total
        lots = np.stack([skewed(rng, spread, 2, self.MIXES) for spread in variation], axis=-1)
        usual = np.array([protein, fibre]) * rng.uniform(0.93, 1.07, (2, size))
        specification = rng.uniform([16, 4.6], [20, 5.8])
        # Positive where an ingredient pulls its mix off specification.
        misses = (lots * usual[:, None] - specification[:, None, None]) * [[[-1]], [[1]]]
        self.misses = np.ascontiguousarray(misses)
        self.limits = [at_most(rng.uniform(0.05, 0.15), nutrient + 1) for nutrient in range(2)]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        off = (self.misses[day] @ x > 0).sum(axis=-1) / self.MIXES
        return self.prices[day] @ x, *off.T

    def candidates(self) -> tuple[Ints, Floats]:
        others = grid(self.bounds[1:])
        designs = np.column_stack([self.total - others.sum(axis=1), others])
        designs = designs[np.isin(designs[:, 0], self.bounds[0])]
        means = [designs @ self.prices.mean(axis=0)]
        for nutrient in range(2):
            mixes = self.misses[:, nutrient].reshape(-1, len(self.bounds)).T.copy()
            off = [np.count_nonzero(x @ mixes > 0) for x in designs.astype(float)]
            means.append(np.array(off) / (DAYS * self.MIXES))
        return designs, np.column_stack(means)


class Fertiliser(Case):
    """Nitrogen on 6 to 12 fields, for the most profit, with a limit on the nitrate that leaches.

    Both outputs follow the season's weather, and the leaching is skewed.
    """

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        fields = (8, 12, 6, 10)[number % 4]
        areas = rng.uniform(5, 25, fields)
        self.areas = areas / areas.sum()
        # In tens of kilograms a hectare.
        self.bounds = between(0, 30, fields)
        season = skewed(rng, 0.1, 1) * skewed(rng, 0.08, fields)
        self.potential = rng.uniform(7, 12, fields) * season
        self.soil = rng.uniform(20, 80, fields) * skewed(rng, 0.3, fields)
        self.response = rng.uniform(0.009, 0.015, fields) / season
        # Sandy fields lose more of their surplus, and all lose more in a wet winter.
        drainage = rng.uniform(0.2, 1.2, fields) * skewed(rng, 0.5, 1)
        self.washed_out = -np.expm1(-drainage)
        self.grain, self.nitrogen = rng.uniform(160, 230) * skewed(rng, 0.08), rng.uniform(0.8, 1.3)
        self.upkeep = rng.uniform(600, 850)
        leached = self._listing[1][:, 1]
        # The rule asks for a cut from what the most profitable plan leaches.
        self.limits = [at_most(leached.min() + np.ptp(leached) * rng.uniform(0.45, 0.75))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        profits, leached = self._hectares(x, day)
        return profits @ self.areas, leached @ self.areas

    def _hectares(self, x: Ints | int, day: Day) -> tuple[Floats, Floats]:
        """The profit and the leaching on a hectare of each field, by Mitscherlich's yield curve."""
        supply = self.soil[day] + 10 * x
        growth = -np.expm1(-self.response[day] * supply)
        sales = self.grain[day, None] * self.potential[day] * growth
        surplus = supply - 0.9 * growth / self.response[day]
        return sales - 10 * self.nitrogen * x - self.upkeep, surplus * self.washed_out[day]

    def candidates(self) -> tuple[Ints, Floats]:
        rates = self.bounds[0]
        parts = np.array([np.mean(self._hectares(rate, slice(None)), axis=1) for rate in rates])
        designs, means = np.zeros((1, 0), np.int64), np.zeros((1, 2))
        # Fields add up, so a plan for some of them that another beats on both counts can go.
        for field in (parts * self.areas).transpose(2, 0, 1):
            useful = field[: field[:, 0].argmax() + 1]
            sums = (useful[:, None] + means).reshape(-1, 2)
            order = sums[:, 1].argsort(kind="stable")
            kept = order[sums[order, 0] >= np.maximum.accumulate(sums[order, 0])]
            rate, plan = np.divmod(kept, len(means))
            designs, means = np.column_stack([designs[plan], rate]), sums[kept]
        return designs, means


@vectorised("(f8[:], f8[:], f8, f8[:], f8[:])", "(t),(b),()->(b),(b)")
def _dispatch(
    needs: Floats, batteries: Floats, generator: float, burnt: Floats, unserved: Floats
) -> None:
    """For each size of battery, the energy that comes from diesel and the energy that is shed."""
    charge = batteries / 2
    burnt[:], unserved[:] = 0, 0
    for need in needs:
        if need < 0:
            for size in range(len(charge)):
                # A round trip loses 15%.
                charge[size] = min(charge[size] - 0.85 * need, batteries[size])
        else:
            for size in range(len(charge)):
                short = max(need - charge[size], 0.0)
                charge[size] = max(charge[size] - need, 0.0)
                burnt[size] += min(short, generator)
                unserved[size] += max(short - generator, 0.0)


class Microgrid(Case):
    """An island's panels, turbines and batteries, for the least noisy cost, with little load shed.

    The diesel generator is too small for the peak, and streams do not share.
    """

    shares_streams = False

    def __init__(self, rng: Generator, number: int) -> None:
        # A week in steps of four hours. The unit of energy is a step's mean load.
        profile, daylight = [0.6, 0.85, 1.05, 1.05, 1.45, 1.0], [0, 0.6, 2.4, 2.4, 0.6, 0]
        self.load = np.tile(profile, 7) * skewed(rng, 0.1, 1) * skewed(rng, 0.12, 42)
        clear = rng.beta(3, 2, (DAYS, 7)) * skewed(rng, 0.2, 1) / 0.6
        self.sun = rng.uniform(0.06, 0.09) * np.kron(clear, daylight)
        speeds = rng.uniform(6, 7.5) * np.exp(0.45 * _persistent(rng, 0.8, 42))
        self.wind = rng.uniform(0.35, 0.5) * np.clip((speeds**3 - 27) / (12**3 - 27), 0, 1)
        self.module, self.generator = rng.uniform(0.25, 0.35), rng.uniform(0.55, 0.85)
        self.prices = rng.uniform([5, 13, 5], [8, 20, 9])
        self.fuel = rng.uniform(5, 8)
        self.bounds = between(0, 30) + between(0, 10) + between(0, 19)
        self.limits = [at_most(rng.uniform(0.01, 0.03))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        burnt, shed = self._week(x[0], x[1], x[2:], day)
        return self.prices @ x + self.fuel * burnt[..., 0], shed[..., 0]

    def _week(self, panels: int, turbines: int, modules: Ints, day: Day) -> tuple[Floats, Floats]:
        load = self.load[day]
        needs = load - panels * self.sun[day] - turbines * self.wind[day]
        burnt, unserved = _dispatch(needs, self.module * modules, self.generator)
        return burnt, unserved / load.sum(axis=-1, keepdims=True)

    def candidates(self) -> tuple[Ints, Floats]:
        designs, modules = grid(self.bounds), np.array(self.bounds[2])
        weeks = (self._week(*plant, modules, slice(None)) for plant in grid(self.bounds[:2]))
        burnt, shed = np.hstack([np.mean(week, axis=1) for week in weeks])
        return designs, np.column_stack([designs @ self.prices + self.fuel * burnt, shed])
