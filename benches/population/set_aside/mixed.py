"""Unordered choices together with reals and whole numbers."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.random import Generator

import simcompass as sc

from ...suite.problem import Floats, Ints, grid
from ..case import DAYS, Outputs, at_least, at_most
from ..noise import counts, skewed
from ..optima import separable
from ..stated import Stated, Values, levels, value_at


def _options(name: str, count: int) -> sc.Choice:
    return sc.Choice([f"{name} {i}" for i in range(count)])


def _which(x: Values, name: str) -> int:
    return int(x[name].rpartition(" ")[2])


def _mean_above(values: Floats, weights: Floats | float, level: Floats) -> Floats:
    """The daily mean of the weights of the values (days, ...) above each level."""
    order = np.argsort(values, axis=None)
    tails = np.broadcast_to(weights, values.shape).ravel()[order][::-1].cumsum()[::-1]
    return np.append(tails, 0)[np.searchsorted(values.ravel()[order], level, "right")] / DAYS


def _mean_excess(values: Floats, weights: Floats | float, level: Floats) -> Floats:
    """The daily mean of the sum of weight * max(value - level, 0)."""
    above = _mean_above(values, weights * values, level)
    return above - level * _mean_above(values, weights, level)


def _columns(*means: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*means), axis=-1).reshape(-1, len(means))


class Cartons(Stated):
    """The cheapest of 3 to 8 foams, its thickness and a grade of board, with little damage."""

    form = "mixed"
    grades = ("light", "standard", "strong", "double", "heavy double", "triple")

    def __init__(self, rng: Generator, number: int) -> None:
        foams = 3 + number % 6
        self.side = rng.uniform(18, 30)
        self.damping = rng.permutation(np.geomspace(0.8, 2, foams))
        self.powers, self.support = rng.uniform(0.65, 0.95, foams), rng.uniform(0.8, 1.35, foams)
        self.prices = 0.25 * self.damping**1.8 * rng.uniform(0.7, 1.4, foams)
        self.freight, self.board = rng.uniform(0.04, 0.09), rng.uniform(0.02, 0.035)
        self.knocks = rng.uniform(1, 1.5) * skewed(rng, 0.2, 1) * skewed(rng, 0.5, 50)
        self.loads = rng.uniform(0.6, 0.9) * skewed(rng, 0.25, 1) * skewed(rng, 0.3, 50)
        self.limits = [at_most(rng.uniform(1, 2.5))]
        variables = {
            "foam": _options("foam", foams),
            "board": sc.Choice(list(self.grades), ordered=True),
            "thickness": sc.Real(0.5, 9),
        }
        self.state(variables, self.cost, [f"broken + crushed <= {self.limits[0].bound}"])

    def _carton(self, foam: Ints, grade: Ints, thickness: Floats) -> tuple[Floats, Floats, Floats]:
        """Its cost, and the knock and the load that it can take."""
        outer = self.side + 2 * thickness
        padding = self.prices[foam] * (outer**3 - self.side**3) / 1000
        shell = self.board * 1.3**grade * 6 * outer**2 / 100
        knock = self.damping[foam] * thickness ** self.powers[foam] * (1 + 0.04 * grade)
        load = self.support[foam] * 1.3**grade * np.sqrt(self.side / outer)
        return padding + shell + self.freight * outer**3 / 1000, knock, load

    def _chosen(self, x: Values) -> tuple[Floats, Floats, Floats]:
        return self._carton(_which(x, "foam"), self.grades.index(x["board"]), x["thickness"])

    def cost(self, x: Values) -> float:
        return self._chosen(x)[0]

    def measures(self, x: Values) -> Outputs:
        cost, knock, load = self._chosen(x)
        return cost, (self.knocks > knock).sum(axis=1) + (self.loads > load).sum(axis=1)

    def replication(self, x: Values, day: int) -> Values:
        _, knock, load = self._chosen(x)
        return {
            "broken": (self.knocks[day] > knock).sum(),
            "crushed": (self.loads[day] > load).sum(),
        }

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        foam, grade, position = designs.T
        thickness = value_at(self.variables["thickness"], position)
        cost, knock, load = self._carton(foam, grade, thickness)
        damaged = _mean_above(self.knocks, 1, knock) + _mean_above(self.loads, 1, load)
        return designs, _columns(cost, damaged)


class Kiosk(Stated):
    """One of 3 to 8 pitches, a price, the staff and the hours, for the most profit. No limits."""

    form = "mixed"
    maximize = True

    def __init__(self, rng: Generator, number: int) -> None:
        pitches = 3 + (number + 2) % 6
        self.purses = rng.permutation(np.linspace(5, 10, pitches))
        self.spans = rng.uniform(4, 9, pitches)
        crowds = rng.uniform(6000, 9000) / (self.purses - 2.5) * rng.uniform(0.85, 1.15, pitches)
        self.crowds = crowds * skewed(rng, 0.22, 1) * skewed(rng, 0.15, pitches)
        self.rents = rng.uniform(150, 500, pitches)
        self.wage, self.pace = rng.uniform(13, 19), rng.uniform(11, 16)
        variables = {
            "pitch": _options("pitch", pitches),
            "price": sc.Real(3, 15),
            "staff": sc.Integer(1, 12),
            "hours": sc.Integer(3, 18),
        }
        self.state(variables, "takings - costs", [])

    def _plan(self, pitch: int, price: Floats, staff: Ints, hours: Ints) -> tuple[Floats, ...]:
        """The share of the crowd who would buy, how many can be served, and the fixed costs."""
        present = 1 - np.exp(-hours / self.spans[pitch])
        willing = 1 / (1 + (price / self.purses[pitch]) ** 4)
        capacity = self.pace * staff**0.9 * hours
        fixed = self.rents[pitch] + (20 + self.wage * staff) * hours * (1 + hours / 60)
        return 0.8 * present * willing, capacity, fixed

    def _trade(self, x: Values, day: int | slice) -> tuple[Floats, Floats]:
        pitch = _which(x, "pitch")
        share, capacity, fixed = self._plan(pitch, x["price"], x["staff"], x["hours"])
        sold = np.minimum(share * self.crowds[day, pitch], capacity)
        return x["price"] * sold, fixed + 2 * sold

    def measures(self, x: Values) -> Outputs:
        takings, costs = self._trade(x, slice(None))
        return [takings - costs]

    def replication(self, x: Values, day: int) -> Values:
        takings, costs = self._trade(x, day)
        return {"takings": takings, "costs": costs}

    def candidates(self) -> tuple[Ints, Floats]:
        position, staff, hours = grid(self.bounds[1:]).T
        price, profits = value_at(self.variables["price"], position), []
        for pitch, crowd in enumerate(self.crowds.T):
            share, capacity, fixed = self._plan(pitch, price, staff, hours)
            sold = share * (crowd.mean() - _mean_excess(crowd, 1, capacity / share))
            profits.append((price - 2) * sold - fixed)
        return grid(self.bounds), np.concatenate(profits)[:, None]


class Greenhouse(Stated):
    """One of 3 to 6 heaters, its power and insulation, for the least bill, with little chill."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        heaters = 3 + number % 4
        night = 1 + 0.3 * np.sin(np.linspace(0, np.pi, 8))
        self.cold = rng.uniform(7, 11) * night * skewed(rng, 0.35, 1) * skewed(rng, 0.1, 8)
        self.leak = rng.uniform(8, 25)
        # Heaters that are cheap to run are dear to buy, and some of them fade in the cold.
        fuels = rng.permutation(np.geomspace(0.04, 0.13, heaters))
        self.fuels = fuels * skewed(rng, 0.12, heaters)
        self.rents = 0.016 / fuels * rng.uniform(0.7, 1.3, heaters)
        self.fading = rng.uniform(0, 0.04, heaters)
        self.lining = self.leak * rng.uniform(0.7, 1.3)
        self.limits = [at_most(rng.uniform(2.5, 5))]
        variables = {
            "heater": _options("heater", heaters),
            "power": sc.Real(10, 2000, log=True),
            "insulation": sc.Real(0, 6),
        }
        self.state(variables, "bill", [f"chill <= {self.limits[0].bound}"])

    def _house(self, heater: int, power: Floats, insulation: Floats) -> tuple[Floats, Floats]:
        """The heat lost for each degree, and the fixed costs."""
        loss = self.leak * (0.25 + 0.75 / (1 + insulation))
        return loss, self.rents[heater] * power + self.lining * insulation

    def _nights(self, x: Values, day: int | slice) -> tuple[Floats, Floats]:
        heater, cold = _which(x, "heater"), self.cold[day]
        loss, fixed = self._house(heater, x["power"], x["insulation"])
        warmed = np.minimum(cold, x["power"] / loss / (1 + self.fading[heater] * cold))
        bill = fixed + self.fuels[day, heater] * loss * warmed.sum(axis=-1)
        return bill, (cold - warmed).sum(axis=-1)

    def measures(self, x: Values) -> Outputs:
        return self._nights(x, slice(None))

    def replication(self, x: Values, day: int) -> Values:
        bill, chill = self._nights(x, day)
        return {"bill": bill, "chill": chill}

    def candidates(self) -> tuple[Ints, Floats]:
        power, insulation = (levels(self.variables[name]) for name in ("power", "insulation"))
        means = []
        for heater, fading in enumerate(self.fading):
            loss, fixed = self._house(heater, power[:, None], insulation)
            output, fuel = 1 / (1 + fading * self.cold), self.fuels[:, heater, None]
            needed, reach = self.cold / output, power[:, None] / loss
            burnt = (fuel * self.cold).sum() / DAYS - _mean_excess(needed, fuel * output, reach)
            means.append(_columns(fixed + loss * burnt, _mean_excess(needed, output, reach)))
        return grid(self.bounds), np.vstack(means)


