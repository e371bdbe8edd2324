"""What tells two cities apart, in words."""

from collections.abc import Sequence
from typing import Any

from bml_od.messages.errors import show
from bml_od.messages.notes import counted
from bml_od.rules.rule import Rule
from bml_od.settings.tables import label_of
from bml_od.traffic.drivers import SHARES
from bml_od.viewer import theme


def titles_of(panes: Sequence[Any], differences: list[str]) -> list[tuple[str, theme.Colour]]:
    """For two cities. Each has its drivers' colour, if those are what tells them apart."""
    if differences and set(differences) <= {*SHARES}:
        drivers = [_drivers_in_words(pane.scenario) for pane in panes]
        titles, colours = [title for title, _ in drivers], [colour for _, colour in drivers]
    else:
        titles = [", ".join(in_words(p.scenario, name) for name in differences) for p in panes]
        colours = []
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
    text = show(value if isinstance(value, Rule) else label_of(value))
    return f"{name} = {text}".replace('"', "")
