"""A scenario as a config file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bml_od.files.output import atomic_file, csv_writer, unused_name
from bml_od.lattice.scenario.settings import Scenario
from bml_od.rules.rule import Rule
from bml_od.settings.config_files import FORMAT
from bml_od.settings.declaring import settings_of
from bml_od.settings.tables import Table

_MOST_ROWS = 20  # within the config, which people read and edit


def save_config(scenario: Scenario, path: Path, tables: Mapping[str, Any]) -> list[Path]:
    """To a new file, with the settings that are not at their defaults, and these other tables.

    A setting with many rows gets a CSV file beside it. Returns the files.
    """
    settings, files = _changed_in(scenario), [path]
    for name, rows in settings.items():
        if isinstance(rows, list) and len(rows) > _MOST_ROWS:
            files.append(unused_name(path.with_name(f"{path.stem}-{name}.csv")))
            _write_rows(rows, files[-1])
            settings[name] = files[-1].name
    with atomic_file(path, replace=False) as file:
        tomli_w.dump({"format": FORMAT, "scenario": settings, **tables}, file)
    return files


def _write_rows(rows: list[dict[str, Any]], path: Path) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    with csv_writer(path) as write:
        write([columns, *(map(row.get, columns) for row in rows)])


def _changed_in(holder: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Table):
            return list(map(_changed_in, value))
        return value.as_stored() if isinstance(value, Rule) else value

    settings = settings_of(holder.__class__)
    return {n: plain(value) for n, value in vars(holder).items() if value != settings[n].default}
