"""Where the features join a step. In the plain kernel, each of these compiles to nothing."""

from bml_od.compiled.jit import compiled, inlined
from bml_od.compiled.lanes import Words
from bml_od.lattice.kernel.features.controllers import set_lights
from bml_od.lattice.kernel.features.demand import admit, arrival_time, generate, more_can_enter
from bml_od.lattice.kernel.features.incidents import close_places, note_moves, note_starts
from bml_od.lattice.kernel.features.informed import advise_drivers, update_information
from bml_od.lattice.kernel.features.state import FIXED, MANUAL, Features
from bml_od.lattice.kernel.layout import Network
from bml_od.lattice.kernel.state import Rules, Traffic, is_empty


@compiled
def begin(cells: Words, features: Features) -> None:
    """Before any vehicle is placed."""
    close_places(cells, features, 0)
    for row in features.sources.rows:
        row["next"] = row["first"] = arrival_time(features, row, 0, float(row["start"]))


@inlined
def is_steered(features: Features | None) -> bool:
    """Whether the lights may have been set since the last call. No replay could know of that."""
    if features is None:
        return False
    return features.lights.control == MANUAL


@inlined
def before_moves(
    rules: Rules, network: Network, traffic: Traffic, features: Features | None, time: int
) -> None:
    if features is not None:
        close_places(traffic.cells, features, time)
        if features.information.interval:
            advise_drivers(rules, network, traffic, features.information)


@inlined
def more_may_come(cells: Words, features: Features | None) -> bool:
    """Whether steps must still be taken, although no vehicle on the streets can move."""
    if features is None:
        return False
    return more_can_enter(cells, features.sources) or is_empty(cells)


@inlined
def stand_still(features: Features | None, until: int) -> bool:
    """Whether time still costs something in gridlock, because vehicles keep coming."""
    if features is None:
        return False
    generate(features, until)
    return features.sources.rows.size > 0


@inlined
def after_moves(traffic: Traffic, features: Features | None, time: int) -> None:
    if features is not None:
        note_moves(traffic.cells, features, time)


@inlined
def end_step(
    rules: Rules,
    network: Network,
    traffic: Traffic,
    features: Features | None,
    watched: int,
    arrived: int,
    time: int,
) -> int:
    """Returns the new length of the watch list."""
    if features is None:
        return watched
    if features.sources.rows.size:
        generate(features, time + 1)
        watched = admit(traffic, features, watched, arrived, time)
    note_starts(traffic, features, time)
    if features.lights.control > FIXED:
        set_lights(rules, network, traffic.cells, features.lights)
    if features.information.interval and (time + 1) % features.information.interval == 0:
        update_information(rules, network, traffic.cells, features.information)
    return watched
