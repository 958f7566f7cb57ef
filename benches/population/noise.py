"""Random quantities and simulated queues that several families fill their banks with."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.random import Generator

from ..suite.problem import Floats
from .case import DAYS


def skewed(rng: Generator, variation: float, *shape: int) -> Floats:
    """Lognormal factors (days, *shape) of mean 1, with this coefficient of variation."""
    variance = np.log1p(variation**2)
    return rng.lognormal(-variance / 2, np.sqrt(variance), (DAYS, *shape))


def counts(rng: Generator, rates: Floats, swing: float) -> Floats:
    """Poisson counts (days, rates). A day's rates all swing together, as in good or bad weather."""
    return rng.poisson(rates * skewed(rng, swing, 1)).astype(float)


def queues(
    rng: Generator, loads: Floats, most: int, customers: int, patience: float
) -> tuple[Floats, Floats]:
    """Mean waits, and shares who wait longer than `patience`, as (days, queues, 0..most servers).

    Time is in mean services, and a queue's load is its arrival rate. With no server all are late.
    """
    busy = skewed(rng, 0.1, 1)
    waits = np.zeros((DAYS, len(loads), most + 1))
    late = np.zeros_like(waits)
    waits[..., 0], late[..., 0] = np.inf, 1
    for i, load in enumerate(loads):
        arrivals = rng.exponential(1 / (load * busy), (DAYS, customers)).cumsum(axis=1)
        _first_come(arrivals, skewed(rng, 0.9, customers), patience, waits[:, i], late[:, i])
    return waits, late


@njit(cache=True)
def _first_come(
    arrivals: Floats, services: Floats, patience: float, waits: Floats, late: Floats
) -> None:
    days, customers = arrivals.shape
    for day in range(days):
        for servers in range(1, waits.shape[1]):
            # When each server is next free, earliest first.
            free = np.zeros(servers)
            waited, missed = 0.0, 0
            for customer in range(customers):
                wait = max(free[0] - arrivals[day, customer], 0.0)
                waited += wait
                missed += wait > patience
                done = arrivals[day, customer] + wait + services[day, customer]
                place = 0
                while place + 1 < servers and free[place + 1] < done:
                    free[place] = free[place + 1]
                    place += 1
                free[place] = done
            waits[day, servers], late[day, servers] = waited / customers, missed / customers
            if waited == 0:
                break
