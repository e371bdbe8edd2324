"""A recording on a network."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bml_od.messages.errors import InputError
from bml_od.network.measures import Result
from bml_od.network.recording.replay import size_of, track_of
from bml_od.network.scenario.settings import Scenario
from bml_od.replay.api import Replayed
from bml_od.replay.limits import Size
from bml_od.replay.track import Track

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recording(Replayed):
    """The output of `network.Simulation.record`. A table that was not requested is None.

    The tables are consistent with `result`. docs/networks.md describes their columns.

    >>> from bml_od import network
    >>> city = network.Scenario(trips=[(0, "x0y0", "x2y0")])
    >>> network.Simulation(city).record(200).trips[["distance", "route"]]
       distance                route
    0     285.0  x0y0-east x1y0-east
    """

    result: Result
    """The measures, as `run` would have given them."""
    trips: "pd.DataFrame | None"
    """A row for each trip that was on the streets, finished or not."""
    trajectories: "pd.DataFrame | None"
    """A row for each vehicle, after each step that is a multiple of `every`."""
    links: "pd.DataFrame | None"
    """A row for each link and interval, with its volume, speed and delay."""
    series: "pd.DataFrame | None"
    """A row of counts and measures for each period of `every` steps."""
    scenario: Scenario
    """The settings that were in force."""
    steps: range
    """The value of `Simulation.time` after each recorded step."""
    every: int
    """The steps between samples."""
    _last_vehicles: Any = None
    """What a replay needs of the unfinished trips: a recorder's LAST_VEHICLE for each."""
    _greens: Any = None
    """What adaptive signals showed: a SignalLog of `green_at_signals`."""

    def write_links(self, path: str | os.PathLike[str]) -> None:
        """Write the table of links to a new file. Street names stay text.

        Args:
            path: A name that ends in .csv, or in .geojson for a map in QGIS or another GIS. GeoJSON
                needs a network with longitude and latitude.
        """
        from bml_od.network.recording.writing import write_links

        if self.links is None:
            raise InputError("this recording left out the links")
        write_links(Path(path), self.links, self.scenario.network)

    def _track(self) -> Track:
        return track_of(self)

    def _size(self) -> Size:
        return size_of(self.scenario)

    def _figure(self, name: str, charts: Any, by: str | None, street: str | None) -> Any:
        from bml_od.network.figures.choice import figure_of_recording

        return figure_of_recording(self, name, charts, by, street)

    def _difference(self, baseline: Any, name: str, charts: Any, by: str | None) -> Any:
        from bml_od.network.figures.choice import difference_of

        return difference_of(self, baseline, name, charts, by)
