"""The files that `bml-od run` can write."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bml_od.cli.flags import Command
from bml_od.cli.lattice.start import Start
from bml_od.files.output import FORMATS, check_new_file, csv_writer
from bml_od.lattice.recording.street import street_named
from bml_od.lattice.scenario.settings import grid_of
from bml_od.messages.errors import InputError
from bml_od.studies.model import SETTINGS

if TYPE_CHECKING:
    from bml_od.lattice.simulation import Simulation

_EVERY = replace(SETTINGS["steps"], name="every", default=10)
_STREET = "y=0"
_FLAGS = {
    "save": ("F.npz", "Save the final state."),
    "series": ("F.csv", "Write the measures over time."),
    "every": ("N", f"Steps in a row of --series. Default: {_EVERY.default}."),
    "trips": ("F.csv", "Write a row for each trip that ends."),
    "space-time": ("F.png", "Draw one street over time, as PNG or PDF."),
    "street": ("x=N|y=N", f"The street of --space-time. Default: {_STREET}."),
}
_ENDINGS = {"save": ("npz",), "series": (), "trips": (), "space-time": FORMATS}


def file_flags(command: Command) -> Command:
    for name, (metavar, help) in reversed(_FLAGS.items()):
        command = click.option(f"--{name}", metavar=metavar, help=help)(command)
    return command


class RunFiles:
    """Checked when made, so that no run is wasted on a file that cannot be written."""

    def __init__(self, flags: Mapping[str, Any], start: Start) -> None:
        texts = {name: flags[name.replace("-", "_")] for name in _FLAGS}
        given = {name: text for name, text in texts.items() if text is not None}
        for detail, file in (("every", "series"), ("street", "space-time")):
            if detail in given and file not in given:
                raise InputError(f"--{detail} needs --{file} {_FLAGS[file][0]}")
        self._every = _EVERY.parse(given["every"]) if "every" in given else _EVERY.default
        self._street = given.get("street", _STREET)
        self._paths = {name: Path(given[name]) for name in _ENDINGS if name in given}
        for name, path in self._paths.items():
            if _ENDINGS[name] and path.suffix[1:].lower() not in _ENDINGS[name]:
                raise InputError(f"{path}: --{name} needs a name like {_FLAGS[name][0]}")
            if name != "save" or not isinstance(start.origin, Path):
                check_new_file(path)
        if "space-time" in given and not isinstance(start.origin, Path):
            street_named(self._street, grid_of(start.origin), start.length.steps)
        if len({path.resolve() for path in self._paths.values()}) < len(self._paths):
            raise InputError("two of the files have the same name; give each its own")

    @contextmanager
    def observing(self, simulation: "Simulation") -> Iterator[list[Any]]:
        """The files appear once the run inside this has ended well."""
        from bml_od.lattice.recording.recorder import Recorder
        from bml_od.lattice.recording.space_time import StreetHistory
        from bml_od.lattice.recording.writing import time_series, trip_log
        from bml_od.lattice.saving.states import may_replace

        paths = self._paths
        if "save" in paths:
            may_replace(paths["save"], simulation.scenario, simulation.time)
        street = StreetHistory(self._street)
        with ExitStack() as files:
            sinks = {
                name: sink(files.enter_context(csv_writer(paths[name])))
                for name, sink in (("trips", trip_log), ("series", time_series))
                if name in paths
            }
            observers: list[Any] = [Recorder(sinks, self._every)] if sinks else []
            yield [*observers, street] if "space-time" in paths else observers
        if "save" in paths:
            simulation.save(paths["save"])
        if "space-time" in paths:
            from bml_od.plots.recording import draw_space_time
            from bml_od.plots.style import save_as

            save_as(lambda: draw_space_time(street.seen), paths["space-time"])
