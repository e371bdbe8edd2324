"""The rig of the segment model."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from bml_od import roads
from bml_od.roads import SegmentModel
from bml_od.verify import theory
from bml_od.verify.rigs.base import BEYOND, CYCLE, Counts, Rig, Road
from bml_od.verify.theory import Curve, Floats


@dataclass(frozen=True)
class SegmentRig(Rig):
    lanes: float = 1
    name = "segments"
    PARAMETERS = ("law", "free_speed", "jam_density", "critical_speed", "wave_speed", "capacity")
    _METRES: ClassVar[int] = 10

    @property
    def model(self) -> SegmentModel:
        """By default with the manual's triangle: 36 km/h, and 1,800 veh/h."""
        usual: Any = {"law": "triangular", "free_speed": 36, "jam_density": 140, "wave_speed": 20}
        model = SegmentModel(**usual | self.given, segment_length=self._METRES, time_step=1e-6)
        curve = theory.law_curve(model.law, vars(model))
        fastest = np.abs(np.diff(curve.q) / np.diff(curve.k)).max() / 3.6
        return replace(model, time_step=1 / math.ceil(fastest / self._METRES - 1e-6))

    @property
    def curve(self) -> Curve:
        return theory.law_curve(self.model.law, vars(self.model), self.lanes)

    @property
    def parameters_in_use(self) -> tuple[str, ...]:
        of_the_law = (field.name for field in fields(getattr(roads, self.model.law.capitalize())))
        return ("law", *of_the_law, "segment_length", "time_step")

    def with_capacity(self, capacity: float) -> Self:
        return replace(self, lanes=self.width_for(capacity))

    def width_for(self, capacity: float) -> float:
        return capacity * self.lanes / self.curve.capacity

    def run(self, seconds: float, **set_up: Any) -> tuple[Floats, Any]:
        """The times of the records, and the result."""
        model, every = self.model, max(1, int(seconds) // 4000)
        per_second = round(1 / model.time_step)
        result = replace(
            model, steps=round(seconds * per_second), every=every * per_second, **set_up
        ).run()
        return result.steps * model.time_step, result

    def drive(self, road: Road) -> Counts:
        end = round(road.length / self._METRES)
        back = np.round(np.divide(road.detectors, self._METRES))
        times, result = self.run(
            road.seconds,
            roads=[{"segments": end + BEYOND // self._METRES, "width": self.lanes}],
            demand=[
                {"start": start, "end": stop, "rate": rate} for start, stop, rate in road.demand
            ],
            incidents=[(end, road.bottleneck)] if road.bottleneck else [],
            signals=[(end, road.green / CYCLE, CYCLE)] if road.green else [],
        )
        passed = result.passed["main"][:, np.maximum(end - 1 - back.astype(int), 0)].T
        return Counts(
            times, result.entered + result.waiting, passed, back.astype(float) * self._METRES
        )
