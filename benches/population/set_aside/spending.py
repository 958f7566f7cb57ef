"""Money spread over many places, whose outcomes add up."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..noise import skewed


def _undominated(parts: Iterable[Floats]) -> tuple[Ints, Floats]:
    """The picks of one row from each part whose sums no others undercut in both columns."""
    sums, trail = np.zeros((1, 2)), []
    for part in parts:
        wider = (part[:, None] + sums).reshape(-1, 2)
        order = np.argsort(wider[:, 1], kind="stable")
        record = np.minimum.accumulate(wider[order, 0])
        kept = order[np.diff(record, prepend=np.inf) < 0]
        trail.append(np.divmod(kept, len(sums)))
        sums = wider[kept]
    rows, picks = np.arange(len(sums)), []
    for pick, parent in reversed(trail):
        picks.append(pick[rows])
        rows = parent[rows]
    return np.column_stack(picks[::-1]), sums


class Levees(Case):
    """A wall and pumps for 3 to 6 districts, for the least noisy cost, with few homes flooded.

    Any wall has a fixed charge, and traps rain that only then needs pumps. Both outputs are skewed.
    """

    WINTERS = 20

    def __init__(self, rng: Generator, number: int) -> None:
        districts = 3 + number % 4
        # The wall is in quarters of a metre.
        self.bounds = (between(0, 14) + between(0, 8)) * districts
        river = rng.gumbel(0, rng.uniform(0.35, 0.5), (DAYS, self.WINTERS, 1))
        ground = rng.uniform(0.1, 1.3, districts)
        self.crests = river + rng.normal(0, 0.1, (DAYS, self.WINTERS, districts)) - ground
        self.rain = rng.uniform(0.05, 0.14, districts) * skewed(rng, 0.6, self.WINTERS, 1)
        homes = rng.uniform(1, 5, districts)
        self.homes = 100 * homes / homes.sum()
        # Yearly charges, in units of the cost of repairing one home in a hundred.
        length = rng.uniform(0.6, 1.4, districts) / districts
        self.footing, self.earth = rng.uniform(2.5, 5) * length, rng.uniform(0.03, 0.06) * length
        self.pump = rng.uniform(0.4, 0.8) / districts
        # The standard asks for fewer floods than would pay for themselves.
        self.limits = [at_most(self._listing[1][:, 1].max() * rng.uniform(0.35, 0.7))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        costs, flooded = self._districts(x[::2], x[1::2], day)
        return costs.sum(axis=-1), flooded.sum(axis=-1)

    def _districts(self, walls: Ints, pumps: Ints, day: Day) -> tuple[Floats, Floats]:
        crests, walled = self.crests[day], walls > 0
        ponds = np.maximum(self.rain[day] - 0.08 * pumps, 0) * walled
        depths = np.where(crests > walls / 4, crests, ponds)
        damage = (depths / (depths + 0.5)).sum(axis=-2) * (self.homes / self.WINTERS)
        # Water comes in over a doorstep of 15 centimetres.
        flooded = (depths > 0.15).sum(axis=-2) * (self.homes / self.WINTERS)
        works = self.footing * walled + self.earth * walls**2 + self.pump * pumps
        return works + damage, flooded

    def candidates(self) -> tuple[Ints, Floats]:
        schemes = grid(self.bounds[:2])
        parts = np.array([np.mean(self._districts(*s, slice(None)), axis=1) for s in schemes])
        picks, means = _undominated(parts.transpose(2, 0, 1))
        return schemes[picks].reshape(len(picks), -1), means


class Keywords(Case):
    """Bids on 16 to 36 search terms, for the most takings, with a limit on the day's spend.

    No term is more than a small part of either, and a higher bid brings more noise to both.
    """

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.terms = np.arange((16, 36, 22, 28)[number % 4])
        size, bids = len(self.terms), np.arange(13)
        self.bounds = between(0, bids[-1], size)
        # A bid wins each click whose price is no higher, and pays that price.
        going = rng.uniform(3, 8, (size, 1)) * skewed(rng, 0.15, size, 1)
        won = bids**3 / (bids**3 + going**3)
        traffic = rng.uniform(20, 90, (size, 1)) * skewed(rng, 0.15, 1, 1)
        clicks = rng.poisson(traffic * np.diff(won, prepend=0))
        orders = rng.binomial(clicks, rng.uniform(0.03, 0.15, (size, 1)))
        self.orders = orders.cumsum(axis=-1).astype(np.int16)
        self.spend = (clicks * bids).cumsum(axis=-1).astype(np.int16)
        self.baskets = rng.uniform(60, 140, size)
        everything = self.spend[..., -1].mean(axis=0).sum()
        self.limits = [at_most(everything * rng.uniform(0.25, 0.55))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        takings = self.orders[day, self.terms, x] @ self.baskets
        return takings, self.spend[day, self.terms, x].sum(axis=-1)

    def candidates(self) -> tuple[Ints, Floats]:
        takings = self.orders.mean(axis=0) * self.baskets[:, None]
        designs, sums = _undominated(np.stack([-takings, self.spend.mean(axis=0)], axis=-1))
        return designs, sums * [-1, 1]
