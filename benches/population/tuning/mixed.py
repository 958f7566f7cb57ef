"""Choices, reals and whole numbers together. The best numbers differ from choice to choice."""

from __future__ import annotations

import itertools
from string import ascii_uppercase

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, grid
from ..case import Outputs, at_least, at_most
from ..noise import counts, queues, skewed
from ..optima import separable
from ..stated import GRID, Stated, Values, levels, pooled, value_at


def letters(count: int) -> sc.Choice:
    return sc.Choice(list(ascii_uppercase[:count]))


def index(letter: str) -> int:
    return ascii_uppercase.index(letter)


def mean_excess(values: Floats, level: Floats) -> Floats:
    """The mean of max(value - level, 0), for levels of any shape."""
    ordered = np.sort(values)
    sums = np.append(ordered[::-1].cumsum()[::-1], 0)
    first = np.searchsorted(ordered, level)
    return (sums[first] - (len(values) - first) * level) / len(values)


class Presses(Stated):
    """One of 3 to 8 makes of press, their number and their speed, with a limit on late work."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        makes = 3 + number % 6
        self.rates = rng.permutation(np.geomspace(3, 14, makes))
        self.rents = 10 * self.rates * rng.uniform(0.75, 1.3, makes)
        self.wear = rng.uniform(2, 9, makes) * self.rates
        self.work = rng.uniform(40, 70) * skewed(rng, 0.25) / skewed(rng, 0.1, makes).T
        self.limits = [at_most(rng.uniform(0.8, 2.5))]
        variables = {"make": letters(makes), "count": sc.Integer(1, 40), "speed": sc.Real(0.5, 2)}
        self.state(variables, self.cost, [f"late <= {self.limits[0].bound}"])

    def cost(self, x: Values) -> float:
        make = index(x["make"])
        return x["count"] * (self.rents[make] + self.wear[make] * x["speed"] ** 3)

    def measures(self, x: Values) -> Outputs:
        make = index(x["make"])
        done = self.rates[make] * x["count"] * x["speed"]
        return self.cost(x), (self.work[make] - done).clip(min=0)

    def replication(self, x: Values, day: int) -> Values:
        return {"late": self.measures(x)[1][day]}

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means = grid(self.bounds), []
        for make, own in enumerate(np.split(designs, len(self.rates))):
            x = {"count": own[:, 1], "speed": value_at(self.variables["speed"], own[:, 2])}
            late = mean_excess(self.work[make], self.rates[make] * x["count"] * x["speed"])
            means.append(np.column_stack([self.cost(x | {"make": ascii_uppercase[make]}), late]))
        return designs, np.vstack(means)


class Suppliers(Stated):
    """One of 3 to 6 suppliers, a reorder level and a batch size, with a limit on shortages."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        count = 3 + number % 4
        leads, swings = rng.uniform(2, 12, count), rng.uniform(0.15, 0.5, count)
        self.sales = rng.uniform(15, 40) * skewed(rng, 0.15)
        delays = np.array([skewed(rng, swing) for swing in swings])
        self.awaited = leads[:, None] * delays * self.sales
        self.fees = rng.permutation(np.geomspace(40, 900, count))
        self.prices = rng.uniform(1, 2.5, count) + 4 / leads
        self.holding = rng.uniform(0.2, 0.5)
        self.limits = [at_most(rng.uniform(0.3, 1))]
        variables = {
            "supplier": letters(count),
            "level": sc.Integer(0, 1000),
            "batch": sc.Real(10, 5000, log=True),
        }
        self.state(variables, "cost", [f"short <= {self.limits[0].bound}"])

    def _costs(self, who: int, sales: Floats, awaited: Floats, x: Values) -> Floats:
        buying = sales * (self.prices[who] + self.fees[who] / x["batch"])
        return buying + self.holding * (x["batch"] / 2 + x["level"] - awaited / 2)

    def measures(self, x: Values) -> Outputs:
        who = index(x["supplier"])
        short = (self.awaited[who] - x["level"]).clip(min=0) * self.sales.mean() / x["batch"]
        return self._costs(who, self.sales, self.awaited[who], x), short

    def replication(self, x: Values, day: int) -> Values:
        cost, short = self.measures(x)
        return {"cost": cost[day], "short": short[day]}

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means = grid(self.bounds), []
        for who, own in enumerate(np.split(designs, len(self.fees))):
            x = {"level": own[:, 1], "batch": value_at(self.variables["batch"], own[:, 2])}
            cost = self._costs(who, self.sales.mean(), self.awaited[who].mean(), x)
            short = mean_excess(self.awaited[who], x["level"]) * self.sales.mean() / x["batch"]
            means.append(np.column_stack([cost, short]))
        return designs, np.vstack(means)


