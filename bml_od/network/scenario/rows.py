"""The rows of a scenario's tables. Their names are checked against the network elsewhere."""

import json
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta

from bml_od.messages.errors import require
from bml_od.network.constants import MAX_LANES
from bml_od.network.graph.rows import (
    DEGREES,
    MAX_METRES,
    Latitude,
    Longitude,
    Metres,
    Name,
    Text,
    checked_name,
    plain_text,
)
from bml_od.settings.declaring import Checked, Setting, between, settings_of
from bml_od.settings.tables import check_window
from bml_od.traffic.quantities import MAX_STEPS
from bml_od.traffic.settings import PerHour, Step

MAX_TRIPS = 1_000_000

Driver = Annotated[Literal["static", "dynamic", "informed", "custom"], Meta()]


class _Row(Checked):
    """Text that is not given is ""."""

    def __post_init__(self) -> None:
        for column, setting in self._columns().items():
            value = getattr(self, column)
            if setting.kind is str and value is not setting.default:
                text = (
                    checked_name(column, value) if setting.meta.description else plain_text(value)
                )
                require(text or setting.default == "", f"{column} is missing")
                object.__setattr__(self, column, text)
            elif setting.optional and value != value:  # NaN, from a DataFrame
                object.__setattr__(self, column, None)
        super().__post_init__()
        check_window(self)

    @classmethod
    def _columns(cls: Any) -> dict[str, Setting]:
        return settings_of(cls)

    def as_stored(self) -> dict[str, Any]:
        declared = self._columns()
        return {
            name: value for name, value in vars(self).items() if value != declared[name].default
        }

    def spelt(self) -> dict[str, str]:
        """For a label."""
        return {name: spelt(value) for name, value in vars(self).items() if isinstance(value, str)}

    def _check_end(self, end: str, is_needed: bool = True) -> None:
        junction, link = getattr(self, end), getattr(self, f"{end}_link")
        require(not (junction and link), f"give {end} or {end}_link, but not both")
        require(junction or link or not is_needed, f"{end} is missing; give it, or {end}_link")


def spelt(name: str) -> str:
    """In quotes, if it could be taken for more than one name."""
    return json.dumps(name, ensure_ascii=False) if {*name} & {*' ;="'} else name


@dataclass(frozen=True)
class Demand(_Row):
    origin: Name = ""
    destination: Name = ""
    rate: PerHour | None = None
    start: Step = 0
    end: Step | None = None
    driver: Driver | None = None
    origin_link: Name = ""
    destination_link: Name = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_end("origin")
        self._check_end("destination")
        require(self.rate is not None, "rate is missing")


@dataclass(frozen=True)
class Trip(_Row):
    depart: Annotated[float, between(0, MAX_STEPS, unit="s")]
    origin: Name = ""
    destination: Name = ""
    route: Text = ""
    driver: Driver | None = None
    name: Name = ""
    origin_link: Name = ""
    destination_link: Name = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_end("origin", not self.route)
        self._check_end("destination", not self.route)


@dataclass(frozen=True)
class Zone(_Row):
    zone: Name
    junction: Name = ""
    x: Metres | None = None
    y: Metres | None = None
    radius: Annotated[float, between(0, MAX_METRES, unit="m")] | None = None
    lon: Longitude | None = None
    lat: Latitude | None = None
    ALSO_CALLED: ClassVar = DEGREES

    def __post_init__(self) -> None:
        super().__post_init__()
        given = {name for name, value in vars(self).items() if value not in (None, "")} - {"zone"}
        is_clear = given == {"junction"} or given - {"radius"} in ({"x", "y"}, {"lon", "lat"})
        rule = "give either a junction, or x and y, or lon and lat. A point may have a radius"
        require(is_clear, rule)


@dataclass(frozen=True)
class Incident(_Row):
    link: Name
    capacity: PerHour = 0.0
    start: Step = 0
    end: Step | None = None


@dataclass(frozen=True)
class OneLink(_Row):
    link: Name


@dataclass(frozen=True)
class Vehicle(_Row):
    link: Name
    lane: Annotated[int, between(0, MAX_LANES - 1)] = 0
    place: Annotated[int, between(0, 10**9)] = 0
    destination: Name = ""
    driver: Driver = "static"
    destination_link: Name = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_end("destination", is_needed=False)
