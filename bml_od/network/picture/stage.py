"""One network and its traffic, or two side by side."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pygame import Rect, Surface

from bml_od.network.picture import editor, inspector, readout
from bml_od.network.picture.controls import controls_of
from bml_od.network.picture.pane import Pane
from bml_od.network.simulation import Simulation
from bml_od.network.watching.watch import precompile, watched
from bml_od.viewer import theme
from bml_od.viewer.cities import CityStage
from bml_od.viewer.joins import draw_dashes
from bml_od.viewer.options import Options
from bml_od.viewer.panel.city_readout import FOOT
from bml_od.viewer.panel.widgets import WIDTH, Position, Rows
from bml_od.viewer.pen import Pen
from bml_od.viewer.stage import Legend


class Towns(CityStage[Pane]):
    HINTS: ClassVar = {
        "click": "Follow a vehicle",
        "Esc": "Deselect it",
        "click chart": "Go to that step",
        "right click": "Switch a manual signal",
    }
    GLOSSARY = readout.GLOSSARY

    def __init__(self, simulations: Sequence[Simulation], options: Options, is_live: bool) -> None:
        if is_live:
            precompile()
        super().__init__(list(map(Pane, simulations)), options)
        self.is_editing, self.shows_speeds = False, True
        self._followed: tuple[int, Any] | None = None
        """The id and the point of the vehicle that is followed, as last drawn."""

    # Changes

    def update(self, **settings: Any) -> None:
        def change() -> None:
            for pane, own in self._share_out(settings):
                pane.update(**own)

        # The first informed drivers may need the compiler and a table of their own, and the
        # first controller may need the compiler.
        is_slow = settings.get("informed_share") and not self.scenario.informed_share
        if is_slow or settings.get("signals", "none") not in ("none", "fixed"):
            self.alone(change)
        else:
            change()

    def restart(self, **settings: Any) -> None:
        self._restart(self._share_out(settings))

    def _restart(self, changes: list[tuple[Pane, dict[str, Any]]], notice: str = "") -> None:
        """New streets or trips take time, so the traffic goes on until they are ready."""

        def begin(starts: list[Any]) -> None:
            for (pane, _), start in zip(changes, starts, strict=True):
                pane.begin(start)
            self._note_differences()
            self._start_afresh()
            if notice:
                self.say(notice)

        self.later(lambda: [pane.watch.restarted(**own) for pane, own in changes], begin)

    def set_side_by_side(self, is_on: bool) -> None:
        """Both cities start again."""

        def starts() -> list[Any]:
            return [first.watch.restarted(), Pane(watched(first.watch.restarted(**shares)))]

        def add(made: list[Any]) -> None:
            first.begin(made[0])
            self.panes[1:], first.trace.earlier = made[1:], None
            self.fit()
            self._note_differences()
            self._start_afresh()

        first, shares = self.panes[0], self._other_drivers()
        if is_on:
            self.later(starts, add)
        else:
            del self.panes[1:]
            self._note_differences()

    def replay_the_lock(self) -> None:
        """A ring is small on the map of a city, so the cameras come close to it."""
        super().replay_the_lock()
        for pane in self.panes:
            if pane.ring_to_come and not pane.watch.topology.period:
                points = pane.lanes.poses(pane.ring_to_come.waiter).point
                for camera in self.cameras:
                    camera.frame(points)

    # The mouse

    def click(self, position: Position) -> None:
        """Unless the streets are being edited, it changes nothing."""
        for pane in self.panes:
            if not self.is_editing:
                pane.select(pane.vehicle_at(position))
            elif (link := editor.link_at(pane.camera, position)) is not None:
                closed, notice = editor.closed_or_opened(pane.scenario, pane.camera, link)
                changes = [
                    (each, {"closed_links": closed} if each is pane else {}) for each in self.panes
                ]
                self._restart(changes, f"{notice} The run before is grey on the charts.")

    def right_click(self, position: Position) -> None:
        for pane in (pane for pane in self.panes if pane.scenario.signals == "manual"):
            if (junction := editor.signal_at(pane.scenario, pane.camera, position)) is not None:
                pane.watch.switch_signal(junction)

    def escape(self) -> bool:
        was_editing, self.is_editing = self.is_editing, False
        return super().escape() or was_editing

    # Drawing

    def draw(self, pen: Pen, area: Rect) -> None:
        for camera, own in zip(self.cameras, self._areas(pen, area), strict=True):
            camera.area = own
            camera.pan(0, 0)  # a window that has grown must not look beyond the map
        self._keep_up()
        super().draw(pen, area)

    def _keep_up(self) -> None:
        """The cameras move with the vehicle that is followed, for as long as it is in sight."""
        last, self._followed = self._followed, None
        for pane in self.panes:
            pane.glide = self.glide
            if pane.journey and pane.camera.zoom > 1:
                self._followed = pane.journey.id, (point := pane.followed_at())
                if (
                    last
                    and last[0] == pane.journey.id
                    and len(pane.camera.in_sight(last[1][None], 0)[0])
                ):
                    east, north = (
                        pane.camera.bands.shortest(point - last[1]) * pane.camera.per_metre
                    )
                    for camera in self.cameras:
                        camera.pan(-east, north)

    def _draw_city(self, surface: Surface, pane: Pane, unit: float) -> None:
        pane.draw(surface, unit, self.colouring, self.shows_speeds)
        draw_dashes(surface, pane.camera, surface.get_rect())
        credit = pane.scenario.network.credit
        readout.draw_margin_notes(Pen(surface, unit), pane.camera.per_metre, credit)

    def _commentary(self, pane: Pane) -> str:
        return readout.commentary(pane.watch)

    def _speed_in_words(self, pane: Pane) -> list[str]:
        result = pane.watch.latest
        return [f"{result.mean_speed_kmh:.0f} km/h"] if result and result.phase else []

    def headline(self, is_live: bool) -> str:
        if self.is_editing and is_live:
            return "Click a street to close it, or to open it again. The run then starts again."
        return super().headline(is_live)

    def legend(self, pen: Pen) -> Legend:
        return readout.legend_of(pen, self.panes, self.colouring, self.shows_speeds)

    def draw_readout(self, pen: Pen, is_live: bool) -> None:
        charts = readout.draw_readout(pen, self.panes, [colour for _, colour in self.titles()])
        self.charts = charts if is_live else self.charts
        foot = pen.moved(0, FOOT)
        if followed := next((pane for pane in self.panes if pane.journey), None):
            assert followed.journey
            inspector.draw_card(foot, followed.watch, followed.journey)
            return
        y = readout.draw_settings(foot, self.panes[0].watch, self.differences)
        if is_live:
            words = "Click a vehicle to follow it, or a chart to go to that step."
            foot.paragraph(words, 0, y + 4, WIDTH, theme.MUTED, 12)

    def controls(self) -> dict[str, Rows]:
        return controls_of(self)
