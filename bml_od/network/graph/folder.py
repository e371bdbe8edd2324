"""A network as a folder of tables, which a user can edit in a spreadsheet."""

from pathlib import Path
from typing import Any

from bml_od.files.output import atomic_file, check_new_file, write_csv, writing_to
from bml_od.files.table.reader import SUFFIXES
from bml_od.files.toml import read_toml
from bml_od.files.version import check_format
from bml_od.messages.errors import InputError, require, show, suggest
from bml_od.network.graph.programs import PROGRAMS, Program, write_programs
from bml_od.network.graph.rows import ROWS, index_of
from bml_od.network.graph.topology import Topology

FORMAT = 1
_OPTIONS, _KEYS = "network.toml", ("format", "side", "period", "credit")


def write_folder(
    folder: Path, topology: Topology, credit: str, programs: tuple[Program, ...]
) -> None:
    import tomli_w

    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name in (_OPTIONS, PROGRAMS, *(name + suffix for name in ROWS for suffix in SUFFIXES)):
        check_new_file(folder / name)
    options = zip(_KEYS, (FORMAT, topology.side, topology.period, credit), strict=True)
    with atomic_file(folder / _OPTIONS) as file:
        tomli_w.dump({key: value for key, value in options if value}, file)
    if programs:
        write_programs(folder, programs)
    # The junctions come last, so that a folder that was left half written is refused.
    tables = {**topology.tables, "turns": _with_all_lanes_left_empty(topology)}
    for name, table in reversed(tables.items()):
        first = next(iter(table.values()))
        if any(cell.startswith("#") for cell in first):  # which could be read as a comment
            write_csv(
                folder / f"{name}.csv",
                ["no", *table],
                zip(range(len(first)), *table.values(), strict=True),
            )
        elif first:
            write_csv(folder / f"{name}.csv", table, zip(*table.values(), strict=True))


def _with_all_lanes_left_empty(topology: Topology) -> dict[str, list[Any]]:
    """So that a lane which the user adds to a link gets its turns."""
    turns, counts = topology.tables["turns"], topology.links["lanes"]
    own = (counts[index_of(name, topology.link_index, "link")] for name in turns["link"])
    pairs = zip(turns["lanes"], own, strict=True)
    return {**turns, "lanes": [text * (len(text.split()) < count) for text, count in pairs]}


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def read_folder(folder: Path, side: str | None) -> dict[str, Any]:
    """The arguments of a Network."""
    arguments: dict[str, Any] = {}
    for file in files_in(folder):
        name = file.stem.lower()
        if name in ROWS and file.suffix.lower() in SUFFIXES:
            require(name not in arguments, f"{folder}: it has two files of {name}; keep one")
            arguments[name] = file
        elif file.name.lower() == _OPTIONS:
            arguments |= _options_in(file)
    for name in ("junctions", "links"):
        require(name in arguments, f"{folder}: it has no {name}.csv")
    return arguments | ({"side": side} if side else {})


def _options_in(path: Path) -> dict[str, Any]:
    options = read_toml(path)
    check_format(path, options.pop("format", 1), FORMAT)
    for key in options:
        require(key in _KEYS, f"{path}: unknown key {show(key)}. {suggest(key, _KEYS)}")
    return options
