"""`bml-od view`"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from bml_od.cli.flags import EPILOG, given_settings, setting_flags
from bml_od.cli.lattice.start import Start, row_flag, start_from
from bml_od.cli.roads.view import corridor_at
from bml_od.compiled.threads import in_background
from bml_od.lattice.scenario.settings import RunLength, Scenario
from bml_od.settings.declaring import settings_of
from bml_od.viewer.options import Options, check_files, check_size

if TYPE_CHECKING:
    from bml_od.lattice.simulation import Simulation

_OPENING_SCENE = "gridlock"
_SCENARIO, _OPTIONS = settings_of(Scenario), settings_of(Options)
_WARMUP = replace(settings_of(RunLength)["warmup"], default=0)


@click.command("view", epilog=EPILOG)
@click.argument("config", required=False)
@click.option("--screenshot", metavar="F.png", help="Write a picture after the steps; no window.")
@click.option("--record", metavar="F.gif", help="Write a film of the steps; no window.")
@click.option("--size", metavar="WxH", help="Pixels across and down, such as 1200x750.")
@row_flag
@setting_flags([*_OPTIONS.values(), _WARMUP, *_SCENARIO.values()])
def command(
    config: str | None,
    screenshot: str | None,
    record: str | None,
    size: str | None,
    row: int | None,
    **flags: Any,
) -> None:
    """Watch the traffic live. The window lists its controls.

    CONFIG is a TOML file or the name of a bundled one, a saved state (F.npz), or a sweep's
    folder with --row. With neither that nor a setting, you see static drivers lock the grid.
    A corridor's config or folder is played back, with seconds for steps.
    """
    options = Options(**given_settings(_OPTIONS, flags))
    pixels = None if size is None else check_size(size)
    path = check_files(screenshot, record, options)
    others = {name: text for name, text in flags.items() if name not in ("steps", "speed")}
    if corridor := corridor_at(config, others | {"row": row is not None}):
        from bml_od.roads.corridor.pictures.playback import play

        files: Any = {"screenshot": screenshot, "record": record, "size": pixels}
        play(corridor, seconds=options.steps, speed=options.speed, **files)
        click.echo(f"{path}\n" if path else "", nl=False)
        return

    warmup = given_settings({"warmup": _WARMUP}, flags).get("warmup", 0)
    if config is None and row is None and not given_settings(_SCENARIO, flags):
        config = _OPENING_SCENE
    start = start_from(config, row, flags | {"steps": None})

    from bml_od.viewer.api import view
    from bml_od.viewer.window import display

    if not path:
        with display():  # refuse now, not after the compile
            pass
    simulation = _prepare(start, warmup)
    view(simulation, screenshot=screenshot, record=record, size=pixels, **vars(options))
    if path:
        click.echo(path)


def _prepare(start: Start, warmup: int) -> "Simulation":
    """Compiles in the background, so that Ctrl-C is heard and the window never stalls for it."""
    from bml_od.lattice.watch import has_features, rehearse

    simulation = start.simulation()
    in_background(lambda _: rehearse(has_features(simulation)))
    simulation.step(warmup)
    return simulation
