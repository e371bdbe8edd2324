"""`bml-od optimise-signals`"""

import shlex
from pathlib import Path
from typing import Any

import click

from bml_od.cli.flags import ModelCommand, Options, flags_for, given_settings, side_flag
from bml_od.cli.start import is_a_state, row_flag, start_from
from bml_od.messages.errors import require
from bml_od.messages.notes import note
from bml_od.settings.declaring import settings_of

_MOST_SIGNALS_SHOWN, _LONGEST_NAME = 30, 24


def _flags() -> Options:
    from bml_od.network.model import NetworkModel
    from bml_od.network.timing.options import Options

    own = settings_of(Options)  # the scenario has a min_green too, but only for controllers
    return flags_for(
        [*own.values(), *(s for n, s in NetworkModel.SETTINGS.items() if n not in own)]
    )


@click.command("optimise-signals", cls=ModelCommand, flags=_flags)
@click.argument("config")
@click.option("--out", metavar="DIR", required=True, help="A new folder for the results.")
@row_flag
@side_flag
def command(config: str, out: str, row: int | None, **flags: Any) -> None:
    """Search for better cycles, splits and offsets of fixed signals.

    CONFIG is a network's config, such as old-town, a city's file, or a sweep's folder with --row.
    The folder gets the network with the new plan, the old and new timings, and a config.toml that
    runs it. For a network from SUMO, it also gets the new programs as plan.add.xml.
    """
    from bml_od.network.model import NetworkModel
    from bml_od.network.timing.options import Options

    options = given_settings(own := settings_of(Options), flags)
    require(not is_a_state(config), f"{config}: each run starts afresh, so give a config instead")
    start = start_from(config, row, {n: v for n, v in flags.items() if n not in own}, is_quiet=True)
    require(start.model is NetworkModel, f"{config}: signal plans need a config with [network]")
    if start.axes_left_out:
        click.echo(f"The search ignores the sweep over {', '.join(start.axes_left_out)}.", err=True)
    if row is not None and len(start.origin.network.phases):
        note(
            "A sweep's folder does not keep SUMO's programs. If this network came from SUMO, start "
            "from its own files instead. Without them, there is no plan.add.xml, and junctions "
            "that share a program are timed separately."
        )
    from bml_od.cli.compiling import announce_compiling
    from bml_od.network.export import CONFIG
    from bml_od.network.timing.api import optimise_signals
    from bml_od.network.timing.folder import FOR_SUMO

    announce_compiling()
    found = optimise_signals(start.origin, **vars(start.length), **options, out=out)
    if found.gain:
        click.echo(f"{_table_of_timings(found.timings)}\n\n{_table_of_runs(found.runs)}\n")
    click.echo(f"{found}\nThe network and its timings are in {out}.")
    click.echo(f"To run it: bml-od run {shlex.quote(str(Path(out, CONFIG)))}")
    if (programs := Path(out, FOR_SUMO)).exists():
        click.echo(f"To check it in SUMO, add {programs} to the additional files.")


def _table_of_timings(timings: Any) -> str:
    def change(rows: Any, name: str) -> str:
        sides = (rows[f"{name}_{when}"] for when in ("before", "after"))
        return " -> ".join(" ".join(f"{seconds:g}" for seconds in side) for side in sides)

    rows = [("Signal", "Cycle (s)", "Offset (s)", "Greens (s)")]
    for name, own in timings.groupby("signal", sort=False):
        short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
        greens = change(own[own["kind"] != "clearance"], "seconds")
        rows.append((short, change(own[:1], "cycle"), change(own[:1], "offset"), greens))
    shown, hidden = rows[: 1 + _MOST_SIGNALS_SHOWN], len(rows) - 1 - _MOST_SIGNALS_SHOWN
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    return "\n".join(lines + [f"and {hidden:,} more"] * (hidden > 0))


def _table_of_runs(runs: Any) -> str:
    names = {"vehicle_hours": "Vehicle-hours", "finished": "Finished trips"}
    names["waiting"] = "Waiting at the end"
    means = runs.groupby("plan", sort=False)[list(names)].mean().rename(columns=names).T
    title = f"Means of {runs['seed'].nunique()} fresh seeds"
    return str(means.rename_axis(columns=title).to_string(float_format="{:,.1f}".format))
