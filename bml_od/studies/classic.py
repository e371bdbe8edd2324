"""The classic lattice, as a sweep sees it."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import Any, ClassVar

from bml_od.classic.settings import Scenario, size_of
from bml_od.compiled.threads import Checkpoint
from bml_od.lattice.measures import PHASES
from bml_od.lattice.scenario.run_length import RunLength
from bml_od.settings.declaring import settings_of
from bml_od.studies.traffic import Traffic
from bml_od.sweeps.model import Outcome


class Classic(Traffic):
    NAME = TABLE = "classic"
    TITLE = "the classic lattice"
    SCENARIO = Scenario
    SETTINGS = settings_of(Scenario, RunLength)
    MEASURES: ClassVar = {"mean_speed": float, "flow": float, "gridlock_step": int, "phase": PHASES}
    OFTEN_MISSING = ("gridlock_step",)
    ALWAYS_STORED = tuple(SETTINGS)
    CHIEF = ("density", "turning")
    LACKS = ("save", "series", "every", "trips", "space_time", "street", "colour", "heat_map")

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.settings = (
            vars(self.scenario) | {"height": size_of(self.scenario)[1]} | vars(self.length)
        )

    def simulate(self, seed: int, checkpoint: Checkpoint) -> Outcome:
        from bml_od.classic.lattice import Lattice

        lattice = Lattice(replace(self.scenario, seed=seed), None, checkpoint)
        return list(vars(lattice.run(self.length, checkpoint)).values()), []

    def usual(self) -> dict[str, Any]:
        return self.unremarkable(self.settings)

    @property
    def room(self) -> tuple[int, float]:
        return prod(size_of(self.scenario)), 1.0

    @classmethod
    def unremarkable(cls, row: Any) -> dict[str, Any]:
        return cls.defaults() | {"height": row["width"]}