class Picking(Stated):
    """One of 3 to 6 routes, and the cheapest totes, pickers and packers, with a small backlog."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        routes = 3 + (number + 1) % 4
        rates = rng.uniform(150, 260) * rng.uniform(0.6, 1.4, 8)
        self.orders = np.ascontiguousarray(counts(rng, rates, 0.18).T)
        # A route that gains more from a full trolley is longer, and leaves more to sort.
        self.gains = rng.permutation(np.linspace(0.25, 0.75, routes))
        self.walks = (3 + 7 * self.gains) * rng.uniform(0.8, 1.25, routes)
        self.sorting = 0.12 * self.gains * rng.uniform(0.5, 1.5, routes)
        self.crowding = rng.uniform(0.002, 0.02, routes)
        self.prices = rng.integers([2, 18, 15], [6, 26, 22])
        self.limits = [at_most(rng.uniform(10, 30))]
        variables = {
            "route": _options("route", routes),
            "totes": sc.Integer(1, 16),
            "pickers": sc.Integer(5, 36),
            "packers": sc.Integer(2, 20),
        }
        cost = "{}*totes + {}*pickers + {}*packers".format(*self.prices)
        self.state(variables, cost, [f"backlog <= {self.limits[0].bound}"])

    def _rates(self, route: Ints, totes: Ints, pickers: Ints, packers: Ints) -> tuple[Floats, ...]:
        """The orders that can be picked, and packed, in an hour."""
        minutes = 0.8 + self.walks[route] * totes ** -self.gains[route]
        picked = 60 * pickers / (minutes * (1 + self.crowding[route] * pickers))
        return picked, 60 * packers / (1.4 + self.sorting[route] * totes)

    def _backlog(self, x: Values, orders: Floats) -> Floats:
        rates = self._rates(_which(x, "route"), x["totes"], x["pickers"], x["packers"])
        return _backlogs(orders, *rates)

    def measures(self, x: Values) -> Outputs:
        return self.prices @ [x["totes"], x["pickers"], x["packers"]], self._backlog(x, self.orders)

    def replication(self, x: Values, day: int) -> Values:
        return {"backlog": self._backlog(x, self.orders[:, [day]])[0]}

    def candidates(self) -> tuple[Ints, Floats]:
        designs = grid(self.bounds)
        rates = np.column_stack(self._rates(*designs.T))
        backlog = [_backlogs(self.orders, *own).sum() / DAYS for own in rates.tolist()]
        return designs, _columns(designs[:, 1:] @ self.prices, np.array(backlog))


@njit(cache=True)
def _backlogs(orders: Floats, picking: float, packing: float) -> Floats:
    """Each day's mean of the orders (hours, days) that are unfinished at the end of an hour."""
    hours, days = orders.shape
    unpicked, unpacked, total = np.zeros(days), np.zeros(days), np.zeros(days)
    for hour in range(hours):
        for day in range(days):
            waiting = unpicked[day] + orders[hour, day]
            picked = min(waiting, picking)
            unpicked[day] = waiting - picked
            unpacked[day] = max(unpacked[day] + picked - packing, 0.0)
            total[day] += unpicked[day] + unpacked[day]
    return total / hours


