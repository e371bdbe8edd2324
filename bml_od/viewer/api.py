"""`bml_od.view`"""

import os
from collections.abc import Callable
from typing import Any

from bml_od.lattice.simulation import Simulation
from bml_od.messages.errors import require, show
from bml_od.viewer import window
from bml_od.viewer.city.stage import Cities
from bml_od.viewer.films import write_file
from bml_od.viewer.options import Colouring, Options, Theme, check_files, check_size
from bml_od.viewer.stage import Scene, Stage


def view(
    simulation: Any,
    *,
    steps: int | None = None,
    screenshot: str | os.PathLike[str] | None = None,
    record: str | os.PathLike[str] | None = None,
    size: tuple[int, int] | None = None,
    speed: float = Options.speed,
    colour: Colouring = Options.colour,
    heat_map: bool = Options.heat_map,
    theme: Theme = Options.theme,
    panel: bool = Options.panel,
    fullscreen: bool = Options.fullscreen,
) -> None:
    """Watch a simulation in a window, until that is closed or `steps` have passed.

    With `screenshot` (a PNG after the steps) or `record` (a GIF of them) it opens no window.
    The simulation advances just as under `step`, and is left as it was last shown. It may be a
    classic one, or a list of two, which stand side by side.

    >>> from bml_od import Scenario, Simulation, view
    >>> view(Simulation(Scenario(signals="fixed")), steps=50, screenshot="city.png")
    """
    look: Any = {"theme": theme, "panel": panel, "fullscreen": fullscreen}
    options = Options(steps=steps, speed=speed, colour=colour, heat_map=heat_map, **look)
    open_stage = staging(simulation, options)
    size = None if size is None else check_size(size)
    if path := check_files(screenshot, record, options, skips=hasattr(simulation, "_on_stage")):
        write_file(open_stage(False), options, size, path)
    else:
        window.show(Scene(lambda: open_stage(True)), options, size)


def staging(watched: Any, options: Options) -> Callable[[bool], Stage]:
    """Gives what makes the stage. If that is to be live, all that it may need is compiled first."""
    if hasattr(watched, "_on_stage"):
        return lambda is_live: watched._on_stage(options, is_live)
    several = list(watched) if isinstance(watched, list | tuple) else [watched]
    are_cities = len(several) in (1, 2) and all(isinstance(s, Simulation) for s in several)
    require(are_cities, f"simulation = {show(watched)} must be a Simulation, or a list of two")
    require(several[0] not in several[1:], "the two are one simulation; give it and a copy")
    require(several[0].time == several[-1].time, "the two simulations must be at the same step")
    return lambda is_live: Cities(several, options, is_live)
