"""One city of the OD lattice, or two side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from pygame import Surface

from bml_od.lattice.picture import inspector, readout, roadside
from bml_od.lattice.picture.camera import cell_length
from bml_od.lattice.picture.controls import controls_of
from bml_od.lattice.picture.editor import Editor
from bml_od.lattice.picture.pane import Pane
from bml_od.lattice.picture.rings import waits_of
from bml_od.lattice.picture.streets import StreetMap, draw_signals
from bml_od.lattice.picture.vehicles import draw_vehicles
from bml_od.lattice.precompiling import is_precompiled, precompile
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.simulation import Simulation, begin, drivers_in
from bml_od.viewer.cities import CityStage
from bml_od.viewer.options import Options
from bml_od.viewer.panel.city_readout import FOOT
from bml_od.viewer.panel.widgets import Position, Rows
from bml_od.viewer.pen import Pen
from bml_od.viewer.rings import RingPainter
from bml_od.viewer.stage import Legend

_QUICKLY_CHANGED = 300_000  # cells of lane, within two or three frames
_RING_WIDTH, _THINNEST_RING = 0.86, 4  # in lengths of a cell; in pixels


class Cities(CityStage[Pane]):
    HINTS: ClassVar = {
        "click": "Follow a vehicle",
        "Esc": "Deselect it",
        "click chart": "Go to that step",
        "right click": "Block a place; switch a signal",
    }
    GLOSSARY = readout.GLOSSARY

    def __init__(
        self, simulations: Sequence[Simulation], options: Options, is_live: bool = False
    ) -> None:
        for simulation in simulations if is_live else ():
            precompile(simulation.scenario, drivers_in(simulation))
        super().__init__(list(map(Pane, simulations)), options)
        self.heat_map, self.editor = options.heat_map, Editor()
        self._painters = [(StreetMap(), RingPainter()) for _ in range(2)]

    def _advance(self, steps: int) -> None:
        super()._advance(steps)
        for pane in self.panes if self.heat_map else ():
            pane.heat()

    # Changes

    def update(self, only: Pane | None = None, **settings: Any) -> None:
        self._change(settings, lambda pane, own: replace(pane.scenario, **own), Pane.update, only)

    def restart(self, **settings: Any) -> None:
        def restart(pane: Pane, **own: Any) -> None:
            pane.restart(**own)
            self._start_afresh()

        self._change(settings, lambda pane, own: pane.watch.restarted(**own), restart)

    def _change(
        self,
        settings: dict[str, Any],
        preview: Callable[[Pane, dict[str, Any]], Scenario],
        apply: Callable[..., None],
        only: Pane | None = None,
    ) -> None:
        """Whatever has to be compiled for it is compiled first, while the traffic goes on."""
        changes = [(only, settings)] if only else self._share_out(settings)
        needs = [(preview(pane, own), drivers_in(pane.simulation)) for pane, own in changes]
        is_ready = all(is_precompiled(*need, "closed_streets" not in settings) for need in needs)

        def prepare() -> None:
            for need in needs:
                precompile(*need)

        def change() -> None:
            for pane, own in changes:
                apply(pane, **own)

        self.later(None if is_ready else prepare, lambda _: self._make(change))

    def _make(self, change: Callable[[], None]) -> None:
        if self.panes[0].watch.grid.lane_cells > _QUICKLY_CHANGED:
            self.alone(change)
        else:
            change()

    def set_side_by_side(self, is_on: bool) -> None:
        """Both cities start again."""
        scenario = self.panes[0].watch.restarted(**self._other_drivers())

        def second() -> list[Pane]:
            precompile(scenario)
            return [Pane(begin(scenario))]

        def change(others: list[Pane] | None) -> None:
            self.panes[1:] = others or []
            if others:
                self.panes[0].restart(from_nothing=True)
                self.panes[0].camera.fit()
                self._start_afresh()
            self._note_differences()

        self.later(second if is_on else None, lambda others: self._make(partial(change, others)))

    # The mouse

    def click(self, position: Position) -> None:
        """Unless the streets are being edited, it changes nothing."""
        for pane in self.panes:
            is_there = pane.camera.rect.collidepoint(position)
            if not self.editor.is_on:
                pane.select(inspector.vehicle_at(pane.camera, pane, position) if is_there else None)
            elif spot := roadside.spot_at(pane.camera, position):
                self.say("")
                self.editor.step_on(self.scenario, spot, self.restart)

    def right_click(self, position: Position) -> None:
        for pane in self.panes:
            if not (spot := roadside.spot_at(pane.camera, position)):
                continue
            is_a_switch = spot.heading is None and pane.scenario.signals == "manual"
            if is_a_switch and not roadside.incidents_at(pane, spot):
                pane.watch.switch_signal(spot.x, spot.y)
                return
            incidents, notice = roadside.blocked_or_freed(pane, spot)
            self.update(pane, incidents=incidents)
            self.say(notice)

    def escape(self) -> bool:
        was_on, self.editor.is_on = self.editor.is_on, False
        return super().escape() or was_on

    # Drawing

    def _draw_city(self, surface: Surface, pane: Pane, unit: float) -> None:
        camera, (streets, painter) = pane.camera, self._painters[self.panes.index(pane)]
        length = camera.scale * cell_length(camera.grid.spacing)
        width = max(_RING_WIDTH * length, _THINNEST_RING)
        # From afar, a closed ring is drawn with the vehicles, since there may be thousands.
        shows_a_ring = camera.is_close or pane.ring_to_come is not None
        rings, is_to_come = pane.ring_shown if shows_a_ring else (None, False)
        waits = rings and waits_of(camera, rings)
        streets.draw(surface, camera, pane, self.heat_map)
        if waits:
            painter.draw_band(surface, waits, width, is_to_come)
        if pane.journey:
            inspector.draw_lines(surface, camera, pane.journey)
        draw_vehicles(surface, camera, pane, self.colouring, self.heat_map)
        draw_signals(surface, camera, pane)
        if waits and not is_to_come:
            painter.draw_arrows(surface, waits, width, length)
        roadside.draw_roadside(surface, camera, pane)
        self.editor.draw(surface, camera)
        if pane.journey:
            inspector.draw_marks(surface, camera, pane, pane.journey)

    def _commentary(self, pane: Pane) -> str:
        return readout.commentary(pane)

    def _speed_in_words(self, pane: Pane) -> list[str]:
        result = pane.watch.readings.latest
        return [f"speed {result.mean_speed:.2f}"] if result and result.phase else []

    def headline(self, is_live: bool) -> str:
        is_editing = self.editor.is_on and is_live
        return self.editor.headline() if is_editing else super().headline(is_live)

    def complaint(self) -> str:
        return self.editor.complaint if self.editor.is_on else ""

    def legend(self, pen: Pen) -> Legend:
        legends = [
            readout.legend_of(pen, pane, self.colouring, self.heat_map) for pane in self.panes
        ]
        return [first | last for first, last in zip(legends[0], legends[-1], strict=True)]

    def draw_readout(self, pen: Pen, is_live: bool) -> None:
        charts = readout.draw_readout(pen, self.panes, [colour for _, colour in self.titles()])
        self.charts, foot = charts if is_live else self.charts, pen.moved(0, FOOT)
        followed = next((pane for pane in self.panes if pane.journey), None)
        if is_live and self.editor.is_on:
            self.editor.draw_card(foot)
        elif followed and followed.journey:
            inspector.draw_card(foot, followed, followed.journey)
        elif is_live:
            inspector.draw_invitation(foot)
        else:  # a picture has no controls to show its settings
            readout.draw_settings(foot, self.panes[0].scenario, self.differences)

    def controls(self) -> dict[str, Rows]:
        return controls_of(self)
