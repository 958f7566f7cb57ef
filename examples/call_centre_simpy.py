"""Staff a call centre's peak hour, modelled in SimPy, and choose the order in which it answers."""

import simpy

import simcompass as sc

CALLS_AN_HOUR = 60  # all times are in minutes


def call_centre(x, rng):
    # Each source of randomness has its own stream, and every caller's numbers are drawn whether
    # or not they are served. So all designs meet the same callers, and differ by design alone.
    arrivals, talking, waiting = rng.spawn(3)
    calls = arrivals.poisson(CALLS_AN_HOUR)
    callers = zip(
        arrivals.uniform(0, 60, calls),
        talking.exponential(5.0, calls),
        waiting.exponential(4.0, calls),
        strict=True,
    )
    env = simpy.Environment()
    agents = simpy.PriorityResource(env, x["agents"])
    answered, waits = [], []

    def call(arrival, talk, patience):
        yield env.timeout(arrival)
        if agents.count + len(agents.queue) >= x["lines"]:
            return  # a busy signal
        place = {"oldest first": arrival, "newest first": -arrival, "shortest first": talk}
        with agents.request(place[x["rule"]]) as agent:
            is_served = agent in (yield agent | env.timeout(patience))
            waits.append(env.now - arrival)  # of those who hang up too
            if is_served:
                answered.append(arrival)
                yield env.timeout(talk)

    for caller in callers:
        env.process(call(*caller))
    env.run()
    return {"calls": calls, "answered": len(answered), "wait": sc.Samples(waits)}


if __name__ == "__main__":
    result = sc.minimize(
        call_centre,
        bounds={
            "agents": (1, 15),
            "lines": (1, 20),
            "rule": ["oldest first", "newest first", "shortest first"],
        },
        objective="30*agents + 2*lines",
        constraints=["answered / calls >= 90%", "p95(wait) <= 2", "agents <= lines"],
        budget=800,
        rng=1,
    )
    print(result)
