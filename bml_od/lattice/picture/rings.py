"""Where the rings of a city lie on the screen."""

import numpy as np

from bml_od.lattice.picture.camera import GridCamera, lane_positions
from bml_od.lattice.watch import Rings
from bml_od.viewer.camera import around
from bml_od.viewer.rings import Waits


def waits_of(camera: GridCamera, rings: Rings) -> Waits:
    """A wait across the edge of a torus shows at both edges."""
    ends = [np.transpose(lane_positions(places, camera.grid)) for places in rings[:2]]
    apart = around(ends[1] - ends[0], np.array(camera.laps)) * (camera.scale, -camera.scale)
    waiter, holder = (np.transpose(camera.project(*end.T)) for end in ends)
    is_cut = np.abs(waiter + apart - holder).max(axis=1) > 1
    rest = [np.pi / 2 * places.heading.astype(float) for places in rings[:2]]
    return Waits(
        np.r_[waiter, (holder - apart)[is_cut]],
        np.r_[waiter + apart, holder[is_cut]],
        *(np.r_[part, part[is_cut]] for part in (*rest, rings.is_at_the_front)),
    )
