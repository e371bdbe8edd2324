"""A recording on a network, as a replay's track."""

from functools import cache, reduce
from operator import or_
from typing import Any

import numpy as np

from bml_od.files.table.page import items_in
from bml_od.network.bands import TRUE_LANE, Bands
from bml_od.network.scenario.choices import choices_of
from bml_od.network.scenario.ends import closed_in
from bml_od.network.scenario.layout import layout_of, signals_of
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario
from bml_od.replay.limits import Size
from bml_od.replay.track import (
    BLOCKED,
    CLOSED,
    FOR_EVER,
    NONE,
    OPEN,
    Streets,
    Timeline,
    Track,
    Trips,
    cell_numbers,
    incident_at,
)
from bml_od.traffic.measures import whole_cycles
from bml_od.traffic.signal_log import plan_of

_MINUTES = (2, 5, 10, 20)


def size_of(scenario: Scenario) -> Size:
    layout = layout_of(scenario)
    return Size(len(layout.cells), 0, layout.lane_cells if is_scheduled(scenario) else None)


def track_of(recording: Any) -> Track:
    scenario, rows = recording.scenario, recording.trajectories
    streets, seconds = _streets_of(scenario), scenario.seconds_per_step
    places = rows["link"].cat.codes, rows["lane"], rows["place"]
    older = ((round(60 * minutes / seconds), f"{minutes}+") for minutes in _MINUTES)
    return Track(
        streets=streets,
        cells=cell_numbers(streets, *(column.to_numpy() for column in places)),
        trips=_trips_of(recording, streets),
        signals=_signals_of(recording),
        incidents=_incidents_of(scenario),
        speed_unit=("km/h", 3.6 * scenario.metres_per_cell / seconds),
        window=whole_cycles(60, scenario.cycle),
        ages=[(0, f"under {_MINUTES[0]} minutes"), *older],
        seconds_per_step=seconds,
    )


def _streets_of(scenario: Scenario) -> Streets:
    layout = layout_of(scenario)
    bands, topology = Bands(layout.topology), layout.topology
    names, links = topology.links["name"], topology.links["link"]
    status = np.full(len(links), OPEN)
    status[list(closed_in(scenario))] = CLOSED
    return Streets(
        points=bands.points,
        starts=bands.starts,
        junctions=bands.junctions,
        source=np.array(topology.source),
        target=np.array(topology.target),
        lanes=bands.lanes,
        cells=np.array(layout.cells),
        outer=bands.outer,
        status=status,
        side=topology.side,
        lane_widths=(TRUE_LANE, bands.lane_width),
        vehicle_length=0.7 * scenario.metres_per_cell,
        corners=bands.corners,
        is_torus=bool(topology.period),
        names=[name or "a street with no name" for name in names] if any(names) else links,
        credit=scenario.network.credit,
    )


def _trips_of(recording: Any, streets: Streets) -> Trips:
    """A trip's ends are shown as the start of its first link and the end of its last."""
    table, last = recording.trips, recording._last_vehicles
    topology = layout_of(recording.scenario).topology
    routes = map(items_in, table["route"])
    ends = [(topology.link_index[route[0]], topology.link_index[route[-1]]) for route in routes]
    first_links, last_links = np.array(ends, int).reshape(-1, 2).T
    is_known = table["ended"].notna().to_numpy(copy=True)
    locked, in_ring = np.full(len(table), NONE), np.zeros(len(table), bool)
    if last is not None:
        own = np.flatnonzero(~is_known)
        last = last[np.searchsorted(last["id"], table["id"].to_numpy()[own])]
        locked[own], in_ring[own] = last["locked"], last["ring"]
        last_links[own], is_known[own] = last["last_link"], last["last_link"] != NONE
    is_seen_to_start = table["started"] >= recording.steps[0] - 1
    destinations = cell_numbers(streets, last_links, 0, streets.cells[last_links] - 1)
    return Trips(
        origin=np.where(is_seen_to_start, cell_numbers(streets, first_links, 0, 0), NONE),
        destination=np.where(is_known, destinations, NONE),
        locked=locked,
        in_ring=in_ring,
    )


def _signals_of(recording: Any) -> list[Timeline]:
    """A lane has green if any turn from it has."""

    @cache
    def lanes_of(link: int, turns: int) -> int:
        exits = enumerate(layout.topology.exits[link])
        return reduce(or_, (exit.lanes for turn, exit in exits if turns >> turn & 1), 0)

    scenario, logged = recording.scenario, recording._greens
    layout, closed = layout_of(scenario), closed_in(scenario)
    plans: dict[int, Any] = {
        link: (signal.offset, signal.ends, greens)
        for signal in signals_of(scenario).values()
        for link, greens in signal.greens.items()
    }
    if logged is not None:
        links = (link for choices in choices_of(scenario).values() for link in choices.greens)
        plans = {link: plan_of(logged[:, at], recording) for at, link in enumerate(links)}
    return [
        Timeline(link, layout.cells[link] - 1, offset, ends, [lanes_of(link, g) for g in greens])
        for link, (offset, ends, greens) in plans.items()
        if link not in closed
    ]


def _incidents_of(scenario: Scenario) -> list[Timeline]:
    """A closed link has the sign of a blocked one, half way along it."""
    layout = layout_of(scenario)
    by_link: dict[int, list[Any]] = {}
    for row in sorted(scenario.incidents, key=lambda row: row.start):
        by_link.setdefault(layout.topology.link_index[row.link], []).append(row)
    closures = (
        Timeline(link, (layout.cells[link] - 1) // 2, 0, [FOR_EVER], [BLOCKED])
        for link in sorted(closed_in(scenario))
    )
    return [*closures, *(incident_at(k, layout.cells[k] - 2, rows) for k, rows in by_link.items())]
