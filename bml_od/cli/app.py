"""The `bml-od` command: its subcommands, and how any of them ends."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from bml_od.cli import (
    commute,
    compile,
    network,
    optimise,
    plot,
    reproduce,
    run,
    sweep,
    verify,
    view,
)
from bml_od.cli.interrupt import leave_at_once
from bml_od.cli.roads import corridor, fit, macro
from bml_od.messages.errors import InputError
from bml_od.messages.notes import Note
from bml_od.version import __version__


@contextmanager
def _printing_notes() -> Iterator[None]:
    """Each once, from any thread."""

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if category is not Note:
            usual(message, category, *where)
        elif str(message) not in given:
            given.add(str(message))
            click.echo(f"Note: {message}", err=True)

    given: set[str] = set()
    with warnings.catch_warnings(action="always", category=Note):
        usual, warnings.showwarning = warnings.showwarning, show  # type: ignore[assignment]
        yield


class _App(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, cmd_name.replace("optimize", "optimise"))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _printing_notes():
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except MemoryError:
            click.echo(
                "Error: out of memory; use a smaller grid or file, or fewer --workers", err=True
            )
            ctx.exit(1)
        except KeyboardInterrupt as interrupt:
            notes = getattr(interrupt, "__notes__", [])
            click.echo(" ".join(["\nInterrupted.", *notes]), err=True)
            leave_at_once()


@click.group(
    cls=_App,
    commands=[
        view.command,
        run.command,
        sweep.command,
        plot.command,
        network.command,
        commute.command,
        optimise.command,
        reproduce.command,
        fit.command,
        macro.command,
        corridor.command,
        verify.command,
        compile.command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="bml-od %(version)s")
def app() -> None:
    """City traffic on a lattice: origins, destinations, route choice and gridlock.

    \b
    bml-od view                                     watch a jam form
    bml-od run --density 0.2 --dynamic-share 0.5    one run
    bml-od sweep --out results                      the phase diagram
    """
