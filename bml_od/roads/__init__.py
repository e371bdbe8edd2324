"""Three classical views of a road: speed-density laws, segments, and car-following.

The names in `__all__` are public. Nothing in the lattice depends on this package.
"""

from typing import TYPE_CHECKING

from bml_od.lazy import on_first_use

if TYPE_CHECKING:
    from bml_od.roads.corridor.capacity import Lane, bpr_time
    from bml_od.roads.corridor.emissions import co2_factor
    from bml_od.roads.corridor.model import Corridor
    from bml_od.roads.corridor.pictures.playback import play
    from bml_od.roads.corridor.studies import park_and_ride, search_offsets
    from bml_od.roads.fitting.fit import fit_laws
    from bml_od.roads.fitting.observations import read_observations
    from bml_od.roads.laws import Edie, Greenberg, Greenshields, Itakura, Triangular, Underwood
    from bml_od.roads.segments.model import SegmentModel

__all__ = [
    "Corridor",
    "Edie",
    "Greenberg",
    "Greenshields",
    "Itakura",
    "Lane",
    "SegmentModel",
    "Triangular",
    "Underwood",
    "bpr_time",
    "co2_factor",
    "fit_laws",
    "park_and_ride",
    "play",
    "read_observations",
    "search_offsets",
]

_HOMES = {
    **dict.fromkeys(
        ("Edie", "Greenberg", "Greenshields", "Itakura", "Triangular", "Underwood"), "laws"
    ),
    **dict.fromkeys(("Lane", "bpr_time"), "corridor.capacity"),
    **dict.fromkeys(("park_and_ride", "search_offsets"), "corridor.studies"),
    "Corridor": "corridor.model",
    "SegmentModel": "segments.model",
    "co2_factor": "corridor.emissions",
    "fit_laws": "fitting.fit",
    "play": "corridor.pictures.playback",
    "read_observations": "fitting.observations",
}
__getattr__ = on_first_use(__name__, _HOMES)
