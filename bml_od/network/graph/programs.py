"""What a network remembers of SUMO's signal programs, beyond its tables.

The tables give all times, and which turns have green. A program adds the lights as SUMO spells
them. It changes no run, so it is not part of the network's hash.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import msgspec

from bml_od.files.output import atomic_file
from bml_od.files.text import reading
from bml_od.files.version import check_format
from bml_od.messages.errors import InputError
from bml_od.network.graph.topology import Topology

PROGRAMS, FORMAT = "sumo-programs.json", 1


class Program(msgspec.Struct, frozen=True):
    id: str
    type: str
    begin: float
    """SUMO's time at step 0."""
    junctions: tuple[str, ...]
    states: tuple[str, ...]
    """One for each phase of these junctions."""
    min_seconds: tuple[float, ...]
    """Likewise: its minDur, or 0."""
    greens: str
    """The `greens_digest` of the junctions as they were read."""

    def __post_init__(self) -> None:
        if not self.junctions or len(self.states) != len(self.min_seconds):
            raise ValueError("a program needs junctions, and min_seconds for each state")


class _Version(msgspec.Struct):
    format: int


class _Stored(_Version):
    programs: tuple[Program, ...]


def greens_digest(topology: Topology, junctions: Iterable[str]) -> str:
    names = topology.links["link"]
    greens = [
        [sorted((names[link], names[exit]) for link, exit in phase.green) for phase in phases]
        for phases in (topology.phases[topology.junction_index[name]] for name in junctions)
    ]
    return hashlib.sha256(json.dumps(greens).encode()).hexdigest()[:12]


def fits(program: Program, topology: Topology) -> bool:
    """After an edit of the tables, only its times may differ, and alike at all its junctions."""
    rows = [topology.junction_index.get(name, -1) for name in program.junctions]
    if not all(len(topology.phases.get(row, ())) == len(program.states) for row in rows):
        return False
    offsets = topology.junctions["offset"]
    times = {(offsets[row], *(phase.seconds for phase in topology.phases[row])) for row in rows}
    return len(times) == 1 and greens_digest(topology, program.junctions) == program.greens


def write_programs(folder: Path, programs: tuple[Program, ...]) -> None:
    with atomic_file(folder / PROGRAMS, replace=False) as file:
        file.write(msgspec.json.format(msgspec.json.encode(_Stored(FORMAT, programs))) + b"\n")


def read_programs(folder: Path) -> tuple[Program, ...]:
    if not (path := folder / PROGRAMS).is_file():
        return ()
    with reading(path):
        content = path.read_bytes()
    try:
        check_format(path, msgspec.json.decode(content, type=_Version).format, FORMAT)
        return msgspec.json.decode(content, type=_Stored).programs
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"{path}: it is damaged ({error}); restore it, or delete it") from None
