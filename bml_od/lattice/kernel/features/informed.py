"""Informed drivers, who rank their exits afresh in each step that they spend in a crossing."""

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import LANES, Words, count_nonzero, counting_from, load, packed, store
from bml_od.lattice.kernel.features.state import Information
from bml_od.lattice.kernel.layout import BLOCK, Network, cell_of, exit_of, link_at, vehicles_on
from bml_od.lattice.kernel.routing import PLAN_BITS, first_turn, plan_for, plan_of, turned, way
from bml_od.lattice.kernel.state import ID_SHIFT, Rules, Traffic
from bml_od.lattice.scenario.drivers import DYNAMIC, INFORMED


@inlined
def update_information(
    rules: Rules, network: Network, cells: Words, information: Information
) -> None:
    for link in range(0, network.blocks * BLOCK, LANES):
        first = cell_of(link, 0, rules.spacing)
        store(information.counts, link, vehicles_on(cells, first, rules.spacing - 1))


@inlined
def advise_drivers(
    rules: Rules, network: Network, traffic: Traffic, information: Information
) -> None:
    seat, seated = rules.spacing - 1, 0
    for link in range(0, network.blocks * BLOCK, LANES):
        words = load(traffic.cells, cell_of(link, seat, rules.spacing))
        store(traffic.leaving.cells, seated, packed(counting_from(link), words))
        seated += count_nonzero(words)
    for i in range(seated):
        link = int(traffic.leaving.cells[i])
        cell = cell_of(link, seat, rules.spacing)
        vehicle = traffic.vehicles[traffic.cells[cell] >> ID_SHIFT]
        if vehicle["driver"] == INFORMED:
            plan = _plan(rules, network, information, link, vehicle["ahead"], vehicle["left"])
            traffic.cells[cell] = traffic.cells[cell] & ~PLAN_BITS | plan


@inlined
def _plan(
    rules: Rules, network: Network, information: Information, link: int, ahead: int, left: int
) -> int:
    """By cost. Each entry is (cost, a dynamic driver's rank, turn), so that rank breaks a tie."""
    plan = plan_for(DYNAMIC, ahead, left)
    rest = plan & plan - 1
    turns = first_turn(plan), first_turn(rest), first_turn(rest & rest - 1)
    a = _cost(rules, network, information, link, ahead, left, turns[0]), 0, turns[0]
    b = _cost(rules, network, information, link, ahead, left, turns[1]), 1, turns[1]
    c = _cost(rules, network, information, link, ahead, left, turns[2]), 2, turns[2]
    if b < a:
        a, b = b, a
    if c < b:
        b, c = c, b
    return plan_of(b[2], a[2]) if b < a else plan_of(a[2], b[2])


@inlined
def _cost(
    rules: Rules,
    network: Network,
    information: Information,
    link: int,
    ahead: int,
    left: int,
    turn: int,
) -> float:
    ahead, left = turned(ahead, left, turn)
    vehicles = 0
    for _ in range(information.links):
        link, turn = link_at(exit_of(network, link, turn), rules.spacing), 0
        vehicles += information.counts[link]
    return way(ahead, left, rules.spacing) + information.weight * vehicles
