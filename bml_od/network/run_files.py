"""The files that `bml-od run` can write for a network."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar

from bml_od.files.output import FORMATS
from bml_od.network.figures.names import column_for
from bml_od.traffic.recording import INTERVAL
from bml_od.traffic.run_files import FileFlag, SeriesFile
from bml_od.traffic.run_length import RunLength

_TABLE_OF = {"series": "series", "trip_log": "trips", "links": "links"}


class NetworkFiles(SeriesFile):
    FLAGS: ClassVar = SeriesFile.FLAGS | {
        "trip_log": FileFlag("F.csv", "On a network: write a row for each trip, with its route."),
        "links": FileFlag("F.csv", "On a network: write each link's results (CSV or GeoJSON)."),
        "interval": FileFlag("N", "Split --links into intervals of N steps.", detail_of="links"),
        "map": FileFlag("F.png", "On a network: draw a map of the links (PNG or PDF).", FORMATS),
        "by": FileFlag(
            "NAME", "Colour --map by speed (the default), flow, delay or density.", detail_of="map"
        ),
    }

    def __init__(self, flags: Mapping[str, Any], origin: Any, length: RunLength) -> None:
        super().__init__(flags, origin, length)
        self._length, self._column = length, column_for(self.given.get("by"))
        self._interval = (
            INTERVAL.parse(self.given["interval"]) if "interval" in self.given else None
        )

    @contextmanager
    def observing(self, simulation: Any) -> Iterator[list[Any]]:
        from bml_od.network.recording.recorder import Recorder
        from bml_od.network.saving.states import may_replace

        if "save" in self.paths:
            may_replace(self.paths["save"], simulation.scenario, simulation.time)
        if "links" in self.paths:
            from bml_od.network.recording.writing import check_links_file

            check_links_file(self.paths["links"], simulation.scenario.network)
        engine = simulation._engine
        paths = {table: self.paths[flag] for flag, table in _TABLE_OF.items() if flag in self.paths}
        recorder = Recorder(engine, self._length, paths, self.every, self._interval)
        # The map has its own, since it shows the whole run whatever the interval.
        mapped = [Recorder(engine, self._length, ["links"], self.every)] * ("map" in self.paths)
        with super().observing(simulation):
            yield [recorder] * bool(paths) + mapped
        if paths:
            from bml_od.network.recording.frames import frames_of
            from bml_od.network.recording.writing import write_links, write_table

            frames = frames_of(recorder, engine)
            for table, path in paths.items():
                if table == "links":
                    write_links(path, frames[table], simulation.scenario.network)
                else:
                    write_table(path, frames[table])
        if mapped:
            self._draw_map(mapped[0], engine)

    def _draw_map(self, recorder: Any, engine: Any) -> None:
        from bml_od.network.figures.links import Run, draw_links
        from bml_od.network.figures.quantities import by_link
        from bml_od.network.recording.frames import frames_of
        from bml_od.plots.saving import save_as

        values = by_link(frames_of(recorder, engine)["links"], self._column, engine.scenario)
        run = Run(engine.scenario, range(recorder.start + 1, recorder.end + 1), values)
        save_as(lambda: draw_links(run, self._column), self.paths["map"])
