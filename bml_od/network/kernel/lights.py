"""The arrays of signals that have no fixed plan."""

from functools import lru_cache
from typing import Any, get_args

import numpy as np

from bml_od.compiled.memory import own_copy
from bml_od.network.constants import MAX_LANES
from bml_od.network.kernel import state
from bml_od.network.kernel.signal_rules import READS
from bml_od.network.kernel.state import Control, Lights
from bml_od.network.kernel.streets import NO_SIGNAL, bare_streets, greens_of
from bml_od.network.scenario.choices import Choices, choices_for
from bml_od.network.scenario.decisions import SIGNAL_RULE
from bml_od.network.scenario.layout import Layout, layout_of
from bml_od.rules.compiling import CALL, records_for
from bml_od.traffic.signals import Signals


def new_lights(scenario: Any) -> Lights:
    """Every signal shows its first choice, from step 0."""
    lights: Lights = own_copy(_at_the_start(layout_of(scenario)))
    return lights


def control_of(scenario: Any) -> Control:
    words = code.words if (code := scenario.signal_rule.code) else set()
    return Control(
        kind=get_args(Signals).index(scenario.signals),
        rule_reads=sum(1 << bit for bit, group in enumerate(READS) if group & words),
        needs_leaders=scenario.signals == "max-pressure"
        or bool(layout_of(scenario).topology.phases),
        **{name: getattr(scenario, name) for name in Control._fields[1:-2]},
    )


@lru_cache(maxsize=16)
def _at_the_start(layout: Layout) -> Lights:
    return _lights(choices_for(layout), layout)


def _lights(by_junction: dict[int, Choices], layout: Any) -> Lights:
    signals = np.zeros(len(by_junction), state.SIGNAL)
    links = np.zeros(len(layout.cells) if layout else 0, state.SENSED_LINK)
    lanes: list[tuple[int, ...]] = []
    by_choice, first_greens = list[int](), [NO_SIGNAL]
    for signal, (junction, choices) in zip(signals, by_junction.items(), strict=True):
        signal["junction"], signal["choices"] = junction, choices.size
        signal["x"], signal["y"] = (layout.topology.junctions[name][junction] for name in "xy")
        signal["lanes"], signal["after_lanes"] = len(lanes), len(lanes) + len(choices.lanes)
        for link, greens in choices.greens.items():
            start, cells, exits = (
                bare_streets(layout).links[["start", "cells", "exits"]][link].item()
            )
            sensed = cells - (not choices.is_by_turn)  # under phases, a seat needs green too
            links[link], own = (len(lanes), sensed), (len(by_choice), (1 << exits) - 1, greens[0])
            lanes += [(link, start + n * cells, sensed, *own, n) for n in range(layout.lanes[link])]
            by_choice += greens_of(greens, choices.is_by_turn)
            first_greens.append(by_choice[-choices.size])
    return Lights(
        control=Control._make([0] * (len(Control._fields) - 1) + [False]),
        signals=signals,
        lanes=np.array(lanes, state.SENSED_LANE),
        links=links,
        choices=np.array(by_choice, np.uint32),
        greens=np.array(first_greens, np.uint32),
        leaders=np.zeros(len(lanes) + MAX_LANES, np.int64),
        pressures=np.zeros(signals["choices"].max(initial=0), np.int64),
        call=np.zeros(1, CALL),
        crossings=np.zeros(len(signals), records_for(SIGNAL_RULE)[0]),
        memory=np.zeros(0),
        changes=np.zeros(1, state.CHANGES),
    )


NO_LIGHTS = _lights({}, None)
