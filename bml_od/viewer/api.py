"""`bml_od.view`. A replay needs no pygame, so that is imported only for a picture."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bml_od.messages.errors import InputError, require, show
from bml_od.messages.notes import note
from bml_od.models import ModelClass, check_applies, model_for
from bml_od.viewer.options import Colouring, Options, Theme, check_files, check_size, is_a_replay

if TYPE_CHECKING:
    from bml_od.viewer.stage import Stage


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
    """Show a simulation in a window, or write an image, an animation or a replay of it.

    The simulation advances exactly as with `step`, and stays in the state last shown.

    Args:
        simulation: A simulation of any model, or a list of two OD lattices or two networks to show
            side by side.
        steps: Stop after this many steps. If None, a window runs until it is closed.
        screenshot: A PNG file for the last step. No window opens.
        record: A GIF file for an animation of the steps, or an HTML file for a replay of them (see
            docs/replays.md). No window opens.
        size: The width and height, in pixels.
        speed: Steps per second.
        colour: Colour vehicles by "driver", "motion" or "time".
        heat_map: Show where vehicles are stopped.
        theme: "dark" or "light".
        panel: If false, show only the city.
        fullscreen: Fill the screen.

    >>> from bml_od import Scenario, Simulation, view
    >>> view(Simulation(Scenario(signals="fixed")), steps=50, screenshot="city.png")
    """
    look: Any = {"theme": theme, "panel": panel, "fullscreen": fullscreen}
    options = Options(steps=steps, speed=speed, colour=colour, heat_map=heat_map, **look)
    model, several = _model_of(simulation)
    size = None if size is None else check_size(size)
    path = check_files(screenshot, record, options, not model.FILMS_EVERY_STEP, model.HAS_REPLAYS)
    if path and is_a_replay(path):
        if size:
            note("size has no effect on a replay, which fills the browser's window.")
        write_replay(several, options, path)
        return
    from bml_od.viewer import films, stage, window

    open_stage = staging(simulation, options)
    if path:
        films.write_file(open_stage(False), options, size, path)
    else:
        window.show(stage.Scene(lambda: open_stage(True)), options, size)


def write_replay(
    simulations: Sequence[Any], options: Options, path: Path, words: Sequence[str] = ()
) -> None:
    """Advances one simulation or two. The `words` are those of a scene."""
    model, several = _model_of(simulations)
    _check_showing(model, several, options)
    model.write_replay(several, options, path, words)


def staging(watched: Any, options: Options) -> Callable[[bool], "Stage"]:
    """Gives what makes the stage. If that is to be live, all that it may need is compiled first."""

    def open_stage(is_live: bool) -> "Stage":
        stage: Stage = model.stage(several, options, is_live)
        stage.films_every_step = model.FILMS_EVERY_STEP
        return stage

    model, several = _model_of(watched)
    model.check_side_by_side(len(several))
    _check_showing(model, several, options)
    return open_stage


def _check_showing(model: ModelClass, several: list[Any], options: Options) -> None:
    require(several[0] not in several[1:], "the same simulation is given twice; use a copy")
    require(several[0].time == several[-1].time, "the two simulations must be at the same step")
    for name in model.UNUSED_VIEW_OPTIONS:
        if getattr(options, name) != getattr(Options, name):
            check_applies(name, model, name)


def _model_of(watched: Any) -> tuple[ModelClass, list[Any]]:
    several = list(watched) if isinstance(watched, list | tuple) else [watched]
    models = {
        model_for(each.scenario) if hasattr(each, "scenario") and hasattr(each, "step") else None
        for each in several
    }
    if len(several) > 2 or len(models) != 1 or not (model := models.pop()):
        raise InputError(f"simulation = {show(watched)} must be a Simulation, or a list of two")
    return model, several
