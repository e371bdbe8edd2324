"""The controls that every `CityStage` has."""

from collections.abc import Callable
from typing import Any, get_args

from bml_od.viewer.options import Colouring
from bml_od.viewer.panel.widgets import Button, Switch, Widget, attribute


def going_back(stage: Any) -> list[Widget]:
    def unless_it_can_reach(time: Callable[[], int], lack: str) -> Callable[[], str]:
        return lambda: "" if stage.can_go_back(time()) else lack

    a_step = unless_it_can_reach(lambda: stage.time - 1, "an earlier step that is still kept")
    a_lock = unless_it_can_reach(stage.before_the_lock, "a lock to have formed")
    return [
        Button("Step back", "B", stage.step_back, lacks=a_step),
        Button("Watch lock", "W", stage.replay_the_lock, lacks=a_lock),
    ]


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
