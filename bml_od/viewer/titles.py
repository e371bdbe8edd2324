"""What tells two cities apart, in words."""

from collections.abc import Sequence
from typing import Any

from bml_od.messages.errors import show
from bml_od.messages.notes import counted
from bml_od.rules.rule import Rule
from bml_od.settings.tables import label_of
from bml_od.traffic.drivers import SHARES
from bml_od.viewer import theme

_MOST_DIFFERENCES = 3


def differences_between(first: Any, last: Any) -> list[str]:
    """The settings in which two scenarios differ."""
    return [name for name, value in vars(first).items() if value != getattr(last, name)]


def titles_of(scenarios: Sequence[Any], differences: list[str]) -> list[tuple[str, theme.Colour]]:
    """For two cities. Each has its drivers' colour, if those are what tells them apart."""
    colours = []
    if not differences or "network" in differences:  # on other streets, much else must differ
        noun = "network" if differences else "run"
        titles = [f"First {noun}", f"Second {noun}"]
    elif set(differences) <= {*SHARES}:
        drivers = list(map(_drivers_in_words, scenarios))
        titles, colours = [title for title, _ in drivers], [colour for _, colour in drivers]
    else:
        named, more = differences[:_MOST_DIFFERENCES], ", …" * bool(differences[_MOST_DIFFERENCES:])
        titles = [", ".join(in_words(each, name) for name in named) + more for each in scenarios]
    return list(
        zip(titles, colours if len({*colours}) > 1 else (theme.PATH, theme.GREEN), strict=True)
    )


def _drivers_in_words(scenario: Any) -> tuple[str, theme.Colour]:
    shares = {kind: share for name, kind in SHARES.items() if (share := getattr(scenario, name))}
    kind = max(shares, key=shares.__getitem__, default="static")
    mixture = ", ".join(f"{100 * share:g}% {kind}" for kind, share in shares.items())
    words = kind.capitalize() if shares.get(kind, 1) == 1 else mixture
    return f"{words} drivers", theme.DRIVERS[kind]


def in_words(scenario: Any, name: str) -> str:
    value = getattr(scenario, name)
    if name == "signals":
        return "No signals" if value == "none" else f"{value.capitalize()} signals"
    if name == "closed_links":
        return f"{counted(len(value), 'link')} closed" if value else "All streets open"
    text = "unset" if value is None else show(value if isinstance(value, Rule) else label_of(value))
    return f"{name} = {text}".replace('"', "")
