"""Stored runs, read beside their manifest, which has each setting's exact value."""

import math
from contextlib import suppress
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import Any

from bml_od.messages.errors import InputError
from bml_od.settings.tables import Table, tables_among
from bml_od.sweeps.axes import point_key
from bml_od.sweeps.manifest import Manifest
from bml_od.sweeps.plan import NOT_IN_SEED, SETTINGS, Point, Run
from bml_od.sweeps.table import COLUMNS, Row, column_of

TABLES = tables_among(SETTINGS)
_AT = {name: index for index, name in enumerate(COLUMNS)}
_POINT = itemgetter(*(_AT[column_of(name)] for name in SETTINGS))
_SEED, _REPLICATE, _FREE_SPEED = _AT["seed"], _AT["replicate"], _AT["free_speed"]
_NEGLIGIBLE = 0.02  # in a free speed, which is only the phases' yardstick


class Restorer:
    """Undoes rounding: a spreadsheet's, and that of the tables' labels in format 1."""

    def __init__(self, manifest: Manifest | None) -> None:
        self._manifest = manifest
        self._changes, self._corrections = cache(self._changes_to), cache(self._corrections_to)
        listed = None if manifest is None else manifest.outdated_seeds
        self._outdated = None if manifest and listed is None else set(listed or ())

    def __call__(self, row: Row) -> Row:
        changes = self._changes(_POINT(row), row[_SEED] - row[_REPLICATE])
        return tuple(changes.get(at, cell) for at, cell in enumerate(row)) if changes else row

    def settings_in(self, cells: tuple[Any, ...]) -> dict[str, Any]:
        """With each table in place of its label, where that is too long to spell it out."""
        settings = dict(zip(SETTINGS, cells, strict=False))
        for name in TABLES:
            if self._manifest and "#" in settings[name]:
                settings[name] = self._manifest.table(name, settings[name])
        return settings

    def correction(self, row: Row) -> str:
        """If the run was made under a rule that has been corrected, words to follow "before"."""
        may_be_old = self._outdated is None or row[_SEED] in self._outdated
        return self._corrections(_POINT(row), row[_FREE_SPEED]) if may_be_old else ""

    def _changes_to(self, cells: tuple[Any, ...], first_seed: int) -> dict[int, Any]:
        exact = {}
        for name, cell in zip(SETTINGS, cells, strict=True) if self._manifest else ():
            if (value := self._exact(name, cell)) is not None:
                exact[name] = value
        # The seed was made from the exact values, so it tells whether these are the ones.
        # A search's densities are its own, and may merely look like the manifest's.
        for tried in (exact, {n: v for n, v in exact.items() if n != "density"}) if exact else ():
            with suppress(InputError):
                restored = tuple(
                    tried.get(n, cell) for n, cell in zip(SETTINGS, cells, strict=True)
                )
                if Run(Point.of(self.settings_in(restored)), 0).seed == first_seed % 10**11:
                    return {_AT[name]: value for name, value in tried.items()}
        return {}

    def _exact(self, name: str, cell: Any) -> Any:
        assert self._manifest
        values = self._manifest.values(name)
        if name in TABLES:
            labels = {v.rounded_label: str(v) for v in values if isinstance(v, Table)}
            return None if cell in map(str, values) else labels.get(cell)
        if not isinstance(cell, float) or cell in values:
            return None
        nearest = min(values, key=lambda value: abs(value - cell), default=math.inf)
        _, digits, exponent = Decimal(repr(cell)).as_tuple()
        if point_key([nearest]) == point_key([cell]):  # as 0.3 is the same point as 0.1 + 0.2
            return nearest if len(digits) >= 12 else None
        slack = 1e-5 * cell if name in NOT_IN_SEED else 10.0 ** int(exponent)
        return nearest if abs(nearest - cell) <= slack else None

    def _corrections_to(self, cells: tuple[Any, ...], stored_free_speed: float | None) -> str:
        settings = dict(zip(SETTINGS, cells, strict=True))
        if settings["demand"] == settings["incidents"] == "none":
            return ""
        from bml_od.lattice.kernel.free_speed import free_speed
        from bml_od.lattice.kernel.state import rules_of
        from bml_od.lattice.saving.corrections import corrected_rules

        try:
            point = Point.of(self.settings_in(cells))
        except InputError:  # pasted in from elsewhere
            return ""
        scenario, (warmup, steps) = point.scenario, vars(point.length).values()
        if rules := corrected_rules(scenario):
            return rules
        if scenario.demand and scenario.signals == "fixed":
            now = free_speed(scenario, rules_of(scenario), range(warmup, warmup + steps))
            is_near = math.isclose(now, stored_free_speed or 0, rel_tol=_NEGLIGIBLE)
            if scenario.offsets == "random" or not is_near:
                return "the rule for a demand's free speed, and so its phase, was corrected"
        return ""
