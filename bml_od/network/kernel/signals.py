"""When a link's turns have green, and when an incident lets a vehicle through."""

from typing import Any

from bml_od.compiled.jit import inlined
from bml_od.network.kernel.state import NEVER, NONE, Lights, Streets, Traffic


@inlined
def phase_at(streets: Streets, junction: int, time: int) -> tuple[int, int]:
    """The phase of its signal in this step, and the step at which that ends."""
    record, phase = streets.junctions[junction], 0
    if not record["cycle"]:
        return phase, NEVER
    within = (time - record["offset"]) % record["cycle"]
    while streets.phase_ends[record["phases"] + phase] <= within:
        phase += 1
    return phase, time + streets.phase_ends[record["phases"] + phase] - within


@inlined
def green_turns(streets: Streets, traffic: Traffic, link: Any, time: int) -> int:
    """A bit for each. A signal is brought up to date only when somebody looks at it."""
    junction = traffic.junctions[link["junction"]]
    if time >= junction["until"]:
        junction["phase"], junction["until"] = phase_at(streets, link["junction"], time)
    return int(streets.greens[link["greens"] + junction["phase"]])


@inlined
def may_change(lights: Lights, signal: Any, time: int) -> bool:
    """Whether a controller may end its green."""
    return bool((time - signal["since"] >= lights.control.min_green) & (signal["choices"] > 1))


@inlined
def headway_at(streets: Streets, link: Any, time: int) -> float:
    """It is 0 while no incident is in force, and infinite while one blocks the link."""
    row = link["incident"]
    if row == NONE:
        return 0.0
    while streets.limits[row]["until"] <= time:
        row += 1
    return float(streets.limits[row]["headway"])


@inlined
def has_a_slot(on_link: Any, headway: float, time: int) -> bool:
    """The first `last_slot` is −∞. With an infinite headway that gives NaN, and so no slot."""
    return bool(headway == 0 or on_link["last_slot"] + headway < time + 1)
