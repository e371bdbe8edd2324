"""The same traffic on any street network. docs/networks.md is its manual."""

from typing import TYPE_CHECKING

from bml_od.lazy import on_first_use

if TYPE_CHECKING:
    from bml_od.network.commuting.api import commute
    from bml_od.network.commuting.results import CommuteResults
    from bml_od.network.graph.grid import grid
    from bml_od.network.graph.network import Network
    from bml_od.network.measures import Result
    from bml_od.network.readers.api import read
    from bml_od.network.recording.tables import Recording
    from bml_od.network.scenario.settings import Scenario
    from bml_od.network.simulation import Simulation
    from bml_od.network.timing.api import optimise_signals
    from bml_od.network.timing.results import TimingResults

__all__ = [
    "CommuteResults",
    "Network",
    "Recording",
    "Result",
    "Scenario",
    "Simulation",
    "TimingResults",
    "commute",
    "grid",
    "optimise_signals",
    "read",
]

_HOMES = {
    "CommuteResults": "commuting.results",
    "Network": "graph.network",
    "Recording": "recording.tables",
    "Result": "measures",
    "Scenario": "scenario.settings",
    "Simulation": "simulation",
    "TimingResults": "timing.results",
    "commute": "commuting.api",
    "grid": "graph.grid",
    "optimise_signals": "timing.api",
    "read": "readers.api",
}
__getattr__ = on_first_use(__name__, _HOMES)
