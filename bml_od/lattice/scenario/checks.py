"""The settings of a scenario that cannot go together."""

from typing import Any

from bml_od.lattice.scenario.derived import east_west_steps, grid_of, vehicle_count
from bml_od.lattice.scenario.grid import MAX_VEHICLES, Grid
from bml_od.lattice.scenario.incidents import highest_density, starting_places
from bml_od.messages.errors import InputError
from bml_od.traffic.settings import check_no_density, check_shared_settings, refuse
from bml_od.traffic.signals import check_controller


def check_density(scenario: Any, grid: Grid) -> None:
    vehicles = vehicle_count(scenario)
    most = min(grid.link_places, MAX_VEHICLES)
    if vehicles > most:
        bound = "the limit is" if most == MAX_VEHICLES else "the links of this grid hold"
        raise InputError(
            f"density = {scenario.density} needs {vehicles:,} vehicles, but {bound} {most:,}; "
            f"use a density of at most {highest_density(grid)}",
            "density",
            "width",
            "height",
            "spacing",
        )
    check_room_to_start(scenario, vehicles)


def check_room_to_start(scenario: Any, vehicles: int) -> None:
    """A random trip is drawn until its place is empty and open, so there must be one."""
    if scenario.incidents and not scenario.demand:
        room = starting_places(grid_of(scenario), scenario.incidents)
        if vehicles > room:
            raise InputError(
                f"the incidents leave {room:,} places for trips to start on, which is too few "
                f"for {vehicles:,} vehicles; lower the density",
                "incidents",
                "density",
            )


def check_pairs(scenario: Any) -> None:
    check_shared_settings(scenario)
    check_controller(scenario)
    turn = east_west_steps(scenario)
    if scenario.signals == "fixed" and min(turn, scenario.cycle - turn) <= scenario.all_red:
        refuse(scenario, "{}, {} and {} leave one axis no green time", "split", "all_red", "cycle")
    check_no_density(scenario, "demand")
