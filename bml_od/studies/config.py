"""The lattice's configs: a run or a sweep, in TOML. docs/settings.md gives the format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bml_od.lattice.scenario.settings import RunLength, Scenario
from bml_od.messages.errors import InputError, blaming, require, show, suggest
from bml_od.settings.config_files import read_config
from bml_od.settings.declaring import find_setting, settings_of
from bml_od.settings.tables import beside, tables_among
from bml_od.studies.model import SETTINGS, Lattice
from bml_od.sweeps.axes import Axis, Range, axis_of
from bml_od.sweeps.plan import Effort, Plan

EFFORT = {name: settings_of(Effort)[name] for name in ("replicates", "boundary_runs", "paired")}
TABLES = tables_among(SETTINGS)
_TABLES = {
    "scenario": settings_of(Scenario),
    "run": settings_of(RunLength),
    "sweep": SETTINGS | EFFORT,
}


@dataclass
class Draft:
    """Settings that have each been checked alone. `point` and `plan` check them together."""

    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, Axis] = field(default_factory=dict)
    effort: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Path] = field(default_factory=dict)
    """The file that each setting came from, if it came from one."""

    def override(self, name: str, value: Any) -> None:
        """Replace what the file says of a setting. A list makes the setting an axis."""
        self.origins.pop(name, None)
        if name in EFFORT:
            self.effort[name] = value
        elif isinstance(value, list | Range):
            self.axes[name] = value
        else:
            self.axes.pop(name, None)
            self.fixed[name] = value

    def point(self) -> Lattice:
        with self._naming_the_file():
            return Lattice(self.fixed)

    def plan(self) -> Plan[Lattice]:
        with self._naming_the_file():
            return Plan(Lattice, self.fixed, self.axes, **self.effort)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for key in error.keys:
                if key in self.origins:
                    raise InputError(f"{self.origins[key]}: {error}") from None
            raise


@dataclass(frozen=True, kw_only=True)
class Config:
    """What a config file says, ready for `Simulation` and `sweep`.

    >>> from bml_od import load_config, sweep
    >>> config = load_config("phase-diagram")
    >>> list(config.axes), config.replicates
    (['density', 'dynamic_share'], 20)
    >>> runs = sweep(config.scenario, config.axes, 1, warmup=config.warmup, steps=config.steps)
    """

    scenario: Scenario
    """A swept setting has its default here, or else its first value, if the default cannot be."""
    warmup: int
    """Steps before measuring starts."""
    steps: int
    """Steps that are measured."""
    axes: dict[str, list[Any]]
    """The values of each swept setting."""
    replicates: int
    """Runs at each point."""
    paired: bool
    """Whether a replicate has the same seed at every point."""
    boundary_runs: int
    """For each search of the transition, which only the command makes."""


def load_config(name_or_path: str | os.PathLike[str]) -> Config:
    """The TOML file at a path, or else the bundled config of that name.

    >>> from bml_od import Simulation, load_config
    >>> config = load_config("gridlock")
    >>> Simulation(config.scenario).run(config.steps, config.warmup).phase
    'global-jam'
    """
    is_a_name = isinstance(name_or_path, str | os.PathLike)
    require(is_a_name, f"{show(name_or_path)} must be the name of a config, or its path")
    draft = read_draft(os.fspath(name_or_path))
    plan = draft.plan()
    try:
        point = draft.point()
    except InputError:
        point = plan.points[0]
    effort = {name: getattr(plan, name) for name in EFFORT}
    return Config(scenario=point.scenario, **vars(point.length), axes=plan.axes, **effort)


def read_draft(name: str) -> Draft:
    """The config at a path, or else the bundled one of that name."""
    path, document = read_config(name, "run")
    config = Draft()
    with blaming(path):
        for name in TABLES:  # [[demand]] is short for [[scenario.demand]]
            if name in document and isinstance(document.setdefault("scenario", {}), dict):
                require(name not in document["scenario"], f"{name} is given twice; keep one")
                document["scenario"][name] = document.pop(name)
        for title, table in document.items():
            _check_table(title, table)
            for key, value in table.items():
                _read_setting(config, title, key, beside(path, value) if key in TABLES else value)
                config.origins[key] = path
    return config


def _check_table(title: str, table: Any) -> None:
    if title in _TABLES["sweep"]:
        raise InputError(f"{title} must stand under a line that says [{_home_of(title)}]")
    if title not in _TABLES:
        known = [*_TABLES] if isinstance(table, dict) else [*_TABLES["sweep"], "format"]
        raise InputError(f"unknown key {show(title)}. {suggest(title, known)}")
    if not isinstance(table, dict):
        raise InputError(f"{title} = {show(table)} must be a table, under a line [{title}]")


def _read_setting(config: Draft, title: str, key: str, value: Any) -> None:
    if key == "format":
        raise InputError("format must stand at the top, before the first table")
    setting = find_setting(key, _TABLES["sweep"])
    if key not in _TABLES[title]:
        raise InputError(f"{key} belongs under [{_home_of(key)}], not [{title}]")
    if key in EFFORT:
        config.effort[key] = setting.check(value)
    elif title == "sweep":
        config.axes[key] = axis_of(setting, value)
    elif isinstance(value, list | dict) and key not in TABLES:
        raise InputError(
            f"{key} = {show(value)} must be {setting.allowed}; to vary it, put it under [sweep]"
        )
    else:
        config.fixed[key] = setting.check(value)


def _home_of(key: str) -> str:
    return next(title for title, settings in _TABLES.items() if key in settings)