class Recipe(Stated):
    """A catalyst, a solvent and 2 to 4 settings, for the least waste."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        size, shape = 2 + number % 3, (3 + number % 4, 3)
        self.centres = rng.uniform(0.3, 0.7, size) + rng.uniform(-0.22, 0.22, (shape[0], 1, size))
        self.centres = self.centres + rng.uniform(-0.08, 0.08, (shape[1], size))
        self.floors = 10 + rng.uniform(0, 3, (shape[0], 1)) + rng.uniform(0, 1.5, shape[1])
        self.floors += rng.uniform(0, 0.7, shape)
        self.steepness = rng.uniform(15, 60, size)
        self.luck = skewed(rng, 0.1)[:, None] * skewed(rng, 0.04, shape[0])
        variables = {
            "catalyst": letters(shape[0]),
            "solvent": letters(shape[1]),
            "settings": sc.Real(0, 1, size=size),
        }
        self.state(variables, "waste", [])

    def measures(self, x: Values) -> Outputs:
        pair = index(x["catalyst"]), index(x["solvent"])
        off = self.steepness @ (x["settings"] - self.centres[pair]) ** 2
        return [(self.floors[pair] + off / np.sqrt(1 + off / 20)) * self.luck[:, pair[0]]]

    def replication(self, x: Values, day: int) -> Values:
        return {"waste": self.measures(x)[0][day]}

    def candidates(self) -> tuple[Ints, Floats]:
        pairs = np.ndindex(self.floors.shape)
        designs = np.array([[*pair, *np.rint(GRID * self.centres[pair])] for pair in pairs], int)
        return designs, self.exact(designs)


class Cells(Stated):
    """A technology and a number of machines for each of 2 to 4 cells, with a limit on overtime."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        self.cells = range(2 + number % 3)
        shape = len(self.cells), 3
        self.rates = rng.permuted(np.tile([2.0, 4, 7], (shape[0], 1)), axis=1)
        self.rents = np.rint(5 * self.rates * rng.uniform(0.7, 1.4, shape)).astype(int)
        work = rng.uniform(15, 45, shape[0]) * skewed(rng, 0.12, 1) * skewed(rng, 0.2, shape[0])
        self.work = work[..., None] * skewed(rng, 0.1, *shape)
        self.limits = [at_most(rng.uniform(0.3, 1) * shape[0])]
        variables = {f"kind {i}": letters(3) for i in self.cells}
        variables["machines"] = sc.Integer(1, 35, size=shape[0])
        self.state(variables, self.cost, [f"sum(overtime) <= {self.limits[0].bound}"])

    def _kinds(self, x: Values) -> list[int]:
        return [index(x[f"kind {i}"]) for i in self.cells]

    def cost(self, x: Values) -> float:
        return self.rents[self.cells, self._kinds(x)] @ x["machines"]

    def _overtime(self, x: Values) -> Floats:
        kinds = self._kinds(x)
        done = self.rates[self.cells, kinds] * x["machines"]
        return (self.work[:, self.cells, kinds] - done).clip(min=0)

    def measures(self, x: Values) -> Outputs:
        return self.cost(x), self._overtime(x).sum(axis=1)

    def replication(self, x: Values, day: int) -> Values:
        return {"overtime": self._overtime(x)[day]}

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means, sizes = [], [], np.arange(self.bounds[-1].stop)
        for kinds in itertools.product(range(3), repeat=len(self.cells)):
            pairs = list(enumerate(kinds))
            losses = [mean_excess(self.work[:, i, k], self.rates[i, k] * sizes) for i, k in pairs]
            rents = self.rents[self.cells, kinds]
            machines, overtime = separable(self.bounds[-1], rents, np.array(losses))
            designs.append(np.column_stack([np.tile(kinds, (len(machines), 1)), machines]))
            means.append(np.column_stack([machines @ rents, overtime]))
        return np.vstack(designs), np.vstack(means)


class Coatings(Stated):
    """The thickness of the coating on 3 to 8 parts, with a limit on the corrosion of them all."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        size = 3 + number % 6
        self.prices = rng.integers(1, 7, size)
        self.depths = rng.uniform(0.3, 1.2, size)
        self.attack = rng.uniform(2, 10, size) * skewed(rng, 0.3, 1) * skewed(rng, 0.7, size)
        self.limits = [at_most(rng.uniform(0.2, 0.5) * size)]
        cost = " + ".join(f"{price}*thickness[{i}]" for i, price in enumerate(self.prices))
        variables = {"thickness": sc.Real(0, 6, size=size)}
        self.state(variables, cost, [f"corrosion <= {self.limits[0].bound}"])

    def measures(self, x: Values) -> Outputs:
        return self.prices @ x["thickness"], self.attack @ np.exp(-x["thickness"] / self.depths)

    def replication(self, x: Values, day: int) -> Values:
        return {"corrosion": self.attack[day] @ np.exp(-x["thickness"] / self.depths)}

    def candidates(self) -> tuple[Ints, Floats]:
        each = levels(self.variables["thickness"])
        losses = self.attack.mean(axis=0)[:, None] * np.exp(-each / self.depths[:, None])
        designs, corrosion = separable(self.bounds[0], self.prices, losses)
        return designs, np.column_stack([each[designs] @ self.prices, corrosion])


class Dispatch(Stated):
    """Staff at 2 to 5 desks and one of 2 to 5 routing rules, with a limit on the mean wait."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        self.desks, rules = np.arange(2 + number % 4), 2 + number // 2 % 4
        usual = rng.uniform(3, 9, len(self.desks))
        self.wages = rng.integers(10, 32, len(usual))
        self.waits = []
        for _ in range(rules):
            loads = usual * rng.uniform(0.5, 1.5, len(usual))
            loads *= rng.uniform(0.85, 1.15) * usual.sum() / loads.sum()
            self.waits.append(queues(rng, loads, 26, 70, 0)[0] * (loads / loads.sum())[:, None])
        self.limits = [at_most(rng.uniform(0.07, 0.3))]
        variables = {"staff": sc.Integer(1, 26, size=len(usual)), "rule": letters(rules)}
        cost = " + ".join(f"{wage}*staff[{i}]" for i, wage in enumerate(self.wages))
        self.state(variables, cost, [f"wait <= {self.limits[0].bound}"])

    def measures(self, x: Values) -> Outputs:
        waits = self.waits[index(x["rule"])][:, self.desks, x["staff"]]
        return self.wages @ x["staff"], waits.sum(axis=1)

    def replication(self, x: Values, day: int) -> Values:
        return {"wait": self.waits[index(x["rule"])][day, self.desks, x["staff"]].sum()}

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means = [], []
        for rule, waits in enumerate(self.waits):
            staff, wait = separable(self.bounds[0], self.wages, waits.mean(axis=0))
            designs.append(np.column_stack([staff, np.full(len(staff), rule)]))
            means.append(np.column_stack([staff @ self.wages, wait]))
        return np.vstack(designs), np.vstack(means)


