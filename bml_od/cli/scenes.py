"""What the viewer opens: a config's table [view], the flags over it, and the bundled scenes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from bml_od.cli.flags import given_settings
from bml_od.cli.start import Start, draft_from, is_a_state, start_from
from bml_od.files.toml import read_toml
from bml_od.messages.errors import InputError, blaming, require, show, suggest
from bml_od.messages.notes import note
from bml_od.models import all_settings, model_opening
from bml_od.rules.setting import rules_among
from bml_od.settings.config_files import bundled_configs
from bml_od.settings.declaring import settings_of
from bml_od.traffic.run_files import flag_of
from bml_od.traffic.run_length import RunLength
from bml_od.viewer.options import Options

if TYPE_CHECKING:
    from bml_od.viewer.stage import Scene, Stage

OPTIONS = settings_of(Options) | {"warmup": replace(settings_of(RunLength)["warmup"], default=0)}
"""Both flags, and keys of [view]."""

_USUAL_SCENE = "first-jam"
_WORDS = ("title", "watch", "try")
_PAIR = "side_by_side"
_PLACE = "place_in_menu"


class Viewing(NamedTuple):
    starts: list[Start]
    """One, or two to stand side by side."""
    options: Options
    warmup: int
    table: dict[str, Any]
    """What still holds of the config's [view]."""

    @property
    def words(self) -> list[str]:
        return _words_in(self.table) if self.table.keys() & _WORDS else []

    def simulations(self) -> list[Any]:
        """After the warm-up."""
        simulations = [start.simulation() for start in self.starts]
        for simulation in simulations:
            simulation.step(self.warmup)
        return simulations

    def stage(self) -> "Stage":
        """The stage, with all the code that it may need compiled."""
        from bml_od.viewer.api import staging

        simulations = self.simulations()
        stage = staging(simulations if simulations[1:] else simulations[0], self.options)(True)
        stage.config_tables = {"run": vars(self.starts[0].length), "view": self.table}
        return stage

    def scene(self) -> "Scene":
        from bml_od.viewer.stage import Scene

        return Scene(self.stage, *self.words)

    def give_notes(self) -> None:
        if scenarios := [start.origin for start in self.starts if not start.is_saved]:
            self.starts[0].model.note_on_scenarios(scenarios)


def viewing_of(source: str | None, row: int | None, flags: Mapping[str, Any]) -> Viewing:
    has_a_scene = row is None and not is_a_state(source) and not model_opening(source or "")
    table = draft_from(source, None).scene if has_a_scene else {}
    with blaming(source):
        _check(table)
        options = {name: OPTIONS[name].check(table[name]) for name in table.keys() & OPTIONS}
    options |= given_settings(OPTIONS, flags)
    warmup = options.pop("warmup", 0)
    own = {**flags, "steps": None, "warmup": None}
    variants = [own | each for each in _side_by_side(table.get(_PAIR, {}), own)]
    starts = [start_from(source, row, each, is_quiet=True) for each in variants]
    starts[0].model.check_side_by_side(len(starts))
    is_as_told = all(
        len({each.get(name) for each in variants}) == 2 for name in table.get(_PAIR, {})
    )
    dropped = (_PLACE, _PAIR) if is_as_told else (_PLACE, _PAIR, *_WORDS)
    kept = {key: value for key, value in table.items() if key not in dropped}
    return Viewing(starts, Options(**options), warmup, kept)


def usual_viewing(flags: Mapping[str, Any]) -> Viewing:
    """Without a config. Flags that fit only the defaults worked in the first release, and must."""
    try:
        return viewing_of(str(bundled_configs()[_USUAL_SCENE]), None, flags)
    except InputError:
        viewing = viewing_of(None, None, flags)
    note(
        f"These flags do not fit the scene {_USUAL_SCENE}, so they apply to the default settings "
        "instead."
    )
    return viewing


def _words_in(table: Mapping[str, Any]) -> list[str]:
    return [table.get(word, "") for word in _WORDS]


def _check(table: dict[str, Any]) -> None:
    known = [*_WORDS, _PAIR, _PLACE, *OPTIONS]
    for key, value in table.items():
        require(key in known, f"unknown key {show(key)} under [view]. {suggest(key, known)}")
        require(key not in _WORDS or isinstance(value, str), f"{key} = {show(value)} must be text")
    pair = table.get(_PAIR, {})
    is_a_pair = isinstance(pair, dict) and len(pair) < 2 and pair.keys() <= all_settings().keys()
    is_a_pair = is_a_pair and all(isinstance(two, list) and len(two) == 2 for two in pair.values())
    require(is_a_pair, f"{_PAIR} = {show(pair)} must be like {{ dynamic_share = [0, 1] }}")


def _side_by_side(of_the_scene: dict[str, Any], flags: Mapping[str, Any]) -> list[dict[str, str]]:
    """The flag of each city. A flag with two values makes two cities; one value fixes it."""
    pairs = {
        name: text.strip("[]").split(",") for name, text in flags.items() if _is_a_list(name, text)
    }
    named = {name.removeprefix("no_") for name, text in flags.items() if text}
    for name, two in of_the_scene.items():
        if name not in named:
            flag = f"{flag_of(name)} {two[1]}"
            require(
                not pairs,
                f"this scene's two cities differ in {name}; give one value, such as {flag}",
            )
            pairs = {name: two}
    for name, values in pairs.items():
        require(
            len(pairs) == 1,
            f"two cities can differ in one setting only, not in {' and '.join(pairs)}",
        )
        require(
            len(values) == 2, f"{name} has {len(values)} values; only two cities fit side by side"
        )
        return [{name: str(value)} for value in values]
    return [{}]


def _is_a_list(name: str, text: object) -> bool:
    if name.partition(".")[0] not in all_settings() or not isinstance(text, str) or "," not in text:
        return False
    try:
        given_settings(all_settings(), {name: text})  # a table's rows may have commas
    except InputError:
        return not all("=" in part for part in text.split(","))
    return False


def _bundled_scenes() -> dict[str, dict[str, Any]]:
    """The table [view] of each bundled config that is in the menu, in its order."""
    tables = {name: read_toml(path).get("view", {}) for name, path in bundled_configs().items()}
    names = [name for name, table in tables.items() if _PLACE in table]
    return {name: tables[name] for name in sorted(names, key=lambda name: tables[name][_PLACE])}


def scene_names() -> list[str]:
    return list(_bundled_scenes())


def menu(flags: Mapping[str, Any] | None = None) -> list["Scene"]:
    """The speed and the user's rules from the command line hold for every scene."""
    from bml_od.viewer.stage import Scene

    owners = ("speed", *rules_among(all_settings()))
    kept = {name: text for name, text in (flags or {}).items() if name.partition(".")[0] in owners}
    kept |= _side_by_side({}, kept)[-1]
    return [
        Scene(partial(_open, str(bundled_configs()[name]), kept), *_words_in(table))
        for name, table in _bundled_scenes().items()
    ]


def _open(config: str, flags: Mapping[str, Any]) -> "Stage":
    try:
        return viewing_of(config, None, flags).stage()
    except InputError as error:
        stage = viewing_of(config, None, {"speed": flags.get("speed")}).stage()
        note(f"This scene runs without your rule: {error}")
        return stage
