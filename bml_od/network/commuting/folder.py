"""The days and the learnt routes as a folder, which `run`, `sweep` and `commute` can start from."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bml_od.files.claim import claimed
from bml_od.files.output import FORMATS, atomic_file, check_new_file, write_csv
from bml_od.network.commuting.results import CommuteResults
from bml_od.network.export import CONFIG, check_folder, config_of, write_rows
from bml_od.network.scenario.settings import Scenario
from bml_od.settings.declaring import settings_of
from bml_od.settings.tables import Table, tables_among
from bml_od.traffic.run_length import RunLength

DAYS, TRIPS, FIGURE = "days.csv", "trips.csv", "days"


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """It is refused if it has any file that could be written, or another process is in it."""
    tables = [f"{name}.csv" for name in tables_among(settings_of(Scenario))]
    names = [DAYS, CONFIG, *tables, *(f"{FIGURE}.{format}" for format in FORMATS)]
    for name in names if folder.is_dir() else ():
        check_new_file(folder / name)
    check_folder(folder)
    with claimed(folder, DAYS, ()):
        yield


def write_days(
    folder: Path, days: list[dict[str, Any]], scenario: Scenario, length: RunLength
) -> None:
    """After every day, so that the folder is complete whenever the work is stopped."""
    if len(days) == 1:
        scenario.network.write(folder)
    settings = {
        name: value
        for name, setting in settings_of(Scenario).items()
        if name != "network" and (value := getattr(scenario, name)) != setting.default
    }
    for name, value in settings.items():
        if isinstance(value, Table) and (name == "trips" or len(days) == 1):
            write_rows(folder / f"{name}.csv", value)
    if len(days) == 1:
        with atomic_file(folder / CONFIG, replace=False) as file:
            file.write(config_of(settings | vars(length)))
    rows = ({**day, "detected": " ".join(map(str, day["detected"]))}.values() for day in days)
    write_csv(folder / DAYS, days[0], rows)


def write_figure(folder: Path, learnt: CommuteResults) -> None:
    from bml_od.plots.saving import render, save

    save(render(learnt.plot), folder / FIGURE)
