"""One town that is being watched, and its picture."""

from typing import Any

import numpy as np
from pygame import Surface

from bml_od.network.bands import Bands
from bml_od.network.picture import inspector
from bml_od.network.picture.camera import MapCamera
from bml_od.network.picture.lanes import Lanes, Poses
from bml_od.network.picture.names import StreetNames
from bml_od.network.picture.speeds import SpeedMap
from bml_od.network.picture.sprites import closure_sprite, light_sprite, stamp_all
from bml_od.network.picture.streets import Streets
from bml_od.network.picture.vehicles import (
    are_specks,
    draw_glints,
    draw_vehicles,
    poses_in_sight,
    size_of,
)
from bml_od.network.scenario.ends import closed_in
from bml_od.network.simulation import Simulation
from bml_od.network.watching.journey import Journey
from bml_od.network.watching.snapshot import Rings
from bml_od.network.watching.watch import Watch
from bml_od.viewer.options import Colouring
from bml_od.viewer.pane import CityPane
from bml_od.viewer.pen import stamp
from bml_od.viewer.rings import RingPainter, Waits

_THINNEST_RING = 4  # pixels
_FIRST_ON_THE_CHART = 15  # steps. An earlier reading averages too few


class Pane(CityPane):
    watch: Watch
    journey: Journey | None

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(Watch(simulation))
        self.camera: MapCamera = MapCamera(Bands(self.watch.topology))
        self._painter, self._look = RingPainter(), tuple[Any, ...]()
        self._names: StreetNames | None = None

    def survey(self, if_due: bool = False) -> None:
        before = self.watch.latest
        self.watch.survey(if_due)
        is_settled = self.simulation.time - self.trace.start >= _FIRST_ON_THE_CHART
        if (latest := self.watch.latest) and is_settled and (latest is not before or not if_due):
            self.trace.add(self.simulation.time, vars(latest))

    def begin(self, start: Any) -> None:
        """From what `Watch.restarted` gave."""
        self.watch.begin(start)
        self.trace = self.trace.restarted(self.simulation.time)
        self._forget()

    @property
    def lanes(self) -> Lanes:
        """It follows the zoom, since lanes are drawn wider from afar."""
        if self._look != (look := (self.camera.lane_width, closed_in(self.scenario))):
            self._look, self.closed = look, np.array(sorted(look[1]), np.intp)
            self._lanes = Lanes(self.camera.bands, self.watch.cells, look[0])
            self._maps: dict[type, Any] = {}
        return self._lanes

    def _map(self, kind: type) -> Any:
        lanes = self.lanes
        self._maps[kind] = self._maps.get(kind) or kind(lanes, self.closed)
        return self._maps[kind]

    def vehicles_in_sight(self) -> tuple[Any, Poses]:
        return poses_in_sight(self.camera, self.lanes, self.watch.snapshot, self.glide)

    def vehicle_at(self, position: tuple[int, int]) -> int | None:
        rows, poses = self.vehicles_in_sight()
        found = inspector.nearest(self.camera, poses.point, position)
        return None if found is None else int(self.watch.snapshot.id[rows[found]])

    def draw(self, surface: Surface, unit: float, colouring: Colouring, shows_speeds: bool) -> None:
        camera, lanes, watch = self.camera, self.lanes, self.watch
        if camera.is_close:
            self._map(Streets).draw(surface, camera)
            self._draw_names(surface, unit)
        else:
            speeds = watch.readings.link_speeds() if shows_speeds else None
            self._map(SpeedMap).draw(surface, camera, speeds, is_dim=not are_specks(camera))
        rings, is_to_come = self.ring_shown
        waits, width = (
            rings and self._waits_of(rings),
            max(1.05 * camera.lane_pixels, _THINNEST_RING),
        )
        length, _ = size_of(camera, self.scenario.metres_per_cell)
        if waits:
            self._painter.draw_band(surface, waits, width, is_to_come)
        if self.journey:
            inspector.draw_lines(surface, camera, lanes, watch, self.journey)
        rows, poses = in_sight = self.vehicles_in_sight()
        if shows_speeds and are_specks(camera):
            draw_glints(surface, camera, poses.point)
        else:
            draw_vehicles(surface, camera, watch.snapshot, in_sight, colouring, self.scenario)
        if not are_specks(camera):
            self._draw_lights(surface)
        if waits and not is_to_come:
            self._painter.draw_arrows(surface, waits, width, length)
        side = round(min(max(2 * camera.lane_pixels, 13 * unit), 26 * unit))
        for at in camera.in_sight(camera.bands.marks(self.closed, lanes.width), side)[1]:
            stamp(surface, closure_sprite(side), at)
        if self.journey:
            inspector.draw_marks(surface, watch.snapshot.id[rows], poses, length, self.journey)

    def _draw_names(self, surface: Surface, unit: float) -> None:
        if not self._names or self._names.look != (self.camera.per_metre, unit):
            self._names = StreetNames(self.lanes, self.camera.per_metre, unit)
        self._names.draw(surface, self.camera)

    def _draw_lights(self, surface: Surface) -> None:
        """While vehicles glide, the lights that let them go; at rest, those of the coming step."""

        def sprite(state: int, angle: int) -> Surface:
            return light_sprite(max(round(self.camera.lane_pixels), 7), state, angle)

        lanes, lights = self.lanes, self.watch.lights
        points, headings = lanes.poses_at(lights.link, lanes.end[lights.link], lights.lane)
        seen, pixels = self.camera.in_sight(points, self.camera.lane_pixels)
        states = self.watch.shown(in_the_last_step=self.glide < 1)
        stamp_all(surface, sprite, states[seen], headings[seen], pixels)

    def _waits_of(self, rings: Rings) -> Waits:
        (start, out), (end, onward) = map(self.lanes.poses, rings[:2])
        ends = start, start + self.camera.bands.shortest(end - start)
        laps = len(self.camera.shifts)
        waiter, holder = (self.camera.on_the_screen(points).reshape(-1, 2) for points in ends)
        rest: Any = (np.tile(each, laps) for each in (out, onward, rings.is_at_the_front))
        return Waits(waiter, holder, *rest)

    def followed_at(self) -> Any:
        """The point of the vehicle that is followed, or None."""
        if not self.journey:
            return None
        snapshot = self.watch.snapshot
        own = snapshot.id == self.journey.id
        poses = self.lanes.gliding(snapshot.before.only(own), snapshot.places.only(own), self.glide)
        return poses.point[0]
