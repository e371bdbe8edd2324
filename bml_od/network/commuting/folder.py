"""The days and the learnt routes as a folder, which `run`, `sweep` and `commute` can start from."""

from pathlib import Path
from typing import Any

from bml_od.files.output import FORMATS, write_csv
from bml_od.network.commuting.results import CommuteResults
from bml_od.network.export import write_rows, write_scenario
from bml_od.network.scenario.settings import Scenario
from bml_od.traffic.run_length import RunLength

DAYS, TRIPS, FIGURE = "days.csv", "trips.csv", "days"
FILES = DAYS, *(f"{FIGURE}.{format}" for format in FORMATS)


def write_days(
    folder: Path, days: list[dict[str, Any]], scenario: Scenario, length: RunLength
) -> None:
    """After every day, so that the folder is complete whenever the work is stopped."""
    if len(days) == 1:
        write_scenario(folder, scenario, length)
    elif scenario.trips:
        write_rows(folder / TRIPS, scenario.trips)
    rows = ({**day, "detected": " ".join(map(str, day["detected"]))}.values() for day in days)
    write_csv(folder / DAYS, days[0], rows)


def write_figure(folder: Path, learnt: CommuteResults) -> None:
    from bml_od.plots.saving import render, save

    save(render(learnt.plot), folder / FIGURE)
