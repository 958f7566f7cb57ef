"""Limits on ratios and percentiles, in which a busy day counts for more than a quiet one."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Outputs, at_least, at_most
from ..noise import counts, skewed
from ..optima import cheapest, separable
from ..stated import Stated, Values, levels, pooled


def wage_bill(wages: Ints, name: str) -> str:
    return " + ".join(f"{wage}*{name}[{i}]" for i, wage in enumerate(wages))


class Calls(Stated):
    """Agents on 3 to 8 shifts, for the least wages, who answer a share of all calls."""

    form = "ratio"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 3 + number % 6
        self.calls = counts(rng, rng.uniform(40, 200, size), rng.uniform(0.2, 0.45))
        self.wages = rng.integers(10, 25, size)
        self.limits = [at_least(rng.uniform(0.88, 0.97))]
        limit = f"answered / calls >= {self.limits[0].bound}"
        self.state(
            {"agents": sc.Integer(1, 40, size=size)}, wage_bill(self.wages, "agents"), [limit]
        )

    def measures(self, x: Values) -> Outputs:
        answered = np.minimum(self.calls, 12 * x["agents"]).sum(axis=1)
        return self.wages @ x["agents"], pooled(answered, self.calls.sum(axis=1))

    def replication(self, x: Values, day: int) -> Values:
        calls = self.calls[day]
        return {"answered": np.minimum(calls, 12 * x["agents"]).sum(), "calls": calls.sum()}

    def candidates(self) -> tuple[Ints, Floats]:
        lost = (self.calls[..., None] - 12 * np.arange(41)).clip(min=0).sum(axis=0)
        designs, share = separable(self.bounds[0], self.wages, lost / self.calls.sum())
        return designs, np.column_stack([designs @ self.wages, 1 - share])


class Castings(Stated):
    """Moulds and a cooling time, for the least cost of a good casting, with a limit on scrap."""

    form = "ratio"

    def __init__(self, rng: Generator, number: int) -> None:
        self.orders = rng.uniform(150, 400) * skewed(rng, 0.35)
        self.cracks = rng.uniform(0.4, 0.9) * skewed(rng, 0.4).clip(max=2.5) / 2.5
        self.rent, self.overhead = rng.uniform(8, 20), rng.uniform(200, 600)
        self.cooling = rng.uniform(6, 14)
        self.limits = [at_most(rng.uniform(0.015, 0.04))]
        variables = {"moulds": sc.Integer(1, 80), "minutes": sc.Real(5, 60)}
        self.state(variables, "cost / good", [f"scrap / cast <= {self.limits[0].bound}"])

    def _days(self, moulds: Ints, minutes: Floats) -> tuple[Floats, Floats, Floats]:
        cast = np.minimum(self.orders, moulds * 480 / (10 + minutes))
        scrap = cast * self.cracks * np.exp(-minutes / self.cooling)
        return self.overhead + self.rent * moulds + 2 * cast, cast, scrap

    def measures(self, x: Values) -> Outputs:
        cost, cast, scrap = self._days(x["moulds"], x["minutes"])
        return pooled(cost, cast - scrap), pooled(scrap, cast)

    def replication(self, x: Values, day: int) -> Values:
        cost, cast, scrap = (each[day] for each in self._days(x["moulds"], x["minutes"]))
        return {"cost": cost, "cast": cast, "scrap": scrap, "good": cast - scrap}

    def candidates(self) -> tuple[Ints, Floats]:
        minutes, means = levels(self.variables["minutes"])[:, None], []
        for moulds in self.bounds[0]:
            cost, cast, scrap = (each.sum(axis=1) for each in self._days(moulds, minutes))
            means.append(np.column_stack([cost / (cast - scrap), scrap / cast]))
        return grid(self.bounds), np.vstack(means)


class Hourly(Stated):
    """The fewest tills in each of 6 to 10 hours, at which a share of that hour's buyers leave."""

    form = "ratio"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 6 + 2 * (number % 3)
        self.buyers = counts(rng, rng.uniform(15, 90, size), rng.uniform(0.15, 0.35))
        share = rng.uniform(0.04, 0.1)
        self.limits = [at_most(share, hour + 1) for hour in range(size)]
        limit = f"left / buyers <= {self.limits[0].bound}"
        self.state({"tills": sc.Integer(1, 30, size=size)}, "sum(tills)", [limit])

    def measures(self, x: Values) -> Outputs:
        left = (self.buyers - 6 * x["tills"]).clip(min=0)
        return x["tills"].sum(), *pooled(left, self.buyers).T

    def replication(self, x: Values, day: int) -> Values:
        return {"left": (self.buyers[day] - 6 * x["tills"]).clip(min=0), "buyers": self.buyers[day]}

    def best(self, margins: Floats) -> Ints | None:
        left = (self.buyers[..., None] - 6 * np.arange(31)).clip(min=0).sum(axis=0)
        enough = left <= ((self.limits[0].bound - margins) * self.buyers.sum(axis=0))[:, None]
        return enough.argmax(axis=1) if enough.any(axis=1).all() else None


