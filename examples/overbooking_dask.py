"""Choose how many seats to sell, on a Dask cluster and with a checkpoint.

Stop it and start it again: it resumes from overbooking.db.
"""

from distributed import Client

import simcompass as sc

SEATS = {"economy": 150, "business": 20}
FARES = {"economy": 100, "business": 400}
SHOW_UP = {"economy": 0.9, "business": 0.8}


def flight(x, rng):
    revenue = bumped = 0
    # With a stream for each cabin, selling one more economy seat leaves business as it was.
    for cabin, passengers in zip(SEATS, rng.spawn(len(SEATS)), strict=True):
        present = (passengers.random(x[cabin]) < SHOW_UP[cabin]).sum()
        excess = max(present - SEATS[cabin], 0)
        revenue += FARES[cabin] * (x[cabin] - 3 * excess)
        bumped += excess
    return {"revenue": revenue, "bumped": bumped}


if __name__ == "__main__":
    # For a cluster that is already running, pass its scheduler's address.
    with Client(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        result = sc.maximize(
            flight,
            bounds={"economy": (150, 190), "business": (20, 35)},
            constraints=["bumped <= 0.5"],
            budget=3000,
            rng=1,
            workers=client,
            checkpoint="overbooking.db",
        )
    print(result)