class Adverts(Stated):
    """One of 3 to 5 themes, and the least spend on 3 to 9 media that wins enough sign-ups."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        themes, media = 3 + number % 3, 3 + number % 7
        self.scales = rng.uniform(2, 7, media)
        appeal = np.sqrt(self.scales) * rng.uniform(0.5, 1.5, (themes, media))
        self.appeal = rng.uniform(0.6, 0.9) * appeal / appeal.sum(axis=1, keepdims=True)
        markets = rng.uniform(800, 2000) * rng.uniform(0.88, 1.12, themes)
        self.markets = markets * skewed(rng, 0.12, 1) * skewed(rng, 0.1, themes)
        usual = markets * -np.expm1(-self.appeal @ np.log1p(rng.uniform(12, 18) / self.scales))
        self.limits = [at_least(usual.mean())]
        variables = {"theme": _options("theme", themes), "spend": sc.Real(0, 60, size=media)}
        self.state(variables, "sum(spend)", [f"signups >= {self.limits[0].bound}"])

    def _signups(self, x: Values, day: int | slice) -> Floats:
        # The media's audiences overlap, so a person is lost only if all of them miss.
        theme = _which(x, "theme")
        missed = np.exp(-self.appeal[theme] @ np.log1p(x["spend"] / self.scales))
        return self.markets[day, theme] * (1 - missed)

    def measures(self, x: Values) -> Outputs:
        return x["spend"].sum(), self._signups(x, slice(None))

    def replication(self, x: Values, day: int) -> Values:
        return {"signups": self._signups(x, day)}

    def candidates(self) -> tuple[Ints, Floats]:
        each, designs, means = levels(self.variables["spend"]), [], []
        for theme, appeal in enumerate(self.appeal):
            losses = -appeal[:, None] * np.log1p(each / self.scales[:, None])
            spend, missed = separable(self.bounds[1], np.ones(len(appeal), np.int64), losses)
            signups = -self.markets[:, theme].mean() * np.expm1(missed)
            designs.append(np.insert(spend, 0, theme, axis=1))
            means.append(_columns(each[spend].sum(axis=1), signups))
        return np.vstack(designs), np.vstack(means)


class Lathe(Stated):
    """A tool, a coolant, a speed and a feed, for the least noisy cost, with two limits."""

    form = "mixed"

    def __init__(self, rng: Generator, number: int) -> None:
        tools = 3 + number % 3
        # Taylor's law: the speed at which an edge lasts 15 minutes, and how fast its life falls.
        self.speeds = rng.permutation(np.geomspace(110, 260, tools))
        self.powers = rng.uniform(3, 5, tools)
        self.edges = 6 * (self.speeds / 110) ** 1.5 * rng.uniform(0.7, 1.4, tools)
        self.noses = rng.uniform(0.6, 1.2, tools)
        cooling = rng.permutation([1, 1.5, 2.1])
        self.lives = cooling * rng.uniform(0.7, 1.4, (tools, 3))
        self.running = 1 + 0.16 * (cooling - 1) * rng.uniform(0.5, 1.5, 3)
        self.smearing = rng.uniform(0.5, 1.5, 3) / cooling
        hardness = skewed(rng, 0.12)
        self.wear = hardness[:, None] ** 2 * skewed(rng, 0.35, tools)
        self.chatter, self.force = skewed(rng, 0.25), hardness * skewed(rng, 0.08)
        self.limits = [at_most(rng.uniform(2, 3.6)), at_most(rng.uniform(6, 9), 2)]
        variables = {
            "tool": _options("tool", tools),
            "coolant": _options("coolant", 3),
            "speed": sc.Real(50, 450),
            "feed": sc.Real(0.08, 0.5),
        }
        roughness, power = (limit.bound for limit in self.limits)
        self.state(variables, "cost", [f"roughness <= {roughness}", f"power <= {power}"])

    def _cut(
        self, tool: int, coolant: int, speed: Floats, feed: Floats, luck: tuple[Floats, ...]
    ) -> tuple[Floats, Floats, Floats]:
        """The cost, roughness and power. Each is linear in its own part of `luck`."""
        wear, chatter, force = luck
        minutes = 200 / (speed * feed)
        life = 15 * self.lives[tool, coolant] * (self.speeds[tool] / speed) ** self.powers[tool]
        edges = minutes / life * (feed / 0.25) ** 1.5
        cost = self.running[coolant] * (0.5 + minutes) + (2 + self.edges[tool]) * edges * wear
        roughness = 32 * feed**2 / self.noses[tool] + self.smearing[coolant] * 120 / speed
        return cost, roughness * chatter, 0.11 * speed * feed**0.75 * force

    def _parts(self, x: Values, day: int | slice) -> tuple[Floats, Floats, Floats]:
        tool = _which(x, "tool")
        luck = self.wear[day, tool], self.chatter[day], self.force[day]
        return self._cut(tool, _which(x, "coolant"), x["speed"], x["feed"], luck)

    def measures(self, x: Values) -> Outputs:
        return self._parts(x, slice(None))

    def replication(self, x: Values, day: int) -> Values:
        return dict(zip(("cost", "roughness", "power"), self._parts(x, day), strict=True))

    def candidates(self) -> tuple[Ints, Floats]:
        speed, feed = (levels(self.variables[name]) for name in ("speed", "feed"))
        settings, designs, means = grid(self.bounds[2:]), [], []
        for pair in np.ndindex(self.lives.shape):
            luck = self.wear[:, pair[0]].mean(), self.chatter.mean(), self.force.mean()
            own = _columns(*self._cut(*pair, speed[:, None], feed, luck))
            inside = self.meets(own, np.zeros(2))
            designs.append(np.column_stack([np.tile(pair, (inside.sum(), 1)), settings[inside]]))
            means.append(own[inside])
        return np.vstack(designs), np.vstack(means)
