"""The rig of the corridor."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bml_od.roads import Corridor
from bml_od.verify import theory
from bml_od.verify.rigs.base import BEYOND, CYCLE, Counts, Rig, Road
from bml_od.verify.theory import Curve


class CorridorRig(Rig):
    name = "corridor"
    PARAMETERS = (
        *("capacity", "stopped_spacing", "speed_limit", "stop_curve", "time_step", "critical_gap"),
        *("lane_width", "side_clearance", "narrow_sides", "roadside", "parking", "heavy_share"),
        *("grade", "grade_length", "amber", "line_limit"),
    )
    _MARGIN: ClassVar[int] = 100

    @property
    def model(self) -> Corridor:
        return Corridor(**self.given, warmup=0, margin=self._MARGIN, cycle=CYCLE)

    @property
    def curve(self) -> Curve:
        model = self.model
        edie = {"capacity": model.possible_capacity, "jam_density": 1000 / model.stopped_spacing}
        return theory.law_curve("edie", edie, limit=model.speed_limit)

    def drive(self, road: Road) -> Counts:
        # The road starts 20 m before its `length`, since no detector can stand at its very start.
        model, end = self.model, road.length - self._MARGIN + 20
        split = (road.green - model.amber) / CYCLE if road.green else 1
        narrow = [{"signal": 2, "capacity": road.bottleneck}] if road.bottleneck else []
        result = replace(
            model,
            length=end + BEYOND,
            duration=road.seconds,
            signals=[{"position": end, "split": split}, {"position": end + BEYOND, "split": 1}],
            approaches=narrow,
            demand=[(rate, "up", start, stop) for start, stop, rate in road.demand],
            detectors=[(end - metres,) for metres in road.detectors],
            arrivals="uniform" if road.random_seed is None else "poisson",
            seed=road.random_seed or 0,
        ).run()
        times = np.arange(0, road.seconds + 0.01, 0.25 if road.seconds <= 4000 else 1)
        generated, *passed = (
            np.searchsorted(events, times).astype(float)
            for events in (result.arrivals["up"], *result.passages)
        )
        return Counts(times, generated, np.array(passed), np.array(road.detectors, float))

    def standing_density(self, metres: float) -> float:
        """Over so much road, behind a signal that stays red."""
        closure = {"position": metres + 1, "cycle": 1000, "split": 0.01}
        set_up: Any = {"length": metres + 1, "signals": [closure], "demand": [(2000,)]}
        result = replace(self.model, **set_up, duration=990, detectors=[(0,), (metres,)]).run()
        return (len(result.passages[0]) - len(result.passages[1])) * 1000 / metres
