"""The classic lattice in the viewer."""

import math
from dataclasses import replace
from typing import Any

import bml_od.viewer  # noqa: F401 - first, since it silences pygame's greeting

# isort: split
import numpy as np
import pygame
from pygame import Rect, Surface

from bml_od.classic.engine import Engine
from bml_od.classic.settings import Result, Scenario
from bml_od.viewer import theme
from bml_od.viewer.camera import Camera, MapSize
from bml_od.viewer.joins import LINE, dash_sprite, draw_dashes
from bml_od.viewer.options import Options
from bml_od.viewer.panel.charts import Chart, Trace, draw_numbers, draw_phase, draw_step, spell
from bml_od.viewer.panel.widgets import WIDTH, Button, Rows, Slider
from bml_od.viewer.pen import Pen, rounded_box
from bml_od.viewer.stage import Legend, Stage

_DENSITIES = [n / 100 for n in range(101)]
_TURNINGS = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_SHARP_FROM = 4  # pixels a cell. Smaller cells are blended, or they would shimmer
_MOST_SAMPLES = 1100  # across a picture
_HEADLINES = {
    None: "Each car drives east or north, if the next cell is empty.",
    "free": "Free flow: the two directions do not block each other.",
    "local-jam": "Cars queue where directions meet, but the queues still move.",
    "global-jam": "Nearly all cars stand in one jam.",
}


class Cars(Stage):
    def __init__(self, simulation: Any, options: Options, is_live: bool) -> None:
        super().__init__(options)
        for turning in (0, 0.5) if is_live else ():  # so that no slider waits for the compiler
            (small := Engine(Scenario(width=2, turning=turning))).advance(1)
            small.cells_at(np.arange(1), np.arange(1))
        self._simulation = simulation
        self._start: Engine = simulation._engine.copy()
        self.camera = Camera(MapSize(self._start.width, self._start.height))
        self._begin(simulation._engine)

    def _begin(self, engine: Engine) -> None:
        self.engine = self._simulation._engine = engine
        self._trace, self._moves = Trace(engine.time), engine.moves()
        self.latest: Result | None = None
        self._start_afresh()

    @property
    def time(self) -> int:
        return self.engine.time

    @property
    def cameras(self) -> list[Camera]:
        return [self.camera]

    def _advance(self, steps: int) -> None:
        self.engine.advance(steps)
        before, self._moves = self._moves, self.engine.moves()
        self.latest = self.engine.measure(self._moves - before, steps)
        self._trace.add(self.time, vars(self.latest))

    def restart(self, **settings: Any) -> None:
        scenario = replace(self.engine.scenario, **settings)
        start = self._start

        def again() -> Engine:
            if replace(scenario, turning=start.scenario.turning) != start.scenario:
                return Engine(scenario)
            (engine := start.copy()).set_turning(scenario.turning)
            return engine

        is_quick = start.width * start.height < 10**7
        self.later(None if is_quick else again, lambda made: self._begin(made or again()))

    def controls(self) -> dict[str, Rows]:
        def get(name: str) -> Any:
            return lambda: getattr(self.engine.scenario, name)

        def new_seed() -> None:
            self.restart(seed=(self.engine.scenario.seed + 1) % 2**63)

        density: Any = get("density"), lambda value: self.restart(density=value)
        turning: Any = get("turning"), lambda value: self.engine.set_turning(value)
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
        picture = pygame.image.frombuffer(self.engine.cells_at(x, y).data, (across, down), "P")
        picture.set_palette([theme.BLOCK, theme.STATIC, theme.DYNAMIC])
        if (across, down) != (width, height):
            (plain := Surface((across, down), depth=32)).blit(picture, (0, 0))
            picture = pygame.transform.smoothscale(plain, (width, height))
        pen.surface.blit(picture, camera.rect)
        draw_dashes(pen.surface, camera, camera.rect.inflate(2 * LINE, 2 * LINE))

    def headline(self, is_live: bool) -> str:
        if (step := self.engine.gridlock_step) is not None:
            return f"Gridlock since step {step:,}: no car can ever move."
        return _HEADLINES[self.latest.phase if self.latest else None]

    def caption(self) -> str:
        return f"Step {self.time:,}, {self.engine.cars:,} cars"

    def legend(self, pen: Pen) -> Legend:
        size = (pen.pixels(12),) * 2
        kinds = {"eastbound": theme.STATIC, "northbound": theme.DYNAMIC}
        cars = {name: rounded_box(size, colour, 1) for name, colour in kinds.items()}
        return [cars | {"joined edges": dash_sprite(pen)}]

    def draw_readout(self, pen: Pen, is_live: bool) -> None:
        engine = self.engine
        result = self.latest
        scenario = self.engine.scenario
        draw_step(pen, self.time)
        pen.text("Phase", 0, 44, theme.MUTED)
        draw_phase(pen, result.phase if result else None, engine.gridlock_step is not None, WIDTH)
        rows = {
            "Speed": spell(result.mean_speed if result else math.nan),
            "Cars": f"{engine.cars:,}",
            "Density": f"{scenario.density:.3g}",
            "Turning": f"{scenario.turning:g}",
        }
        draw_numbers(pen, rows)
        chart = Chart.over_time(pen.moved(0, 186), "Speed over time", self._trace.start, self.time)
        if engine.gridlock_step is not None:
            chart.mark(engine.gridlock_step, "gridlock")
        chart.plot(self._trace.of("mean_speed"), theme.TEXT)
        pen.text(f"{engine.width:,} × {engine.height:,} cells", 0, 366, theme.MUTED, 12)
        pen.text(f"Seed {scenario.seed}", 0, 384, theme.MUTED, 12)
