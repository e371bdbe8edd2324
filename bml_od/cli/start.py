"""Where `run` and `view` start from: a config, a saved state, or a row of a sweep."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import click

from bml_od.cli.flags import check_flags_apply, draft_of, given_settings, overridden
from bml_od.messages.errors import InputError, require
from bml_od.models import ModelClass, model_at, model_named
from bml_od.settings.declaring import settings_of
from bml_od.studies.config import Draft
from bml_od.sweeps.folder import RUNS, read_row
from bml_od.traffic.run_length import RunLength

row_flag = click.option(
    "--row", type=int, metavar="N", help="Replay this row of a sweep's runs.csv; the first is 0."
)


class Start(NamedTuple):
    model: ModelClass
    origin: Any
    """A scenario, or the path of a saved state."""
    changes: dict[str, Any]
    """To a saved state."""
    length: RunLength
    axes_left_out: tuple[str, ...] = ()

    @property
    def is_saved(self) -> bool:
        return isinstance(self.origin, Path)

    def simulation(self) -> Any:
        """It may have to compile, so call it in the background, so that Ctrl-C still works."""
        if self.is_saved:
            return self.model.resume(self.origin, self.changes)
        return self.model.start(self.origin)


def is_a_state(source: str | None) -> bool:
    return Path(source or "").suffix.lower() == ".npz"


def draft_from(source: str | None, row: int | None, side: str | None = None) -> Draft:
    path = Path(source or "")
    if row is not None:
        if source is None:
            raise InputError("--row needs the folder of a sweep, as in: results/mine --row 0")
        return Draft(read_row(path, row, model := model_at(path)), model=model)
    try:
        return draft_of(source, side)
    except InputError:
        if source and path.is_dir() and (path / RUNS).exists():
            raise InputError(f"{source}: this is a sweep; choose a run with --row N") from None
        raise


def start_from(
    source: str | None, row: int | None, flags: Mapping[str, Any], is_quiet: bool = False
) -> Start:
    is_stored = row is not None or is_a_state(source)
    require(not (is_stored and flags.get("side")), "--side cannot change for a stored run")
    if source and row is None and is_a_state(source):
        from bml_od.traffic.states import model_named_in_state

        model = model_named(model_named_in_state(path := Path(source)))
        check_flags_apply(model, flags)
        length = RunLength(**{"warmup": 0} | given_settings(settings_of(RunLength), flags))
        return Start(model, path, given_settings(settings_of(model.SCENARIO), flags), length)
    config = overridden(draft_from(source, row, flags.get("side")), flags)
    point = config.point()
    if not is_quiet:
        config.model.note_on_scenarios([point.scenario])
    return Start(config.model, point.scenario, {}, point.length, tuple(config.axes))
