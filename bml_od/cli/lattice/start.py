"""Where `run` and `view` start from: a config, a saved state, or a row of a sweep."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import click

from bml_od.cli.flags import config_from, given_settings, overridden, refuse_strangers
from bml_od.lattice.scenario.idle import note_idle_settings, note_unsteered_signals
from bml_od.lattice.scenario.run_length import RunLength
from bml_od.lattice.scenario.settings import Scenario
from bml_od.messages.errors import InputError
from bml_od.settings.declaring import settings_of
from bml_od.studies.config import Draft
from bml_od.studies.model import Lattice
from bml_od.studies.models import model_at
from bml_od.sweeps.folder import RUNS, read_row

row_flag = click.option(
    "--row", type=int, metavar="N", help="Replay this row of a sweep's runs.csv; the first is 0."
)


class Start(NamedTuple):
    origin: Any
    """The scenario of either lattice, or the path of a saved state."""
    changes: dict[str, Any]
    """To a saved state."""
    length: RunLength
    axes_left_out: tuple[str, ...] = ()

    @property
    def is_classic(self) -> bool:
        return not isinstance(self.origin, Scenario | Path)

    def simulation(self) -> Any:
        """It may have to compile, so call it in the background, where Ctrl-C can be heard."""
        if self.is_classic:
            from bml_od import classic

            return classic.Simulation(self.origin)
        from bml_od.lattice.simulation import Simulation, begin, resume

        if isinstance(self.origin, Path):
            simulation = resume(Simulation, self.origin, self.changes)
        else:
            simulation = begin(Simulation, self.origin)
        _ = simulation.first_lock_step, simulation.census  # these have kernels too
        return simulation


def is_a_state(source: str | None) -> bool:
    return Path(source or "").suffix.lower() == ".npz"


def draft_from(source: str | None, row: int | None) -> Draft:
    path = Path(source or "")
    if row is not None:
        if source is None:
            raise InputError("--row needs the folder of a sweep, as in: results/mine --row 0")
        return Draft(read_row(path, row, model := model_at(path)), model=model)
    try:
        return config_from(source, {})
    except InputError:
        if source and path.is_dir() and (path / RUNS).exists():
            raise InputError(f"{source}: this is a sweep; choose a run with --row N") from None
        raise


def start_from(
    source: str | None, row: int | None, flags: Mapping[str, Any], is_quiet: bool = False
) -> Start:
    if source and row is None and is_a_state(source):
        refuse_strangers(Lattice, flags)
        length = {"warmup": 0} | given_settings(settings_of(RunLength), flags)
        return Start(
            Path(source), given_settings(settings_of(Scenario), flags), RunLength(**length)
        )
    config = overridden(draft_from(source, row), flags)
    point = config.point()
    if not is_quiet:
        note_on([point.scenario])
    return Start(point.scenario, {}, point.length, tuple(config.axes))


def note_on(scenarios: list[Any]) -> None:
    if isinstance(scenarios[0], Scenario):
        note_idle_settings(scenarios)
        note_unsteered_signals(scenarios)
