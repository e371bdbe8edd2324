"""The scenario of an environment, from what the user gave."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bml_od.messages.errors import require, show
from bml_od.messages.notes import note
from bml_od.models import default_model, model_for
from bml_od.rules.setting import folded, rules_among
from bml_od.settings.declaring import settings_of
from bml_od.traffic.drivers import SHARES

DEFAULT = default_model().SCENARIO(density=0.3, dynamic_share=1)


def steered(scenario: Any, settings: Mapping[str, Any]) -> Any:
    """With these settings, and its signals left to an agent."""
    model = model_for(scenario)
    model.agent_view()  # which refuses a model that has no signals
    if scenario.signals not in (model.SETTINGS["signals"].default, "manual"):
        note(f'signals = "{scenario.signals}" is ignored because the agent sets the signals.')
    if scenario is DEFAULT:  # its own two settings give way to the user's
        given = with_manual_signals(model.SCENARIO(), settings)
        usual = {"density": 0 if given.demand else scenario.density}
        usual["dynamic_share"] = 1 - sum(getattr(given, name) for name in SHARES)
        settings = {**usual, **settings}
    return with_manual_signals(scenario, settings)


def with_manual_signals(scenario: Any, settings: Mapping[str, Any]) -> Any:
    signals, declared = settings.get("signals", "manual"), settings_of(scenario.__class__)
    require(signals == "manual", f"signals = {show(signals)} is not allowed: the agent sets them")
    rules = {name: getattr(scenario, name) for name in rules_among(declared)}
    return replace(scenario, **folded({**rules, **settings, "signals": signals}, declared))
