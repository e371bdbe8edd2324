"""Puts the page, its style, its scripts and the data together."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from bml_od.replay.packing import frames_of, packed_run
from bml_od.traffic.drivers import KINDS
from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.titles import differences_between, titles_of

SCRIPTS = (
    *("unpack", "streets", "run", "camera", "gestures", "ground", "symbols", "traffic"),
    *("pane", "card", "legend", "chart", "player", "main"),
)
_COLOURS = (
    *("background", "panel", "block", "road", "marking", "wall", "control", "control_hovered"),
    *("text", "muted", "moving", "waiting", "green", "red", "locked", "ring", "path", "route"),
)


def document_of(
    recordings: Sequence[Any], options: Options, words: Sequence[str], labels: Sequence[str] | None
) -> str:
    """A scene's third text is left out, since it tells which of the viewer's keys to try."""
    title, caption, *_ = *words, "", ""
    frames = frames_of(recordings[0])
    content = {
        "frames": {"first": frames.start, "every": frames.step, "count": len(frames)},
        "runs": list(map(packed_run, recordings)),
        "labels": labels or _labels_of([each.scenario for each in recordings]),
        "drivers": [{"name": kind.name, "habit": kind.habit} for kind in KINDS],
        "themes": {name: _colours_of(name) for name in ("dark", "light")},
        **{name: getattr(options, name) for name in ("theme", "colour", "speed")},
    }
    data = json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Template(_source("page.html")).substitute(
        title=escape(title or "Traffic replay"),
        caption=escape(caption),
        style=_source("style.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the element
        scripts="\n".join(f"<script>\n{_source(f'{name}.js')}</script>" for name in SCRIPTS),
    )


def _source(name: str) -> str:
    return (files(__package__) / "page" / name).read_text("utf-8")


def _colours_of(name: str) -> dict[str, Any]:
    def css(colour: theme.Colour) -> str:
        return f"#{bytes(colour).hex()}"

    before = theme.NAME
    theme.use(name)
    try:
        return {
            **{key.replace("_", "-"): css(getattr(theme, key.upper())) for key in _COLOURS},
            "jam": css(theme.PHASES["global-jam"]),
            "drivers": [css(theme.DRIVERS[kind.name]) for kind in KINDS],
            "ages": list(map(css, theme.AGES)),
        }
    finally:
        theme.use(before)


def _labels_of(scenarios: Sequence[Any]) -> list[str]:
    if not scenarios[1:]:
        return [""]
    return [title for title, _ in titles_of(scenarios, differences_between(*scenarios))]
