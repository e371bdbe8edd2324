"""How a simulation is shown. None of this changes a run."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from bml_od.files.output import check_new_file
from bml_od.messages.errors import InputError, require, show
from bml_od.settings.declaring import Checked, between, says
from bml_od.traffic.quantities import MAX_STEPS

Colouring = Literal["driver", "motion", "time"]
Theme = Literal["dark", "light"]

WIDE_SIZE, FILE_SIZE = (1200, 750), (940, 750)
SMALLEST, LARGEST = (480, 300), (7680, 4320)
FILE_STEPS, MAX_FRAMES = 300, 20_000
_STEPS = f"Stop after this many steps. If unset, no limit in a window, {FILE_STEPS} for a file."
_SLOWEST_FRAMES, FASTEST_FILM = 12, 50  # a second; browsers slow down anything faster


@dataclass(frozen=True, kw_only=True)
class Options(Checked):
    steps: Annotated[int | None, between(0, MAX_STEPS, _STEPS)] = None
    speed: Annotated[float, between(0.5, 1_000_000, "Steps per second.")] = 15.0
    colour: Annotated[Colouring, says("Colour vehicles by driver, by motion or by time spent.")] = (
        "driver"
    )
    heat_map: Annotated[bool, says("Show where vehicles are stopped.")] = False
    theme: Annotated[Theme, says("The light theme suits projectors and print.")] = "dark"
    panel: Annotated[bool, says("Show the panels; --no-panel shows only the city.")] = True
    fullscreen: Annotated[bool, says("Fill the screen.")] = False

    @property
    def file_steps(self) -> int:
        return FILE_STEPS if self.steps is None else self.steps


def frame_seconds(speed: float) -> float:
    """In a film: a whole fraction of a step, so that slow motion glides and no step is skipped."""
    speed = min(speed, FASTEST_FILM)
    return 1 / (speed * math.ceil(_SLOWEST_FRAMES / speed))


def check_film_length(options: Options, skips: bool = False) -> None:
    """If the film `skips` steps, it keeps to its speed."""
    frames = options.file_steps * math.ceil(_SLOWEST_FRAMES / options.speed)
    frames = math.ceil(frames / max(options.speed / FASTEST_FILM, 1)) if skips else frames
    if frames > MAX_FRAMES:
        raise InputError(
            f"steps = {options.file_steps} at speed = {options.speed:g} make an animation of "
            f"{frames:,} frames; the limit is {MAX_FRAMES:,}"
        )


def is_a_replay(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def check_files(
    screenshot: object, record: object, options: Options, skips: bool = False, replays: bool = False
) -> Path | None:
    """The file to write in place of opening a window, if there is one.

    It may be a replay only if the model has `replays`.
    """
    if screenshot is None and record is None:
        return None
    if screenshot is not None and record is not None:
        raise InputError("give either a screenshot or a file to record, not both")
    name, given, suffix = (
        ("record", record, ".gif") if screenshot is None else ("screenshot", screenshot, ".png")
    )
    path = Path(given) if isinstance(given, str | os.PathLike) else Path()
    rule = f"{name} = {show(str(given))} must be a file name that ends in {suffix}"
    if record is not None and is_a_replay(path):
        require(replays, f"{rule}; only the OD lattice and networks have replays in HTML")
    else:
        require(path.suffix.lower() == suffix, rule + " or .html" * (replays and name == "record"))
        if record is not None:
            check_film_length(options, skips)
    check_new_file(path)
    return path


def check_size(size: object) -> tuple[int, int]:
    """Width and height in pixels, from a pair or from text such as "1200x750"."""
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size)
    if found := re.fullmatch(r"\s*(\d{1,9})\s*[xX×,]\s*(\d{1,9})\s*", text):
        width, height = int(found[1]), int(found[2])
        if SMALLEST[0] <= width <= LARGEST[0] and SMALLEST[1] <= height <= LARGEST[1]:
            return width, height
    least, most = ("{}x{}".format(*bound) for bound in (SMALLEST, LARGEST))
    raise InputError(f"size = {show(size)} must be a width and height from {least} to {most}")
