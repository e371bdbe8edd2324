"""The kinds of signal control, and their settings. They are the same in every model."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from bml_od.messages.errors import InputError
from bml_od.messages.notes import note
from bml_od.rules.rule import NO_RULE, Rule
from bml_od.settings.declaring import between
from bml_od.traffic.settings import refuse

Signals = Literal[
    "none", "fixed", "actuated", "max-pressure", "self-organising", "manual", "custom"
]
CONTROLLERS = ("actuated", "max-pressure", "self-organising", "custom")

MinGreen = Annotated[int, between(1, 10**9, "Minimum green time, in steps.")]
MaxGreen = Annotated[
    int, between(1, 10**9, "Maximum green time if a vehicle waits at red, in steps.")
]
Patience = Annotated[
    int, between(1, 10**9, "Vehicle-steps counted at red that trigger a phase change.")
]
DecisionInterval = Annotated[int, between(1, 10**9, "Steps between a controller's decisions.")]


def are_adaptive(scenario: Any) -> bool:
    """Whether a controller or the user sets the signals, so that no plan tells what they show."""
    return scenario.signals not in ("none", "fixed")


def rules_in_use(scenario: Any) -> list[Rule]:
    signals = scenario.signal_rule if scenario.signals == "custom" else NO_RULE
    return [rule for rule in (scenario.driver_rule, signals) if rule]


def check_controller(scenario: Any) -> None:
    if scenario.min_green > scenario.max_green:
        refuse(scenario, "{} must not exceed {}", "min_green", "max_green")
    if scenario.signals == "custom" and not scenario.signal_rule:
        refuse(scenario, "{} needs a signal_rule", "signals")


def check_manual(scenario: Any) -> None:
    if scenario.signals != "manual":
        raise InputError(f'signals = "{scenario.signals}"; to set the phases, use "manual"')


def note_unsteered_signals(scenarios: Iterable[Any]) -> None:
    """For runs that have no controller."""
    if any(scenario.signals == "manual" for scenario in scenarios):
        note('"manual" signals change only by a controller in Python or a click in the viewer.')