class Channels(Stated):
    """A price, a stock and one of 2 to 7 sales channels, for the most profit."""

    form = "mixed"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        count = 2 + number % 6
        self.worth = rng.permutation(np.geomspace(12, 40, count))
        self.market = 6000 * rng.uniform(0.75, 1.3, count) / (self.worth - 5)
        self.luck = skewed(rng, 0.2, 1) * skewed(rng, 0.1, count)
        variables = {
            "price": sc.Real(5, 80),
            "stock": sc.Integer(0, 600),
            "channel": letters(count),
        }
        self.state(variables, "profit", [])

    def _buyers(self, channel: int, price: Floats) -> Floats:
        return self.market[channel] / (1 + (price / self.worth[channel]) ** 4)

    def measures(self, x: Values) -> Outputs:
        channel = index(x["channel"])
        buyers = self._buyers(channel, x["price"]) * self.luck[:, channel]
        return [x["price"] * np.minimum(buyers, x["stock"]) - 4 * x["stock"]]

    def replication(self, x: Values, day: int) -> Values:
        return {"profit": self.measures(x)[0][day]}

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        profits = np.empty((len(designs), 1))
        for channel, luck in enumerate(self.luck.T):
            own = designs[:, 2] == channel
            price, stock = value_at(self.variables["price"], designs[own, 0]), designs[own, 1]
            buyers = self._buyers(channel, price)
            sold = buyers * (luck.mean() - mean_excess(luck, stock / buyers))
            profits[own, 0] = price * sold - 4 * stock
        return designs, profits


class Vans(Stated):
    """One of 2 to 5 models of van and their numbers at 2 to 4 depots, to deliver most parcels."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        models, depots = 2 + number % 4, 2 + number % 3
        self.loads = rng.permutation(np.geomspace(12, 36, models))[:, None]
        self.loads = self.loads * rng.uniform(0.8, 1.2, (models, depots))
        self.leases = np.rint(self.loads.mean(axis=1) * rng.uniform(0.75, 1.3, models)).astype(int)
        self.parcels = counts(rng, rng.uniform(100, 260, depots), 0.2)
        self.limits = [at_least(rng.uniform(0.88, 0.96))]
        variables = {"model": letters(models), "vans": sc.Integer(1, 40, size=depots)}
        self.state(variables, self.cost, [f"delivered / parcels >= {self.limits[0].bound}"])

    def cost(self, x: Values) -> float:
        return self.leases[index(x["model"])] * x["vans"].sum()

    def measures(self, x: Values) -> Outputs:
        delivered = np.minimum(self.parcels, self.loads[index(x["model"])] * x["vans"])
        return self.cost(x), pooled(delivered.sum(axis=1), self.parcels.sum(axis=1))

    def replication(self, x: Values, day: int) -> Values:
        delivered = np.minimum(self.parcels[day], self.loads[index(x["model"])] * x["vans"])
        return {"delivered": delivered.sum(), "parcels": self.parcels[day].sum()}

    def candidates(self) -> tuple[Ints, Floats]:
        designs, means = [], []
        for model, loads in enumerate(self.loads):
            each = zip(self.parcels.T, loads, strict=True)
            left = np.array([mean_excess(own, load * np.arange(41)) for own, load in each])
            vans, late = separable(self.bounds[-1], np.ones(len(loads), int), left)
            share = 1 - late / self.parcels.sum(axis=1).mean()
            designs.append(np.column_stack([np.full(len(vans), model), vans]))
            means.append(np.column_stack([self.leases[model] * vans.sum(axis=1), share]))
        return np.vstack(designs), np.vstack(means)
