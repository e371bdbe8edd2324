"""`bml-od commute`"""

import shlex
from pathlib import Path
from typing import Any

import click

from bml_od.cli.flags import ModelCommand, Options, flags_for, given_settings, side_flag
from bml_od.cli.start import is_a_state, row_flag, start_from
from bml_od.messages.errors import require
from bml_od.settings.declaring import settings_of

_ENDS_SHOWN = 15  # days at the start and at the end


def _flags() -> Options:
    from bml_od.network.commuting.options import Learning
    from bml_od.network.model import NetworkModel

    return flags_for([*settings_of(Learning).values(), *NetworkModel.SETTINGS.values()])


@click.command("commute", cls=ModelCommand, flags=_flags)
@click.argument("config")
@click.option("--out", metavar="DIR", required=True, help="A new folder for the results.")
@click.option(
    "--commuters",
    metavar="KIND,KIND",
    default="static,dynamic",
    help="The kinds of driver who learn: static, dynamic or custom. Default: static,dynamic.",
)
@row_flag
@side_flag
def command(config: str, out: str, commuters: str, row: int | None, **flags: Any) -> None:
    """Let the drivers on a network learn their routes, day by day.

    CONFIG is a network's config with demand or trips, such as old-town, a city's file that has
    trips, or a sweep's folder with --row. The folder gets the days, their figure, the learnt
    trips, and a config.toml that run, sweep, view and commute all take.
    """
    from bml_od.network.commuting.options import Learning
    from bml_od.network.model import NetworkModel

    learning = given_settings(own := settings_of(Learning), flags)
    require(not is_a_state(config), f"{config}: each day starts afresh, so give a config instead")
    start = start_from(config, row, {n: v for n, v in flags.items() if n not in own}, is_quiet=True)
    require(start.model is NetworkModel, f"{config}: commuters need a config with [network]")
    if start.axes_left_out:
        click.echo(f"Commuters ignore the sweep over {', '.join(start.axes_left_out)}.", err=True)
    from bml_od.cli.compiling import announce_compiling
    from bml_od.network.commuting.api import commute
    from bml_od.network.export import CONFIG

    announce_compiling()
    kinds = [name.strip() for name in commuters.split(",")]
    learnt = commute(start.origin, **vars(start.length), **learning, commuters=kinds, out=out)
    click.echo(_table_of(learnt.days))
    click.echo(f"\nThe days, their figure and the learnt trips are in {out}.")
    click.echo(f"To run these trips: bml-od run {shlex.quote(str(Path(out, CONFIG)))}")


def _table_of(days: Any) -> str:
    columns = {
        "Day": days["day"],
        "Vehicle-hours": days["vehicle_hours"].round(1),
        "Travel time (s)": days["travel_time"].round(1),
        "Rerouted": days["rerouted"],
        "Gap (%)": (100 * days["gap"]).round(1),
    }
    table = days.assign(**columns)[list(columns)]
    return str(table.to_string(index=False, na_rep="unknown", max_rows=2 * _ENDS_SHOWN))
