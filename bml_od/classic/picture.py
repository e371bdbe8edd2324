"""The classic lattice in the viewer."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import bml_od.viewer  # noqa: F401 - first, since it silences pygame's greeting

# isort: split
import numpy as np
import pygame
from pygame import Rect, Surface

from bml_od.classic.lattice import Lattice
from bml_od.classic.settings import Result, Scenario
from bml_od.lattice.scenario.grid import Grid
from bml_od.messages.errors import require
from bml_od.viewer import theme
from bml_od.viewer.city.camera import Camera
from bml_od.viewer.options import Options
from bml_od.viewer.panel.charts import Chart, Trace, draw_phase, draw_step, spell
from bml_od.viewer.panel.widgets import WIDTH, Button, Rows, Slider
from bml_od.viewer.pen import Pen, rounded_box
from bml_od.viewer.stage import Legend, Stage

_DENSITIES = [n / 100 for n in range(101)]
_TURNINGS = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_SHARP_FROM = 4  # pixels a cell. Smaller cells are blended, or they would shimmer
_MOST_SAMPLES = 1100  # across a picture
_HEADLINES = {
    None: "Each car drives east or north, if the next cell is empty.",
    "free": "Free flow: the two kinds keep out of each other's way.",
    "local-jam": "Cars queue where the two kinds meet, but the queues still move.",
    "global-jam": "Nearly all cars stand in one jam.",
}


class Cars(Stage):
    FILMS_EVERY_STEP: ClassVar = False  # its patterns take thousands of steps to form

    def __init__(self, simulation: Any, options: Options, is_live: bool) -> None:
        super().__init__(options)
        require(not options.heat_map, "heat_map does not apply to the classic lattice")
        require(options.colour == Options.colour, "colour does not apply to the classic lattice")
        for turning in (0, 0.5) if is_live else ():  # so that no slider waits for the compiler
            (small := Lattice(Scenario(width=2, turning=turning))).advance(1)
            small.cells_at(np.arange(1), np.arange(1))
        self._simulation = simulation
        self._start: Lattice = simulation._lattice.copy()
        self.camera = Camera(Grid(self._start.width, self._start.height, 1))
        self._begin(simulation._lattice)

    def _begin(self, lattice: Lattice) -> None:
        self.lattice = self._simulation._lattice = lattice
        self._trace, self._moves = Trace(lattice.time), lattice.moves()
        self.latest: Result | None = None
        self._start_afresh()

    @property
    def time(self) -> int:
        return self.lattice.time

    @property
    def cameras(self) -> list[Camera]:
        return [self.camera]

    def _advance(self, steps: int) -> None:
        self.lattice.advance(steps)
        before, self._moves = self._moves, self.lattice.moves()
        self.latest = self.lattice.measure(self._moves - before, steps)
        self._trace.add(self.time, vars(self.latest))

    def restart(self, **settings: Any) -> None:
        scenario = replace(self.lattice.scenario, **settings)
        start = self._start

        def again() -> Lattice:
            if replace(scenario, turning=start.scenario.turning) != start.scenario:
                return Lattice(scenario)
            (lattice := start.copy()).set_turning(scenario.turning)
            return lattice

        is_quick = start.width * start.height < 10**7
        self.later(None if is_quick else again, lambda made: self._begin(made or again()))

    def controls(self) -> dict[str, Rows]:
        def get(name: str) -> Any:
            return lambda: getattr(self.lattice.scenario, name)

        def new_seed() -> None:
            self.restart(seed=(self.lattice.scenario.seed + 1) % 2**63)

        density: Any = get("density"), lambda value: self.restart(density=value)
        turning: Any = get("turning"), lambda value: self.lattice.set_turning(value)
        return {
            "restart": [[Button("New seed", "N", new_seed)]],
            "main": [
                [Slider("Density (restarts)", "34", _DENSITIES, *density, spell="{:.3g}".format)],  # type: ignore[misc]
                [Slider("Turning", "56", _TURNINGS, *turning, spell="{:g}".format)],  # type: ignore[misc]
            ],
            "view": [[Button("Fit the map", "F", self.camera.fit)]],
        }

    def draw(self, pen: Pen, area: Rect) -> None:
        camera, camera.area = self.camera, area
        (width, height), scale = camera.rect.size, camera.scale
        per_pixel = (
            1
            if scale >= _SHARP_FROM
            else min(1 / scale, max(_MOST_SAMPLES / max(width, height), 1))
        )
        across, down = (max(round(side * per_pixel), 1) for side in (width, height))
        x, y = camera.unproject(
            (np.arange(across) + 0.5) * width / across, (np.arange(down) + 0.5) * height / down
        )
        x, y = (
            np.floor(at + 0.5).astype(np.intp) % side
            for at, side in zip((x, y), camera.laps, strict=True)
        )
        picture = pygame.image.frombuffer(self.lattice.cells_at(x, y).data, (across, down), "P")
        picture.set_palette([theme.BLOCK, theme.STATIC, theme.DYNAMIC])
        if (across, down) != (width, height):
            (plain := Surface((across, down), depth=32)).blit(picture, (0, 0))
            picture = pygame.transform.smoothscale(plain, (width, height))
        pen.surface.blit(picture, camera.rect)

    def headline(self, is_live: bool) -> str:
        if (step := self.lattice.gridlock_step) is not None:
            return f"Gridlock since step {step:,}: no car can ever move."
        return _HEADLINES[self.latest.phase if self.latest else None]

    def caption(self) -> str:
        return f"Step {self.time:,}, {self.lattice.cars:,} cars"

    def legend(self, pen: Pen) -> Legend:
        size = (pen.pixels(12),) * 2
        kinds = {"eastbound": theme.STATIC, "northbound": theme.DYNAMIC}
        return [{name: rounded_box(size, colour, 1) for name, colour in kinds.items()}]

    def draw_readout(self, pen: Pen, is_live: bool) -> None:
        lattice = self.lattice
        result = self.latest
        scenario = self.lattice.scenario
        draw_step(pen, self.time)
        pen.text("Phase", 0, 44, theme.MUTED)
        draw_phase(pen, result.phase if result else None, lattice.gridlock_step is not None, WIDTH)
        rows = {
            "Speed": spell(result.mean_speed if result else math.nan),
            "Cars": f"{lattice.cars:,}",
            "Density": f"{scenario.density:.3g}",
            "Turning": f"{scenario.turning:g}",
        }
        for index, (label, value) in enumerate(rows.items()):
            pen.text(label, 0, 70 + 22 * index, theme.MUTED)
            pen.text(value, WIDTH, 70 + 22 * index, size=14, anchor="midright", bold=True)
        chart = Chart.over_time(
            pen.moved(0, 186), "Speed over the steps", self._trace.start, self.time
        )
        if lattice.gridlock_step is not None:
            chart.mark(lattice.gridlock_step, "gridlock")
        chart.plot(self._trace.of("mean_speed"), theme.TEXT)
        pen.text(f"{lattice.width:,} × {lattice.height:,} cells", 0, 366, theme.MUTED, 12)
        pen.text(f"Seed {scenario.seed}", 0, 384, theme.MUTED, 12)
