"""The controls that every `CityStage` has."""

from collections.abc import Callable
from typing import Any, get_args

from bml_od.traffic.drivers import SHARES
from bml_od.traffic.signals import Signals
from bml_od.viewer.options import Colouring
from bml_od.viewer.panel.widgets import Button, Chooser, Slider, Switch, Widget, attribute


def going_back(stage: Any) -> list[Widget]:
    def unless_it_can_reach(time: Callable[[], int], lack: str) -> Callable[[], str]:
        return lambda: "" if stage.can_go_back(time()) else lack

    a_step = unless_it_can_reach(lambda: stage.time - 1, "an earlier step that is still kept")
    a_lock = unless_it_can_reach(stage.before_the_lock, "a lock to have formed")
    return [
        Button("Step back", "B", stage.step_back, lacks=a_step),
        Button("Watch lock", "W", stage.replay_the_lock, lacks=a_lock),
    ]


def share_slider(stage: Any, label: str, keys: str, name: str, lacks: Callable[[], str]) -> Slider:
    """If there are too few static drivers to convert, it reduces the other shares."""

    def set(value: float) -> None:
        shares = {name: value}
        for other in (other for other in SHARES if other != name):
            rest = round(1 - sum(shares.values()), 9)
            shares[other] = min(getattr(stage.scenario, other), rest)
        stage.update(**shares)

    stops = [n / 20 for n in range(21)]
    return Slider(
        label, keys, stops, lambda: getattr(stage.scenario, name), set, "{:.0%}".format, lacks=lacks
    )


def signal_controls(stage: Any) -> tuple[Widget, Widget]:
    """The switch that turns the signals on, and the chooser of their control."""
    last_lit = ["fixed"]

    def are_on() -> bool:
        return bool(stage.scenario.signals != "none")

    def control() -> str:
        last_lit[0] = stage.scenario.signals if are_on() else last_lit[0]
        return last_lit[0]

    def switch(on: bool) -> None:
        word = control()
        stage.update(signals=word if on else "none")

    has_a_rule = stage.scenario.signal_rule.code
    words = {word: word for word in get_args(Signals)[1:] if word != "custom" or has_a_rule}
    chooser = Chooser("Control", "A", words, control, lambda word: stage.update(signals=word))
    chooser.tip = "How signals decide: by fixed times, by the traffic, or by your right click."
    return Switch("Signals", "L", {"off": False, "on": True}, are_on, switch), chooser


def side_by_side(stage: Any, lacks: Callable[[], str]) -> Widget:
    def are_two() -> bool:
        return len(stage.panes) > 1

    return Button(
        "Side by side",
        "V",
        lambda: stage.set_side_by_side(not are_two()),
        are_two,
        lacks=lambda: "" if are_two() else lacks(),
    )


def colour_switch(stage: Any) -> Widget:
    choices = {name: name for name in get_args(Colouring)}
    return Switch("Colour", "C", choices, *attribute(stage, "colouring"))


def fit_button(stage: Any) -> Widget:
    return Button("Fit the map", "F", stage.fit)
