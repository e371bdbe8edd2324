"""What was read, as a folder: tables that a user can edit and run, the account, and a map."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from bml_od.files.claim import claimed
from bml_od.files.output import FORMATS, atomic_file, check_new_file, write_csv, writing_to
from bml_od.files.table.reader import SUFFIXES
from bml_od.messages.errors import require
from bml_od.network.graph.programs import PROGRAMS
from bml_od.network.graph.rows import ROWS
from bml_od.network.model import NetworkModel
from bml_od.network.readers.api import account_of
from bml_od.network.readers.reading import Reading
from bml_od.network.scenario.settings import Scenario
from bml_od.rules.rule import Rule
from bml_od.settings.config_files import FORMAT
from bml_od.settings.declaring import settings_of
from bml_od.settings.tables import Table, tables_among
from bml_od.traffic.run_length import RunLength

CONFIG, _REPORT, _MAP = "config.toml", "report.txt", "map"
_MAPS = [f"{_MAP}.{format}" for format in FORMATS]


def check_folder(folder: Path) -> None:
    """For the files that any source gives. It creates nothing."""
    with writing_to(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    require(nearest.is_dir(), f"{nearest}: this is a file, and not a folder")
    require(os.access(nearest, os.W_OK), f"{folder}: cannot write there: Permission denied")
    tables = (name + suffix for name in ROWS for suffix in SUFFIXES)
    _check_new(folder, [_REPORT, *_MAPS, "network.toml", PROGRAMS, *tables])


@contextmanager
def new_folder(folder: Path, results: tuple[str, ...]) -> Iterator[None]:
    """For a scenario and these files. It must have none of them, and no other process in it."""
    tables = [f"{name}.csv" for name in tables_among(settings_of(Scenario))]
    _check_new(folder, [*results, CONFIG, *tables])
    check_folder(folder)
    with claimed(folder, results[0], ()):
        yield


def write_scenario(folder: Path, scenario: Scenario, length: RunLength) -> None:
    """Its network, its tables, and a config that runs them."""
    scenario.network.write(folder)
    settings = {
        name: value
        for name, setting in settings_of(Scenario).items()
        if name != "network" and (value := getattr(scenario, name)) != setting.default
    }
    for name, value in settings.items():
        if isinstance(value, Table):
            write_rows(folder / f"{name}.csv", value)
    with atomic_file(folder / CONFIG, replace=False) as file:
        file.write(config_of(settings | vars(length)))


def export(reading: Reading, title: str, folder: Path) -> list[Path]:
    """Returns the new files. Nothing is written until all are ready, and their names free."""
    from bml_od.network.figures.overview import draw_overview
    from bml_od.plots.saving import render

    settings, _ = NetworkModel.completed({"network": reading.network, **reading.settings}, {})
    settings = {name: settings[name] for name in reading.settings}
    tables = {f"{n}.csv": rows for n, rows in settings.items() if isinstance(rows, Table) and rows}
    files = {_REPORT: f"{title}: {account_of(reading)}\n".encode(errors="replace")}
    files |= {CONFIG: config_of(settings)} if settings else {}
    _check_new(folder, [*tables, *files])
    maps = render(lambda: draw_overview(reading, title))
    files |= {f"{_MAP}.{format}": content for format, content in maps.items()}

    before = set(folder.glob("*"))
    reading.network.write(folder)
    for name, rows in tables.items():
        write_rows(folder / name, rows)
    for name, content in files.items():
        with atomic_file(folder / name, replace=False) as file:
            file.write(content)
    return sorted(set(folder.glob("*")) - before)


def _check_new(folder: Path, names: Iterable[str]) -> None:
    for name in names if folder.is_dir() else ():
        check_new_file(folder / name)


def config_of(settings: dict[str, Any]) -> bytes:
    tables: dict[str, Any] = {NetworkModel.TABLE: {"network": "."}, "run": {}}
    for name, value in settings.items():
        home = tables["run" if name in settings_of(RunLength) else NetworkModel.TABLE]
        if isinstance(value, Table | Rule):
            home |= (
                {name: value.as_stored() if isinstance(value, Rule) else f"{name}.csv"}
                if value
                else {}
            )
        elif value is not None:
            home[name] = value
    return tomli_w.dumps({"format": FORMAT} | {n: t for n, t in tables.items() if t}).encode()


def write_rows(path: Path, table: Table) -> None:
    """With only the columns that some row uses."""
    rows = [{"link": row} if isinstance(row, str) else row.as_stored() for row in table]
    used = {column for row in rows for column in row}
    columns = [name for name in getattr(table[0], "__dict__", used) if name in used]
    write_csv(path, columns, (map(row.get, columns) for row in rows))
