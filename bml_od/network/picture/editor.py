"""Closing a street, or finding a signal, by a click."""

import numpy as np

from bml_od.network.picture.camera import MapCamera
from bml_od.network.scenario.choices import choices_of
from bml_od.network.scenario.ends import closed_in
from bml_od.network.scenario.settings import Scenario

_LEAST_REACH = 8  # pixels
_LANES_AROUND = 5


def link_at(camera: MapCamera, position: tuple[int, int]) -> int | None:
    """The nearest to a point of the window, if that is on its street."""
    bands = camera.bands
    legs = np.diff(bands.points, axis=0)
    offsets = bands.shortest(camera.on_the_map(position) - bands.points[:-1] - legs / 2) + legs / 2
    shares = ((offsets * legs).sum(axis=1) / (legs**2).sum(axis=1).clip(1e-9)).clip(0, 1)
    distances = np.hypot(*(offsets - shares[:, None] * legs).T)
    distances[bands.starts[1:-1] - 1] = np.inf  # from one link to the next
    link = int(np.searchsorted(bands.starts, distances.argmin(), "right")) - 1
    reach = bands.outer[link] * camera.lane_width + _LEAST_REACH / camera.per_metre
    return link if distances.min() <= reach and camera.rect.collidepoint(position) else None


def signal_at(scenario: Scenario, camera: MapCamera, position: tuple[int, int]) -> int | None:
    """The junction with a signal that is nearest to a point of the window, if it is near."""
    bands, junctions = camera.bands, list(choices_of(scenario))
    if not (junctions and camera.rect.collidepoint(position)):
        return None
    offsets = bands.shortest(camera.on_the_map(position) - bands.junctions[junctions])
    distances = np.hypot(*offsets.T)
    reach = _LANES_AROUND * camera.lane_width + _LEAST_REACH / camera.per_metre
    return junctions[distances.argmin()] if distances.min() <= reach else None


def closed_or_opened(scenario: Scenario, camera: MapCamera, link: int) -> tuple[list[str], str]:
    """The closed links after a click on this one, and what to tell the user."""
    names, closed = camera.bands.topology.links, closed_in(scenario)
    street = {link, int(camera.bands.twins[link])} - {-1}
    verb, closed = ("Opened", closed - street) if closed & street else ("Closed", closed | street)
    notice = f"{verb} {names['name'][link] or names['link'][link]}."
    return [names["link"][each] for each in sorted(closed)], notice