class Emergency(Stated):
    """Doctors in 2 to 5 streams of patients, with a limit on a percentile of all their waits."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        self.streams = np.arange(2 + number % 4)
        loads = rng.uniform(2, 10, len(self.streams))
        self.patients = counts(rng, 8 * loads, 0.2).astype(int)
        shape = len(loads), self.patients.max()
        arrivals = rng.uniform(0, 8, (DAYS, *shape))
        self.arrivals = np.sort(
            np.where(np.arange(shape[1]) < self.patients[..., None], arrivals, 8)
        )
        self.services = skewed(rng, 0.8, *shape)
        self.wages = rng.integers(10, 30, len(loads))
        level, wait = rng.choice([80, 90, 95]), round(rng.uniform(0.3, 1), 2)
        self.late = _late(self.arrivals, self.services, self.patients, 25, wait)
        self.limits = [at_most(1 - level / 100)]
        variables = {"doctors": sc.Integer(1, 25, size=len(loads))}
        self.state(variables, wage_bill(self.wages, "doctors"), [f"p{level}(wait) <= {wait}"])

    def measures(self, x: Values) -> Outputs:
        late = self.late[:, self.streams, x["doctors"]].sum(axis=1)
        return self.wages @ x["doctors"], pooled(late, self.patients.sum(axis=1))

    def replication(self, x: Values, day: int) -> Values:
        each = zip(
            self.arrivals[day], self.services[day], self.patients[day], x["doctors"], strict=True
        )
        return {"wait": sc.Samples(np.concatenate([_waits(*stream) for stream in each]))}

    def candidates(self) -> tuple[Ints, Floats]:
        shares = self.late.sum(axis=0) / self.patients.sum()
        designs, late = separable(self.bounds[0], self.wages, shares)
        return designs, np.column_stack([designs @ self.wages, late])


@njit(cache=True)
def _waits(arrivals: Floats, services: Floats, count: int, servers: int) -> Floats:
    free, waits = np.zeros(servers), np.zeros(count)
    for i in range(count):
        first = free.argmin()
        waits[i] = max(free[first] - arrivals[i], 0.0)
        free[first] = arrivals[i] + waits[i] + services[i]
    return waits


@njit(cache=True)
def _late(arrivals: Floats, services: Floats, patients: Ints, most: int, wait: float) -> Floats:
    """How many wait longer than `wait`, as (days, streams, 0..most servers)."""
    late = np.zeros((*patients.shape, most + 1))
    for day, stream in np.ndindex(patients.shape):
        for servers in range(1, most + 1):
            own = arrivals[day, stream], services[day, stream], patients[day, stream]
            late[day, stream, servers] = (_waits(*own, servers) > wait).sum()
            if late[day, stream, servers] == 0:
                break
    return late


class Closing(Stated):
    """Crews for 2 to 4 stages of a night's work, which must end in time on most nights."""

    form = "percentile"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 2 + number % 3
        self.work = rng.uniform(8, 30, size) * skewed(rng, 0.15, 1) * skewed(rng, 0.3, size)
        self.wages = rng.integers(10, 30, size)
        level, self.hours = rng.choice([80, 90]), round(rng.uniform(2, 3) * size, 1)
        self.limits = [at_most(1 - level / 100)]
        limit = f"p{level}(hours) <= {self.hours}"
        self.state({"crew": sc.Integer(1, 30, size=size)}, wage_bill(self.wages, "crew"), [limit])

    def measures(self, x: Values) -> Outputs:
        return self.wages @ x["crew"], 1.0 * (self.work @ (1 / x["crew"]) > self.hours)

    def replication(self, x: Values, day: int) -> Values:
        return {"hours": self.work[day] @ (1 / x["crew"])}

    def best(self, margins: Floats) -> Ints | None:
        return cheapest(self, self.wages, margins)
