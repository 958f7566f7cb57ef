"""Limits on ratios of totals and on percentiles."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Outputs, at_most
from ..noise import counts, skewed
from ..optima import cheapest
from ..stated import GRID, Stated, Values, levels, pooled


def _present(people: Ints) -> Ints:
    """Which places (..., the most people) are taken."""
    return np.arange(people.max()) < people[..., None]


def _arrivals(rng: Generator, people: Ints, hours: float) -> Floats:
    """Times in order (..., the most people), which peak in the middle of the day."""
    present = _present(people)
    return np.sort(np.where(present, hours * rng.beta(1.6, 1.6, present.shape), hours))


class Platelets(Stated):
    """A blood bank's weekday and Friday stock, for the least share wasted, with few units short."""

    form = "ratio"

    def __init__(self, rng: Generator, number: int) -> None:
        week = rng.uniform(6, 11) * np.append(rng.uniform(0.8, 1.2, 5), rng.uniform(0.5, 0.8, 2))
        needs = counts(rng, np.tile(week, 3) * skewed(rng, 0.3, 21), rng.uniform(0.15, 0.3))
        self.needs, self.life = np.ascontiguousarray(needs.T), 3 + number % 2
        self.limits = [at_most(rng.uniform(0.015, 0.04))]
        variables = {"weekday": sc.Integer(3, 50), "friday": sc.Integer(3, 70)}
        self.state(variables, "wasted / bought", [f"short / needed <= {self.limits[0].bound}"])

    def measures(self, x: Values) -> Outputs:
        bought, wasted, short = _bank(self.needs, self.life, x["weekday"], x["friday"])
        return pooled(wasted, bought), pooled(short, self.needs.sum(axis=0))

    def replication(self, x: Values, day: int) -> Values:
        needs = self.needs[:, [day]]
        bought, wasted, short = _bank(needs, self.life, x["weekday"], x["friday"])[:, 0]
        return {"bought": bought, "wasted": wasted, "short": short, "needed": needs.sum()}

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        totals = [_bank(self.needs, self.life, *x).sum(axis=1) for x in designs]
        bought, wasted, short = np.transpose(totals)
        return designs, np.column_stack([wasted / bought, short / self.needs.sum()])


@njit(cache=True)
def _bank(needs: Floats, life: int, weekday: int, friday: int) -> Floats:
    """The units bought, wasted and short (3, runs). The oldest go first; none come at weekends."""
    dates, runs = needs.shape
    bought = np.zeros((dates + life, runs))
    gone, totals = np.zeros(runs), np.zeros((3, runs))
    for date in range(dates):
        level = weekday if date % 7 < 4 else friday if date % 7 == 4 else 0
        for run in range(runs):
            so_far = max(bought[date + life - 1, run], gone[run] + level)
            bought[date + life, run] = so_far
            used = min(needs[date, run], so_far - gone[run])
            expired = max(bought[date + 1, run] - gone[run] - used, 0.0)
            gone[run] += used + expired
            totals[1, run] += expired
            totals[2, run] += needs[date, run] - used
    totals[0] = bought[-1]
    return totals


