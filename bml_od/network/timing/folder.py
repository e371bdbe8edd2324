"""The new plan as a folder, which `run`, `sweep` and `view` can start from."""

from pathlib import Path

import pandas as pd

from bml_od.files.output import write_csv
from bml_od.messages.notes import note
from bml_od.network.export import write_scenario
from bml_od.network.graph.additional import why_not_for_sumo
from bml_od.network.graph.network import programs_of, topology_of
from bml_od.network.scenario.settings import Scenario
from bml_od.traffic.run_length import RunLength

FILES = TIMINGS, RUNS, FOR_SUMO = "timings.csv", "gain.csv", "plan.add.xml"


def write_plan(folder: Path, scenario: Scenario, length: RunLength, timings: pd.DataFrame) -> None:
    write_scenario(folder, scenario, length)
    write_table(folder / TIMINGS, timings)
    if programs := programs_of(network := scenario.network):
        if cause := why_not_for_sumo(topology_of(network), programs):
            note(f"There is no {FOR_SUMO}, since {cause}.")
        else:
            network.write(folder / FOR_SUMO)


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_csv(path, table.columns, table.astype(object).where(table.notna(), None).to_numpy())
