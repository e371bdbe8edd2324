"""The settings of a scenario that cannot go together."""

from typing import Any

from bml_od.messages.errors import InputError
from bml_od.network.scenario.choices import choices_of
from bml_od.network.scenario.ends import closed_in, link_rows
from bml_od.network.scenario.layout import layout_of, signals_of
from bml_od.network.scenario.random_trips import (
    MAX_VEHICLES,
    highest_density,
    random_destinations,
    starting_places,
    vehicle_count,
)
from bml_od.network.scenario.schedule import is_scheduled, schedule_of
from bml_od.traffic.settings import check_drivers, check_no_density, check_shared_settings, refuse
from bml_od.traffic.signals import check_controller

MAX_WAYS = 400_000_000
"""Destinations × links. Each takes 5 bytes."""


def check_together(scenario: Any) -> None:
    check_shared_settings(scenario)
    check_controller(scenario)
    signals_of(scenario)
    choices_of(scenario)
    closed_in(scenario)
    for name in ("incidents", "detectors"):
        link_rows(scenario.network, name, getattr(scenario, name))
    for name in ("demand", "trips"):
        check_no_density(scenario, name)
        if getattr(scenario, name) and scenario.turning is not None:
            rule = f"{{}} cannot be used with {name}, since its vehicles have no destination"
            refuse(scenario, rule, "turning")
    check_drivers(scenario, schedule_of(scenario).drivers)
    destinations = schedule_of(scenario).destinations or random_destinations(scenario)
    check_ways(scenario, len(destinations))
    if scenario.density != type(scenario).density:  # or else the user may yet give vehicles
        check_density(scenario)


def check_ways(scenario: Any, destinations: int) -> None:
    links = len(layout_of(scenario).cells)
    if destinations * links > MAX_WAYS:
        remedy = "use" if is_scheduled(scenario) else "set max_destinations to"
        raise InputError(
            f"{destinations:,} destinations × {links:,} links is over the limit of {MAX_WAYS:,}; "
            f"{remedy} {MAX_WAYS // links:,} destinations or fewer",
            "max_destinations",
            "network",
        )


def check_density(scenario: Any) -> None:
    if not (vehicles := vehicle_count(scenario)):
        return
    if not (places := sum(starting_places(scenario))):
        cause = "drive on forever" if scenario.turning is not None else "reach another junction"
        raise InputError(
            f"no random trip can start, since no open link lets a vehicle {cause} beyond its end; "
            "give demand or trips, or set density = 0",
            "density",
            "network",
            "closed_links",
        )
    if vehicles > min(places, MAX_VEHICLES):
        bound = f"the limit is {MAX_VEHICLES:,}"
        bound = bound if places > MAX_VEHICLES else f"only {places:,} can start on this network"
        raise InputError(
            f"density = {scenario.density} needs {vehicles:,} vehicles, but {bound}; "
            f"use a density of at most {highest_density(scenario)}",
            "density",
            "network",
            "closed_links",
        )
