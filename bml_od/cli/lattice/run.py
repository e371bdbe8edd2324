"""`bml-od run`"""

import json
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bml_od.cli.flags import EPILOG, WithParameters, setting_flags
from bml_od.cli.lattice import run_summary
from bml_od.cli.lattice.run_files import RunFiles, file_flags
from bml_od.cli.lattice.start import Start, row_flag, start_from
from bml_od.compiled.threads import in_background
from bml_od.lattice.measures import Result
from bml_od.lattice.scenario.idle import missed_rows
from bml_od.lattice.scenario.run_length import RunLength
from bml_od.messages.notes import note
from bml_od.messages.progress import progress_of
from bml_od.studies.models import EVERY_SETTING

if TYPE_CHECKING:
    from bml_od.lattice.simulation import Simulation


@click.command("run", cls=WithParameters, epilog=EPILOG)
@click.argument("config", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the measures as one JSON object.")
@row_flag
@file_flags
@setting_flags(EVERY_SETTING.values())
def command(config: str | None, as_json: bool, row: int | None, **flags: Any) -> None:
    """Simulate once, and print the measures.

    CONFIG is a TOML file or the name of a bundled one, a saved state (F.npz) to go on from, or
    a sweep's folder with --row. A flag beats what it says.
    """
    start = start_from(config, row, flags)
    files = RunFiles(flags, start)
    if start.axes_left_out:
        click.echo(f"One run leaves out the sweep over {', '.join(start.axes_left_out)}.", err=True)
    from bml_od.cli.compiling import announce_compiling

    announce_compiling()
    click.echo(_run_classic(start, as_json) if start.is_classic else _run(start, files, as_json))


def _run_classic(start: Start, as_json: bool) -> str:
    from bml_od.classic.lattice import Lattice

    lattice = in_background(lambda checkpoint: Lattice(start.origin, None, checkpoint))
    with progress_of(start.length.warmup + start.length.steps, "steps") as show:
        result = in_background(partial(lattice.run, start.length), lambda: show(lattice.time))
    return (
        _as_json(result)
        if as_json
        else "\n".join(run_summary.classic(lattice, result, start.length))
    )


def _run(start: Start, files: RunFiles, as_json: bool) -> str:
    from bml_od.lattice.simulation import drivers_in

    simulation = in_background(lambda _: start.simulation())
    heading = run_summary.heading(simulation, drivers := drivers_in(simulation), start.length)
    measured = start.length.measured(simulation.time)
    for text in missed_rows(simulation.scenario, simulation.time, measured, is_whole=True):
        note(text)
    result = _simulate(simulation, start.length, files)
    lines = heading + run_summary.measures(simulation, drivers, result, start.length)
    return _as_json(result) if as_json else "\n".join(lines)


def _simulate(simulation: "Simulation", length: RunLength, files: RunFiles) -> Result:
    from bml_od.lattice.simulation import run_with_caveats

    first = simulation.time
    with (
        files.observing(simulation) as observers,
        progress_of(length.warmup + length.steps, "steps") as show,
    ):
        result, caveats = in_background(
            lambda checkpoint: run_with_caveats(simulation, length, checkpoint, observers),
            tick=lambda: show(simulation.time - first),
        )
    for text in caveats:
        note(text)
    return result


def _as_json(result: object) -> str:
    return json.dumps(
        {key: None if value != value else value for key, value in vars(result).items()}
    )
