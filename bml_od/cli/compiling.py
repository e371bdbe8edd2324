"""Says why the first run is slow to start."""

from functools import cache

import click
from numba.core import event

from bml_od.compiled.jit import Compiling


@cache
def announce_compiling() -> None:
    notice = (
        "Compiling a part of the engine that you have not used before. This takes some seconds. "
        "`bml-od compile` does it for all the usual parts."
    )
    event.register("numba:compile", Compiling(cache(lambda: click.echo(notice, err=True))))
