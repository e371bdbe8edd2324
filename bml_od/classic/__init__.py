"""The lattice of Biham, Middleton and Levine, with turning. docs/classic.md is its manual."""

from typing import TYPE_CHECKING

from bml_od.lazy import on_first_use

if TYPE_CHECKING:
    from bml_od.classic.settings import Result, Scenario
    from bml_od.classic.simulation import Simulation

__all__ = ["Result", "Scenario", "Simulation"]

__getattr__ = on_first_use(
    __name__, {"Result": "settings", "Scenario": "settings", "Simulation": "simulation"}
)