class Chargers(Stated):
    """Plugs at 2 to 4 sites and the bays to queue in, with short waits and few cars turned away."""

    form = "ratio"

    def __init__(self, rng: Generator, number: int) -> None:
        sites = 2 + number % 3
        self.cars = counts(rng, rng.uniform(20, 60, sites), rng.uniform(0.2, 0.35)).astype(int)
        self.arrivals = _arrivals(rng, self.cars, 600)
        # All the cars charge slowly on a cold day.
        self.stays = 45 * skewed(rng, 0.15, 1, 1) * skewed(rng, 0.5, *self.arrivals.shape[1:])
        self.prices = np.append(rng.integers(25, 50, sites), sites * rng.integers(2, 5))
        self.limits = [at_most(rng.uniform(4, 9)), at_most(rng.uniform(0.02, 0.06), 2)]
        variables = {"plugs": sc.Integer(1, 15, size=sites), "bays": sc.Integer(0, 9)}
        plugs = " + ".join(f"{price}*plugs[{i}]" for i, price in enumerate(self.prices[:-1]))
        wait, share = (limit.bound for limit in self.limits)
        limits = [f"wait <= {wait}", f"refused / cars <= {share}"]
        self.state(variables, f"{plugs} + {self.prices[-1]}*bays", limits)

    def _site(self, site: int, plugs: int, bays: int) -> Floats:
        own = self.arrivals[:, site], self.stays[:, site], self.cars[:, site]
        return _forecourt_days(*own, plugs, bays)

    def measures(self, x: Values) -> Outputs:
        waited, served = sum(self._site(i, plugs, x["bays"]) for i, plugs in enumerate(x["plugs"]))
        cars, cost = self.cars.sum(axis=1), self.prices @ np.append(x["plugs"], x["bays"])
        return cost, pooled(waited, served), pooled(cars - served, cars)

    def replication(self, x: Values, day: int) -> Values:
        each = zip(self.arrivals[day], self.stays[day], self.cars[day], x["plugs"], strict=True)
        waits = np.concatenate([_forecourt(*site, x["bays"]) for site in each])
        cars = self.cars[day].sum()
        return {"wait": sc.Samples(waits), "refused": cars - len(waits), "cars": cars}

    def candidates(self) -> tuple[Ints, Floats]:
        designs, totals = grid(self.bounds), 0
        for site in range(self.cars.shape[1]):
            table = np.zeros((self.bounds[0].stop, self.bounds[-1].stop, 2))
            for plugs in self.bounds[0]:
                for bays in self.bounds[-1]:
                    table[plugs, bays:] = self._site(site, plugs, bays).sum(axis=1)
                    if table[plugs, bays, 1] == self.cars[:, site].sum():
                        break
            totals = totals + table[designs[:, site], designs[:, -1]]
        waited, served = totals.T
        refused = 1 - served / self.cars.sum()
        return designs, np.column_stack([designs @ self.prices, waited / served, refused])


@njit(cache=True)
def _forecourt(arrivals: Floats, stays: Floats, cars: int, plugs: int, bays: int) -> Floats:
    """The waits of the cars that find a plug or a bay."""
    free, starts, waits, served = np.zeros(plugs), np.empty(cars), np.empty(cars), 0
    for car in range(cars):
        now = arrivals[car]
        if free[0] > now and (bays == 0 or (served >= bays and starts[served - bays] > now)):
            continue
        start = max(free[0], now)
        starts[served], waits[served] = start, start - now
        served += 1
        _engage(free, start + stays[car])
    return waits[:served]


@njit(cache=True)
def _forecourt_days(arrivals: Floats, stays: Floats, cars: Ints, plugs: int, bays: int) -> Floats:
    """The total wait and the cars served, (2, days)."""
    totals = np.empty((2, len(cars)))
    for day in range(len(cars)):
        waits = _forecourt(arrivals[day], stays[day], cars[day], plugs, bays)
        totals[0, day], totals[1, day] = waits.sum(), len(waits)
    return totals


@njit(cache=True, inline="always")
def _engage(free: Floats, until: float) -> None:
    """Takes the first server. `free` holds when each is next free, earliest first."""
    for place in range(len(free) - 1):
        free[place] = min(free[place + 1], until)
        until = max(free[place + 1], until)
    free[-1] = until


