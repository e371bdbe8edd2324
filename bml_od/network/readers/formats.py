"""Which reader a file needs. That is told from its content, and not from its name."""

import os
import re
from pathlib import Path
from typing import Any

from bml_od.files.packed import start_of
from bml_od.files.table.reader import SUFFIXES
from bml_od.messages.errors import InputError, require, show
from bml_od.network.graph.folder import files_in, read_folder
from bml_od.network.graph.network import SIDE, Network, with_programs
from bml_od.network.graph.programs import read_programs
from bml_od.network.readers.reading import Reading, Report

OSM, SUMO_NETWORK, SUMO_CONFIG, SUMO_ROUTES = "osm", "net", "configuration", "routes"
CITYFLOW_NETWORK, CITYFLOW_CONFIG, CITYFLOW_FLOWS = "intersections", "roadnetFile", "vehicle"
GMNS, TABLES, OSM_CHANGES = "node", "junctions", "osmChange"
"""Each format is known by a word that marks it."""
OF_TRIPS = (SUMO_ROUTES, CITYFLOW_FLOWS)

_ROOTS = dict.fromkeys(("additional", "flows", "trips", "route-alternatives"), SUMO_ROUTES)
_ROOTS |= {"sumoConfiguration": SUMO_CONFIG, "osmChange": OSM_CHANGES}
_ROOTS |= {name: name for name in (OSM, SUMO_NETWORK, SUMO_CONFIG, SUMO_ROUTES)}
_KNOWN = "OpenStreetMap, SUMO or CityFlow, or a folder of GMNS tables or of our own"
_ENDINGS: tuple[str, ...] = (".osm", ".pbf", ".xml", ".gz", ".bz2", ".xz", ".zip", *SUFFIXES)
_ENDINGS += (".json", ".geojson", ".sumocfg")
_OF_A_SCENARIO = (".sumocfg", ".net.xml", ".net.xml.gz", "roadnet.json")
_LOOK_AHEAD = 1 << 18


def format_of(path: Path) -> str | None:
    """None if it is in none of them."""
    if os.path.isdir(path):  # noqa: PTH112 - this one takes any text
        stems = {file.name.lower().partition(".")[0] for file in files_in(path)}
        return next((name for name in (TABLES, GMNS) if name in stems), None)
    start = start_of(path, _LOOK_AHEAD)
    if b"OSMHeader" in start[:32]:
        return OSM
    text = start.replace(b"\0", b"").decode("ascii", "ignore").lstrip()  # as of UTF-16
    if text.startswith("<"):
        root = re.search(r"<([A-Za-z][\w-]*)", re.sub(r"(?s)<!--.*?(-->|$)", "", text))
        return _ROOTS.get(root[1]) if root else None
    if re.match(r'\[\s*\{\s*"', text):
        return CITYFLOW_FLOWS
    if text.startswith("{") and (
        key := re.search(r'"(intersections|roads|roadnetFile)"\s*:', text)
    ):
        return CITYFLOW_CONFIG if key[1] == CITYFLOW_CONFIG else CITYFLOW_NETWORK
    return None


def looks_like_a_map(path: Path) -> bool:
    """Or is named like one, so that `read_source` can say what is wrong with it."""
    files = files_in(path) if path.is_dir() else [path]
    endings = _OF_A_SCENARIO if path.is_dir() else _ENDINGS
    return any(file.name.lower().endswith(endings) for file in files) or bool(format_of(path))


def read_source(source: Any, side: str | None = None, road_classes: Any = None) -> Reading:
    """Of a path, or of an OSMnx graph."""
    side = side and SIDE.check(side)
    is_a_graph = hasattr(source, "nodes") and hasattr(source, "edges")
    if not (is_a_graph or isinstance(source, str | os.PathLike)):
        raise InputError(f"source = {show(source)} must be a path, or an OSMnx graph")
    format = OSM if is_a_graph else format_of(path := Path(source))
    if format == OSM:
        from bml_od.network.readers.osm.reader import read_osm

        return read_osm(source if is_a_graph else path, side, road_classes)
    require(not road_classes, "road_classes applies only to OpenStreetMap")
    if format == TABLES:
        return Reading(with_programs(Network(**read_folder(path, side)), read_programs(path)))
    if format in (SUMO_NETWORK, SUMO_CONFIG):
        from bml_od.network.readers.sumo import reader

        return (reader.read_config if format == SUMO_CONFIG else reader.read_network)(path, side)
    if format in (CITYFLOW_NETWORK, CITYFLOW_CONFIG):
        from bml_od.network.readers import cityflow

        read = cityflow.read_config if format == CITYFLOW_CONFIG else cityflow.read_network
        return read(path, side)
    if format == GMNS:
        from bml_od.network.readers.gmns.reader import read_gmns

        return read_gmns(path, side)
    raise InputError(f"{path}: {_why_not(path, format)}")


def _why_not(path: Path, format: str | None) -> str:
    if format in OF_TRIPS:
        return "this file has trips, but no streets; give it as trips, beside its network"
    if format == OSM_CHANGES:
        return "this file has changes to OpenStreetMap; give an export of the map itself"
    if path.is_dir() and (
        files := [f for f in files_in(path) if f.name.lower().endswith(_OF_A_SCENARIO)]
    ):
        return f"this is a folder; give the file itself, such as {files[-1].name}"
    if path.is_dir():
        return (
            "this folder has neither junctions.csv and links.csv, nor GMNS's node.csv and link.csv"
        )
    if path.suffix.lower() in SUFFIXES:
        return "this is one table; give the folder that has all the tables of the network"
    if not (start := start_of(path, 2)):
        return "the file is empty"
    if start == b"PK":
        return "this is a zip archive; unpack it first"
    if start[:1] == b"{":
        return "this JSON is not a network of CityFlow. From OpenStreetMap, export OSM XML or PBF"
    return f"this is not a network. Give a file of {_KNOWN}"


def read_trips(path: Path, network: Network, report: Report) -> list[dict[str, Any]]:
    """Rows for the setting `trips`, from a file in one of the formats OF_TRIPS."""
    if format_of(path) == SUMO_ROUTES:
        from bml_od.network.readers.sumo import reader

        return reader.read_trips(path, network, report)
    from bml_od.network.readers import cityflow

    return cityflow.read_trips(path, network, report)
