"""The worked examples of docs/model.md."""

import math

from bml_od import Scenario, Simulation, Trip

GONE = None


def paths(trips, steps, **settings):
    sim = Simulation(Scenario(respawn=False, **settings), trips)
    cells = [[] for _ in trips]
    for _ in range(steps):
        sim.step()
        present = {id: (x, y) for id, x, y in sim.vehicles[["id", "x", "y"]].tolist()}
        for id, path in enumerate(cells):
            path.append(present.get(id, GONE))
    return cells


def test_east_west_has_priority():
    assert paths([Trip(5, 6, 4, 0), Trip(6, 5, 0, 4)], 6) == [
        [(6, 6), (7, 6), (8, 6), GONE, GONE, GONE],
        [(6, 5), (6, 5), (6, 6), (6, 7), (6, 8), GONE],
    ]


def test_the_left_turn_wins():
    assert paths([Trip(5, 6, 1, 3), Trip(7, 6, -1, 2)], 5) == [
        [(6, 6), (6, 7), (6, 8), GONE, GONE],
        [(6, 6), (6, 6), (6, 6), (6, 7), GONE],
    ]


def test_fixed_signals():
    assert paths([Trip(1, 6, 7, 0)], 13, signals="fixed") == [
        [(2, 6), (3, 6), (4, 6), *[(5, 6)] * 7, (6, 6), (7, 6), GONE]
    ]


def test_the_larger_offset_goes_first():
    (path,) = paths([Trip(5, 6, 10, 12)], 22)
    triples = zip([(5, 6), *path], path, path[1:21], strict=False)
    turns = [
        here for before, here, after in triples if before[0] != after[0] and before[1] != after[1]
    ]
    assert turns == [(6, 6), (6, 12), (12, 12), (12, 18)]
    assert path[20:] == [(14, 18), GONE]


def test_a_blocked_exit_holds_a_static_driver_and_diverts_a_dynamic_one():
    queue = [Trip(x, 6, 2, 0) for x in (7, 8, 9)]
    assert paths([Trip(5, 6, 7, 0), *queue], 4)[0] == [(6, 6), (6, 6), (6, 6), (7, 6)]
    assert paths([Trip(5, 6, 7, 0, "dynamic"), *queue], 4)[0] == [(6, 6), (6, 7), (6, 8), (6, 9)]


def test_the_measures_of_the_first_example():
    trips = [Trip(5, 6, 4, 0), Trip(6, 5, 0, 4, "dynamic")]
    result = Simulation(Scenario(respawn=False), trips).run(10)
    assert (result.mean_speed, result.mean_speed_dynamic) == (8 / 10, 4 / 6)
    assert (result.flow, result.throughput) == (8 / 10 / 792, 2 / 10)
    assert (result.relative_trip_time_static, result.relative_trip_time_dynamic) == (1, 6 / 4)
    assert result.gridlock_step is None  # an empty grid is not gridlocked
    assert math.isnan(Simulation(Scenario(respawn=False), trips).run(3).relative_trip_time)