class Screening(Stated):
    """Alarm scores for 3 to 7 kinds of payment, for the fewest reviews, with few frauds missed."""

    form = "ratio"

    def __init__(self, rng: Generator, number: int) -> None:
        kinds = 3 + number % 5
        self.honest = counts(rng, rng.permutation(np.geomspace(300, 2500, kinds)), 0.15)
        self.drift = skewed(rng, 0.2, kinds)
        # Frauds come in waves, and those of one day are alike in how well they hide.
        rates = rng.uniform(10, 18) * rng.dirichlet(np.full(kinds, 8)) * skewed(rng, 0.5, kinds)
        frauds = counts(rng, rates, 0.4).astype(int)
        self.frauds = frauds.sum(axis=1)
        self.dates, self.kinds, _ = np.nonzero(_present(frauds))
        self.starts = np.append(0, self.frauds.cumsum())
        plainness = rng.uniform(4.5, 6.5, kinds) + rng.normal(0, 0.5, (DAYS, kinds))
        self.scores = rng.normal(plainness[self.dates, self.kinds], 1.3)
        self.limits = [at_most(rng.uniform(0.08, 0.18))]
        limit = f"missed / frauds <= {self.limits[0].bound}"
        self.state({"alarm": sc.Real(1, 8, size=kinds)}, "reviews", [limit])

    @staticmethod
    def _flagged(alarm: Floats) -> Floats:
        """The share of honest payments that score higher, on a usual day."""
        return 1 / (1 + np.exp(1.1 * (alarm - 1)))

    def measures(self, x: Values) -> Outputs:
        missed = np.bincount(self.dates, self.scores < x["alarm"][self.kinds], DAYS)
        false = (self.honest * self.drift) @ self._flagged(x["alarm"])
        return false + self.frauds - missed, pooled(missed, self.frauds)

    def replication(self, x: Values, day: int) -> Values:
        own, frauds = slice(*self.starts[day : day + 2]), self.frauds[day]
        missed = (self.scores[own] < x["alarm"][self.kinds[own]]).sum()
        false = (self.honest[day] * self.drift[day]) @ self._flagged(x["alarm"])
        return {"reviews": false + frauds - missed, "missed": missed, "frauds": frauds}

    def candidates(self) -> tuple[Ints, Floats]:
        """For each number of frauds missed, the fewest false alarms, by dynamic programming."""
        alarms, frauds = levels(self.variables["alarm"]), self.frauds.sum()
        size = int(self.limits[0].bound * frauds) + 1
        least, stages = np.append(0, np.full(size - 1, np.inf)), []
        for kind, honest in enumerate((self.honest * self.drift).mean(axis=0)):
            misses = np.searchsorted(np.sort(self.scores[self.kinds == kind]), alarms)
            options = np.full((GRID + 1, size), np.inf)
            for k in np.flatnonzero(misses < size):
                false = honest * self._flagged(alarms[k])
                options[k, misses[k] :] = least[: size - misses[k]] + false
            least = options.min(axis=0)
            stages.append((options.argmin(axis=0), misses))
        missed = left = np.flatnonzero(np.isfinite(least))
        columns = []
        for choices, misses in reversed(stages):
            columns.insert(0, choices[left])
            left = left - misses[columns[0]]
        reviews = least[missed] + (frauds - missed) / DAYS
        return np.column_stack(columns), np.column_stack([reviews, missed / frauds])


