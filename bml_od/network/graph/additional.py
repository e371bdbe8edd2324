"""A network's signal plans, as an additional file for SUMO."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bml_od.files.output import atomic_file
from bml_od.messages.errors import require, show
from bml_od.network.graph.programs import Program, fits
from bml_od.network.graph.topology import Topology

SUFFIX = ".add.xml"


def why_not_for_sumo(topology: Topology, programs: tuple[Program, ...]) -> str:
    """Empty if every signal can be written."""
    if not programs:
        return (
            "this network has no signal programs from SUMO. Only a network that was read from "
            "SUMO's files has them, or from a folder that was written from such a network"
        )
    for program in programs:
        if program.type == "NEMA":
            return f"the signal {show(program.id)} has a NEMA program, which cannot be written"
        if not fits(program, topology):
            return (
                f"the phases of the signal {show(program.id)} no longer match its SUMO program. "
                "Only times may change, and equally at all junctions of one signal"
            )
    covered = {name for program in programs for name in program.junctions}
    for name, row in topology.junction_index.items():
        if topology.junctions["control"][row] == "signal" and name not in covered:
            return f"the junction {show(name)} had no signal in SUMO's network"
    return ""


def write_additional(
    path: Path, topology: Topology, programs: tuple[Program, ...], program_id: str
) -> None:
    require(path.name.lower().endswith(SUFFIX), f"{path}: a file for SUMO must end in {SUFFIX}")
    cause = why_not_for_sumo(topology, programs)
    require(not cause, f"{path}: {cause}")
    root = Element("additional")
    for program in programs:
        junction = topology.junction_index[program.junctions[0]]
        seconds = [phase.seconds for phase in topology.phases[junction]]
        offset = (topology.junctions["offset"][junction] + program.begin) % sum(seconds)
        attributes = {"id": program.id, "type": "static", "programID": program_id}
        logic = SubElement(root, "tlLogic", attributes, offset=_time(offset))
        for duration, state, least in zip(
            seconds, program.states, program.min_seconds, strict=True
        ):
            phase = SubElement(logic, "phase", duration=_time(duration), state=state)
            if least:  # a static program ignores it, but the next search does not
                phase.set("minDur", _time(min(least, duration)))
    indent(root, "    ")
    with atomic_file(path, replace=False) as file:
        file.write(tostring(root, "UTF-8", xml_declaration=True) + b"\n")


def _time(seconds: float) -> str:
    """SUMO counts in milliseconds."""
    return f"{seconds:.3f}".rstrip("0").removesuffix(".")
