"""Bookings, thresholds, a fit and a timetable, each with a plateau or several basins."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Case, Day, Outputs, at_most, between
from ..compiling import vectorised
from ..noise import skewed
from ..optima import ascending


class Hotel(Case):
    """How many bookings to take, for the most revenue, with a limit on the guests turned away.

    Their count is 0 on most nights, and above the demand the range is a plateau.
    """

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.rooms = int(rng.integers(60, 260))
        absent = rng.uniform(0.1, 0.25)
        requests = rng.poisson(self.rooms / (1 - absent) * 1.15 * skewed(rng, 0.15, 1))
        self.bounds = between(0, 800)
        bookings = np.array(self.bounds[0])
        shows = rng.random((DAYS, len(bookings))) > absent * skewed(rng, 0.2, 1)
        self.guests = (shows & (bookings > 0) & (bookings <= requests)).cumsum(axis=1)
        self.rate = rng.uniform(80, 180)
        self.compensation = self.rate * rng.uniform(0.6, 1.5)
        self.limits = [at_most(self.rooms * rng.uniform(0.002, 0.005))]

    def outputs(self, x: Ints, day: Day) -> Outputs:
        guests = self.guests[day, x[0]]
        walked = np.maximum(guests - self.rooms, 0)
        return self.rate * (guests - walked) - self.compensation * walked, walked

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        return designs, self.exact(designs)


@vectorised("(f8, f8, f8[:], f8[:], f8[:])", "(),(),(t)->(t),()")
def _digging(stop: float, start: float, prices: Floats, dug: Floats, starts: Floats) -> None:
    working, count = False, 0
    for week in range(len(prices)):
        works = (prices[week] >= start) | (working & (prices[week] >= stop))
        count += works & ~working
        dug[week] = working = works
    starts[0] = count


@vectorised("(f8, f8, f8[:], f8[:])", "(),(),(t)->(t)")
def _proceeds(sell: float, holding: float, prices: Floats, worth: Floats) -> None:
    """What each week's ore will fetch, less its storage. The last week clears the yard."""
    worth[-1] = prices[-1]
    for week in range(len(prices) - 2, -1, -1):
        worth[week] = prices[week] if prices[week] >= sell else worth[week + 1] - holding


class Mine(Case):
    """The ore prices at which to stop digging, to start and to sell, for most profit. No limits.

    The price reverts to its mean. A threshold that it never crosses makes a plateau.
    """

    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        memory, paths = rng.uniform(0.7, 0.85), rng.normal(size=(DAYS, 52))
        for week in range(1, 52):
            paths[:, week] = memory * paths[:, week - 1] + np.sqrt(1 - memory**2) * paths[:, week]
        self.prices = 100 * np.exp(rng.uniform(0.15, 0.22) * paths)
        self.cost, self.holding = rng.uniform(92, 104), rng.uniform(1.5, 3.5)
        self.restart = rng.uniform(10, 35)
        # In steps of 3% of the usual price.
        self.bounds = between(15, 55, 3)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        stop, start, sell = 3.0 * x
        dug, starts = _digging(stop, start, self.prices[day])
        margins = _proceeds(sell, self.holding, self.prices[day]) - self.cost
        return ((dug * margins).sum(axis=-1) - self.restart * starts,)

    def candidates(self) -> tuple[Ints, Floats]:
        sells = np.array(self.bounds[2])
        margins = _proceeds(3.0 * sells[:, None], self.holding, self.prices) - self.cost
        margins = margins.reshape(len(sells), -1)
        # A price to stop above the price to start acts as one equal to it.
        pairs, profits = ascending(self.bounds[0], 2), []
        for chunk in np.array_split(3.0 * pairs, 20):
            dug, starts = _digging(*chunk.T[..., None], self.prices)
            sales = dug.reshape(len(chunk), -1) @ margins.T / DAYS
            profits.append(sales - self.restart * starts.mean(axis=1, keepdims=True))
        designs = np.column_stack([pairs.repeat(len(sells), axis=0), np.tile(sells, len(pairs))])
        return designs, np.concatenate(profits).reshape(-1, 1)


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


class Timetable(Case):
    """4 to 8 departures of a shuttle in order, for the least mean wait. No limits.

    Passengers come off trains in bunches, and each choice of trains to meet is a basin.
    """

    ordered = True

    def __init__(self, rng: Generator, number: int) -> None:
        # The last shuttle always leaves at the close.
        self.close = 180
        self.minutes = np.arange(self.close)
        rates = np.full((DAYS, self.close), rng.uniform(0.3, 0.8))
        for due in rng.uniform(5, 165, rng.integers(5, 10)):
            offsets = (self.minutes - due - 4 * skewed(rng, 0.7, 1)) / 3
            rates += rng.uniform(1.5, 6) * skewed(rng, 0.2, 1) * np.exp(-offsets * offsets / 2)
        passengers = rng.poisson(rates)
        self.shares = passengers / passengers.sum(axis=1, keepdims=True)
        self.bounds = between(0, self.close, 4 + number % 5)

    def outputs(self, x: Ints, day: Day) -> Outputs:
        departures = np.append(np.sort(x), self.close)
        waits = departures[departures.searchsorted(self.minutes, "right")] - self.minutes
        return (self.shares[day] @ waits,)

    def best(self, margins: Floats) -> Ints | None:
        shares, times = self.shares.mean(axis=0), np.array(self.bounds[0])
        came, clock = (np.append(0, part.cumsum()) for part in (shares, shares * self.minutes))
        # The wait of those who come between one departure (row) and the next (column).
        headways = times * (came - came[:, None]) - (clock - clock[:, None])
        headways[times[:, None] > times] = np.inf
        least, earlier = headways[0], []
        for _ in self.bounds:
            options = least[:, None] + headways
            least = options.min(axis=0)
            earlier.append(options.argmin(axis=0))
        departures = [self.close]
        for before in reversed(earlier):
            departures.append(before[departures[-1]])
        return np.array(departures[:0:-1])
