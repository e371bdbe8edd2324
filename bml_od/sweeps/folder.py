"""A sweep's folder. docs/sweeps.md describes its files."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from bml_od.files.claim import claimed
from bml_od.files.output import FORMATS, remove_drafts
from bml_od.files.table.reader import SUFFIXES, Source
from bml_od.files.table.typed import MAX_BYTES
from bml_od.files.text import reading
from bml_od.lattice.scenario.grid import Grid
from bml_od.messages.errors import InputError
from bml_od.messages.notes import counted, note
from bml_od.sweeps.ledger import Ledger, StoredLedger, read_runs
from bml_od.sweeps.manifest import Manifest, read_manifest, write_manifest
from bml_od.sweeps.plan import SETTINGS, Plan, Point
from bml_od.sweeps.restoring import Restorer
from bml_od.sweeps.table import COLUMNS, Row, rows_in

MANIFEST, RUNS, SEARCH = "manifest.json", "runs.csv", "search.csv"
SUMMARY, BOUNDARY = "summary.csv", "boundary.csv"
FIGURES = (
    "phase-diagram",
    "speed",
    "flow",
    "throughput",
    "relative-trip-time",
    "waiting",
    "gridlock",
    "lifetime",
    "survival",
    "boundary",
)
_RESULTS = (RUNS, SEARCH, SUMMARY, BOUNDARY, *(f"{n}.{f}" for n in FIGURES for f in FORMATS))
_SEED = list(COLUMNS).index("seed")


class Stored(NamedTuple):
    axes: list[str]
    runs: list[Row]
    search: list[Row]


class Ledgers(NamedTuple):
    axes: list[str]
    runs: Ledger
    search: Ledger
    """The runs that looked for the boundary. They would bias the summary, so they stand apart."""

    def stored(self) -> Stored:
        return Stored(self.axes, list(self.runs.rows.values()), list(self.search.rows.values()))

    def emptied(self) -> Stored:
        """Like `stored`, but the ledgers let go of their rows."""
        stored = self.stored()
        self.runs.rows.clear()
        self.runs.new.clear()
        return stored


@contextmanager
def open_folder(folder: Path, plan: Plan) -> Iterator[Ledgers]:
    """Claim a folder for this plan, with whatever runs it already holds."""
    with claimed(folder, MANIFEST, _RESULTS):
        old = read_manifest(folder / MANIFEST) if (folder / MANIFEST).exists() else None
        restore = Restorer(old)
        runs, search = (StoredLedger(folder / name, restore) for name in (RUNS, SEARCH))
        _check_grids(search.path, search.rows.values())
        manifest = Manifest.of(plan)
        if old and (runs.rows or search.rows):
            if conflicts := old.conflicts(plan, runs.rows or search.rows):
                raise InputError(
                    f"{folder}: it holds a sweep with other fixed settings "
                    f"({'; '.join(conflicts)}); choose another folder"
                )
            seeds = _note_outdated(folder, restore, [*runs.rows.values(), *search.rows.values()])
            manifest = replace(old.extended_by(plan), outdated_seeds=seeds)
        remove_drafts(folder)
        write_manifest(folder / MANIFEST, manifest)  # first, since it marks the folder as ours
        runs.open()
        if plan.boundary_runs:
            search.open()
        yield Ledgers(list(manifest.axes), runs, search)


def read_folder(folder: Path) -> Stored:
    manifest = read_manifest(folder / MANIFEST)
    restore = Restorer(manifest)
    with reading(folder / RUNS):
        runs, search = (list(read_runs(folder / name, restore).values()) for name in (RUNS, SEARCH))
    if not runs:
        raise InputError(f"{folder / RUNS}: it is missing, or holds no runs")
    _check_grids(folder / SEARCH, search)
    if manifest.outdated_seeds:  # it has been resumed since
        _note_outdated(folder, restore, runs + search)
    return Stored(list(manifest.axes), runs, search)


def read_row(source: Path, index: int) -> dict[str, Any]:
    """The settings of one run, from a sweep's folder or from any table of runs."""
    path, count = source if source.suffix.lower() in SUFFIXES else source / RUNS, 0
    for count, row in enumerate(rows_in(Source(path, MAX_BYTES)), 1):
        if count - 1 == index:
            return _settings_in(row, path, index)
    rows = f"its rows are 0 to {count - 1}" if count else "it holds no runs"
    raise InputError(f"{path}: there is no row {index}; {rows}")


def _settings_in(row: Row, path: Path, index: int) -> dict[str, Any]:
    try:
        restore = Restorer(read_manifest(path.with_name(MANIFEST)))
    except InputError:
        if any("#" in cell for cell in row if isinstance(cell, str)):  # a table's label
            raise
        restore = Restorer(None)
    try:
        Point.of(settings := restore.settings_in(row := restore(row)))
    except InputError as error:
        raise InputError(f"{path}: row {index}: {error}") from None
    if rules := restore.correction(row):
        note(f"Row {index} was made before {rules}, so this replay may differ from it.")
    return settings


def _note_outdated(folder: Path, restore: Restorer, rows: list[Row]) -> list[int]:
    """Returns their seeds."""
    seeds: dict[str, list[int]] = {}
    for row in rows:
        if rules := restore.correction(row):
            seeds.setdefault(rules, []).append(row[_SEED])
    for rules, own in seeds.items():
        note(
            f"{folder} holds {counted(len(own), 'run')} from before {rules}. Those stay as they "
            "are, beside any new ones. Sweep into a new folder to have all under one rule."
        )
    return sorted({seed for own in seeds.values() for seed in own})


def _check_grids(path: Path, rows: Iterable[Row]) -> None:
    """The estimate of a boundary is made on its grid."""
    grid_of = itemgetter(*map(list(SETTINGS).index, Grid._fields))
    try:
        for grid in dict.fromkeys(map(grid_of, rows)):
            Point.of(dict(zip(Grid._fields, grid, strict=True), density=0))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
