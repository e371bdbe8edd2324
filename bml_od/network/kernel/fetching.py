"""Asks the processor for the memory that the next part of a step will need. No result changes.

In a large city, a step mostly waits for memory. Each loop here has one kind of lookup and no
branch on chance, so the processor waits for many at once.
"""

from bml_od.compiled.jit import inlined
from bml_od.compiled.references import fetch_ahead
from bml_od.network.kernel.along import SLOT_SHIFT
from bml_od.network.kernel.ranking import exit_of
from bml_od.network.kernel.state import Streets, Traffic, Ways

_FITS_THE_CACHE = 2000  # vehicles


@inlined
def _if_large(traffic: Traffic, count: int) -> int:
    return count if traffic.progress[0]["count"] > _FITS_THE_CACHE else 0


@inlined
def fetch_approaches(streets: Streets, traffic: Traffic, listed: int) -> None:
    """For the vehicles at the end of their links."""
    records, entries = traffic.vehicles.records, traffic.lists.at_the_end
    listed = _if_large(traffic, listed)
    for index in range(listed):
        fetch_ahead(records, entries[index] >> SLOT_SHIFT)
    for index in range(listed):
        vehicle = records[entries[index] >> SLOT_SHIFT]
        fetch_ahead(streets.links, vehicle["exit"])
        fetch_ahead(traffic.junctions, streets.links[vehicle["link"]]["junction"])


@inlined
def fetch_other_exits(streets: Streets, ways: Ways, traffic: Traffic, unsure: int) -> None:
    """For the drivers who may choose one, and have not ranked them yet."""
    for index in range(_if_large(traffic, unsure)):
        vehicle = traffic.vehicles.records[traffic.lists.slots[index]]
        link = streets.links[vehicle["link"]]
        for turn in range(link["exits"] * (not vehicle["ranking"])):
            place = vehicle["destination"], exit_of(streets, link, turn)
            fetch_ahead(ways.first, place)
            fetch_ahead(ways.way, place)


@inlined
def fetch_passages(streets: Streets, ways: Ways, traffic: Traffic, first: int, end: int) -> None:
    """For these decisions."""
    vehicles, decisions, end = traffic.vehicles, traffic.lists.decisions, _if_large(traffic, end)
    all_words = vehicles.cell, vehicles.goal, vehicles.speed, vehicles.standstill, vehicles.pace
    for index in range(first, end):
        slot, exit = decisions[index]["slot"], decisions[index]["exit"]
        for words in all_words:
            fetch_ahead(words, slot)
        fetch_ahead(traffic.links, decisions[index]["link"])
        fetch_ahead(streets.turns, streets.links[exit]["turns"])
        fetch_ahead(ways.first, (vehicles.records[slot]["destination"], exit))
