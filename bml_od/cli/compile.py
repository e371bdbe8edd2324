"""`bml-od compile`"""

from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

import click

from bml_od.cli.scenes import scene_names

_LOOK = "--warmup 0 --steps 40 --size 480x300 --screenshot picture.png"
_RUN = "--warmup 0 --steps 40"
_RECORD = f"{_RUN} --series series.csv --save state.npz"
_RULES = """
def driver(exit, driver): return exit.rank
def signal(crossing): return True
"""
_DRIVERS = "--dynamic-share 0 --custom-share 1 --driver-rule rules.py:driver"
# The commands themselves are run, so that exactly the code that they need is compiled.
_BEYOND_THE_SCENES = {
    "the viewer's controls": [
        f"view first-jam {flags} {_LOOK}"
        for flags in ("--informed-share 1", "--edges walls", "--edges walls --informed-share 1")
    ],
    "runs and sweeps of the OD lattice": [
        f"run {config} {flags}"
        for config in ("first-jam", "rush-hour", "river-town")
        for flags in (_RUN, f"{_RECORD} --trips trips.csv")
    ],
    "runs and sweeps of the classic lattice": [f"run classic {_RUN}"],
    "runs and sweeps of networks": [
        f"run old-town {flags}"
        for flags in (_RUN, f"{_RECORD} --trip-log trips.csv", f"{_RUN} --informed-share 0.5")
    ],
    "commuters who learn": [f"commute old-town {_RUN} --days 2 --out out"],
    "the engine's side of your own rules": [
        f"run first-jam {_RUN} {_DRIVERS} --signals custom --signal-rule rules.py:signal",
        f"run old-town {_RUN} {_DRIVERS} --signals custom --signal-rule rules.py:signal",
    ],
    "the road models": ["macro macro-waves --out out", "corridor corridor-ise --out out"],
}


def parts() -> dict[str, list[str]]:
    """Short command lines, by what they prepare."""
    scenes = {f"the scene {name}": [f"view {name} {_LOOK}"] for name in scene_names()}
    return scenes | _BEYOND_THE_SCENES


@click.command("compile")
@click.pass_context
def command(context: click.Context) -> None:
    """Compile the engines now, such as before a class.

    Otherwise each part is compiled when it is first needed, which takes some seconds. The code
    is kept on disk until you upgrade. Your own rules are still compiled each time you use them.
    """
    to_do = parts()
    for number, (name, lines) in enumerate(to_do.items(), 1):
        click.echo(f"{number:>2} of {len(to_do)}: {name} ... ", nl=False)
        started = monotonic()
        for line in lines:
            _run_unseen(context.find_root(), line)
        click.echo(f"{monotonic() - started:.0f} s")
    click.echo("The scenes and the usual commands now start without compiling.")


def _run_unseen(root: click.Context, line: str) -> None:
    assert isinstance(root.command, click.Group)
    name, *arguments = line.split()
    own = root.command.commands[name]
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stdout(StringIO()),
        redirect_stderr(StringIO()),
        own.make_context(name, arguments, root) as context,
    ):
        Path("rules.py").write_text(_RULES, encoding="utf-8")
        own.invoke(context)
