"""A page of controls for the parameters of the user's own rules, in any model."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from bml_od.rules.freezing import undecorated
from bml_od.rules.rule import Rule
from bml_od.viewer.panel.widgets import Chooser, Rows, Slider

_STOPS = 20


def parameter_pages(scenario: Callable[[], Any], update: Callable[..., None]) -> dict[str, Rows]:
    """The page "rule" for `Stage.controls`, or nothing if no rule has a parameter.

    `update` gets the changed rule, as in `update(driver_rule=rule)`. One slider serves all the
    parameters in turn, since a rule may have dozens.
    """
    rules = {name: value for name, value in vars(scenario()).items() if isinstance(value, Rule)}
    stops = {
        (setting, name): _stops_for(rule, name)
        for setting, rule in rules.items()
        for name in rule.parameters
    }
    if not stops:
        return {}
    chosen = next(iter(stops))

    def choose(parameter: tuple[str, str]) -> None:
        nonlocal chosen
        chosen, slider.stops = parameter, stops[parameter]

    def get() -> Any:
        setting, name = chosen
        return getattr(scenario(), setting).parameters.get(name, rules[setting].parameters[name])

    def set(value: float) -> None:
        setting, name = chosen
        update(**{setting: getattr(scenario(), setting)(**{name: value})})

    has_two_rules = len({setting for setting, _ in stops}) > 1
    names = {f"{s.partition('_')[0]}: " * has_two_rules + name: (s, name) for s, name in stops}
    which = "Chooses the parameter of your rule that the slider below changes."
    how = "Changes the chosen parameter of your rule, while the traffic goes on."
    slider = Slider("Its value", "<>", stops[chosen], get, set, _spell, tip=how)
    chooser = Chooser("Parameter", "F4", names, lambda: chosen, choose, tip=which)
    return {"rule": [[chooser], [slider]]}


def _stops_for(rule: Rule, name: str) -> list[float]:
    """A rule declares no limits, so these are round numbers from 0 to at least twice the value."""
    value = rule.parameters[name]
    if isinstance(value, bool):
        return [False, True]
    # A rule stores 2.0 as 2, so only its code tells whether it can take a fraction.
    own = inspect.signature(undecorated(rule.live)).parameters[name].default if rule.live else value
    is_whole = isinstance(value, int) and isinstance(own, int)
    size = abs(value) if value and math.isfinite(value) else 0.5
    least = max(2 * size / _STOPS, is_whole)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= least)
    counts = range(-_STOPS if value < 0 else 0, _STOPS + 1)
    return sorted({value, *(float(f"{count * step:.12g}") for count in counts)})


def _spell(value: float) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:,g}"