class Tramway(Stated):
    """The least slack in 3 or 4 legs of a route, with a limit on a percentile of riders' delays."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        legs, trips = 3 + number % 2, 6
        traffic = skewed(rng, rng.uniform(0.2, 0.35), 1, 1)
        self.holdups = rng.uniform(4, 10, legs) * traffic * skewed(rng, 0.55, trips, legs)
        # More people ride on the days when the roads are full.
        riders = rng.uniform(5, 20, legs) * np.sqrt(traffic) * skewed(rng, 0.3, trips, 1)
        self.riders = rng.poisson(riders)
        self.everyone = self.riders.sum(axis=(1, 2))
        self.aboard = np.rint(self.riders.mean(axis=(0, 1))[::-1].cumsum()[::-1] + 20).astype(int)
        level, self.minutes = rng.choice([85, 90, 95]), round(rng.uniform(3, 6), 1)
        self.limits = [at_most(1 - level / 100)]
        cost = " + ".join(f"{aboard}*slack[{i}]" for i, aboard in enumerate(self.aboard))
        limit = f"p{level}(delay) <= {self.minutes}"
        self.state({"slack": sc.Integer(0, 30, size=legs)}, cost, [limit])

    def measures(self, x: Values) -> Outputs:
        late = _late_riders(self.holdups, self.riders, x["slack"], self.minutes)
        return self.aboard @ x["slack"], pooled(late, self.everyone)

    def replication(self, x: Values, day: int) -> Values:
        delays, behind = np.empty_like(self.holdups[day]), 0
        for leg, slack in enumerate(x["slack"]):
            delays[:, leg] = behind = np.maximum(behind + self.holdups[day, :, leg] - slack, 0)
        return {"delay": sc.Samples(np.repeat(delays, self.riders[day].ravel()))}

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.aboard, margins)


@njit(cache=True)
def _late_riders(holdups: Floats, riders: Ints, slack: Ints, minutes: float) -> Floats:
    """How many get off later than `minutes` on each day. A tram that is early waits."""
    days, trips, legs = holdups.shape
    late = np.zeros(days)
    for day in range(days):
        count = 0
        for trip in range(trips):
            behind = 0.0
            for leg in range(legs):
                behind = max(behind + holdups[day, trip, leg] - slack[leg], 0.0)
                count += riders[day, trip, leg] * (behind > minutes)
        late[day] = count
    return late


class Helpdesk(Stated):
    """Juniors, seniors and how many seniors to keep free, with a percentile for each urgency."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        self.tickets = counts(rng, rng.uniform(70, 130, 1), 0.2)[:, 0].astype(int)
        self.arrivals = _arrivals(rng, self.tickets, 480)
        places = self.arrivals.shape[1]
        share = rng.uniform(0.2, 0.35) * skewed(rng, 0.25, 1)
        self.urgent = (rng.random((DAYS, places)) < share) & _present(self.tickets)
        self.work = rng.uniform(25, 35) * skewed(rng, 0.1, 1) * skewed(rng, 0.8, places)
        urgent = self.urgent.sum(axis=1)
        self.totals = np.column_stack([self.tickets - urgent, urgent])
        self.wages = rng.integers([13, 30], [17, 37])
        self.targets = np.array([rng.integers(15, 31), rng.integers(3, 9)], dtype=float)
        usual, strict = (80, 85)[number % 2], (90, 95)[number // 2 % 2]
        self.limits = [at_most(1 - usual / 100), at_most(1 - strict / 100, 2)]
        variables = {
            "juniors": sc.Integer(1, 25),
            "seniors": sc.Integer(1, 20),
            "reserve": sc.Integer(0, 6),
        }
        routine, urgent = self.targets
        limits = [f"p{usual}(routine) <= {routine}", f"p{strict}(urgent) <= {urgent}"]
        self.state(variables, "{}*juniors + {}*seniors".format(*self.wages), limits)

    def _late(self, team: Ints, most: Floats) -> Floats:
        bank = self.arrivals, self.work, self.urgent, self.tickets
        return _late_tickets(*bank, np.array(team), self.targets, most)

    def measures(self, x: Values) -> Outputs:
        team = [x[name] for name in self.variables]
        late = self._late(team, np.full(2, np.inf))
        return self.wages @ team[:2], *pooled(late, self.totals).T

    def replication(self, x: Values, day: int) -> Values:
        own = self.arrivals[day], self.work[day], self.urgent[day], self.tickets[day]
        waits = _desk(*own, np.array([x[name] for name in self.variables]))
        urgent = self.urgent[day, : len(waits)]
        return {"routine": sc.Samples(waits[~urgent]), "urgent": sc.Samples(waits[urgent])}

    def best(self, margins: Floats) -> Ints | None:
        most = ([limit.bound for limit in self.limits] - margins) * self.totals.sum(axis=0)
        teams = grid(self.bounds)
        for team in teams[np.argsort(teams[:, :2] @ self.wages, kind="stable")]:
            if (self._late(team, most).sum(axis=0) <= most).all():
                return team
        return None


@njit(cache=True)
def _desk(arrivals: Floats, work: Floats, urgent: Ints, tickets: int, team: Ints) -> Floats:
    """The waits. Seniors take urgent tickets, and any that would wait while enough are free."""
    juniors, seniors, reserve = np.zeros(team[0]), np.zeros(team[1]), team[2]
    waits = np.empty(tickets)
    for i in range(tickets):
        now = arrivals[i]
        spare = reserve < len(seniors) and seniors[reserve] <= now
        if urgent[i] or (spare and juniors[0] > now):
            waits[i] = max(seniors[0] - now, 0.0)
            _engage(seniors, now + waits[i] + work[i])
        else:
            waits[i] = max(juniors[0] - now, 0.0)
            _engage(juniors, now + waits[i] + 1.1 * work[i])
    return waits


@njit(cache=True)
def _late_tickets(
    arrivals: Floats,
    work: Floats,
    urgent: Ints,
    tickets: Ints,
    team: Ints,
    targets: Floats,
    most: Floats,
) -> Floats:
    """Routine and urgent tickets past their targets, (days, 2). It stops once more than `most`."""
    late, so_far = np.zeros((len(tickets), 2)), np.zeros(2)
    for day in range(len(tickets)):
        waits = _desk(arrivals[day], work[day], urgent[day], tickets[day], team)
        for i, wait in enumerate(waits):
            kind = int(urgent[day, i])
            if wait > targets[kind]:
                late[day, kind] += 1
                so_far[kind] += 1
        if so_far[0] > most[0] or so_far[1] > most[1]:
            break
    return late


class Grower(Stated):
    """Forward sales and crop cover, for the most profit, with a floor on a bad year's profit."""

    form = "percentile"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        self.crop = 100 * skewed(rng, rng.uniform(0.22, 0.3))
        self.price = skewed(rng, rng.uniform(0.25, 0.33)) * (self.crop / 100) ** -0.1
        self.price /= self.price.mean()
        self.forward, self.loading = rng.uniform(0.9, 0.94), rng.uniform(1.25, 1.5)
        self.outlay = rng.uniform(45, 55)
        self.variables = {"sold": sc.Real(0, 140), "cover": sc.Real(40, 140)}
        level = (10, 15)[number % 2]
        # The bank asks for part of what the safest plan would add to a bad year.
        trials = [{"sold": s, "cover": c} for s in range(0, 121, 10) for c in range(40, 141, 10)]
        bad = np.percentile([self._profit(x, slice(None)) for x in trials], level, axis=1)
        self.floor = round(bad[0] + rng.uniform(0.55, 0.7) * (bad.max() - bad[0]), 2)
        self.limits = [at_most(level / 100)]
        self.state(self.variables, "profit", [f"p{level}(profit) >= {self.floor}"])

    def _insured(self, cover: float, day: int | slice) -> Floats:
        """The profit without forward sales."""
        claims = (cover - self.crop).clip(min=0)
        costs = self.outlay + self.loading * claims.mean()
        return self.crop[day] * self.price[day] + claims[day] - costs

    def _profit(self, x: Values, day: int | slice) -> Floats:
        return self._insured(x["cover"], day) + x["sold"] * (self.forward - self.price[day])

    def measures(self, x: Values) -> Outputs:
        profit = self._profit(x, slice(None))
        return profit, 1.0 * (profit < self.floor)

    def replication(self, x: Values, day: int) -> Values:
        return {"profit": self._profit(x, day)}

    def candidates(self) -> tuple[Ints, Floats]:
        sold, covers = (levels(kind) for kind in self.variables.values())
        insured = np.array([self._insured(cover, slice(None)) for cover in covers])
        gain = self.forward - self.price
        poor = [(insured < self.floor - each * gain).sum(axis=1) / DAYS for each in sold]
        profit = sold[:, None] * gain.mean() + insured.mean(axis=1)
        return grid(self.bounds), np.column_stack([profit.ravel(), np.ravel(poor)])
