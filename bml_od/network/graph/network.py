"""`network.Network`"""

import hashlib
import json
import os
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from bml_od.messages.errors import InputError, show
from bml_od.messages.notes import counted
from bml_od.network.graph.columns import read_columns
from bml_od.network.graph.folder import write_folder
from bml_od.network.graph.geometry import Period
from bml_od.network.graph.programs import Program
from bml_od.network.graph.rows import MAX_METRES, ROWS, checked_name
from bml_od.network.graph.topology import Topology
from bml_od.settings.declaring import Setting, says
from bml_od.settings.tables import Labelled

if TYPE_CHECKING:
    import pandas as pd

Side = Literal["right", "left"]
SIDE = Setting("side", Annotated[Side, says("")], "right", optional=False)


class Network(Labelled):
    """Junctions, and the one-way links between them. docs/networks.md describes the columns.

    A network cannot be changed. Two networks are equal if their content is. Each table may be a
    DataFrame, a CSV or Excel file, a list of rows, or a dict of columns.

    Args:
        junctions: junction, x and y (in metres), and optionally control, offset (in seconds), and
            lon and lat (in degrees).
        links: link, source and target, and optionally length (in metres), lanes, speed (in km/h),
            priority, shape and name.
        turns: link and exit, and optionally lanes. A link with no rows has all turns but U-turns.
        phases: junction, phase, seconds, link and exit: a row for each green turn of a signal.
        side: The side on which traffic drives: "right" or "left".
        period: The width and height of a torus, in metres.
        credit: The source of the data. Maps of the network show it.

    >>> from bml_od import network
    >>> junctions = [("home", 0, 0), ("work", 600, 800)]
    >>> road = network.Network(junctions, [("out", "home", "work"), ("back", "work", "home")])
    >>> road.links["length"].tolist()
    [1000.0, 1000.0]
    """

    def __init__(
        self,
        junctions: Any,
        links: Any,
        turns: Any = None,
        phases: Any = None,
        side: Side = "right",
        period: Period = None,
        credit: str = "",
    ) -> None:
        side, period = SIDE.check(side), _checked_period(period)
        given = zip(ROWS, (junctions, links, turns, phases), strict=True)
        topology = Topology({name: read_columns(name, rows) for name, rows in given}, side, period)
        content = {**topology.tables, "side": side, "period": period}
        content |= {"credit": credit} if (credit := checked_name("credit", credit)) else {}
        digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()
        vars(self).update(_topology=topology, _content=content, _digest=digest)

    _topology: Topology
    _content: dict[str, Any]
    _digest: str
    _programs: tuple[Program, ...] = ()

    @property
    def junctions(self) -> "pd.DataFrame":
        """A copy of the table of junctions, with the defaults filled in."""
        return self._frame("junctions")

    @property
    def links(self) -> "pd.DataFrame":
        """A copy of the table of links. A shape is WKT, or empty for a straight link."""
        return self._frame("links")

    @property
    def turns(self) -> "pd.DataFrame":
        """A copy of the turns that were given. It has no rows if none were."""
        return self._frame("turns")

    @property
    def phases(self) -> "pd.DataFrame":
        """A copy of the signal phases that were given. It has no rows if none were."""
        return self._frame("phases")

    @property
    def side(self) -> str:
        """The side on which traffic drives."""
        return self._topology.side

    @property
    def period(self) -> Period:
        """The width and height of the torus in metres, or None."""
        return self._topology.period

    @property
    def credit(self) -> str:
        """The source of the data, or an empty string."""
        return str(self._content.get("credit", ""))

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables as CSV files, which `read` takes back unchanged.

        Args:
            folder: A folder that holds no network yet. It is created if necessary. For a network
                from SUMO it can also be a new file such as "plan.add.xml", which then gets only
                the signal programs, in SUMO's format.
        """
        if (path := Path(folder)).suffix.lower() == ".xml":
            from bml_od.network.graph.additional import write_additional

            # SUMO refuses a programID that it has loaded already, as from an earlier plan.
            write_additional(path, self._topology, self._programs, f"bml-od-{self._digest[:12]}")
        else:
            write_folder(path, self._topology, self.credit, self._programs)

    def _frame(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(dict(self._topology.tables[name]), copy=True)

    def __str__(self) -> str:
        return f"{counted(len(self._topology.source), 'link')} #{self._digest[:12]}".replace(
            ",", ""
        )

    def __repr__(self) -> str:
        return f"<Network of {counted(len(self._topology.leaving), 'junction')} and {self}>"

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a network cannot be changed; make a new one from its tables")

    def __deepcopy__(self, _: object) -> "Network":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._content.values()
        arguments = tuple(dict(part) if isinstance(part, dict) else part for part in parts)
        return Network, arguments, {"_programs": self._programs} if self._programs else None

    def _as_stored(self) -> dict[str, Any]:
        return self._content


def topology_of(network: Network) -> Topology:
    return network._topology


def programs_of(network: Network) -> tuple[Program, ...]:
    return network._programs


def with_programs(network: Network, programs: tuple[Program, ...]) -> Network:
    """An equal network, which remembers these programs of SUMO."""
    twin = object.__new__(Network)
    vars(twin).update(vars(network), _programs=programs)
    return twin


def _checked_period(period: Any) -> Period:
    if period is None:
        return None
    sides = list(period) if hasattr(period, "__len__") and len(period) == 2 else []
    if not sides or not all(isinstance(s, Real) and 1 <= float(s) <= MAX_METRES for s in sides):
        raise InputError(f"period = {show(period)} must be a width and a height, in metres")
    return float(sides[0]), float(sides[1])
