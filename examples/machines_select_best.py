"""Pick the cheapest of four machines on offer at which 90% of jobs wait under 15 minutes."""

from dataclasses import dataclass

import numpy as np

import simcompass as sc

JOBS = 200


@dataclass(frozen=True)
class Machine:
    name: str
    rent: float
    mean_minutes: float
    variability: float  # the coefficient of variation of a job's time


OFFERS = [
    Machine("basic", rent=40, mean_minutes=8, variability=1.0),
    Machine("steady", rent=55, mean_minutes=5, variability=0.2),
    Machine("quick", rent=62, mean_minutes=4, variability=1.0),
    Machine("deluxe", rent=90, mean_minutes=3, variability=0.5),
]


def workshop(machine, rng):
    arrivals, work = rng.spawn(2)  # a stream for each source of randomness
    shape = machine.variability**-2
    times = work.gamma(shape, machine.mean_minutes / shape, JOBS)
    walk = np.cumsum(times - arrivals.exponential(10, JOBS))
    waits = walk - np.minimum.accumulate(np.minimum(walk, 0))  # Lindley's recursion
    return {"cost": machine.rent + 2 * times.mean(), "wait": sc.Samples(waits)}


if __name__ == "__main__":
    result = sc.select_best(
        workshop,
        OFFERS,
        objective="cost",
        constraints=["P(wait > 15) <= 10%"],
        method="ak+",
        delta=1,  # a smaller difference in cost does not matter
        epsilon=0.01,  # nor does a share this close to the limit
        rng=1,
    )
    print(result)
