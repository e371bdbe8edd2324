"""Where `run` and `view` start from: a config, a saved state, or a row of a sweep."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from bml_od.cli.flags import config_from, given_settings
from bml_od.compiled.threads import in_background
from bml_od.lattice.scenario.idle import note_idle_settings, note_unsteered_signals
from bml_od.lattice.scenario.settings import RunLength, Scenario
from bml_od.messages.errors import InputError
from bml_od.settings.declaring import settings_of
from bml_od.studies.config import Draft
from bml_od.studies.model import SETTINGS, Lattice
from bml_od.sweeps.folder import RUNS, read_row

if TYPE_CHECKING:
    from bml_od.lattice.simulation import Simulation

row_flag = click.option(
    "--row", type=int, metavar="N", help="Replay this row of a sweep's runs.csv; the first is 0."
)


class Start(NamedTuple):
    origin: Scenario | Path
    changes: dict[str, Any]
    """To a saved state."""
    length: RunLength
    axes_left_out: tuple[str, ...] = ()

    def simulation(self) -> "Simulation":
        from bml_od.cli.compiling import announce_compiling
        from bml_od.lattice.simulation import Simulation, begin

        def prepare(_: object) -> Simulation:
            simulation = begin(Simulation, self.origin)
            simulation.update(**self.changes)
            # So that these, too, are compiled while Ctrl-C can be heard.
            _ = simulation.first_lock_step, simulation.census
            return simulation

        announce_compiling()
        return in_background(prepare)


def start_from(source: str | None, row: int | None, flags: Mapping[str, Any]) -> Start:
    path = Path(source or "")
    if row is not None:
        if source is None:
            raise InputError("--row needs the folder of a sweep, as in: results/mine --row 0")
        config = Draft(read_row(path, row, Lattice) | given_settings(SETTINGS, flags))
    elif path.suffix.lower() == ".npz":
        length = {"warmup": 0} | given_settings(settings_of(RunLength), flags)
        return Start(path, given_settings(settings_of(Scenario), flags), RunLength(**length))
    else:
        try:
            config = config_from(source, flags)
        except InputError:
            if source and path.is_dir() and (path / RUNS).exists():
                raise InputError(f"{source}: this is a sweep; choose a run with --row N") from None
            raise
    point = config.point()
    note_idle_settings([point.scenario])
    note_unsteered_signals([point.scenario])
    return Start(point.scenario, {}, point.length, tuple(config.axes))
