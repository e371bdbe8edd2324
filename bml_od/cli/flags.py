"""A flag for each setting, and the config that a file and the flags make together."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import click

from bml_od.lattice.scenario.settings import RunLength
from bml_od.messages.errors import InputError, show
from bml_od.settings.config_files import bundled_for
from bml_od.settings.declaring import Setting, from_text, settings_of
from bml_od.settings.tables import TableSetting, label_of
from bml_od.studies.config import EFFORT, Draft, read_draft
from bml_od.studies.model import SETTINGS
from bml_od.sweeps.axes import axis_of

Command = TypeVar("Command", bound=Callable[..., Any])


def epilog(command: str) -> str:
    return (
        "A default holds where neither a flag nor the config gives a value. "
        f"Bundled configs: {', '.join(bundled_for(command))}."
    )


EPILOG = epilog("run")


def setting_flags(settings: Iterable[Setting]) -> Callable[[Command], Command]:
    """The command gets each flag as text, or None. A Setting checks it, as it checks a file."""

    def add_flags(command: Command) -> Command:
        for setting in reversed(list(settings)):
            flag, help = setting.name.replace("_", "-"), setting.meta.description
            if setting.meta.title:
                help = f"{help} In {setting.meta.title}."
            if setting.needs:
                help = f"{help} Needs {setting.needs.what}."
            if setting.default is not None:
                help = f"{help} Default: {show(label_of(setting.default))}."
            if setting.kind is bool:  # --respawn, --no-respawn and --respawn false
                command = click.option(f"--no-{flag}", is_flag=True, hidden=True)(command)
                form: Any = {"is_flag": False, "flag_value": "true", "metavar": "[true|false]"}
            elif isinstance(setting, TableSetting):
                form = {"metavar": "|".join([*setting.words, "F.csv", "ROWS"])}
            else:
                form = {"metavar": "|".join(setting.choices) or "N"}
            command = click.option(f"--{flag}", help=help, **form)(command)
        return command

    return add_flags


def given_settings(
    settings: Mapping[str, Setting], flags: Mapping[str, Any], sweeping: bool = False
) -> dict[str, Any]:
    """The checked values of those settings whose flags were given."""
    given = {}
    for name, setting in settings.items():
        text = "false" if flags.get(f"no_{name}") else flags.get(name)
        if text is not None:
            is_axis = sweeping and name in SETTINGS and ("," in text or ":" in text)
            given[name] = _axis(setting, text) if is_axis else setting.parse(text)
    return given


def config_from(name: str | None, flags: Mapping[str, Any], sweeping: bool = False) -> Draft:
    config = Draft() if name is None else read_draft(name)
    for key, value in given_settings(SETTINGS | EFFORT, flags, sweeping).items():
        config.override(key, value)
    return config


def _axis(setting: Setting, text: str) -> Any:
    if isinstance(setting, TableSetting):  # rows may have commas, and a path a colon
        tables = re.split(r",\s*(?=x\s*=|[^=,]*(?:,|$))", text)
        return axis_of(setting, tables) if tables[1:] else setting.parse(text)
    if ":" not in text:
        is_length = setting.name in settings_of(RunLength)
        if re.search(r",0\d", text) or (is_length and re.fullmatch(r"\d\d?,\d{3}", text)):
            raise InputError(
                f"{setting.name} = {show(text)} could be one number or a list. Write numbers "
                "with a decimal point and no thousands separator, or put the list in brackets"
            )
        return axis_of(setting, [from_text(part) for part in text.strip("[]").split(",")])
    if text.count(":") != 2:
        raise InputError(f"{setting.name} = {show(text)} must be a range as START:STOP:STEP")
    bounds = zip(("start", "stop", "step"), map(from_text, text.split(":")), strict=True)
    return axis_of(setting, dict(bounds))
