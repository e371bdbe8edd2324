"""`bml-od plot`"""

from itertools import chain
from pathlib import Path

import click

from bml_od.studies.model import Lattice
from bml_od.sweeps.folder import RUNS, Stored, read_folder


@click.command("plot")
@click.argument("folder", metavar="DIR")
def command(folder: str) -> None:
    """Redraw a sweep's figures and summary from its runs."""
    report(Path(folder), read_folder(Path(folder), Lattice))


def report(folder: Path, stored: Stored, workers: int | None = None) -> None:
    """Write the tables and the figures, and say where they are. This uses up `stored`."""
    from bml_od.plots.parallel import helpers_for

    with helpers_for(workers) as helpers:
        from bml_od.plots.sweep import save_figures
        from bml_od.studies.results import results_of, write_tables

        results = results_of(stored)
        stored.runs.clear()  # they take more memory than the figures will
        tables = write_tables(folder, results)
        for path in chain([folder / RUNS], tables, save_figures(results, folder, helpers)):
            click.echo(path)
