"""`bml-od view`"""

from pathlib import Path
from typing import Any

import click

from bml_od.cli.flags import ModelCommand, flags_for, given_settings, side_flag
from bml_od.cli.interrupt import leave_at_once
from bml_od.cli.roads.view import corridor_at
from bml_od.cli.scenes import OPTIONS, Viewing, menu, usual_viewing, viewing_of
from bml_od.cli.start import row_flag
from bml_od.compiled.threads import in_background
from bml_od.messages.notes import note
from bml_od.models import all_settings
from bml_od.settings.declaring import settings_of
from bml_od.traffic.run_length import RunLength
from bml_od.viewer.options import Options, check_files, check_size, is_a_replay

_OF_ANY_STAGE = ("steps", "speed", "theme", "panel", "fullscreen")


def _flags() -> list[click.Parameter]:
    scenario = (each for name, each in all_settings().items() if name not in settings_of(RunLength))
    return flags_for([*OPTIONS.values(), *scenario])


@click.command("view", cls=ModelCommand, flags=_flags)
@click.argument("config", required=False)
@click.option("--screenshot", metavar="F.png", help="Save the last step as an image; no window.")
@click.option(
    "--record",
    metavar="FILE",
    help="Save the steps as F.gif, or as F.html for a browser; no window.",
)
@click.option("--size", metavar="WxH", help="Width and height in pixels, such as 1200x750.")
@row_flag
@side_flag
def command(
    config: str | None,
    screenshot: str | None,
    record: str | None,
    size: str | None,
    row: int | None,
    **flags: Any,
) -> None:
    """Watch the traffic live. In the window, ? shows all keys.

    CONFIG is a TOML file or the name of a bundled one, a city's file, a saved state (F.npz), or a
    sweep's folder with --row. Without it, you get a menu of scenes, or with flags the scene
    first-jam.
    A flag with two values, such as --dynamic-share 0,1, shows two cities side by side.
    A corridor's config or folder is played back; --steps then counts seconds.
    """
    pixels = None if size is None else check_size(size)
    others = {n: text for n, text in flags.items() if n.removeprefix("no_") not in _OF_ANY_STAGE}
    if corridor := corridor_at(config, others | {"row": row is not None}):
        from bml_od.roads.corridor.pictures.playback import play

        given = given_settings(settings_of(Options), flags)
        path = check_files(screenshot, record, Options(**given))
        files: Any = {"screenshot": screenshot, "record": record, "size": pixels}
        play(corridor, seconds=given.pop("steps", None), **given, **files)
        click.echo(f"{path}\n" if path else "", nl=False)
        return
    starts_with_menu = config is None and not any([*others.values(), flags["steps"]])
    is_usual = config is None and row is None
    viewing = usual_viewing(flags) if is_usual else viewing_of(config, row, flags)
    viewing.give_notes()
    model = viewing.starts[0].model
    skips = not model.FILMS_EVERY_STEP
    if path := check_files(screenshot, record, viewing.options, skips, model.HAS_REPLAYS):
        _write(viewing, pixels, path)
        click.echo(path)
        return
    from bml_od.viewer.window import show

    if not show(viewing.scene(), viewing.options, pixels, menu(flags), starts_with_menu):
        leave_at_once(0)  # a thread may be deep in the compiler


def _write(viewing: Viewing, size: tuple[int, int] | None, path: Path) -> None:
    from bml_od.cli.compiling import announce_compiling

    announce_compiling()
    if is_a_replay(path):
        from bml_od.viewer.api import write_replay

        if size:
            note("--size is ignored for a replay, which fills the browser's window.")
        options, words = viewing.options, viewing.words
        in_background(lambda _: write_replay(viewing.simulations(), options, path, words))
    else:
        from bml_od.viewer.films import write_file

        write_file(in_background(lambda _: viewing.stage()), viewing.options, size, path)
