"""Networks whose user equilibrium is known. All streets have one lane and 50 km/h."""

from bml_od.network import Network, Scenario, Simulation


def streets(junctions, links):
    """Each link is (name, source, target, metres)."""
    return Network([(name, *point) for name, point in junctions.items()], links)


def two_routes(**settings):
    """1,200 veh/h choose between bottlenecks of 600 and 400. The second route is 43 s longer."""
    junctions = {"home": (-300, 0), "fork": (0, 0), "a": (900, 300), "b": (900, -300)}
    junctions |= {"work": (1500, 0)}
    links = [("in", "home", "fork", 300), ("near", "fork", "a", 1500), ("far", "fork", "b", 2100)]
    links += [("near-out", "a", "work", 300), ("far-out", "b", "work", 300)]
    usual = {
        "demand": [("home", "work", 1200, 0, 1800)],
        "incidents": [("near", 600), ("far", 400)],
    }
    return Scenario(network=streets(junctions, links), **usual | settings)


def braess(**settings):
    """1,000 veh/h. Each route has a short street with a bottleneck of 600, and a long free one."""
    junctions = {"home": (-300, 0), "s": (0, 0), "a": (500, 200), "b": (500, -200), "t": (1000, 0)}
    junctions |= {"work": (1300, 0)}
    links = [("in", "home", "s", 300), ("out", "t", "work", 300), ("cut", "a", "b", 150)]
    links += [("sa", "s", "a", 750), ("at", "a", "t", 2400)]
    links += [("sb", "s", "b", 2400), ("bt", "b", "t", 750)]
    usual = {"demand": [("home", "work", 1000, 0, 3600)], "incidents": [("sa", 600), ("bt", 600)]}
    return Scenario(network=streets(junctions, links), **usual | settings)


def trips_of(scenario, steps):
    """As a recording has them, with their `seconds` from door to door."""
    trips = Simulation(scenario).record(steps, trajectories=False, links=False, series=False).trips
    return trips.assign(seconds=trips["ended"] - trips["depart"])
