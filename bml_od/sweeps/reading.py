"""Stored runs, read beside their manifest, which has each setting's exact value."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from bml_od.files.table.reader import Source
from bml_od.files.table.typed import read_rows
from bml_od.messages.errors import InputError
from bml_od.messages.notes import note
from bml_od.settings.declaring import Trait
from bml_od.settings.tables import Table, label_of, tables_among
from bml_od.sweeps.axes import point_key
from bml_od.sweeps.manifest import Manifest, read_manifest
from bml_od.sweeps.model import Model
from bml_od.sweeps.plan import Run
from bml_od.sweeps.table import Columns, Row

MANIFEST = "manifest.json"


class RunReader:
    """Undoes rounding: a spreadsheet's, and that of the tables' labels in format 1."""

    def __init__(self, model: type[Model], manifest: Path | None) -> None:
        self.columns, self._model = Columns(model), model
        self.manifest: Manifest | None = None
        known = {"seed"}
        if manifest:
            self.manifest, known = read_manifest(manifest, model)
        # A setting that the manifest does not name came later, so it was in effect at its default.
        later = {n: label_of(v) for n, v in model.defaults().items() if n not in known}
        self._usual = {name: cell for name, cell in later.items() if cell is not None}
        self._usual |= {name: None for name, by in model.BROUGHT_BY.items() if by in later}
        self._tables = tables_among(model.SETTINGS)
        self._changes, self._fits = cache(self._changes_to), cache(self._gives_the_seed)
        listed = self.manifest.outdated_seeds if self.manifest else []
        self._outdated = None if listed is None else set(listed)

    @classmethod
    def beside(cls, model: type[Model], table: Path) -> "RunReader":
        """For a table of runs that may have left its folder."""
        try:
            return cls(model, table.with_name(MANIFEST))
        except InputError:
            return cls(model, None)

    def rows_in(self, source: Source, resuming: bool = False) -> Iterator[Row]:
        def cut_short(line: int) -> None:
            if not resuming:  # which does that run again
                note(f"{source.name}: left out line {line}, which is cut short.")

        def lacks(name: str) -> None:
            """With no manifest, only the seeds can tell that the default is right."""
            if not self.manifest and name in self._model.SETTINGS:
                if self._model.SETTINGS[name].has(Trait.SEEDLESS):
                    note(f"{source.name} has no column {name}, so that is taken at its default.")
                else:
                    in_doubt.append(name)

        in_doubt: list[str] = []
        kinds, at, limits = self.columns.kinds, self.columns.at, self.columns.limits
        for row in read_rows(
            source, kinds, self._model.MEASURES, self._usual, limits, cut_short, lacks
        ):
            run = self.columns.point_in(row), row[at["seed"]] - row[at["replicate"]]
            if in_doubt and not self._fits(*run):
                raise InputError(f'{source.name}: the column "{in_doubt[0]}" is missing')
            changes = self._changes(*run)
            yield tuple(changes.get(n, cell) for n, cell in enumerate(row)) if changes else row

    def settings_in(self, cells: tuple[Any, ...]) -> dict[str, Any]:
        """With each table in place of its label, where that is too long to spell it out."""
        settings = dict(zip(self._model.SETTINGS, cells, strict=False))
        for name in self._tables:
            if self.manifest and "#" in settings[name]:
                settings[name] = self.manifest.table(name, settings[name])
        return settings

    def correction(self, row: Row) -> str:
        """If the run was made under a rule that has been corrected, words to follow "before"."""
        if self._outdated is not None and row[self.columns.at["seed"]] not in self._outdated:
            return ""
        measures = dict(zip(self.columns.kinds, row, strict=True))
        try:
            return self._model.correction(self.settings_in(self.columns.point_in(row)), measures)
        except InputError:  # pasted in from elsewhere
            return ""

    def _changes_to(self, cells: tuple[Any, ...], first_seed: int) -> dict[int, Any]:
        stored, exact = dict(zip(self._model.SETTINGS, cells, strict=True)), {}
        for name, cell in stored.items() if self.manifest else ():
            if (value := self._exact(name, cell)) is not None:
                exact[name] = value
        # The seed was made from the exact values, so it tells whether these are the ones.
        # A search's own values may merely look like the manifest's.
        unsearched = {name: value for name, value in exact.items() if name != self._model.SEARCHED}
        for tried in (exact, unsearched) if exact else ():
            if self._fits(tuple((stored | tried).values()), first_seed):
                return {self.columns.at[name]: value for name, value in tried.items()}
        return {}

    def _gives_the_seed(self, cells: tuple[Any, ...], first_seed: int) -> bool:
        try:
            return Run(self._model(self.settings_in(cells)), 0).seed == first_seed % 10**11
        except InputError:
            return False

    def _exact(self, name: str, cell: Any) -> Any:
        assert self.manifest
        values = self.manifest.values(name)
        if name in self._tables:
            labels = {v.rounded_label: str(v) for v in values if isinstance(v, Table)}
            return None if cell in map(str, values) else labels.get(cell)
        if not isinstance(cell, float) or cell in values:
            return None
        nearest = min(values, key=lambda value: abs(value - cell), default=math.inf)
        _, digits, exponent = Decimal(repr(cell)).as_tuple()
        if point_key([nearest]) == point_key([cell]):  # as 0.3 is the same point as 0.1 + 0.2
            return nearest if len(digits) >= 12 else None
        slack = (
            1e-5 * cell if self._model.SETTINGS[name].has(Trait.SEEDLESS) else 10.0 ** int(exponent)
        )
        return nearest if abs(nearest - cell) <= slack else None
