"""A sweep's tables, and those that are worked out from its runs."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bml_od.compiled.threads import on_all_cores
from bml_od.files.output import write_csv
from bml_od.lattice.scenario.grid import Grid
from bml_od.messages.errors import InputError, blaming, require, show
from bml_od.studies.model import BOUNDARY, SETTINGS, SUMMARY, Lattice
from bml_od.studies.summary import summarise, telling_apart
from bml_od.studies.transition import estimate_from
from bml_od.sweeps.folder import SEARCH, Stored, read_folder
from bml_od.sweeps.table import Columns, column_of

_BESIDE_DENSITY = [name for name in SETTINGS if name != "density"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SweepResults:
    """The tables of a sweep's folder. docs/sweeps.md describes their columns.

    >>> from bml_od import Scenario, load_sweep, sweep
    >>> runs = sweep(Scenario(), {"density": [0.05, 0.1]}, replicates=3, out="light")
    >>> results = load_sweep("light")
    >>> results.axes, len(results.runs), len(results.summary)
    (['density'], 6, 2)
    """

    axes: list[str]
    """The names of the settings that were swept."""
    runs: pd.DataFrame
    """A row for each run."""
    summary: pd.DataFrame
    """A row for each point, as from `summarise`."""
    search: pd.DataFrame
    """The runs that looked for the boundary."""
    boundary: pd.DataFrame
    """The transition densities. Like `search`, it has no rows if none was sought."""

    def __repr__(self) -> str:
        return f"<SweepResults: {len(self.runs):,} runs over {', '.join(self.axes) or 'no axis'}>"


Runs = pd.DataFrame | SweepResults | str | os.PathLike[str]
"""A sweep, in any of the forms in which a user may have it."""


def results_from(source: object) -> SweepResults:
    if isinstance(source, SweepResults):
        return source
    if isinstance(source, str | os.PathLike):
        return results_of(read_folder(Path(source), Lattice))
    runs, nothing = runs_from(source), pd.DataFrame()
    summary = summarise(runs)
    axes = telling_apart(summary, [])
    return SweepResults(axes=axes, runs=runs, summary=summary, search=nothing, boundary=nothing)


def runs_from(source: object) -> pd.DataFrame:
    if isinstance(source, SweepResults | str | os.PathLike):
        return results_from(source).runs
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"{show(source)} must be a DataFrame of runs, a SweepResults or a folder")
    require(len(source), "the table holds no runs")
    for column in Columns(Lattice).kinds:
        require(
            column in source,
            f'the column "{column}" is missing; give the table of runs with all its columns',
        )
    return source


def results_of(stored: Stored) -> SweepResults:
    runs, search = map(Columns(Lattice).frame_of, (stored.runs, stored.search))
    return SweepResults(
        axes=stored.axes,
        runs=runs,
        summary=summarise(runs),
        search=search,
        boundary=_boundary_of(stored.folder, search),
    )


def with_boundary(results: SweepResults) -> pd.DataFrame:
    """The summary, and beside each point the transition density under its other settings."""
    if results.boundary.empty:
        return results.summary
    return results.summary.merge(results.boundary.drop(columns="runs"), how="left")


def write_tables(folder: Path, results: SweepResults) -> list[Path]:
    tables = {folder / SUMMARY: results.summary, folder / BOUNDARY: results.boundary}
    tables = {path: table for path, table in tables.items() if len(table)}
    for path, table in tables.items():
        write_csv(path, table.columns, table.itertuples(index=False, name=None))
    return list(tables)


def _boundary_of(folder: Path, search: pd.DataFrame) -> pd.DataFrame:
    def row_of(group: tuple[Any, pd.DataFrame]) -> tuple[Any, ...]:
        values, runs = group
        grid = {name: runs[name].iloc[0] for name in Grid._fields}  # all that an estimate needs
        # Incidents lower the highest density. A search that gets near it tries it.
        highest = runs["density"].max() if runs["incidents"].iloc[0] != "none" else None
        runs = runs.sort_values("replicate", kind="stable")
        seen = list(zip(runs["density"], runs["gridlock_step"].notna(), strict=True))
        with blaming(folder / SEARCH):
            estimate = estimate_from(Lattice(grid | {"density": 0}), highest, seen)
        return *values, estimate.runs, estimate.density, estimate.low, estimate.high

    columns = [column_of(name) for name in _BESIDE_DENSITY]
    rows = on_all_cores(row_of, search.groupby(columns, sort=False))
    estimates = [f"transition_density{end}" for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=[*columns, "runs", *estimates])
