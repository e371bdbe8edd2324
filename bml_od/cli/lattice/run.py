"""`bml-od run`"""

import json
from typing import TYPE_CHECKING, Any

import click

from bml_od.cli.flags import EPILOG, setting_flags
from bml_od.cli.lattice import run_summary
from bml_od.cli.lattice.run_files import RunFiles, file_flags
from bml_od.cli.lattice.start import row_flag, start_from
from bml_od.compiled.threads import Checkpoint, in_background
from bml_od.lattice.measures import Result
from bml_od.lattice.scenario.idle import missed_rows
from bml_od.lattice.scenario.settings import RunLength
from bml_od.messages.notes import note
from bml_od.messages.progress import progress_of
from bml_od.sweeps.plan import SETTINGS

if TYPE_CHECKING:
    from bml_od.lattice.engine import Engine


@click.command("run", epilog=EPILOG)
@click.argument("config", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the measures as one JSON object.")
@row_flag
@file_flags
@setting_flags(SETTINGS.values())
def command(config: str | None, as_json: bool, row: int | None, **flags: Any) -> None:
    """Simulate once, and print the measures.

    CONFIG is a TOML file or the name of a bundled one, a saved state (F.npz) to go on from, or
    a sweep's folder with --row. A flag beats what it says.
    """
    start = start_from(config, row, flags)
    files = RunFiles(flags, start)
    if start.axes_left_out:
        click.echo(f"One run leaves out the sweep over {', '.join(start.axes_left_out)}.", err=True)
    engine = start.engine()
    heading = run_summary.heading(engine, start.length)
    measured = range(first := engine.time + start.length.warmup, first + start.length.steps)
    for text in missed_rows(engine.scenario, engine.time, measured, is_whole=True):
        note(text)
    result = _simulate(engine, start.length, files)
    lines = heading + run_summary.measures(engine, result, start.length)
    click.echo(_as_json(result) if as_json else "\n".join(lines))


def _simulate(engine: "Engine", length: RunLength, files: RunFiles) -> Result:
    from bml_od.lattice.caveats import caveats_of
    from bml_od.lattice.recording import run_observed

    def work(checkpoint: Checkpoint) -> Result:
        engine.checkpoint = checkpoint
        result = run_observed(engine, length, observers)
        engine.checkpoint = unchecked
        return result

    first, unchecked = engine.time, engine.checkpoint
    with (
        files.observing(engine) as observers,
        progress_of(length.warmup + length.steps, "steps") as show,
    ):
        result = in_background(work, tick=lambda: show(engine.time - first))
    for text in caveats_of(engine, length, result):
        note(text)
    return result


def _as_json(result: Result) -> str:
    return json.dumps(
        {key: None if value != value else value for key, value in vars(result).items()}
    )
