"""`bml_od.view`"""

import os
from pathlib import Path

from bml_od.files.output import atomic_file
from bml_od.lattice.simulation import Simulation
from bml_od.lattice.watch import has_features, rehearse
from bml_od.messages.errors import InputError, show
from bml_od.viewer.films import write_film, write_png
from bml_od.viewer.options import FILE_SIZE, Colouring, Options, check_files, check_size
from bml_od.viewer.player import Player
from bml_od.viewer.screen import Screen
from bml_od.viewer.window import Window, display


def view(
    simulation: Simulation,
    *,
    steps: int | None = None,
    screenshot: str | os.PathLike[str] | None = None,
    record: str | os.PathLike[str] | None = None,
    size: tuple[int, int] | None = None,
    speed: float = Options.speed,
    colour: Colouring = Options.colour,
    heat_map: bool = Options.heat_map,
) -> None:
    """Watch a simulation in a window, until that is closed or `steps` have passed.

    With `screenshot` (a PNG after the steps) or `record` (a GIF of them) it opens no window.
    The simulation advances just as under `step`, and is left as it was last shown.

    >>> from bml_od import Scenario, Simulation, view
    >>> view(Simulation(Scenario(signals="fixed")), steps=50, screenshot="city.png")
    """
    if not isinstance(simulation, Simulation):
        raise InputError(f"simulation = {show(simulation)} must be a Simulation")
    options = Options(steps=steps, speed=speed, colour=colour, heat_map=heat_map)
    size = None if size is None else check_size(size)
    path = check_files(screenshot, record, options)
    if path:
        _write(simulation, options, size or FILE_SIZE, path, as_film=record is not None)
        return
    with display():
        rehearse(has_features(simulation))  # so that no control stalls the window
        Window(Screen(Player(simulation, options.speed, options.steps), options), size).run()


def _write(
    simulation: Simulation, options: Options, size: tuple[int, int], path: Path, as_film: bool
) -> None:
    with atomic_file(path, replace=False) as file:
        screen = Screen(Player(simulation, options.speed, options.file_steps), options)
        if as_film:
            write_film(screen, size, file)
        else:
            screen.player.skip(options.file_steps)
            write_png(screen.picture(size), file)
