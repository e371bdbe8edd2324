"""Continuing a run with other settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bml_od.messages.errors import InputError
from bml_od.rules.rule import NO_RULE
from bml_od.rules.setting import folded, rules_among
from bml_od.settings.declaring import Trait, find_setting, settings_of

_STAND_INS = {"driver_rule": lambda exit, driver: 0, "signal_rule": lambda crossing: 0}


def changed_settings(
    scenario: Any,
    settings: Mapping[str, Any],
    in_effect: Mapping[str, Any],
    unset: Mapping[str, Any],
) -> dict[str, Any]:
    """Those of the settings that differ from the scenario's, each checked.

    `in_effect` has all its settings as they take effect, and `unset` what None would mean.
    """
    changed, declared = {}, settings_of(scenario.__class__)
    owners = {name: getattr(scenario, name) for name in rules_among(declared)}
    for name, given in folded(owners | dict(settings), declared).items():
        setting = find_setting(name, declared)
        value = setting.check(given)
        brings_code = name in owners and value.code and not owners[name].code
        if value == getattr(scenario, name) and not brings_code:
            continue
        if not setting.has(Trait.FIXED):
            changed[name] = value
        elif (unset.get(name) if value is None else value) != in_effect[name]:
            raise InputError(f"{name} cannot change during a run; start a new one", name)
    return changed


def rules_on_resuming(kind: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The rules among these settings of a scenario of that kind, each checked.

    Other signals than "custom" drop the saved signal rule, so that its code is not needed.
    """
    declared = settings_of(kind)
    rules = {n: declared[n].check(settings[n]) for n in rules_among(declared) if n in settings}
    is_dropped = settings.get("signals", "custom") != "custom"
    return ({"signal_rule": NO_RULE} if is_dropped else {}) | rules


def with_code(scenario: Any, rules: Mapping[str, Any]) -> Any:
    """A stored scenario, with the code of the rules that it records.

    NO_RULE among `rules` means that the caller will drop that rule before any step is taken.
    """
    for name, given in rules.items():
        if stored := getattr(scenario, name):
            whole: Any = {name: stored.with_code_of(given) if given else _STAND_INS[name]}
            scenario = replace(scenario, **whole)
    return scenario


def with_saved_parameters(saved: Any, rules: Mapping[str, Any]) -> dict[str, Any]:
    """Each rule that the saved scenario has too gets its parameters, except those set on it."""
    return {
        name: getattr(saved, name).with_choices_of(rule)
        for name, rule in rules.items()
        if rule and getattr(saved, name)
    }
