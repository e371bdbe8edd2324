"""Informed drivers on a network. test_twin.py holds them to the exact rules."""

from dataclasses import replace

import numpy as np
import pytest

from bml_od import InputError
from bml_od.compiled.threads import carry_on
from bml_od.messages.notes import Note
from bml_od.network import Network, Scenario, Simulation, grid
from bml_od.network.kernel import ways
from bml_od.network.kernel.state import NO_TURN
from tests.conftest import SAMPLES

JUNCTIONS = [("home", -300, 0), ("west", 0, 0), ("near", 500, 0), ("far", 500, 400)]
JUNCTIONS += [("east", 1000, 0), ("work", 1300, 0)]
LINKS = [("in", "home", "west"), ("bridge", "west", "near"), ("bank", "near", "east")]
LINKS += [("ferry", "west", "far"), ("back", "far", "east"), ("out", "east", "work")]
RIVER = Scenario(
    network=Network(JUNCTIONS, LINKS),
    demand=[("home", "work", 600, 0, 1800)],
    detectors=["bridge", "ferry"],
)
NARROWED = replace(RIVER, incidents=[("bridge", 200)])
MIXED = Scenario(network=grid(4, 4), density=0.2, informed_share=0.6, info_interval=25, seed=3)


@pytest.mark.parametrize("origin", ["home", "west"])  # by a turn, and by the first link
def test_they_avoid_a_narrowed_bridge(origin):
    narrowed = replace(NARROWED, demand=[(origin, "work", 600, 0, 1800)])
    static, informed = (Simulation(replace(narrowed, informed_share=s)).run(7200) for s in (0, 1))
    assert static.detected == (300, 0) and sum(informed.detected) == 300
    assert informed.detected[1] > 150 and informed.vehicle_hours < static.vehicle_hours / 4


def test_on_quiet_streets_they_take_the_shortest_route_and_ignore_a_given_one():
    trips = [{"depart": 100 * n, "route": "in ferry back out"} for n in range(10)]
    given = replace(RIVER, demand=[], trips=trips)
    assert Simulation(given).run(2000).detected == (0, 10)
    assert Simulation(replace(given, informed_share=1)).run(2000).detected == (10, 0)


def test_with_no_report_they_are_dynamic_drivers():
    informed = Simulation(replace(MIXED, informed_share=1, info_interval=10**9)).run(500)
    dynamic = Simulation(replace(MIXED, informed_share=0, dynamic_share=1, info_interval=60)).run(
        500
    )
    assert (informed.flow_informed, informed.vehicle_km) == (dynamic.flow, dynamic.vehicle_km)


def test_a_recording_and_its_replay_know_where_they_go(tmp_path):
    informed = Simulation(replace(MIXED, informed_share=1, info_interval=10**9)).record(40)
    dynamic = Simulation(
        replace(MIXED, informed_share=0, dynamic_share=1, info_interval=60)
    ).record(40)
    assert informed.trips["route"].equals(dynamic.trips["route"])
    assert informed._last_vehicles.tolist() == dynamic._last_vehicles.tolist()
    informed.to_html(tmp_path / "informed.html")


def test_an_update_that_would_not_fit_changes_nothing(monkeypatch):
    def refuse(*_):
        raise InputError("no room")

    sim = Simulation(static := replace(MIXED, informed_share=0, info_interval=60))
    monkeypatch.setattr(ways, "require_room", refuse)
    with pytest.raises(InputError, match="no room"):
        sim.update(informed_share=1)
    assert sim.scenario == static and sim.run(50) == Simulation(static).run(50)


def test_an_interval_with_no_informed_drivers_gets_a_note():
    with pytest.warns(Note, match="info_interval"):
        Simulation(replace(RIVER, info_interval=5))


def test_a_run_that_is_stopped_while_ways_are_worked_out_goes_on_exactly():
    def stop_now_and_then():
        calls.append(None)
        if not len(calls) % 5:
            raise KeyboardInterrupt

    sim, whole, calls = Simulation(MIXED), Simulation(MIXED), []
    sim._engine.checkpoint = stop_now_and_then
    while sim.time < 200:
        try:
            sim.step(200 - sim.time)
        except KeyboardInterrupt:
            sim = sim.copy()
    sim._engine.checkpoint = carry_on
    whole.step(200)
    assert len(calls) > 100 and sim.run(100) == whole.run(100)


def test_reported_costs_beyond_32_bits_still_give_a_way():
    sim = Simulation(MIXED)
    engine = sim._engine
    engine.reports.set_costs(engine, np.full(len(engine.reports.costs), 2**40))
    engine.reports.follow(engine)
    assert (engine.ways.first[engine.records["destination"]] != NO_TURN).all()


def test_the_sample_of_format_2_goes_on_as_its_seed_does():
    (sim := Simulation(MIXED)).step(110)
    assert Simulation.load(SAMPLES / "network-state-format-2.npz").run(500) == sim.run(500)
